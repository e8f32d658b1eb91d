"""What one policy saves on another, on the same scenarios."""

from collections.abc import Mapping

from pdp_eval.experiments.scenarios import Outcomes
from pdp_eval.experiments.statistics import Saving, saving
from pdp_eval.reports.tables import Figure

BASELINE = "drive-first"


def saving_of(baseline: Outcomes, outcomes: Outcomes) -> Saving:
    return saving(baseline["cost"], outcomes["cost"], outcomes.samples)


def saving_cells(baseline: Outcomes, outcomes: Outcomes) -> list[Figure]:
    """The saving and the ends of its interval, in percent."""
    return [Figure(100 * value, ".1f") for value in saving_of(baseline, outcomes)]


SAVING_COLUMNS = ("Saving %", "95% from", "to")


def losing_more(baseline: Outcomes, outcomes: Mapping[str, Outcomes]) -> list[str]:
    """A sentence for each policy whose saving comes with more orders unserved."""
    return [
        f"{name} is cheaper, but leaves {own.mean('unserved'):.2f} orders a day unserved, against "
        f"{baseline.mean('unserved'):.2f}."
        for name, own in outcomes.items()
        if own.mean("cost") < baseline.mean("cost")
        and own.mean("unserved") > baseline.mean("unserved")
    ]


MEAL_COLUMNS = ("Click-to-door", "Ready-to-pickup", "Undelivered %", "Courier pay", "Score")


def meal_cells(outcomes: Outcomes) -> list[Figure]:
    """Means over the days, each day counting the same."""
    mean = {name: float(values.mean()) for name, values in outcomes.meals.items()}
    times = [Figure(mean[name]) for name in ("click_to_door", "ready_to_pickup")]
    lost, pay = Figure(100 * mean["undelivered"]), Figure(mean["courier_pay"], ",.0f")
    return [*times, lost, pay, Figure(mean["score"])]
