"""A policy for MaskablePPO that scores each candidate with one network."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from pdp_gym.envs import CANDIDATE_COLUMNS
from pdp_policies import Network
from pdp_policies.common.errors import InputError, missing_extra
from pdp_policies.rules.observation import CANDIDATE_FEATURES
from pdp_policies.rules.scoring import MOVE_COUNT

try:
    import torch
    from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
    from torch import nn
except ImportError:
    raise missing_extra("Training with MaskablePPO", "rl") from None

_IS_POSSIBLE, _RULE_SCORE = map(CANDIDATE_COLUMNS.index, ("is_possible", "rule_score"))
FEATURES = slice(len(CANDIDATE_COLUMNS) - len(CANDIDATE_FEATURES), None)
_INPUT_GAIN, _USUAL_INPUT = 5.0, 0.3


def perceptron(*widths: int) -> Any:
    """With ReLU, and a last layer of zeros. The first is set up for inputs from 0 to 1."""
    layers = [part for pair in pairwise(widths) for part in (nn.Linear(*pair), nn.ReLU())][:-1]
    with torch.no_grad():
        layers[0].weight *= _INPUT_GAIN
        layers[0].bias -= _USUAL_INPUT * layers[0].weight.sum(1)
    nn.init.zeros_(layers[-1].weight)
    nn.init.zeros_(layers[-1].bias)
    return nn.Sequential(*layers)


def rows_of(observations: Any) -> Any:
    """Observations with a row for each candidate."""
    return observations.reshape(-1, MOVE_COUNT, len(CANDIDATE_COLUMNS))


class _Scorer(nn.Module):
    """In the place of Stable-Baselines3's `MlpExtractor`."""

    def __init__(self, hidden: Sequence[int], critic: Sequence[int]) -> None:
        super().__init__()
        self.network = perceptron(len(CANDIDATE_FEATURES), *hidden, 1)
        self.critic = perceptron(2 * len(CANDIDATE_FEATURES), *critic, 1) if critic else None
        self.latent_dim_pi, self.latent_dim_vf = MOVE_COUNT, 1

    def forward_actor(self, observations: Any) -> Any:
        rows = rows_of(observations)
        possible = rows[..., _IS_POSSIBLE].nonzero(as_tuple=True)
        scores = self.network(rows[possible][:, FEATURES])[:, 0]
        return rows[..., _RULE_SCORE].index_put(possible, scores, accumulate=True)

    def forward_critic(self, observations: Any) -> Any:
        """From the first candidate, and the mean of all."""
        if self.critic is None:
            return observations.new_zeros(len(observations), 1)
        rows = rows_of(observations)
        mean = rows.sum(1) / rows[..., _IS_POSSIBLE].sum(1, keepdim=True).clamp(min=1)
        return self.critic(torch.cat([rows[:, 0, FEATURES], mean[:, FEATURES]], 1))

    def forward(self, observations: Any) -> tuple[Any, Any]:
        return self.forward_actor(observations), self.forward_critic(observations)


class ScoringPolicy(MaskableActorCriticPolicy):
    """For `MaskablePPO` on `PDPDispatch-v0` or `PDPStandby-v1`.

    A candidate's logit is its `rule_score` plus the output of a network that all candidates share.
    That output is 0 at first, so the agent starts as the environment's policy. `policy_from_sb3`
    converts it. In `policy_kwargs`, `net_arch={"pi": [...], "vf": [...]}` sets the hidden layers.
    """

    def _build(self, lr_schedule: Any) -> None:
        if self.observation_space.shape != (MOVE_COUNT * len(CANDIDATE_COLUMNS),):
            raise InputError(
                "ScoringPolicy needs the observations of PDPDispatch-v0 or PDPStandby-v1."
            )
        layers = self.net_arch
        layers = layers if isinstance(layers, dict) else {"pi": layers, "vf": layers}
        self.mlp_extractor = _Scorer(layers["pi"], layers["vf"])
        self.action_net = self.value_net = nn.Identity()
        self.optimizer = self.optimizer_class(
            self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs
        )

    def forward(self, obs: Any, deterministic: bool = False, action_masks: Any = None) -> Any:
        """As its base's, without building distributions, which takes longer than the network."""
        logits, values = self.mlp_extractor(obs)
        if action_masks is not None:
            logits = logits.masked_fill(
                ~torch.as_tensor(action_masks, device=obs.device).bool(), -1e8
            )
        logits = logits.log_softmax(1)
        noise = 0 if deterministic else torch.empty_like(logits).exponential_().clamp_(1e-30).log_()
        actions = (logits - noise).argmax(1)
        return actions, values, logits.gather(1, actions[:, None])[:, 0]

    def scoring_network(self) -> Network:
        """Its network as plain data."""
        layers = tuple(
            (layer.weight.detach().cpu().numpy(), layer.bias.detach().cpu().numpy())
            for layer in self.mlp_extractor.network[::2]
        )
        return Network(layers, "relu", inputs=CANDIDATE_FEATURES)
