"""The state that single, vector and Stable-Baselines3 environments share."""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from pdp_gym.core.state.engine import IN_PYTHON, Status
from pdp_gym.core.state.world import OrderState
from pdp_gym.envs.buffers import Candidate, Command, EnvBuffers, Episode, Role, Setup
from pdp_gym.envs.candidates import MOVE_CHOICES, OFFER_CHOICES
from pdp_gym.envs.details import ACCOUNT_SIZE, ACCOUNTS, COST_PARTS, TABLES, Tables
from pdp_gym.envs.lookahead import Lookahead
from pdp_gym.envs.orders import ORDER_DECISIONS
from pdp_gym.envs.stepping import EXTRA, STANDBY_DECISIONS, step
from pdp_gym.envs.workers import Workers, new_cells, thread_count
from pdp_gym.generators.registry import generate
from pdp_gym.model.arguments import number, whole, word, worker_count
from pdp_gym.model.instance import Instance
from pdp_gym.play.simulate import as_days, as_history
from pdp_gym.play.simulator import Simulator
from pdp_gym.play.workload import Workload
from pdp_gym.routers.registry import RouterLike, as_router
from pdp_policies._jit import COMPILING, dtype_of, entry_point, load_feature, new_records
from pdp_policies._jit.binding import kept
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.files.loading import PolicyLike, load
from pdp_policies.portfolio.policy import ROLES, Policy
from pdp_policies.rules.assignment.scored import imitating_assignment
from pdp_policies.rules.fleet_observation import (
    FLEET_OBSERVATION_NAMES,
    OFFER_OBSERVATION_NAMES,
    ORDER_OBSERVATION_NAMES,
)
from pdp_policies.rules.observation import OBSERVATION_NAMES, STANDBY_CHOICES
from pdp_policies.rules.scoring import CANDIDATE_NAMES, FEATURE_LIMIT, MOVE_COUNT
from pdp_policies.rules.standby.scored import imitating_standby
from pdp_policies.rules.wave_observation import WAVE_OBSERVATION_NAMES

INFO = ("cost", "vehicles", "distance", "lateness", "overtime")
_ASKS = {"waiting": Status.ASK_WAIT, "standby": Status.ASK_STANDBY, "sites": Status.ASK_STANDBY}
_PARTS = {"sites": ("standby",), "dispatch": ("assignment", "standby")}  # of scored candidates
_DEFAULT_DAYS = {"assignment": "fleet", "holding": "waves", "sites": "fleet", "dispatch": "fleet"}
_LOST = {"unserved": OrderState.UNSERVED.value, "cancelled": OrderState.CANCELLED.value}
_TABLE_VEHICLES = 64  # where the fleet has no end


