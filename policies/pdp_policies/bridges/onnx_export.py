"""A policy's network as an ONNX model."""

from pathlib import Path

import numpy as np

from pdp_policies.common.errors import InputError, missing_extra, unknown
from pdp_policies.common.storage import PathLike, write_atomically
from pdp_policies.files.loading import PolicyLike, load
from pdp_policies.portfolio.members import Portfolio
from pdp_policies.rules.network import Network
from pdp_policies.rules.observation import CANDIDATE_FEATURES, STANDBY_CHOICES
from pdp_policies.rules.scoring import CANDIDATE_COLUMNS, CANDIDATE_NAMES, MOVE_COUNT

_OPERATORS = {"identity": "Identity", "tanh": "Tanh", "relu": "Relu"}
_ROLES = ("waiting", "standby", "assignment")


def export_onnx(
    policy: PolicyLike, path: PathLike, member: str | None = None, role: str | None = None
) -> Path:
    """Write a policy's network as an ONNX model.

    Its input `observation` is float32, a row per decision, as the environment gives it; the model's
    metadata names the columns. The output is the `action` of a waiting network, and otherwise the
    `scores` of the actions, of which the highest is taken.

    Args:
        policy: A policy, or its name, file or run folder.
        path: The file to write.
        member: Picks from a portfolio whose members' networks differ.
        role: `waiting`, `standby` or `assignment`. By default, the first that has a network.

    Returns:
        The path.
    """
    network, role = _network(policy, member, role)
    try:
        from onnx import TensorProto, helper, numpy_helper
    except ImportError:
        raise missing_extra("ONNX export", "onnx") from None
    nodes, constants, value = [], dict[str, np.ndarray](), "observation"
    names, outputs = network.inputs, network.outputs
    if is_scoring := network.inputs == CANDIDATE_FEATURES:  # each candidate becomes a row
        names, outputs, value = CANDIDATE_NAMES, MOVE_COUNT, "features"
        constants |= {"by_candidate": np.array([-1, len(CANDIDATE_COLUMNS)])}
        constants |= {"widths": np.array([1, 1, len(CANDIDATE_FEATURES)])}
        nodes.append(helper.make_node("Reshape", ["observation", "by_candidate"], ["rows"]))
        parts = ["is_possible", "rule_score", value]
        nodes.append(helper.make_node("Split", ["rows", "widths"], parts, axis=1))
    for number, (weights, biases) in enumerate(network.layers, 1):
        constants |= {f"weights{number}": weights, f"biases{number}": biases}
        inputs = [value, f"weights{number}", f"biases{number}"]
        nodes.append(helper.make_node("Gemm", inputs, [f"sum{number}"], transB=1))
        function = network.functions[number - 1]
        value = f"layer{number}"
        nodes.append(helper.make_node(_OPERATORS[function], [f"sum{number}"], [value]))
    properties = {"observation_names": ",".join(names)}
    if is_scoring:
        constants |= {"half": np.array(0.5), "never": np.array(-np.inf)}
        constants |= {"by_decision": np.array([-1, MOVE_COUNT])}
        nodes += [
            helper.make_node("Add", [value, "rule_score"], ["score"]),
            helper.make_node("Greater", ["is_possible", "half"], ["counts"]),
            helper.make_node("Where", ["counts", "score", "never"], ["masked"]),
            helper.make_node("Reshape", ["masked", "by_decision"], ["scores"]),
        ]
    elif role == "waiting":
        constants |= {"lowest": np.array(-1.0), "highest": np.array(1.0)}
        nodes.append(helper.make_node("Clip", [value, "lowest", "highest"], ["action"]))
    else:
        properties["choices"] = ",".join(STANDBY_CHOICES)
        nodes.append(helper.make_node("Identity", [value], ["scores"]))
    ends = (("observation", len(names)), (nodes[-1].output[0], outputs))
    graph = helper.make_graph(
        nodes,
        f"pdp-gym {role}",
        *(
            [helper.make_tensor_value_info(name, TensorProto.FLOAT, ["decisions", size])]
            for name, size in ends
        ),
        [
            numpy_helper.from_array(
                array.astype(np.int64 if array.dtype.kind == "i" else np.float32), name
            )
            for name, array in constants.items()
        ],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    helper.set_model_props(model, properties)
    return write_atomically(path, model.SerializeToString())


def _network(policy: PolicyLike, member: str | None, role: str | None) -> tuple[Network, str]:
    if role not in (None, *_ROLES):
        raise unknown("role", role, _ROLES)
    loaded = load(policy)
    members = dict(loaded.members) if isinstance(loaded, Portfolio) else {"": loaded}
    if member is not None and member not in members:
        raise unknown("member", member, members)
    for found in [role] if role else _ROLES:
        parts = [getattr(own, found) for name, own in members.items() if member in (None, name)]
        if networks := [part.network for part in parts if part and part.network]:
            break
    else:
        missing = f"{role} network" if role else "waiting network, nor any other"
        raise InputError(f"This policy has no {missing}; only a neural one can be exported.")
    if len({network.vector().tobytes() for network in networks}) > 1:
        raise InputError(
            f"Its members' networks differ. Pick one with --member: {', '.join(members)}."
        )
    return networks[0], found
