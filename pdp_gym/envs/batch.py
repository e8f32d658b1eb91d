"""The state that single, vector and Stable-Baselines3 environments share."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from pdp_gym.core.state.engine import IN_PYTHON, Status
from pdp_gym.core.state.world import OrderState
from pdp_gym.data.histories import lineups_for
from pdp_gym.envs.buffers import Candidate, Command, EnvBuffers, Episode, Role, Setup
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
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.files.loading import PolicyLike, load
from pdp_policies.portfolio.policy import Part, agent
from pdp_policies.rules.fleet_observation import (
    FLEET_OBSERVATION_NAMES,
    OFFER_OBSERVATION_NAMES,
    ORDER_OBSERVATION_NAMES,
)
from pdp_policies.rules.observation import OBSERVATION_NAMES, STANDBY_CHOICES
from pdp_policies.rules.wave_observation import WAVE_OBSERVATION_NAMES

INFO = ("cost", "vehicles", "distance", "lateness", "overtime")
_ASKS = {"waiting": Status.ASK_WAIT, "standby": Status.ASK_STANDBY}
_DEFAULT_DAYS = {"assignment": "fleet", "holding": "waves"}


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
        policy: PolicyLike = "least-commitment",
        extra_observations: bool = False,
        candidates: int = 4,
        max_episode_steps: int | None = None,
        workers: int | None = None,
    ) -> None:
        kind = _DEFAULT_DAYS.get(role, "classes")
        self.days = generate(kind, days=8) if instances is None else as_days(instances)
        if role in _ASKS and (day := next((day for day in self.days if day.waves), None)):
            raise InputError(
                f"{day.name}: in waves no vehicle waits or stands by. Use PDPHolding-v0."
            )
        shares = [
            number("The static share", share, 0, 1) for share in np.ravel(static_share).tolist()
        ]
        if not self.days or not shares:
            raise InputError("An environment needs at least one instance and one static share.")
        count = whole("The number of environments", count, 1, 65_536)
        workload = Workload(self.days, self._lineups(role, policy, history), as_router(router))
        self.simulator, self.reward_scale = Simulator(workload, count), _reward_scale(self.days[0])
        if count > 1:  # notes serve only the `decision` of a single environment
            members = workload.data.members
            members["uses_notes"][members["waiting"] == IN_PYTHON] = role != "waiting"
        offers = whole("The number of candidates", candidates, 1, 64) * (role == "assignment")
        self._describe(role, extra_observations and role in _ASKS, offers)
        plain = role in _ASKS and workload.router.name != "matching"
        self.lists_orders = not (plain and all(day.is_simple for day in self.days))
        """Whether `info` tells of lost orders and of the delay."""
        size, most = len(self.observation_names), max(map(len, self.days)) * self.lists_orders
        limit = None if max_episode_steps == -1 else max_episode_steps  # Gymnasium's "no limit"
        setup = new_records(
            Setup,
            reward_scale=self.reward_scale,
            asks=_ASKS.get(role, Status.ASK_ORDER),
            role=Role[role.upper()],
            autoreset=autoreset,
            most_steps=0 if limit is None else whole("max_episode_steps", limit, 1),
            extra=bool(extra_observations),
        )
        self.buffers = EnvBuffers(
            setup=setup,
            shares=np.array(shares),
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
            masks=np.ones((count, offers + 2), np.int64),
        )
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
        self.observation_names = (*names, *more, *per_offer)
        shape = (len(self.observation_names),)
        self.observation_space = gymnasium.spaces.Box(0, 1, shape, np.float32)
        self.choices = {"standby": len(STANDBY_CHOICES), "assignment": offers + 2}.get(role, 0)
        self.action_space: gymnasium.Space[Any] = gymnasium.spaces.Box(-1, 1, (1,), np.float32)
        if self.choices:
            self.action_space = gymnasium.spaces.Discrete(self.choices)

    @property
    def choices_in_words(self) -> str:
        return f"{', '.join(map(str, range(self.choices - 1)))} or {self.choices - 1}"

    def _lineups(self, role: str, policy: PolicyLike, history: Any) -> list[Any]:
        loaded = load(policy).changed(**{role: Part(agent)})
        past = self.days if history is None else ()
        return lineups_for(loaded, self.days, as_history(history), past)

    @functools.cached_property
    def _workers(self) -> Workers:
        workload, batch = self.simulator.workload, self.simulator.batch
        setup = self.buffers.setup[0]
        if setup.asks != Status.ASK_WAIT:
            load_feature(ORDER_DECISIONS if setup.asks == Status.ASK_ORDER else STANDBY_DECISIONS)
        if setup.extra and setup.asks != Status.ASK_ORDER:
            load_feature(EXTRA)
        threads = self._threads if COMPILING and not workload.router.method.one_thread else 1
        cells, works = new_cells(len(self.buffers.actions), threads), []
        for thread in range(threads):
            own = batch._replace(ahead=batch.ahead.copy(), work=batch.work.copy())
            arguments = (workload.data, own if thread else batch, self.buffers, cells, thread)
            works.append(functools.partial(entry_point(step, *arguments), *arguments))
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
        shares, episode = self.buffers.shares, self.buffers.episodes[slot]
        if slot not in self._seeded:
            return {"instance": 0, "static_share": shares[0], "seed": 0}
        instance, share, drawn, episode.stream = (
            np.random.SeedSequence(episode.stream).generate_state(4).tolist()
        )
        drawn = word(seed) if isinstance(seed, int | np.integer) else drawn
        return {
            "instance": instance % len(self.days),
            "static_share": shares[share % len(shares)],
            "seed": drawn,
        }

    def lost_orders(self, slot: int) -> dict[str, list[Any]]:
        """Of the episode that has just ended."""
        ids = self.days[self.buffers.episodes[slot].last_job].ids
        states = self.buffers.outcomes[slot]
        return {
            state.name.lower(): [ids[index] for index in np.flatnonzero(states == state)]
            for state in (OrderState.UNSERVED, OrderState.CANCELLED)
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


def _reward_scale(day: Instance) -> float:
    """A reward of -1 is one vehicle, or driving for a tenth of the day if that costs more."""
    per_time = day.costs.distance * day.fleet.speed + day.costs.travel_time + day.costs.delay
    return 1 / (max(day.costs.vehicle, per_time * (day.end - day.start) / 10) or 1.0)
