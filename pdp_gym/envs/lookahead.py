"""Forks and rollouts: an environment's day played on, in futures drawn from its history."""

import copy
import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar, cast

import numpy as np

from pdp_gym.core.state.engine import Status
from pdp_gym.core.state.world import OrderState
from pdp_gym.data.histories import HistoryLike, PastDays, days_of, lineups_for
from pdp_gym.envs.buffers import EnvBuffers
from pdp_gym.envs.stepping import act
from pdp_gym.model.arguments import number, whole, word
from pdp_gym.model.instance import Instance
from pdp_gym.play.futures import Future, PastOrders, as_instance, copy_day, enter_future
from pdp_gym.play.simulator import Simulator, call
from pdp_gym.play.storage import ProblemData, StateBatch, open_engine, open_source
from pdp_gym.play.workload import Workload, load_features
from pdp_policies._jit import compiled, in_python
from pdp_policies.common.errors import InputError
from pdp_policies.demand.history import History
from pdp_policies.portfolio.members import Portfolio
from pdp_policies.portfolio.policy import Lineup, Part, Policy, agent

_Env = TypeVar("_Env")
_Batch = Any  # a `Batch`, whose module imports this one
_AGENT, _POLICY = 0, 1  # the jobs of a rollout: one to take the action, and one to play on


class _Forecasting(Policy):
    """A policy whose agent reads the forecast."""

    uses_forecast = True

    @classmethod
    def of(cls, policy: Policy) -> Policy:
        return cls(**_fields_of(policy))

    def changed(self, **changes: Any) -> Policy:
        return Policy(**_fields_of(self) | changes)


def _fields_of(policy: Policy) -> dict[str, Any]:
    return {field.name: getattr(policy, field.name) for field in fields(policy)}


class Lookahead:
    """An environment's days, its policy and its history. The agent plays the `roles`, and may
    need `forecasts` whether or not the fleet has a ceiling."""

    def __init__(
        self,
        days: Sequence[Instance],
        policy: Policy | Portfolio,
        history: HistoryLike,
        roles: tuple[str, ...],
        forecasts: bool = False,
    ) -> None:
        self._forecasts = forecasts
        self._days, self._policy, self._history, self._roles = days, policy, history, roles
        self._past: Any = days if history is None else history
        if isinstance(history, Mapping):
            self._past = {day: days_of(own) for day, own in history.items() if own}
        elif isinstance(history, History):
            self._past = days_of(history)
        self._recent: dict[int, _Day] = {}

    def _lineups(self, policy: Policy | Portfolio, days: Sequence[Instance]) -> list[Lineup]:
        return lineups_for(policy, days, self._history, self._days if self._history is None else ())

    @property
    def _members(self) -> list[Policy]:
        policy = self._policy
        return [policy] if isinstance(policy, Policy) else [*policy.members.values()]

    def has_part(self, role: str) -> bool:
        """Whether a rule would take the agent's place in a rollout."""
        return any(getattr(member, role) for member in self._members)

    def agent_lineups(self) -> list[Lineup]:
        parts = dict.fromkeys(self._roles, Part(agent))
        lineups = self._lineups(self._policy.changed(**parts), self._days)
        if not (self._forecasts or any(member.uses_forecast for member in self._members)):
            return lineups
        changed = functools.cache(lambda own: tuple((_Forecasting.of(p), f) for p, f in own))
        return list(map(changed, lineups))

    def _past_days(self, day: Instance) -> list[Instance]:
        """Those of its class, if there are any, and never the day itself or its kin."""
        past = self._past.get(day, []) if isinstance(self._past, Mapping) else self._past
        past = [other for other in past if other.group == day.group] or past
        kin = set(PastDays(past, max(len(past), 1)).left_out(day))
        return [other for other in past if other not in kin]

    def _day(self, batch: _Batch, slot: int) -> "_Day":
        workload, job = batch.simulator.workload, int(batch.simulator.batch.sources[slot].job)
        if job not in self._recent:
            if len(self._recent) >= len(batch.draws):
                del self._recent[next(iter(self._recent))]
            day, first = self._days[job], workload.jobs[job].first_member
            agents = tuple(workload.candidates[first : first + workload.jobs[job].members])
            orders = PastOrders(day, self._past_days(day))
            policies = self._lineups(self._policy, [day])[0]
            if "holding" in self._roles:  # routers heed a price only if there is a holding rule
                sending = Part("send-all")
                policies = tuple((p.changed(holding=p.holding or sending), f) for p, f in policies)
            self._recent[job] = _Day(orders, agents, policies)
        return self._recent[job]

    def _future(self, batch: _Batch, slot: int, seed: Sequence[int], horizon: float) -> Future:
        simulator, rng = batch.simulator, np.random.default_rng(seed)
        state = simulator.workload.data, simulator.batch, slot
        day, now = batch.instance(slot), simulator.batch.clocks[slot].now
        until = math.inf if horizon >= 1 else now + horizon * (day.end - day.start)
        share, source = batch.buffers.episodes[slot].share, in_python(open_source)(*state)
        return self._day(batch, slot).orders.draw(day, source, now, until, share, rng)

    def costs(
        self,
        batch: _Batch,
        slot: int,
        futures: int,
        seed: int,
        actions: Sequence[float | None] | None,
        horizon: float,
    ) -> np.ndarray:
        """The day's cost, with a row per future and a column per action. An action of None leaves
        the pending decision to the policy too."""
        count, seed = whole("The number of futures", futures, 1, 1e6), word(seed)
        horizon, tried = number("The horizon", horizon, 0), _checked_actions(batch, actions)
        drawn = [self._future(batch, slot, [seed, slot, n], horizon) for n in range(count)]
        day, longest = self._day(batch, slot), max(len(future.requests) for future in drawn)
        if day.workload is None:
            twice, router = [batch.instance(slot)] * 2, batch.simulator.workload.router
            day.workload = Workload(twice, [day.agents, day.policies], router)
            day.workload.data.recordings["cancels"] |= day.orders.has_cancellations
            day.workload.data.recordings["is_certain"] &= not day.orders.has_cancellations
            load_features(day.workload.data)
        batch.load_features()
        simulator = Simulator(day.workload, requests=longest)
        mask = batch.buffers.masks[slot]
        if batch.buffers.candidates.size:  # what the mask rules out is the first action
            tried = [action if action is None or mask[int(action)] else 0 for action in tried]
        table = [_play_out(simulator, batch, slot, future, tried) for future in drawn]
        return np.array(table)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Lookahead":
        return self  # a running day never changes it

    def __getstate__(self) -> dict[str, Any]:
        recent = {job: replace(day, workload=None) for job, day in self._recent.items()}
        return vars(self) | {"_recent": recent}


