"""Train the members of `best` for meal delivery and for tight fleets.

    pdp-gym fetch grubhub
    python training/recipes/dispatch.py [meals] [fleet]

Each is one search by CMA-ES from the rule `thrifty`, over its standby, assignment and holding
parts. A member holds those weights and nothing else.
"""

import sys
from dataclasses import replace
from pathlib import Path

from make import add_to_best

import pdp_gym
import pdp_policies
import pdp_training
from pdp_policies.portfolio.selection import DayKind, Profile

TRAINING_DAYS = [f"Grubhub day {number}" for number in (0, 2, 4)]


def meal_days() -> list[pdp_gym.Instance]:
    """Each variant with all its couriers, and with three draws of fewer. A lost order costs more
    than in the score, or the search gives up remote orders for a slightly better one; and a
    dispatcher is also judged by the share undelivered."""
    days = [day for day in pdp_gym.read_dataset("grubhub").days if day.kin in TRAINING_DAYS]
    days = [day.replace(costs=replace(day.costs, unserved=3 * day.costs.unserved)) for day in days]
    shares = (1.0, 0.85, 0.7, 0.6)
    return [day.staffed(share, seed) for share in shares for seed, day in enumerate(days)]


def fleet_days() -> list[pdp_gym.Instance]:
    """Forty towns, each with fleets from tight to ample."""
    return [
        day
        for town in range(101, 141)
        for vehicles in (7, 10, 14)
        for day in pdp_gym.generate("fleet", 10, town, pattern=town, vehicles=vehicles)
    ]


RECIPES = {
    "meals": (meal_days, DayKind.MEALS, {"population": 12, "batch": 12, "generations": 90}),
    "fleet": (fleet_days, DayKind.CEILING, {"population": 16, "batch": 100, "generations": 80}),
}


def make(name: str) -> None:
    days, kind, effort = RECIPES[name]
    run = Path("runs", "recipes", f"best-{name}")
    settings = {"policies": ["dispatch"], "optimizer": "cma", "vary": 0}
    all_train = pdp_gym.Dataset(tuple(days()), ())
    pdp_training.train(all_train, out=run, resume=True, validation_share=0, **settings, **effort)
    found = pdp_policies.load(run / "dispatch.json")
    assert isinstance(found, pdp_policies.Portfolio)
    member = found.members[name].changed(history=None)
    if name == "fleet":
        # Prices hardly matter under `insertion`, so they drift to values that harm `matching`.
        reasoned = pdp_policies.load("thrifty")
        assert isinstance(reasoned, pdp_policies.Policy)
        member = member.changed(holding=reasoned.holding)
    add_to_best({name: member}, {name: Profile.broad(kind)})


if __name__ == "__main__":
    for name in sys.argv[1:] or RECIPES:
        make(name)
