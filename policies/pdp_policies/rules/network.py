"""A multilayer perceptron as plain data, and its compiled forward pass."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from pdp_policies._jit import FloatArray, compiled
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.decisions.records import WORK_SIZE, Decision
from pdp_policies.rules.observation import OBSERVATION_NAMES, OBSERVATION_SIZE, observe

_FUNCTIONS = ("identity", "tanh", "relu")
_TANH, _RELU = 1, 2
RELU_THEN_TANH = "relu-then-tanh"
"""An activation: ReLU in the first layer, which can thus clip the inputs, and tanh after it."""
MAX_WIDTH = WORK_SIZE // 2


@dataclass(frozen=True, eq=False)
class Network:
    """Layers of (weights, biases); weights have one row per output, as in PyTorch."""

    layers: tuple[tuple[FloatArray, FloatArray], ...]
    activation: str = "tanh"
    output: str = "identity"

    def __post_init__(self) -> None:
        layers = tuple((np.array(w, dtype=float), np.array(b, dtype=float)) for w, b in self.layers)
        if not layers:
            raise InputError("a network needs at least one layer.")
        width = OBSERVATION_SIZE
        for number, (weights, biases) in enumerate(layers, 1):
            if biases.ndim != 1 or weights.shape != (len(biases), width):
                raise InputError(f"layer {number} needs {width} weights for each of its biases.")
            width = len(biases)
            if not 1 <= width <= MAX_WIDTH:
                raise InputError(f"layer {number} must have 1 to {MAX_WIDTH} units, not {width}.")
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
        return {"inputs": list(OBSERVATION_NAMES), **functions, "layers": layers}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Network":
        if tuple(data["inputs"]) != OBSERVATION_NAMES:
            raise InputError("the network's inputs are not the environment's observations.")
        layers = tuple((layer["weights"], layer["biases"]) for layer in data["layers"])
        return cls(layers, data["activation"], data["output"])


@compiled
def run_network(decision: Decision, packed: FloatArray) -> int:
    """Run a network on the decision's observation; its outputs start here in `decision.work`."""
    work = decision.work
    observe(decision, work)
    source, width, at = 0, OBSERVATION_SIZE, 1
    for _ in range(int(packed[0])):
        target, units, function = MAX_WIDTH - source, int(packed[at]), int(packed[at + 1])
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
        source, width = target, units
    return source
