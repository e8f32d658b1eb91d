"""A multilayer perceptron as plain data, and its compiled forward pass."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from pdp_policies._jit import FloatArray, compiled, inlined
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.decisions.records import WORK_SIZE, Decision
from pdp_policies.rules.observation import (
    CANDIDATE_FEATURES,
    OBSERVATION_NAMES,
    OBSERVATION_SIZE,
    observe,
)

_FUNCTIONS = ("identity", "tanh", "relu")
_TANH, _RELU = 1, 2
RELU_THEN_TANH = "relu-then-tanh"
"""An activation: ReLU in the first layer, which can thus clip the inputs, and tanh after it."""
MAX_WIDTH = WORK_SIZE // 2
MAX_SCORING_WIDTH = WORK_SIZE // 4  # the rest of the scratch space holds the candidates


@dataclass(frozen=True, eq=False)
class Network:
    """A neural network as plain data.

    Args:
        layers: Each one's weights and biases. Weights have a row per output, as in PyTorch.
        activation: Of the hidden layers: `tanh`, `relu`, `identity` or `relu-then-tanh`.
        output: That of the last layer.
        inputs: The names of what it is shown.
    """

    layers: tuple[tuple[FloatArray, FloatArray], ...]
    activation: str = "tanh"
    output: str = "identity"
    inputs: tuple[str, ...] = OBSERVATION_NAMES

    def __post_init__(self) -> None:
        layers = tuple((np.array(w, dtype=float), np.array(b, dtype=float)) for w, b in self.layers)
        if not layers:
            raise InputError("a network needs at least one layer.")
        object.__setattr__(self, "inputs", tuple(self.inputs))
        width = len(self.inputs)
        most = MAX_WIDTH if self.inputs == OBSERVATION_NAMES else MAX_SCORING_WIDTH
        for number, (weights, biases) in enumerate(layers, 1):
            if biases.ndim != 1 or weights.shape != (len(biases), width):
                raise InputError(f"layer {number} needs {width} weights for each of its biases.")
            width = len(biases)
            if not 1 <= width <= most:
                raise InputError(f"layer {number} must have 1 to {most} units, not {width}.")
            if not (np.abs(np.append(weights, biases)) < 1e12).all():
                raise InputError(f"layer {number} holds a weight that is NaN or absurdly large.")
        for name in ("tanh" if self.activation == RELU_THEN_TANH else self.activation, self.output):
            if name not in _FUNCTIONS:
                raise unknown("activation", name, _FUNCTIONS)
        object.__setattr__(self, "layers", layers)

    @classmethod
    def zeros(cls, outputs: int, hidden: tuple[int, ...] = ()) -> "Network":
        """A network that answers 0 to everything."""
        widths = pairwise((OBSERVATION_SIZE, *hidden, outputs))
        return cls(tuple((np.zeros((after, before)), np.zeros(after)) for before, after in widths))

    @property
    def outputs(self) -> int:
        return len(self.layers[-1][1])

    @property
    def functions(self) -> list[str]:
        """The name of each layer's function."""
        first, later = (
            ("relu", "tanh") if self.activation == RELU_THEN_TANH else [self.activation] * 2
        )
        return [first, *[later] * len(self.layers)][: len(self.layers) - 1] + [self.output]

    def vector(self) -> FloatArray:
        """All weights and biases, layer by layer."""
        return np.concatenate([np.append(weights, biases) for weights, biases in self.layers])

    def with_vector(self, vector: FloatArray) -> "Network":
        """A network of this shape with other weights and biases."""
        layers = []
        for weights, biases in self.layers:
            flat, bias, vector = np.split(vector, [weights.size, weights.size + biases.size])
            layers.append((flat.reshape(weights.shape), bias))
        return replace(self, layers=tuple(layers))

    def packed(self) -> FloatArray:
        """The form that `run_network` reads."""
        parts: list[Any] = [[len(self.layers)]]
        for (weights, biases), function in zip(self.layers, self.functions, strict=True):
            parts += [[len(biases), _FUNCTIONS.index(function)], biases, weights.T.ravel()]
        return np.concatenate(parts)

    def to_data(self) -> dict[str, Any]:
        layers = [{"weights": w.tolist(), "biases": b.tolist()} for w, b in self.layers]
        functions = {"activation": self.activation, "output": self.output}
        return {"inputs": list(self.inputs), **functions, "layers": layers}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Network":
        if tuple(data["inputs"]) not in (OBSERVATION_NAMES, CANDIDATE_FEATURES):
            raise InputError("the network's inputs are not the environment's observations.")
        layers = tuple((layer["weights"], layer["biases"]) for layer in data["layers"])
        return cls(layers, data["activation"], data["output"], data["inputs"])


@inlined
def run_layers(packed: FloatArray, work: FloatArray, source: int, width: int, target: int) -> int:
    """Run a network on the `width` inputs at `source` in `work`, and return where its outputs
    start. Layers write in turn to `target` and to `source`."""
    at = 1
    for _ in range(int(packed[0])):
        units, function = int(packed[at]), int(packed[at + 1])
        out = work[target : target + units]
        at += 2
        for unit in range(units):
            out[unit] = packed[at + unit]
        for index in range(width):
            at += units
            value, weights = work[source + index], packed[at : at + units]
            for unit in range(units):
                out[unit] += value * weights[unit]
        at += units
        for unit in range(units):
            if function == _TANH:
                out[unit] = math.tanh(out[unit])
            elif function == _RELU:
                out[unit] = max(out[unit], 0.0)
        source, target, width = target, source, units
    return source


@compiled
def run_network(decision: Decision, packed: FloatArray) -> int:
    """Run a network on the decision's observation; its outputs start here in `decision.work`."""
    observe(decision, decision.work)
    return run_layers(packed, decision.work, 0, OBSERVATION_SIZE, MAX_WIDTH)
