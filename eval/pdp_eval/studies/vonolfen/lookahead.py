"""A look-ahead waiting policy: try each wait on futures sampled from past days."""

from collections.abc import Sequence

import numpy as np

from pdp_gym import Instance, Router
from pdp_gym.model.result import TOTALS
from pdp_gym.play.simulator import Simulator
from pdp_gym.play.workload import Workload
from pdp_policies import Decision, Part, Policy


class LookAhead:
    """Plays one day. At each decision, leaving now, the wait of `base`, and half the remaining
    slack are each rolled out under `base` on the same sampled futures. It departs from `base` only
    for a gain of more than one standard error."""

    def __init__(
        self, day: Instance, past: Sequence[Instance], base: Policy, futures: int = 16
    ) -> None:
        self._base, self._futures = base, futures
        lineups = [base.changed(waiting=Part(self._decide)).bound(), *[base.bound()] * len(past)]
        self._workload = Workload([day, *past], lineups, Router())
        room = 2 * max(map(len, self._workload.days))  # one day's calls, and another's later ones
        self._real, self._trial = (Simulator(self._workload, requests=room) for _ in range(2))

    def play(self, share: float, seed: int) -> dict[str, float]:
        job, self._rng = self._workload.jobs[0], np.random.default_rng(seed)
        job.share, job.seed = share, seed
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
        real, trial, world = self._real.batch, self._trial.batch, self._real.engine().world
        number = int(self._rng.integers(1, len(self._workload.days)))
        calls = self._workload.days[number].requests["call"]
        # The more that was known at the start, the fewer calls are still to come.
        static = np.count_nonzero(world.orders["called"][: world.clock.known] <= decision.day_start)
        later = np.flatnonzero(
            (calls > decision.now) & (self._rng.random(len(calls)) * len(calls) >= static)
        )
        later, costs = later[calls[later].argsort()], []
        for wait in waits:
            for original, copy in zip(real, trial, strict=True):
                np.asarray(copy).view(np.uint8)[...] = np.asarray(original).view(np.uint8)
            source = trial.sources[0]
            source.job, source.calls = number, source.told + len(later)
            source.next_call = calls[later].min(initial=np.inf)
            trial.sequence[0, source.told : source.calls] = later
            self._trial.resume(number, wait)
            costs.append(float(self._workload.jobs[number].cost))
        return costs