@dataclass
class _Day:
    """What is kept for a day's next look ahead."""

    orders: PastOrders
    agents: Lineup
    policies: Lineup
    workload: Workload | None = None


def _checked_actions(batch: _Batch, actions: Any) -> list[Any]:
    if actions is None:
        return list(range(batch.choices)) or [-1.0, 0.0, 1.0]
    given = np.ravel(actions).tolist()
    if batch.choices:
        return [a if a is None else whole("An action", a, 0, batch.choices - 1) for a in given]
    return [a if a is None else number("An action", a) for a in given]


@compiled
def _take_action(data: ProblemData, batch: StateBatch, buffers: EnvBuffers) -> float:
    """In the first slot. An order that the action holds stays held for this run of the router."""
    engine = open_engine(data, batch, 0)
    wait = act(engine, buffers, 0)
    if engine.control.status == Status.ASK_ORDER and buffers.candidates.shape[1]:
        order = engine.world.orders[engine.world.pool[engine.control.cursor - 1]]
        order.price = -math.inf if order.state == OrderState.HELD else order.price
    return wait


def _play_out(
    simulator: Simulator, batch: _Batch, slot: int, future: Future, actions: list[Any]
) -> list[float]:
    """The day's cost after each action, in one future."""
    workload, state = simulator.workload, simulator.batch
    workload.data = data = workload.data._replace(
        requests=future.requests, scenarios=future.scenarios, terms=future.terms
    )
    data.recordings["requests"] = len(future.requests)
    memory = np.asarray(state.clocks).base  # all of the state lies in one block
    assert memory is not None
    memory[:] = 0
    copy_day(batch.simulator.batch, slot, state, 0, future.called)
    state.sources[0].job = _POLICY
    call(enter_future, data, state, 0, future.seed)
    saved, own = memory.copy(), slice(slot, slot + 1)
    rows = {name: getattr(batch.buffers, name)[own] for name in ("candidates", "masks")}
    buffers = batch.buffers._replace(
        **rows, episodes=batch.buffers.episodes[own].copy(), actions=np.zeros(1)
    )
    costs = dict.fromkeys(actions, 0.0)
    for action in costs:
        memory[:], control, wait = saved, state.controls[0], 0.0
        searches = batch.simulator.searches
        simulator.searches = {0: copy.deepcopy(searches[slot])} if slot in searches else {}
        if action is not None:
            buffers.actions[0], state.sources[0].job = action, _AGENT
            wait, state.sources[0].job = call(_take_action, data, state, buffers), _POLICY
        elif control.status == Status.ASK_ORDER:
            control.cursor -= 1
        else:  # the vehicle is still due, and is asked again
            control.status = Status.RUNNING
        simulator.resume(_POLICY, wait)
        costs[action] = float(workload.jobs[_POLICY].cost)
    return [costs[action] for action in actions]


