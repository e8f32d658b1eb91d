"""A policy's network as an ONNX model."""

from pathlib import Path

import numpy as np

from pdp_policies.common.errors import InputError, missing_extra, unknown
from pdp_policies.common.storage import PathLike, write_atomically
from pdp_policies.files.loading import PolicyLike, load
from pdp_policies.portfolio.members import Portfolio
from pdp_policies.rules.network import Network
from pdp_policies.rules.observation import OBSERVATION_NAMES, STANDBY_CHOICES

_OPERATORS = {"identity": "Identity", "tanh": "Tanh", "relu": "Relu"}


def export_onnx(
    policy: PolicyLike, path: PathLike, member: str | None = None, role: str = "waiting"
) -> Path:
    """Write the waiting (or standby) network.

    The input `observation` is float32, a row per decision; the model's metadata names its columns.
    The output is the environment's `action`, or the `scores` of the standby choices. `member`
    picks from a portfolio whose members' networks differ.
    """
    network = _network(policy, member, role)
    try:
        from onnx import TensorProto, helper, numpy_helper
    except ImportError:
        raise missing_extra("ONNX export", "onnx") from None
    nodes, constants, value = [], dict[str, np.ndarray](), "observation"
    for number, (weights, biases) in enumerate(network.layers, 1):
        constants |= {f"weights{number}": weights, f"biases{number}": biases}
        inputs = [value, f"weights{number}", f"biases{number}"]
        nodes.append(helper.make_node("Gemm", inputs, [f"sum{number}"], transB=1))
        function = network.functions[number - 1]
        value = f"layer{number}"
        nodes.append(helper.make_node(_OPERATORS[function], [f"sum{number}"], [value]))
    properties = {"observation_names": ",".join(OBSERVATION_NAMES)}
    if role == "waiting":
        constants |= {"lowest": np.array(-1.0), "highest": np.array(1.0)}
        nodes.append(helper.make_node("Clip", [value, "lowest", "highest"], ["action"]))
    else:
        properties["choices"] = ",".join(STANDBY_CHOICES)
        nodes.append(helper.make_node("Identity", [value], ["scores"]))
    ends = (("observation", len(OBSERVATION_NAMES)), (nodes[-1].output[0], network.outputs))
    graph = helper.make_graph(
        nodes,
        f"pdp-gym {role}",
        *(
            [helper.make_tensor_value_info(name, TensorProto.FLOAT, ["decisions", size])]
            for name, size in ends
        ),
        [
            numpy_helper.from_array(array.astype(np.float32), name)
            for name, array in constants.items()
        ],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    helper.set_model_props(model, properties)
    return write_atomically(path, model.SerializeToString())


def _network(policy: PolicyLike, member: str | None, role: str) -> Network:
    if role not in ("waiting", "standby"):
        raise unknown("role", role, ("waiting", "standby"))
    loaded = load(policy)
    members = dict(loaded.members) if isinstance(loaded, Portfolio) else {"": loaded}
    if member is not None and member not in members:
        raise unknown("member", member, members)
    parts = [getattr(chosen, role) for name, chosen in members.items() if member in (None, name)]
    networks = [part.network for part in parts if part and part.network]
    if not networks:
        raise InputError(f"This policy has no {role} network; only a neural one can be exported.")
    if len({network.vector().tobytes() for network in networks}) > 1:
        raise InputError(
            f"Its members' networks differ. Pick one with --member: {', '.join(members)}."
        )
    return networks[0]
