"""A Stable-Baselines3 agent's actor as a `Network`, with scalings and clips folded into it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pdp_policies import InputError
from pdp_policies.rules.network import RELU_THEN_TANH, Network

_FUNCTIONS = {"Tanh": "tanh", "ReLU": "relu"}


class Scaling(NamedTuple):
    """`clip(value * scale + shift, low, high)`, for each element."""

    scale: Any = 1.0
    shift: Any = 0.0
    low: Any = -np.inf
    high: Any = np.inf

    def __call__(self, values: Any) -> Any:
        return np.clip(values * self.scale + self.shift, self.low, self.high)

    def then(self, after: "Scaling") -> "Scaling":
        with np.errstate(invalid="ignore"):  # a scale of 0 makes an infinite limit NaN
            ends = np.nan_to_num(np.broadcast_arrays(after(self.low), after(self.high)), nan=0)
        shift = self.shift * after.scale + after.shift
        low, high = (np.where(after.scale == 0, after(0), end) for end in np.sort(ends, axis=0))
        return Scaling(self.scale * after.scale, shift, low, high)


def network_of(model: Any) -> Network:
    """The deterministic actor of an `MlpPolicy`. A squashed one answers in [-1, 1]."""
    policy = model.policy
    actor: Any = getattr(policy, "actor", None)
    if hasattr(policy, "mlp_extractor"):
        parts = [policy.mlp_extractor.policy_net, policy.action_net]
    elif hasattr(actor, "mu"):
        parts = [getattr(actor, "latent_pi", None), actor.mu]
    elif hasattr(policy, "q_net"):
        parts = [policy.q_net.q_net]
    else:
        raise InputError("Only the MlpPolicy of PPO, A2C, SAC, TD3, DDPG or DQN can be converted.")
    modules = [m for part in parts if part for m in part.modules() if not list(m.children())]
    kinds = [type(module).__name__ for module in modules]
    # TD3 ends in its own tanh, and SAC with gSDE clips its mean before squashing it.
    last = modules[-1] if kinds[-1] in ("Tanh", "Hardtanh") and policy.squash_output else None
    others = set(kinds[: -1 if last else None]) - {"Linear", "Sequential"}
    if len(others) > 1 or not others <= set(_FUNCTIONS):
        raise InputError(
            f"Only linear layers with Tanh or ReLU can be converted. These have {sorted(others)}."
        )
    layers = [
        (module.weight.detach().cpu().numpy(), module.bias.detach().cpu().numpy())
        for module, kind in zip(modules, kinds, strict=True)
        if kind == "Linear"
    ]
    activation = _FUNCTIONS[others.pop()] if others else "identity"
    if last and kinds[-1] == "Hardtanh" and activation != "tanh":
        (weights, biases), ends = layers.pop(), np.array([last.min_val, last.max_val])
        layers += [(weights.repeat(2, 0), biases - ends), ([[1, -1]], ends[:1])]
        activation = "relu"
    return Network(tuple(layers), activation, "tanh" if policy.squash_output else "identity")


def with_inputs(network: Network, inputs: Scaling) -> Network:
    """A network that gives for raw observations, in [0, 1], what this does for scaled ones."""
    (weights, biases), *rest = network.layers
    size = weights.shape[1]
    scale, shift, low, high = (np.broadcast_to(part, size).astype(float) for part in inputs)
    if (low <= np.minimum(shift, shift + scale)).all() and (
        high >= np.maximum(shift, shift + scale)
    ).all():
        return replace(network, layers=((weights * scale, biases + weights @ shift), *rest))
    # clip(z, low, high) = low + relu(z - low) - relu(z - high)
    low, high = np.sort([inputs(np.zeros(size)), inputs(np.ones(size))], axis=0)
    clipping = np.vstack([np.diag(scale)] * 2), np.concatenate([shift - low, shift - high])
    first = np.hstack([weights, -weights]), biases + weights @ low
    activation = RELU_THEN_TANH if network.activation == "tanh" else "relu"
    return Network((clipping, first, *rest), activation, network.output)


def with_output(network: Network, output: Scaling) -> Network:
    """The network with its output scaled. A squashed one spans the whole action as it is."""
    if network.output != "identity":
        return network
    *rest, (weights, biases) = network.layers
    return replace(
        network, layers=(*rest, (weights * output.scale, biases * output.scale + output.shift))
    )


def outputs_of(network: Network, observations: np.ndarray) -> np.ndarray:
    values = observations.astype(float)
    for (weights, biases), function in zip(network.layers, network.functions, strict=True):
        values = values @ weights.T + biases
        if function != "identity":
            values = np.tanh(values) if function == "tanh" else np.maximum(values, 0)
    return values