class _ForkedWorkload(Workload):
    """Its days keep the random keys and the calls of their futures, also when it is pickled."""

    scenarios: Any

    @functools.cached_property
    def data(self) -> ProblemData:
        return super().data._replace(scenarios=self.scenarios)


def forked(env: _Env, seed: int) -> _Env:
    """A copy of a single or vector environment that holds nothing of the real future."""
    twin: Any = copy.copy(env)
    twin._batch, twin.spec = _forked_batch(twin._batch, seed), None  # a spec holds the real days
    twin._np_random = None
    return cast(_Env, twin)


def _forked_batch(batch: _Batch, seed: int) -> _Batch:
    """A copy of a batch whose only days are those that its environments now play, each with a
    drawn future."""
    ahead, slots, seed = batch.lookahead, range(len(batch.draws)), word(seed)
    futures = [ahead._future(batch, slot, [seed, slot, 0], 1.0) for slot in slots]
    days = [as_instance(futures[slot], batch.instance(slot)) for slot in slots]
    known = [ahead._day(batch, slot) for slot in slots]
    workload = _ForkedWorkload(days, [own.agents for own in known], batch.simulator.workload.router)
    workload.scenarios = np.concatenate(
        [f.scenarios for f in futures], dtype=futures[0].scenarios.dtype
    )

    twin = copy.copy(batch)
    twin.days, twin.simulator = days, Simulator(workload, len(days))
    twin.simulator.searches = copy.deepcopy(batch.simulator.searches)
    twin.lookahead = Lookahead(days, ahead._policy, {}, ahead._roles)
    twin.lookahead._recent = {slot: replace(own, workload=None) for slot, own in enumerate(known)}
    for slot, future in enumerate(futures):
        copy_day(batch.simulator.batch, slot, twin.simulator.batch, slot, future.called)
        twin.simulator.batch.sources[slot].job = slot
        call(enter_future, workload.data, twin.simulator.batch, slot, future.seed)
    most = max(map(len, days)) * batch.lists_orders
    twin.buffers = copy.deepcopy(batch.buffers)._replace(
        outcomes=np.zeros((len(days), most), np.int8)
    )
    episodes = twin.buffers.episodes
    episodes["stream"] = episodes["seed"] = [future.seed for future in futures]
    twin.draws, twin._seeded = [((slot,), (0.0,)) for slot in slots], set()
    twin.pack_draws()
    return twin


@dataclass(frozen=True)
class RolloutPolicy:
    """Plays as the environment's `policy`, unless rollouts show that another action is better.

    Args:
        futures: How many are drawn for each decision.
        horizon: Calls are drawn for this share of the day.
        confidence: By how many standard errors another action must be better.
        seed: Fixes the futures.
        actions: Those to try. By default all discrete ones; of a continuous action, -1, 0 and 1.
    """

    futures: int = 32
    horizon: float = 0.15
    confidence: float = 1.0
    seed: int = 0
    actions: Sequence[float] | None = None

    def __call__(self, env: Any) -> Any:
        """Answer the pending decision.

        Args:
            env: A single environment, wrapped or not.

        Returns:
            The action.
        """
        env = env.unwrapped
        if hasattr(env, "num_envs"):
            raise InputError(
                "RolloutPolicy plays one environment. For many, call their rollouts()."
            )
        env._check_pending()
        batch, futures = env._batch, whole("The number of futures", self.futures, 2, 1e6)
        actions = _checked_actions(batch, self.actions)
        if batch.choices and batch.buffers.masks[0].sum() == 1:
            return 0
        seed = word(self.seed) << 32 | int(batch.buffers.episodes[0].steps)
        costs = batch.lookahead.costs(batch, 0, futures, seed, [*actions, None], self.horizon)
        # The policy's own action is the one that leads where the policy does.
        own = np.abs(costs[:, :-1] - costs[:, -1:]).sum(0).argmin()
        gains = costs[:, [own]] - costs[:, :-1]
        sure = gains.mean(0) - self.confidence * gains.std(0, ddof=1) / math.sqrt(futures)
        best = actions[sure.argmax() if sure.max() > 1e-9 else own]
        return best if batch.choices else np.array([best], np.float32)
