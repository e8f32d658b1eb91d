"""MaskablePPO with credit by vehicle, and a discount by elapsed time.

A day's cost says little about one of its thousand decisions. So each vehicle has an account of its
own. It pays for its moves and for the orders that it takes, and is paid for an order what the next
best vehicle would have cost, or the price of losing it. The account thus holds what the vehicle
saves the fleet. A decision is judged by the accounts of its candidates' vehicles, from then on.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from scipy.special import softmax

from pdp_gym.core.state.world import NONE
from pdp_gym.envs import CANDIDATE_COLUMNS
from pdp_policies.rules.observation import CANDIDATE_FEATURES
from pdp_training.rl.scoring_policy import FEATURES, ScoringPolicy, perceptron, rows_of

_IS_POSSIBLE, _RULE_SCORE, _IS_OFFER, _TIME_OF_DAY = map(
    CANDIDATE_COLUMNS.index, ("is_possible", "rule_score", "is_offer", "time_of_day")
)
_OF_THE_VEHICLE = (
    "time_of_day", "pace", "calls_per_vehicle", "shift_left", "way_home", "stops_left",
    "free_in_before", "calls_before", "rivals_before", "share_before", "wide_share_before",
)  # fmt: skip
_BEFORE = list(map(CANDIDATE_FEATURES.index, _OF_THE_VEHICLE))
_CRITIC_LAYERS, _CRITIC_RATE = (48, 48), 3e-3
_CRITIC_EPOCHS, _CRITIC_BATCH, _FEWEST_BATCHES = 2, 1024, 16
_OFFER_WEIGHT = 2.0  # offers are fewer than moves, and each matters more


class Steps(NamedTuple):
    """What the accounts need of a rollout. Each array has a row per step and a column per
    environment; `vehicles` and `costs` also have the candidates."""

    time: np.ndarray
    vehicles: np.ndarray
    costs: np.ndarray
    """Of an offer, its insertion's; 0 for a move, whose cost is known only afterwards."""
    prices: np.ndarray
    """Of an offer, its cost with the fixed rule's term."""
    actor: np.ndarray
    """The vehicle that moved or took the order; NONE if the order was held."""
    own_cost: np.ndarray
    ended: np.ndarray


class Estimates(NamedTuple):
    """The critic's view of each candidate, and the policy's."""

    before: np.ndarray
    """Its vehicle's account from now on, if the candidate is not chosen."""
    gain: np.ndarray
    """What choosing it adds to that, before an offer's cost and pay."""
    chance: np.ndarray


class Targets(NamedTuple):
    advantage: np.ndarray
    after: np.ndarray
    """For the chosen candidate's `before + gain`."""
    before: np.ndarray
    """For each candidate, if it is an offer that was not chosen."""


def settle(
    steps: Steps,
    seen: Estimates,
    actions: np.ndarray,
    pay: np.ndarray,
    is_offer: np.ndarray,
    passed: np.ndarray,
    horizon: float,
    trace: float,
) -> Targets:
    """Go back through a rollout, along each vehicle's own decisions.

    `passed` marks the offers that were not chosen. What comes a `horizon` later counts 1/e as much.
    `trace` is the λ of generalised advantage estimation, for each of a vehicle's decisions. Where
    the rollout ends before a vehicle's next decision, the critic's estimate stands in.
    """
    count, envs = actions.shape[1], np.arange(actions.shape[1])
    later = np.full((count, steps.vehicles.max() + 1), np.nan)  # the account from its next decision
    later_at = np.full(later.shape, math.inf)
    targets = Targets(np.zeros(actions.shape), np.zeros(actions.shape), np.zeros(seen.gain.shape))
    expected = (seen.chance * (seen.gain - steps.costs)).sum(2)
    for step in reversed(range(len(actions))):
        later[steps.ended[step]], later_at[steps.ended[step]] = 0.0, math.inf
        at, chosen, now = (
            (envs[:, None], steps.vehicles[step]),
            (envs, actions[step]),
            steps.time[step],
        )
        ahead = later[at] * np.exp((now[:, None] - later_at[at]) / horizon)
        before, gain = seen.before[step][chosen], seen.gain[step][chosen]
        cost, acted = steps.costs[step][chosen], steps.actor[step] != NONE
        after = ahead[chosen] + cost - steps.own_cost[step]
        after = np.where(np.isnan(after), before + gain, after)
        advantage = after - before - cost - expected[step]
        targets.before[step] = np.where(np.isnan(ahead), seen.before[step], ahead)
        targets.advantage[step], targets.after[step] = advantage * acted, after
        start = np.where(is_offer[step], before + gain - cost + pay[step], before + expected[step])
        surprise = np.where(is_offer[step], after - before - gain, advantage)
        own = envs[acted], steps.actor[step][acted]
        later[own], later_at[own] = (start + trace * surprise)[acted], now[acted]
    # The vehicles that were passed over fare otherwise than the critic expected, too.
    targets.advantage[:] += ((targets.before - seen.before) * passed).sum(2)
    return targets


