"""From a Stable-Baselines3 agent to a policy that acts as it does, and runs without torch."""

from collections.abc import Iterable
from typing import Any

import gymnasium
import numpy as np

from pdp_gym import InputError, generate
from pdp_gym.data.histories import histories_by_class, history_of
from pdp_gym.envs import StandbyEnv, WaitingEnv
from pdp_gym.model.instance import Instance, by_group
from pdp_gym.play.simulate import as_history
from pdp_policies import History, Network, Portfolio
from pdp_policies.portfolio.policy import Lineup, Part, Policy
from pdp_policies.rules.observation import OBSERVATION_NAMES, OBSERVATION_SIZE, STANDBY_CHOICES
from pdp_training.rl.actors import network_of, outputs_of, with_inputs, with_output

_DECISIONS, _TOLERANCE = 300, 1e-3
_DEMAND = [i for i, name in enumerate(OBSERVATION_NAMES) if name.startswith(("demand", "call_"))]
_GIVE_ENV = "Give env=, the environment with the wrappers that it was trained under"


def policy_from_sb3(
    model: Any,
    history: Iterable[Instance] | History | None = (),
    *,
    env: Any = None,
    statistics: Any = None,
) -> Policy | Portfolio:
    """Turn an agent of Stable-Baselines3 into a policy that runs without torch.

    The two are compared on real decisions, and an `InputError` says why if they differ.

    Args:
        model: An agent trained on `PDPWaiting-v0` or `PDPStandby-v0`; or one with a
            `ScoringPolicy`, trained on `PDPStandby-v1` or `PDPDispatch-v0`.
        history: Past days, in place of the environment's. None says that there were none.
        env: The environment with the wrappers that the agent was trained under; by default the
            model's own, which a loaded model lacks. It also supplies the rules for the decisions
            that the agent did not make.
        statistics: A `VecNormalize`, or a `NormalizeObservation`'s `obs_rms`, if `env` lacks it.

    Returns:
        A `Policy`; for days of several classes, a `Portfolio` with each class's history.
    """
    if not hasattr(model, "policy") or not hasattr(model, "predict"):
        raise InputError(f"{model!r} is no Stable-Baselines3 model. Load one with PPO.load(path).")
    from pdp_training.rl.wrappers import WrapperStack

    past = as_history(history)
    if hasattr(model.policy, "scoring_network"):
        batch = _scored_batch(model.get_env() if env is None else env, statistics)
        network = model.policy.scoring_network()
        parts = {role: Part("scoring", own, network) for role, own in batch.imitation().items()}
        return _assembled(_lineups(batch), {role: parts[role] for role in batch.parts}, past)
    role = _role(model)

    def spare() -> Any:
        days = past if isinstance(past, list) and past else generate(days=2)
        return (WaitingEnv if role == "waiting" else StandbyEnv)(days[:12])

    stack = WrapperStack(model.get_env() if env is None else env, statistics, spare)
    _check_wrappers(model, stack)
    network = with_inputs(network_of(model), stack.inputs())
    if role == "waiting":
        network = with_output(network, stack.output())
    _compare(network, model, stack)
    part = {role: Part("neural", network=network)}
    if stack.is_known:
        lineups = _lineups(stack.core._batch)
    elif past == [] and _has_seen_demand(model):
        raise InputError(
            "The agent observed the demand of past days, and would act differently without them. "
            f"{_GIVE_ENV}, or history= with those days (None if there were none)."
        )
    else:
        lineups = {"": ((Policy(Part("least-commitment")), None),)}
    return _assembled(lineups, part, past)


def _scored_batch(env: Any, statistics: Any) -> Any:
    """Of the environment below all wrappers, none of which may change what the agent sees."""
    while env is not None and not hasattr(type(env), "_role"):
        changes = isinstance(env, gymnasium.ObservationWrapper | gymnasium.ActionWrapper)
        if changes or vars(env).get("norm_obs") or statistics is not None:
            raise InputError(
                f"A ScoringPolicy cannot be converted under {type(env).__name__}, which changes "
                "its observations or actions. They need no scaling: train it without."
            )
        inner = [vars(env)[name] for name in ("env", "venv", "native") if name in vars(env)]
        env = next(iter(inner or vars(env).get("envs", ())), None)
    if env is None or not env._batch.is_scored:
        raise InputError(
            "A ScoringPolicy adds to the policy of its environment. Give env=, a PDPDispatch-v0 or "
            "PDPStandby-v1 with the arguments that it was trained with."
        )
    return env._batch


def _role(model: Any) -> str:
    space, seen = model.action_space, model.observation_space.shape
    if isinstance(space, gymnasium.spaces.Discrete) and space.n > len(STANDBY_CHOICES):
        raise InputError(
            "This agent's network sees all candidates at once, and a policy scores each by itself. "
            "Train MaskablePPO with pdp_training.rl.ScoringPolicy in place of MlpPolicy, on "
            "PDPDispatch-v0 or PDPStandby-v1."
        )
    if seen != (OBSERVATION_SIZE,):
        raise InputError(
            f"The agent's observations have the shape {seen}, and ours are {OBSERVATION_SIZE} "
            "numbers. Stacked frames and added features cannot be converted."
        )
    if space == gymnasium.spaces.Discrete(len(STANDBY_CHOICES)):
        return "standby"
    if not isinstance(space, gymnasium.spaces.Box) or space.shape != (1,):
        raise InputError(f"The agent's actions, {space}, are neither waits nor standby choices.")
    return "waiting"


