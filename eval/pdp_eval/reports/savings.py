"""What one policy saves on another, on the same draws."""

from pdp_eval.experiments.laboratory import Outcomes
from pdp_eval.experiments.statistics import Saving, saving
from pdp_eval.reports.tables import Figure

BASELINE = "drive-first"


def saving_of(baseline: Outcomes, outcomes: Outcomes) -> Saving:
    return saving(baseline["cost"], outcomes["cost"], [draw.label for draw in outcomes.draws])


def saving_cells(baseline: Outcomes, outcomes: Outcomes) -> list[Figure]:
    """The saving and the ends of its interval, in percent."""
    return [Figure(100 * value, ".1f") for value in saving_of(baseline, outcomes)]


SAVING_COLUMNS = ("Saving %", "95% from", "to")