class _Critic(torch.nn.Module):
    """A vehicle's account is what it would be `before` a candidate, plus that one's `gain`."""

    scale: Any

    def __init__(self) -> None:
        super().__init__()
        self.before = perceptron(len(_BEFORE), *_CRITIC_LAYERS, 1)
        self.gain = perceptron(len(CANDIDATE_FEATURES), *_CRITIC_LAYERS, 1)
        self.register_buffer("scale", torch.zeros(()))  # the unit of its outputs

    def forward(self, features: Any) -> tuple[Any, Any]:
        return self.before(features[:, _BEFORE])[:, 0], self.gain(features)[:, 0]


class CreditPPO(MaskablePPO):
    """For a `ScoringPolicy` on `make_sb3_env(role="dispatch")`.

    `horizon` is in the days' unit of time. `loss` is what it costs if no vehicle in service takes
    an order. For the first `warm_up` steps, only the critic learns.
    """

    def __init__(self, env: Any, horizon: float, loss: float, warm_up: int, **options: Any) -> None:
        super().__init__(ScoringPolicy, env, vf_coef=0.0, normalize_advantage=False, **options)
        self.horizon, self.loss, self.warm_up, self.critic = horizon, loss, warm_up, _Critic()
        self.critic_optimizer = torch.optim.Adam(self.critic.parameters(), _CRITIC_RATE)
        self._batch = env.native._batch
        self._decisions: list[tuple[np.ndarray, ...]] = []
        self._outcomes: list[tuple[np.ndarray, ...]] = []

    def _get_torch_save_params(self) -> tuple[list[str], list[str]]:
        return ["policy", "policy.optimizer", "critic", "critic_optimizer"], []

    def stagger(self) -> None:
        """Start the environments' days one after the other, under the fixed rule. Otherwise each
        rollout would hold just one time of day."""
        env: Any = self.env
        seen, count, started = env.reset(), env.num_envs, 1
        while started < count:
            rows = rows_of(seen)
            actions = np.where(rows[..., _IS_POSSIBLE], rows[..., _RULE_SCORE], -np.inf).argmax(1)
            seen, _, ended, *_ = env.native.step(actions)
            due = count if ended[0] else int(count * rows_of(seen)[0, 0, _TIME_OF_DAY]) + 1
            if due > started:
                late = (np.arange(count) >= started) & (np.arange(count) < due)
                seen, started = env.native.reset(options={"reset_mask": late})[0], due
        self._last_obs, self._last_episode_starts = seen, np.zeros(count, bool)

    def _note_decisions(self) -> None:
        candidates, masks = self._batch.buffers.candidates, self._batch.buffers.masks
        columns = (candidates[name] * masks for name in ("vehicle", "cost", "price"))
        self._decisions.append((self._batch.simulator.batch.clocks["now"].copy(), *columns))

    def collect_rollouts(self, *arguments: Any, **options: Any) -> bool:
        self._decisions, self._outcomes = [], []
        self._note_decisions()
        return super().collect_rollouts(*arguments, **options)

    def _update_info_buffer(self, infos: Any, dones: Any = None) -> None:
        """Stable-Baselines3 calls this after each step."""
        episodes = self._batch.buffers.episodes
        self._outcomes.append((episodes["actor"].copy(), episodes["own_cost"].copy(), dones))
        self._note_decisions()

    def train(self) -> None:
        """Put the vehicles' advantages in the place of the fleet's, and then update as usual."""
        buffer: Any = self.rollout_buffer
        columns = *zip(*self._decisions[:-1], strict=True), *zip(*self._outcomes, strict=True)
        steps, actions = Steps(*map(np.array, columns)), buffer.actions[..., 0].astype(int)
        possible, is_offer = buffer.action_masks > 0, buffer.observations[..., _IS_OFFER] > 0
        chosen = np.arange(possible.shape[2]) == actions[..., None]
        passed = possible & ~chosen & is_offer[..., None]
        pay = np.where(passed, steps.prices, math.inf).min(2).clip(max=self.loss)
        if not self.critic.scale:
            self.critic.scale += 2 * np.abs(pay[is_offer]).mean() if is_offer.any() else self.loss
        rows = torch.as_tensor(rows_of(buffer.observations)[possible.reshape(-1, chosen.shape[2])])
        seen = self._estimates(rows, possible)
        targets = settle(steps, seen, actions, pay, is_offer, passed, self.horizon, self.gae_lambda)
        taken = chosen & (steps.actor != NONE)[..., None]
        wanted, used = np.where(chosen, targets.after[..., None], targets.before), taken | passed
        self._fit_critic(rows[used[possible]][:, FEATURES], taken[used], wanted[used])
        buffer.advantages[:] = 0
        for kind, weight in ((is_offer, _OFFER_WEIGHT), (~is_offer, 1.0)):
            own = targets.advantage[is_choice := kind & (possible.sum(2) > 1)]
            buffer.advantages[is_choice] = (
                weight * own / (np.sqrt(own @ own / max(len(own), 1)) + 1e-9)
            )
        if self.num_timesteps > self.warm_up:
            super().train()

    @torch.no_grad()
    def _estimates(self, rows: Any, possible: np.ndarray) -> Estimates:
        seen, logits = Estimates(*np.zeros((3, *possible.shape))), np.full(possible.shape, -np.inf)
        policy: Any = self.policy
        parts = rows[:, FEATURES].split(_CRITIC_BATCH)  # so that they stay in the cache
        before, gain = map(torch.cat, zip(*map(self.critic, parts), strict=True))
        seen.before[possible] = (before * self.critic.scale).numpy()
        seen.gain[possible] = (gain * self.critic.scale).numpy()
        scores = torch.cat(list(map(policy.mlp_extractor.network, parts)))[:, 0]
        logits[possible] = (rows[:, _RULE_SCORE] + scores).numpy()
        seen.chance[:] = softmax(logits, axis=2)
        return seen

    def _fit_critic(self, features: Any, taken: np.ndarray, accounts: np.ndarray) -> None:
        wanted = torch.as_tensor(accounts, dtype=torch.float32) / self.critic.scale
        is_taken, losses = torch.as_tensor(taken), []
        size = min(_CRITIC_BATCH, len(features) // _FEWEST_BATCHES + 1)
        for _ in range(_CRITIC_EPOCHS):
            for some in torch.randperm(len(features)).split(size):
                before, gain = self.critic(features[some])
                loss = (before + gain * is_taken[some] - wanted[some]).square().mean()
                self.critic_optimizer.zero_grad()
                loss.backward()
                self.critic_optimizer.step()
                losses.append(loss.item())
        self.logger.record("train/critic_loss", np.mean(losses))
        self.logger.record("train/vehicle_account", accounts.mean())
