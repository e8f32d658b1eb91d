"""Train the members of `best` for tight fleets, for taxis and for meal delivery.

    pdp-gym fetch manhattan
    pdp-gym fetch grubhub
    python training/recipes/dispatch.py [fleet] [taxis] [meals]

Each is one search over the standby, assignment and holding parts. A member holds those weights and
no history. So `fleet` and `taxis` are trained on days with and without one, under two routers.
"""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from make import add_to_best

import pdp_gym
from pdp_gym.data.histories import profile_of
from pdp_policies import History, Policy, Portfolio, load
from pdp_policies.portfolio.selection import DayKind, Profile
from pdp_training import train
from pdp_training.kinds import KINDS
from pdp_training.search.optimizers import Averaged, NoisyES
from pdp_training.search.spaces import KindSpace

MEAL_DAYS = [f"Grubhub day {number}" for number in (0, 2, 4)]
POPULATION = 16


class Case(NamedTuple):
    """Days that are played in one way."""

    days: Sequence[pdp_gym.Instance]
    history: History | None
    router: str


def each_way(days: Sequence[pdp_gym.Instance]) -> Iterator[Case]:
    """Every other day is history. `matching` is the slower router, and has a third of the cases."""
    for history in (None, pdp_gym.history_of(days[::2])):
        for router in ("insertion", "insertion", "matching"):
            yield Case(days[1::2], history, router)


def fleet_cases() -> list[Case]:
    """Forty towns, each with fleets from tight to ample."""
    towns = (
        pdp_gym.generate("fleet", 40, town, pattern=town, vehicles=vehicles)
        for town in range(101, 141)
        for vehicles in (7, 10, 14)
    )
    return [case for days in towns for case in each_way(days)]


def taxi_cases() -> list[Case]:
    sets = (pdp_gym.read_dataset("manhattan", size=cabs).train for cabs in (95, 114, 152))
    return [case for days in sets for case in each_way(days)]


def meal_member() -> Policy:
    """A search from `thrifty`: each day is in a town of its own, so no forecast helps.

    Each variant is played with all its couriers, and with three draws of fewer. A lost order costs
    more than in the score, or the search gives up remote orders for a slightly better one; and a
    dispatcher is also judged by the share undelivered.
    """
    days = [day for day in pdp_gym.read_dataset("grubhub").days if day.kin in MEAL_DAYS]
    days = [day.replace(costs=replace(day.costs, unserved=3 * day.costs.unserved)) for day in days]
    shares = (1.0, 0.85, 0.7, 0.6)
    staffed = [day.staffed(share, seed) for share in shares for seed, day in enumerate(days)]
    run = Path("runs", "recipes", "best-meals")
    settings = {"policies": ["dispatch"], "optimizer": "cma", "vary": 0, "forecast_rules": False}
    effort = {"population": 12, "batch": 12, "generations": 90, "validation_share": 0}
    train(pdp_gym.Dataset(tuple(staffed), ()), out=run, resume=True, **settings, **effort)
    found = load(run / "dispatch.json")
    assert isinstance(found, Portfolio)
    return found.members["meals"].changed(history=None)


def search(cases: list[Case], generations: int, batch: int) -> Policy:
    """From `proactive`. A candidate is judged by the mean logarithm of its costs."""
    rng, start = np.random.default_rng(0), load("proactive")
    assert isinstance(start, Policy)
    space = KindSpace(start, KINDS["forecast"])
    optimizer = Averaged(NoisyES(space, space.start, POPULATION, rng))
    for generation in range(generations):
        policies, costs = list(map(space.policy, optimizer.ask())), np.zeros(POPULATION)
        for days, history, router in (cases[at] for at in rng.integers(len(cases), size=batch)):
            day, seed = days[rng.integers(len(days))], int(rng.integers(2**32))
            played = (pdp_gym.simulate(day, p, router, seed, history=history) for p in policies)
            costs += np.log([result.cost for result in played])
        optimizer.tell(costs.tolist())
        print(f"generation {generation + 1} of {generations}", end="\r", file=sys.stderr)
    return space.policy(optimizer.favourites()[0].round(3))


def make(name: str) -> None:
    if name == "fleet":
        member, profile = search(fleet_cases(), 50, 40), Profile.broad(DayKind.CEILING)
    elif name == "taxis":
        cases = taxi_cases()
        member, profile = search(cases, 40, 4), profile_of(cases[0].days, DayKind.CEILING)
    else:
        member, profile = meal_member(), Profile.broad(DayKind.MEALS)
    add_to_best({name: member}, {name: profile})


if __name__ == "__main__":
    for name in sys.argv[1:] or ("fleet", "taxis", "meals"):
        make(name)