class Batch:
    """`count` environments that ask for the decisions of one role."""

    def __init__(
        self,
        role: str,
        count: int,
        autoreset: int,
        instances: Any = None,
        router: RouterLike = "insertion",
        history: Any = None,
        static_share: float | Sequence[float] = 0.0,
        policy: PolicyLike | None = None,
        extra_observations: bool = False,
        candidates: int = 4,
        max_episode_steps: int | None = None,
        workers: int | None = None,
        observation: str = "vector",
        max_vehicles: int | None = None,
        max_orders: int = 128,
        detailed_info: bool | None = None,
        moves: bool = True,
    ) -> None:
        kind = _DEFAULT_DAYS.get(role, "classes")
        self.days = generate(kind, days=8) if instances is None else as_days(instances)
        if role not in ("assignment", "holding") and (
            day := next((day for day in self.days if day.waves), None)
        ):
            raise InputError(
                f"{day.name}: in waves no vehicle waits or stands by. Use PDPHolding-v0."
            )
        if observation not in ("vector", "dict"):
            raise unknown("kind of observation", observation, ("vector", "dict"))
        days, shares = self._checked_days(self.days), _checked_shares(static_share)
        count = whole("The number of environments", count, 1, 65_536)
        self.is_scored, parts = role in _PARTS, _PARTS.get(role, (role,))[: 1 + bool(moves)]
        self.parts = parts
        """The parts of a policy that the agent plays."""
        usual = "proactive" if self.is_scored else "least-commitment"
        self.policy = load(usual if policy is None else policy)
        self.lookahead = Lookahead(
            self.days, self.policy, as_history(history), parts, self.is_scored
        )
        workload = Workload(self.days, self.lookahead.agent_lineups(), as_router(router))
        self.simulator, self.reward_scale = Simulator(workload, count), _reward_scale(self.days[0])
        if count > 1:  # notes serve only the `decision` of a single environment
            members = workload.data.members
            members["uses_notes"][members["waiting"] == IN_PYTHON] = role != "waiting"
            if not self.is_scored and role != "waiting":  # nor is a forecast shown, or kept up
                unread = (members["uses_forecast"] == 0) & (members["waiting"] != IN_PYTHON)
                members["cells"][unread] = 0
            if role in ("assignment", "holding") and not self.lookahead.has_part(role):
                members["looks_around"] &= ~(1 << ROLES.index(role))
        offers = whole("The number of candidates", candidates, 1, 64) * (role == "assignment")
        extra = bool(extra_observations and role in ("waiting", "standby"))
        offers = MOVE_COUNT if self.is_scored else offers
        self._describe(role, extra, offers)
        self.tables = (
            self._tables(max_vehicles, max_orders, offers) if observation == "dict" else None
        )
        self.detailed = bool(self.tables if detailed_info is None else detailed_info)
        plain = role in _ASKS and workload.router.name != "matching"
        self.lists_orders = not (plain and all(day.is_simple for day in self.days))
        """Whether `info` tells of lost orders and of the delay."""
        size, most = len(self.observation_names), max(map(len, self.days)) * self.lists_orders
        limit = None if max_episode_steps == -1 else max_episode_steps  # Gymnasium's "no limit"
        setup = new_records(
            Setup,
            reward_scale=self.reward_scale,
            asks=_ASKS.get(role, Status.ASK_ORDER),
            also_asks=_ASKS.get(parts[-1], Status.ASK_ORDER),
            role=Role[role.upper()],
            autoreset=autoreset,
            most_steps=0 if limit is None else whole("max_episode_steps", limit, 1),
            extra=extra,
            accounts=self.detailed,
            table_vehicles=self.tables.vehicles if self.tables else 0,
        )
        self.buffers = EnvBuffers(
            setup=setup,
            jobs=np.zeros(0, np.int64),
            shares=np.zeros(0),
            episodes=new_records(Episode, count),
            actions=np.zeros(count),
            observations=np.zeros((count, size), np.float32),
            rewards=np.zeros(count),
            ended=np.zeros(count, bool),
            truncated=np.zeros(count, bool),
            last_observations=np.zeros((count, size), np.float32),
            totals=np.zeros((len(INFO) + 1, count)),
            outcomes=np.zeros((count, most), np.int8),
            candidates=np.zeros((count, offers), dtype_of(Candidate)),
            masks=np.ones((count, self.choices), np.int64),
            rule_parameters=np.concatenate(
                [list(own.values()) for own in self.imitation().values()]
            ),
            accounts=np.zeros((count, 2 * ACCOUNT_SIZE * self.detailed)),
            tables=np.zeros((2 * count, self.tables.size if self.tables else 0)),
        )
        self.draws = [(days, shares)] * count
        """Per environment, the indices of the days and the static shares that it draws from."""
        self.pack_draws()
        self.buffers.episodes["stream"] = np.random.SeedSequence().generate_state(count)
        self._seeded: set[int] = set()
        self.started = False
        self._threads = thread_count(count, worker_count(workers))

    def _describe(self, role: str, extra: bool, offers: int) -> None:
        names = OBSERVATION_NAMES if role in _ASKS else ORDER_OBSERVATION_NAMES
        more = (
            WAVE_OBSERVATION_NAMES if role == "holding" else FLEET_OBSERVATION_NAMES * bool(extra)
        )
        per_offer = (f"{name}_{n}" for n in range(offers) for name in OFFER_OBSERVATION_NAMES)
        self.observation_names, bounds = (*names, *more, *per_offer), (0.0, 1.0)
        if self.is_scored:
            self.observation_names, bounds = CANDIDATE_NAMES, (-FEATURE_LIMIT, FEATURE_LIMIT)
        shape = (len(self.observation_names),)
        self.observation_space: Any = gymnasium.spaces.Box(*bounds, shape, np.float32)
        self.choices = {"standby": len(STANDBY_CHOICES), "assignment": offers + 2}.get(role, offers)
        self.action_space: gymnasium.Space[Any] = gymnasium.spaces.Box(-1, 1, (1,), np.float32)
        if self.choices:
            self.action_space = gymnasium.spaces.Discrete(self.choices)

    @property
    def choices_in_words(self) -> str:
        return f"{', '.join(map(str, range(self.choices - 1)))} or {self.choices - 1}"

    def imitation(self) -> dict[str, dict[str, float]]:
        """By role, the parameters with which the rules `scoring` act like its policy."""
        policy = self.policy if isinstance(self.policy, Policy) else self.policy.fallback
        moves, offers = policy.standby, policy.assignment
        return {
            "standby": imitating_standby(moves and moves.rule, moves.parameters if moves else {}),
            "assignment": imitating_assignment(
                offers and offers.rule, offers.parameters if offers else {}
            ),
        }

    def _tables(self, vehicles: int | None, orders: int, candidates: int) -> Tables:
        rules = self.simulator.workload.data.settings
        if vehicles is None:
            sizes = rules["fleet_size"] + (1 - rules["closed"]) * _TABLE_VEHICLES
            vehicles = int(sizes.max())
        rows = whole("max_vehicles", vehicles, 1, 1e5), whole("max_orders", orders, 1, 1e5)
        tables = Tables(*rows, candidates)
        self.observation_space = tables.space(self.observation_space)
        return tables

    def _checked_days(self, chosen: Any) -> tuple[int, ...]:
        """The indices of some of the days, which may be given as indices."""
        chosen = list(chosen) if isinstance(chosen, Iterable) else [chosen]
        if not chosen:
            raise InputError("An environment needs at least one instance.")
        indices = {day: index for index, day in enumerate(self.days)}
        if chosen == self.days:
            return tuple(range(len(chosen)))
        for day in chosen:
            if isinstance(day, Instance | str) and day not in indices:
                raise InputError(
                    f"{day!r} is none of the instances that this environment was made with. Make "
                    "it with all the days of the curriculum, and then choose among those."
                )
        last = len(self.days) - 1
        return tuple(
            indices[day]
            if isinstance(day, Instance)
            else whole("An instance's index", day, 0, last)
            for day in chosen
        )

    def draw_from(self, slots: Iterable[int], instances: Any, static_share: Any) -> None:
        """Say what these environments' next episodes are drawn from. None changes nothing."""
        days = None if instances is None else self._checked_days(instances)
        shares = None if static_share is None else _checked_shares(static_share)
        for slot in slots:
            self.draws[slot] = days or self.draws[slot][0], shares or self.draws[slot][1]
        self.pack_draws()

    def pack_draws(self) -> None:
        episodes, arrays = self.buffers.episodes, dict[str, Any]()
        for name, lists in zip(("jobs", "shares"), zip(*self.draws, strict=True), strict=True):
            distinct = {id(values): values for values in lists}
            ends = dict(zip(distinct, np.cumsum(list(map(len, distinct.values()))), strict=True))
            episodes[name] = list(map(len, lists))
            episodes[f"{name}_at"] = [ends[id(values)] - len(values) for values in lists]
            arrays[name] = np.concatenate(list(distinct.values()))
        self.buffers = self.buffers._replace(**arrays)
        self.close()  # its threads hold the old arrays

    def load_features(self) -> None:
        """Compile what these environments can reach."""
        setup = self.buffers.setup[0]
        needed = {
            STANDBY_DECISIONS: setup.role == Role.STANDBY,
            ORDER_DECISIONS: setup.asks == Status.ASK_ORDER,
            MOVE_CHOICES: self.is_scored and setup.also_asks == Status.ASK_STANDBY,
            OFFER_CHOICES: setup.role == Role.DISPATCH,
            EXTRA: setup.extra,
            ACCOUNTS: setup.accounts,
            TABLES: setup.table_vehicles,
        }
        for feature in filter(needed.get, needed):
            load_feature(feature)

    @functools.cached_property
    def _workers(self) -> Workers:
        workload, batch = self.simulator.workload, self.simulator.batch
        self.load_features()
        threads = self._threads if COMPILING and not workload.router.method.one_thread else 1
        cells, works = new_cells(len(self.buffers.actions), threads), []
        for thread in range(threads):
            own = batch._replace(ahead=batch.ahead.copy(), work=batch.work.copy())
            bundles = workload.data, own if thread else batch, self.buffers
            arguments = (*map(kept, bundles), cells, thread)
            work = entry_point(step, *arguments, level=workload.level)
            works.append(functools.partial(work, *arguments))
        return Workers(works, cells)

    def _step(self) -> int:
        try:
            return self._workers()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """End its threads. A later step starts new ones."""
        if workers := vars(self).pop("_workers", None):
            workers.dismiss()

    def step(self) -> None:
        """Carry out the orders on the buffers."""
        waiting = self._step()
        if waiting < 0:
            slot = int(np.isnan(self.buffers.actions).argmax())
            where = f" of environment {slot}" if len(self.buffers.actions) > 1 else ""
            self.buffers.actions[:] = 0
            raise InputError(f"The action{where} is NaN; it must be a number from -1 to 1.")
        while waiting:
            orders = self.buffers.episodes["order"]
            for slot in np.flatnonzero(orders == Command.RESUME).tolist():
                self.buffers.actions[slot] = self.simulator.assist(slot)
            orders[orders == Command.ACT] = Command.SKIP
            waiting = self._step()

    def reset(self, seeds: Sequence[Any], options: dict[str, Any] | None, mask: Any = True) -> None:
        """Start new days. A seed is None, a whole number or a `SeedSequence`."""
        episodes, options = self.buffers.episodes, options or {}
        chosen = np.flatnonzero(np.broadcast_to(mask, len(episodes))).tolist()
        given = {slot: seeds[slot] for slot in chosen if seeds and seeds[slot] is not None}
        named = self._checked(options)
        for slot, seed in given.items():
            sequence = seed if hasattr(seed, "spawn") else np.random.SeedSequence(seed)
            episodes["stream"][slot] = sequence.generate_state(1)[0]
            self._seeded.add(slot)
        for slot in chosen if options else ():
            day = self._draw_day(slot, given.get(slot)) | named
            self.simulator.batch.sources["job"][slot] = day["instance"]
            episodes["share"][slot], episodes["seed"][slot] = day["static_share"], day["seed"]
        episodes["order"] = Command.SKIP
        episodes["order"][chosen] = Command.REPLAY if options else Command.RESET
        self.step()
        self.started = True

    def _checked(self, options: dict[str, Any]) -> dict[str, Any]:
        checks: dict[str, Callable[[Any], Any]] = {
            "instance": lambda index: whole("The instance's index", index, 0, len(self.days) - 1),
            "static_share": lambda share: number("The static share", share, 0, 1),
            "seed": word,
        }
        for name in options:
            if name not in checks:
                raise unknown("reset option", name, checks)
        return {name: checks[name](value) for name, value in options.items()}

    def _draw_day(self, slot: int, seed: Any) -> dict[str, Any]:
        """What reset options leave open: the first of each, until the environment is seeded."""
        (days, shares), episode = self.draws[slot], self.buffers.episodes[slot]
        if slot not in self._seeded:
            return {"instance": days[0], "static_share": shares[0], "seed": 0}
        instance, share, drawn, episode.stream = (
            np.random.SeedSequence(episode.stream).generate_state(4).tolist()
        )
        drawn = word(seed) if isinstance(seed, int | np.integer) else drawn
        return {
            "instance": days[instance % len(days)],
            "static_share": shares[share % len(shares)],
            "seed": drawn,
        }

    def observation(self, slots: Any, last: bool = False) -> Any:
        """A copy, for one environment or a slice of them; or of the episode that ended `last`."""
        summary = (self.buffers.last_observations if last else self.buffers.observations)[slots]
        if not self.tables:
            return summary.copy()
        return self.tables.observation(summary, np.split(self.buffers.tables, 2)[last][slots])

    def step_details(self) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The time that each environment's last step took, and the parts of its cost."""
        elapsed, *parts = self.buffers.accounts[:, :ACCOUNT_SIZE].T.copy()
        return elapsed, dict(zip(COST_PARTS, parts, strict=True))

    def lost_orders(self, slot: int) -> dict[str, list[Any]]:
        """Of the episode that has just ended."""
        ids = self.days[self.buffers.episodes["last_job"][slot]].ids
        states = self.buffers.outcomes[slot]
        return {
            name: [ids[index] for index in (states == state).nonzero()[0].tolist()]
            for name, state in _LOST.items()
        }

    def instance(self, slot: int) -> Instance:
        return self.days[self.simulator.batch.sources[slot].job]

    def render(self, slot: int) -> np.ndarray:
        if not self.started:
            raise ResetNeeded("Call reset() before render().")
        from pdp_gym.envs.rendering import render

        return render(self.simulator.engine(slot), self.instance(slot))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_workers"}


def _checked_shares(shares: Any) -> tuple[float, ...]:
    if not np.size(shares):
        raise InputError("An environment needs at least one static share.")
    return tuple(number("The static share", share, 0, 1) for share in np.ravel(shares).tolist())


def _reward_scale(day: Instance) -> float:
    """A reward of -1 is one vehicle, or driving for a tenth of the day if that costs more."""
    per_time = day.costs.distance * day.fleet.speed + day.costs.travel_time + day.costs.delay
    return 1 / (max(day.costs.vehicle, per_time * (day.end - day.start) / 10) or 1.0)
