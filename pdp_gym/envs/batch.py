"""The state that single, vector and Stable-Baselines3 environments share."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np

from pdp_gym.core.day import IN_PYTHON
from pdp_gym.core.world import Status
from pdp_gym.data.histories import histories_without_self, history_by_group
from pdp_gym.envs.stepping import Board, Command, Episode, Setup, step
from pdp_gym.generators.registry import generate
from pdp_gym.model.arguments import number, whole, word
from pdp_gym.model.instance import Instance
from pdp_gym.play.machine import Machine, Programme
from pdp_gym.play.simulate import as_days, as_history
from pdp_gym.routers.registry import RouterLike, as_router
from pdp_policies._jit import entry_point, new_records
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.decisions.records import Decision
from pdp_policies.files.loading import PolicyLike, load
from pdp_policies.portfolio.policy import Part
from pdp_policies.rules.observation import OBSERVATION_SIZE, STANDBY_CHOICES

INFO = ("cost", "vehicles", "distance", "lateness", "overtime")
_RESET_OPTIONS = ("instance", "static_share", "seed")


def _agent(decision: Decision) -> float:
    raise AssertionError("The agent answers this decision.")


class Batch:
    """`count` environments that ask for the decisions of one role: `waiting` or `standby`."""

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
    ) -> None:
        self.days = generate(days=8) if instances is None else as_days(instances)
        shares = [
            number("The static share", share, 0, 1) for share in np.ravel(static_share).tolist()
        ]
        if not self.days or not shares:
            raise InputError("An environment needs at least one instance and one static share.")
        count = whole("The number of environments", count, 1, 65_536)
        programme = Programme(
            self.days, self._lineups(role, policy, history), as_router(router), False
        )
        self.machine, self.reward_scale = Machine(programme, count), _reward_scale(self.days[0])
        if count > 1:  # notes serve only the `decision` of a single environment
            members = programme.book.members
            members["uses_notes"][members["waiting"] == IN_PYTHON] = role != "waiting"
        asks = Status.ASK_WAIT if role == "waiting" else Status.ASK_STANDBY
        self.board = Board(
            setup=new_records(
                Setup, reward_scale=self.reward_scale, asks=asks, autoreset=autoreset
            ),
            shares=np.array(shares),
            episodes=new_records(Episode, count),
            actions=np.zeros(count),
            observations=np.zeros((count, OBSERVATION_SIZE), np.float32),
            rewards=np.zeros(count),
            ended=np.zeros(count, bool),
            totals=np.zeros((len(INFO), count)),
        )
        self.board.episodes["stream"] = np.random.SeedSequence().generate_state(count)
        self.observation_space = gymnasium.spaces.Box(0, 1, (OBSERVATION_SIZE,), np.float32)
        self.action_space: gymnasium.Space[Any] = gymnasium.spaces.Box(-1, 1, (1,), np.float32)
        if role == "standby":
            self.action_space = gymnasium.spaces.Discrete(len(STANDBY_CHOICES))

    def _lineups(self, role: str, policy: PolicyLike, history: Any) -> list[Any]:
        loaded = load(policy).changed(**{role: Part(_agent)})
        per_day = history if isinstance(history, Mapping) else {}
        given = {} if per_day else history_by_group(as_history(history))
        others = {} if given or per_day else histories_without_self(self.days)
        lineups, made = [], {}
        for day in self.days:
            past = per_day.get(day) or given.get(day.group) or given.get(None)
            key = (day.group, day.origin, past, others.get(day))
            if key not in made:
                made[key] = loaded.bound(day.group, past, day.origin, others.get(day))
            lineups.append(made[key])
        return lineups

    @functools.cached_property
    def _step(self) -> Any:
        arguments = (self.machine.programme.book, self.machine.slots, self.board)
        return functools.partial(entry_point(step, *arguments), *arguments)

    def step(self) -> None:
        """Carry out the orders on the board."""
        waiting = self._step()
        if waiting < 0:
            slot = int(np.isnan(self.board.actions).argmax())
            where = f" of environment {slot}" if len(self.board.actions) > 1 else ""
            self.board.actions[:] = 0
            raise InputError(f"The action{where} is NaN; it must be a number from -1 to 1.")
        while waiting:
            orders = self.board.episodes["order"]
            for slot in np.flatnonzero(orders == Command.RESUME).tolist():
                self.board.actions[slot] = self.machine.assist(slot)
            orders[orders == Command.ACT] = Command.SKIP
            waiting = self._step()

    def reset(self, seeds: Sequence[Any], options: dict[str, Any] | None, mask: Any = True) -> None:
        """Start new days. A seed is None, a whole number or a `SeedSequence`."""
        episodes, options = self.board.episodes, options or {}
        for name in options:
            if name not in _RESET_OPTIONS:
                raise unknown("reset option", name, _RESET_OPTIONS)
        chosen = np.broadcast_to(mask, len(episodes))
        if options:
            job = whole("The instance's index", options.get("instance", 0), 0, len(self.days) - 1)
            share = options.get("static_share", self.board.shares[0])
            episodes["share"][chosen] = number("The static share", share, 0, 1)
            episodes["draw"][chosen] = episodes["seed"][chosen] = word(options.get("seed", 0))
            self.machine.slots.clocks["job"][chosen] = job
        for slot, seed in enumerate(seeds):
            if seed is not None and chosen[slot]:
                sequence = seed if hasattr(seed, "spawn") else np.random.SeedSequence(seed)
                episodes["stream"][slot] = sequence.generate_state(1)[0]
        episodes["order"] = np.where(
            chosen, Command.REPLAY if options else Command.RESET, Command.SKIP
        )
        self.step()

    def instance(self, slot: int) -> Instance:
        return self.days[self.machine.slots.clocks[slot].job]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_step"}


def _reward_scale(day: Instance) -> float:
    """A reward of -1 is one vehicle, or driving for a tenth of the day if that costs more."""
    per_time = day.costs.distance * day.fleet.speed + day.costs.travel_time
    return 1 / (max(day.costs.vehicle, per_time * (day.end - day.start) / 10) or 1.0)