def _check_wrappers(model: Any, stack: Any) -> None:
    """A saved model keeps none of its wrappers, but it shows their traces."""
    last, seen = model._last_obs, model.observation_space
    scaled = last is not None and not (np.min(last) >= 0 and np.max(last) <= 1)
    # Only under VecNormalize does an agent with no replay buffer keep its raw observation.
    kept_raw = last is None and model._last_original_obs is not None and hasattr(model, "n_steps")
    kept_raw &= not hasattr(model, "replay_buffer")
    as_they_are = np.array_equal(
        stack.inputs()(np.full(OBSERVATION_SIZE, 0.5)), [0.5] * len(seen.low)
    )
    if as_they_are and (
        scaled or not np.isfinite(seen.low).all() or (kept_raw and not stack.is_normalised)
    ):
        raise InputError(
            "The agent was trained on normalised observations, and its file does not hold the "
            f"statistics. {_GIVE_ENV}, or statistics= with the VecNormalize or the "
            "NormalizeObservation's obs_rms."
        )
    if stack.top.action_space != model.action_space:
        raise InputError(
            f"The agent's actions are {model.action_space}, not {stack.top.action_space}: a "
            f"wrapper such as RescaleAction changed them. {_GIVE_ENV}."
        )
    if np.isfinite(seen.low).all() and stack.top.observation_space != seen:
        raise InputError(
            f"The agent's observations are {seen}, not {stack.top.observation_space}: a wrapper "
            f"changed them. {_GIVE_ENV}."
        )


def _compare(network: Network, model: Any, stack: Any) -> None:
    observations, actions = stack.play(model, _DECISIONS)
    outputs = outputs_of(network, observations)
    if network.outputs == 1:
        gaps = np.abs(outputs[:, 0].clip(-1, 1) - actions.clip(-1, 1))
    else:
        gaps = outputs.max(1) - outputs[np.arange(len(actions)), actions.astype(int)]
    if (wrong := np.count_nonzero(~(gaps <= _TOLERANCE))) == 0:
        return
    actor = getattr(model.policy, "actor", getattr(model.policy, "q_net", model.policy))
    extractor = getattr(actor, "pi_features_extractor", actor.features_extractor)
    suspects = [type(layer).__name__ for layer in (*stack.layers, extractor)]
    suspects = [name for name in suspects if name != "FlattenExtractor"]
    raise InputError(
        f"The converted policy would act differently from the agent in {wrong} of {len(gaps)} "
        f"decisions, by up to {gaps.max():.3g}. Only scalings and clips of single numbers can be "
        f"folded in; the cause lies in: {', '.join(suspects or [type(model.policy).__name__])}."
    )


def _has_seen_demand(model: Any) -> bool:
    """False only if the optimizer shows that no gradient ever reached the weights for demand."""
    optimizer = getattr(getattr(model.policy, "actor", model.policy), "optimizer", None)
    squares = [
        state[name]
        for state in (optimizer.state.values() if optimizer else ())
        for name in ("exp_avg_sq", "square_avg")
        if name in state and state[name].shape[1:] == (OBSERVATION_SIZE,)
    ]
    return not squares or any(bool(square[:, _DEMAND].any()) for square in squares)


def _lineups(batch: Any) -> dict[str, Lineup]:
    """For each class of an environment's days, the policies that it plays them with."""
    workload, lineups = batch.simulator.workload, {}
    played = {
        day: workload.candidates[job.first_member : job.first_member + job.members]
        for day, job in zip(batch.days, workload.jobs, strict=True)
    }
    for group, days in by_group(batch.days).items():
        # Each day was left out of its own history. A new day has all of them behind it.
        members = zip(*(played[day] for day in days), strict=True)
        differs = [len({id(policy.history) for policy, _ in own}) > 1 for own in members]
        whole = history_of(days) if any(differs) else None
        lineups[group] = tuple(
            (policy.changed(history=whole) if varies else policy, profile)
            for (policy, profile), varies in zip(played[days[0]], differs, strict=True)
        )
    return lineups


def _assembled(lineups: dict[str, Lineup], part: dict[str, Part], past: Any) -> Policy | Portfolio:
    """The agent's part in place, and the history that was given, if any, for each class."""
    given: dict[str | None, History] = {}
    if past:
        given = {None: past} if isinstance(past, History) else histories_by_class(past)

    def changed(policy: Policy, group: str | None) -> Policy:
        kept = policy.history if past == [] else given.get(group) or given.get(None)
        return policy.changed(**part, history=kept)

    first = next(iter(lineups.values()))
    if len(first) > 1:  # the environment's other decisions are a portfolio's, chosen by profile
        *own, (fallback, _) = first
        members = {f"member {n}": changed(policy, None) for n, (policy, _) in enumerate(own, 1)}
        profiles = {
            name: profile for name, (_, profile) in zip(members, own, strict=True) if profile
        }
        return Portfolio(members, profiles, changed(fallback, None))
    groups = list(lineups) if list(lineups) != [""] else [g for g in given if g is not None] or [""]
    members = {group: changed(lineups.get(group, first)[0][0], group) for group in groups}
    if len(members) == 1:
        return members[groups[0]]
    return Portfolio(members, fallback=changed(first[0][0].changed(history=None), None))
