"""A look-ahead waiting policy: try each wait on futures sampled from past days."""

from collections.abc import Sequence

import numpy as np

from pdp_gym.core.day import Slots, new_slots
from pdp_gym.core.simulator import play
from pdp_gym.core.world import Status
from pdp_gym.model.instance import Instance
from pdp_gym.model.result import TOTALS
from pdp_gym.play.machine import Machine, Programme
from pdp_gym.routers.registry import Router
from pdp_policies.decisions.records import Decision
from pdp_policies.portfolio.policy import Part, Policy


class _Roomy(Programme):
    """Its slots hold a day's known requests together with another day's later ones."""

    def slots(self, count: int, visits: int) -> Slots:
        requests = 2 * max(map(len, self.days))
        fleet = max(max(day.fleet.size, len(day.fleet.starts)) for day in self.days)
        return new_slots(count, requests, fleet + requests + 1, 1, 0)


class LookAhead:
    """Plays one day. At each decision, leaving now, the wait of `base`, and half the remaining
    slack are each rolled out under `base` on the same sampled futures. It departs from `base` only
    for a gain of more than one standard error."""

    def __init__(
        self, day: Instance, past: Sequence[Instance], base: Policy, futures: int = 16
    ) -> None:
        self._base, self._futures = base, futures
        lineups = [base.changed(waiting=Part(self._decide)).bound(), *[base.bound()] * len(past)]
        self._programme = _Roomy([day, *past], lineups, Router(), False)
        self._real, self._trial = Machine(self._programme), Machine(self._programme)

    def play(self, share: float, seed: int) -> dict[str, float]:
        job, self._rng = self._programme.jobs[0], np.random.default_rng(seed)
        job.share, job.draw, job.seed = share, seed, seed
        self._real.play(0, 0)
        return {name: float(getattr(job, name)) for name in TOTALS}

    def _decide(self, decision: Decision) -> float:
        usual = self._base(decision)
        waits = list(dict.fromkeys([usual, 0.0, (usual + decision.slack) / 2]))
        if decision.slack < 0.01 * (decision.day_end - decision.day_start):
            return usual
        costs = np.array([self._roll_out(decision, waits) for _ in range(self._futures)])
        gains = costs[:, :1] - costs
        assured = gains.mean(0) - gains.std(0, ddof=1) / np.sqrt(len(gains))
        return waits[int(assured.argmax())]

    def _roll_out(self, decision: Decision, waits: list[float]) -> list[float]:
        """The day's cost after each wait, if the rest of one past day were to follow."""
        book, real, trial = self._programme.book, self._real.slots, self._trial.slots
        number = int(self._rng.integers(1, len(self._programme.days)))
        job, known = book.jobs[number], int(real.clocks[0].known)
        calls = self._programme.days[number].requests["call"]
        # The more that was known at the start, the fewer calls are still to come.
        static = np.count_nonzero(real.calls[0, :known]["release"] <= decision.day_start)
        later = np.flatnonzero(
            (calls > decision.now) & (self._rng.random(len(calls)) * len(calls) >= static)
        )
        later = later[calls[later].argsort()]
        book.rules[job.instance].requests = known + len(later)
        costs = []
        for wait in waits:
            for source, target in zip(real, trial, strict=True):
                np.asarray(target).view(np.uint8)[...] = np.asarray(source).view(np.uint8)
            future, clock = trial.calls[0, known : known + len(later)], trial.clocks[0]
            future["release"] = future["called"] = calls[later]
            future["source"] = later
            clock.job, clock.member, clock.status = number, job.first_member, Status.ASK_WAIT
            status = play(book, trial, number, wait)
            assert status == Status.DONE
            costs.append(float(job.cost))
        return costs
