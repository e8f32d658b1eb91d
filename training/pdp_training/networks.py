"""From a Stable-Baselines3 agent to a policy that runs without torch."""

from collections.abc import Iterable
from typing import Any

from pdp_gym.data.histories import history_of
from pdp_gym.model.instance import Instance
from pdp_policies.common.errors import InputError
from pdp_policies.portfolio.policy import Part, Policy
from pdp_policies.rules.network import Network

_FUNCTIONS = {"Tanh": "tanh", "ReLU": "relu"}


def network_of(model: Any) -> Network:
    """The deterministic actor of a PPO, A2C or SAC agent with an `MlpPolicy`."""
    policy = model.policy
    if hasattr(policy, "mlp_extractor"):
        modules, output = [*policy.mlp_extractor.policy_net, policy.action_net], "identity"
    elif hasattr(getattr(policy, "actor", None), "latent_pi"):
        modules, output = [*policy.actor.latent_pi, policy.actor.mu], "tanh"
    else:
        raise InputError("Only the MlpPolicy of PPO, A2C or SAC can be converted.")
    others = {type(module).__name__ for module in modules} - {"Linear"}
    if len(others) > 1 or not others <= set(_FUNCTIONS) or model.get_vec_normalize_env():
        raise InputError(
            "Only linear layers with Tanh or ReLU, on raw observations, can be converted."
        )
    layers = tuple(
        (module.weight.detach().cpu().numpy(), module.bias.detach().cpu().numpy())
        for module in modules
        if type(module).__name__ == "Linear"
    )
    return Network(layers, _FUNCTIONS[others.pop()] if others else "identity", output)


def policy_from_sb3(model: Any, history: Iterable[Instance] = ()) -> Policy:
    """The policy of an agent trained on `PDPWaiting-v0`, or on `PDPStandby-v0` with its default
    waits. `history` is past days like those whose demand the agent observed."""
    part, past = Part("neural", network=network_of(model)), list(history)
    assert part.network
    waiting, standby = (
        (part, None) if part.network.outputs == 1 else (Part("least-commitment"), part)
    )
    return Policy(waiting, standby, history=history_of(past) if past else None)
