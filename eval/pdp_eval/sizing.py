"""How many vehicles a service level takes, under each policy."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pdp_eval.comparison import days_to_play, named_policies
from pdp_eval.execution.executor import Executor
from pdp_eval.experiments.runner import ExperimentRunner
from pdp_eval.experiments.scenarios import Outcomes, scenarios
from pdp_eval.experiments.statistics import Saving, saving
from pdp_eval.experiments.store import ResultStore
from pdp_eval.reports.page import Picture, Report, legend, new_axes
from pdp_eval.reports.tables import Figure, Table
from pdp_gym import Dataset, InputError, Instance
from pdp_gym.cli.common import printable
from pdp_gym.model.arguments import number, whole
from pdp_gym.model.fleet import MAX_VEHICLES
from pdp_gym.play.simulate import as_history, simulate
from pdp_gym.routers.registry import RouterLike, as_router
from pdp_policies.common.storage import PathLike, write_atomically
from pdp_policies.files.loading import PolicyLike, load

_MOST_DOUBLINGS = 3
_POINTS = 8


@dataclass(frozen=True)
class FleetSizing:
    """Cost and service by the number of vehicles, on the same days. It prints as a table.

    Attributes:
        outcomes: The totals for each day, by policy and then by the size of the fleet.
        service: The share of the orders that is to be served.
        router: The router, with its options.
    """

    outcomes: Mapping[str, Mapping[int, Outcomes]]
    service: float
    router: str

    def needed(self, policy: str) -> int | None:
        """Find the smallest fleet that meets the service level.

        Args:
            policy: Its name.

        Returns:
            The fewest vehicles, of the numbers tried; None if none was enough.
        """
        met = [size for size, own in self.outcomes[policy].items() if _meets(own, self.service)]
        return min(met, default=None)

    def to_dict(self) -> dict[str, Any]:
        """Plain data. `served` is a share of the orders that were not cancelled."""

        def point(size: int, own: Outcomes) -> dict[str, Any]:
            served = {"served": _served(own).share, "served_interval": _served(own).interval}
            means = {name: own.mean(name) for name in ("cost", "unserved", "lateness")}
            return {"vehicles": size} | means | served

        policies = []
        for name, sizes in self.outcomes.items():
            points = [point(size, own) for size, own in sizes.items()]
            policies.append({"policy": name, "needed": self.needed(name), "sizes": points})
        return {"router": self.router, "service": self.service, "policies": policies}

    def table(self) -> Table:
        rows = []
        for name, sizes in self.outcomes.items():
            for size, own in sizes.items():
                served = (Figure(100 * share, ".1f") for share in _served(own))
                rows.append([name, size, own.mean("cost"), own.mean("unserved"), *served])
        columns = ["Policy", "Vehicles", "Cost", "Unserved", "Served %", "95% from", "to"]
        note = "Means per day. Cancelled orders do not count; the days are the intervals' sample."
        title = f"Cost and service by the size of the fleet, routed by {self.router}"
        return Table(title, columns, rows, note)

    def findings(self) -> list[str]:
        level = f"{100 * self.service:g}% of the orders"
        return [
            f"{name} needs {needed} vehicle{'s' * (needed > 1)} to serve {level}."
            if (needed := self.needed(name))
            else f"{name} does not serve {level}, even with {max(sizes)} vehicles."
            for name, sizes in self.outcomes.items()
        ]

    def picture(self) -> Picture:
        canvas, (costs, shares) = new_axes(2)
        for sizes in self.outcomes.values():
            costs.plot(list(sizes), [own.mean("cost") for own in sizes.values()], "o-")
            share, low, high = 100 * np.array([_served(own) for own in sizes.values()]).T
            (line,) = shares.plot(list(sizes), share, "o-")
            shares.fill_between(list(sizes), low, high, color=line.get_color(), alpha=0.15, lw=0)
        legend(shares, list(self.outcomes))
        shares.axhline(100 * self.service, color="0.3", linewidth=0.8)
        for axes, label in ((costs, "cost of a day"), (shares, "orders served, %")):
            axes.set(xlabel="vehicles", ylabel=label)
            axes.xaxis.get_major_locator().set_params(integer=True)
        return Picture("Cost and service", canvas)

    def write_plot(self, path: PathLike) -> Path:
        """Draw cost and service against the number of vehicles.

        Args:
            path: A file that ends in `.png`, `.svg` or `.pdf`.

        Returns:
            That path.
        """
        if (kind := Path(path).suffix[1:].lower()) not in ("png", "svg", "pdf"):
            raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf.")
        return write_atomically(path, self.picture().image(kind))

    def write_report(self, path: PathLike) -> Path:
        """Write an HTML report, with its table also as CSV and LaTeX.

        Args:
            path: The page to write.

        Returns:
            That path.
        """
        lead = "Every policy played the same days, with the same vehicles."
        report = Report("Sizing the fleet", lead, self.findings(), [self.picture(), self.table()])
        return report.write(path)

    def __str__(self) -> str:
        return "\n\n".join([self.table().text(), printable("\n".join(self.findings()))])


def _served(outcomes: Outcomes) -> Saving:
    orders = np.array([len(scenario.day) for scenario in outcomes.draws]) - outcomes["cancelled"]
    share, low, high = saving(orders, outcomes["unserved"], outcomes.samples)
    return Saving(share, max(low, 0.0), min(high, 1.0)) if orders.sum() else Saving(1.0, low, high)


def _meets(outcomes: Outcomes, service: float) -> bool:
    return _served(outcomes).share >= service - 1e-12


def size_fleet(
    data: Dataset | PathLike | Sequence[Instance],
    policies: Sequence[PolicyLike] | Mapping[str, PolicyLike],
    router: RouterLike = "insertion",
    *,
    service: float = 0.95,
    sizes: Sequence[int] = (),
    split: str | None = None,
    runs: int = 1,
    seed: int = 0,
    history: Any = None,
    workers: int | None = None,
) -> FleetSizing:
    """Play the days with fleets of several sizes, and no vehicle beyond them.

    A fleet is a seeded choice from a day's table of vehicles, or copies of it. Soft windows count
    as hard, since a late order is never lost.

    Args:
        data: As for `compare`.
        policies: Likewise.
        router: Likewise.
        service: The share of the orders that is to be served.
        sizes: The numbers of vehicles to try. By default the range is widened until every policy
            meets the service level, and then narrowed to the vehicle.
        split: As for `compare`.
        runs: How often each day is played, each time with other random draws.
        seed: Fixes those, and the choice of vehicles.
        history: As for `compare`.
        workers: Likewise.

    Returns:
        Each policy's cost and service at each size.
    """
    dataset, days = days_to_play(data, split)
    service = number("The service level", service, 0, 1)
    router = as_router(router)
    history = as_history(history)
    loaded = {name: load(policy) for name, policy in named_policies(policies)}
    if not loaded:
        raise InputError("Sizing a fleet needs at least one policy.")
    played: dict[int, dict[str, Outcomes]] = {}
    runner = ExperimentRunner(Executor(workers), ResultStore())

    def play(size: int) -> dict[str, Outcomes]:
        if size not in played:
            sized = [d.replace(fleet=d.fleet.resized(size, seed), windows="hard") for d in days]
            paired = scenarios(sized, runs=runs, seed=seed)
            played[size] = runner.play_each(
                str(size), paired, loaded, router=router, past=dataset.train, history=history
            )
        return played[size]

    for size in sizes:
        play(whole("A fleet's size", size, 1, MAX_VEHICLES))
    if not sizes:
        usual = max(day.fleet.count or simulate(day).vehicles for day in days)
        _search(lambda size: {n: _meets(own, service) for n, own in play(size).items()}, usual)
    by_policy = {name: {size: played[size][name] for size in sorted(played)} for name in loaded}
    return FleetSizing(by_policy, service, str(router))


def _search(meets: Callable[[int], dict[str, bool]], top: int) -> None:
    for _ in range(_MOST_DOUBLINGS):
        if not all(meets(top).values()):
            top = min(2 * top, MAX_VEHICLES)
    grid = sorted({max(round(top * step / _POINTS), 1) for step in range(1, _POINTS + 1)})
    verdicts = {size: meets(size) for size in grid}
    for name in verdicts[top]:
        high = min((size for size in grid if verdicts[size][name]), default=0)
        low = max((size for size in grid if size < high), default=0)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if meets(middle)[name] else (middle, high)
