"""Make the member `factories` of the policy `best`. It takes about 15 minutes on one core.

    pdp-gym fetch icaps
    python training/recipes/factories.py

CMA-ES tunes the prices of `queue-aware`, and a holding rule. Each generation plays one new day of
each of the eight sizes, drawn from the orders of the training days.
"""

import dataclasses
import pickle

import cma
import numpy as np
from make import RUNS, add_to_best
from scipy.stats import zscore

import pdp_gym
import pdp_policies
from pdp_policies.common.storage import write_atomically
from pdp_policies.portfolio.selection import DayKind, Profile
from pdp_training.kinds import KINDS
from pdp_training.search.spaces import KindSpace

GENERATIONS, POPULATION, ROUTER = 20, 14, "sisr:iterations=20"
VEHICLES = {50: 5, 100: 5, 300: 20, 500: 20, 1000: 50, 2000: 50, 3000: 100, 4000: 100}
WEIGHTS = np.array([1, 1, 1, 1, 1, 2, 3, 4])  # a large day says more, and costs far more
CHECKPOINT = RUNS / "factories.pickle"


def resampled(
    days: list[pdp_gym.Instance], orders: int, rng: np.random.Generator
) -> pdp_gym.Instance:
    """The parts of a split order are drawn one by one."""
    pool = np.unique(np.concatenate([day.requests for day in days]))
    like = max(days, key=lambda day: day.fleet.size).replace(part_of=())
    fleet = like.fleet.resized(VEHICLES[orders], int(rng.integers(2**31)))
    costs = dataclasses.replace(like.costs, distance=1 / fleet.size)
    requests = pool[np.sort(rng.choice(len(pool), orders, replace=False))]
    return like.replace(requests=requests, ids=range(orders), fleet=fleet, costs=costs)


def trained(days: list[pdp_gym.Instance]) -> pdp_policies.Policy:
    """Scores are chaotic, so each day only ranks the candidates. The result is a mean of the later
    means. A run that was stopped goes on from its last generation."""
    base = pdp_policies.load("queue-aware")
    assert isinstance(base, pdp_policies.Policy)
    space = KindSpace(base, KINDS["docks"])
    options = {"popsize": POPULATION, "seed": 1, "verbose": -9}
    search, means = cma.CMAEvolutionStrategy(space.start, 1.0, options | {"CMA_cmean": 0.7}), []
    if CHECKPOINT.exists():
        search, means = pickle.loads(CHECKPOINT.read_bytes())
    for generation in range(len(means), GENERATIONS):
        rng, vectors = np.random.default_rng(generation), search.ask()
        batch = [resampled(days, orders, rng) for orders in VEHICLES]
        played = (
            pdp_gym.simulate_many(batch, space.policy(v), ROUTER, generation) for v in vectors
        )
        costs = np.array([[result.cost for result in results] for results in played])
        search.tell(vectors, (np.nan_to_num(zscore(np.log(costs))) @ WEIGHTS).tolist())
        means.append(search.mean.copy())
        write_atomically(CHECKPOINT, pickle.dumps((search, means)))
        print(
            f"Generation {generation + 1}, median scores: {np.median(costs, 0).round()}", flush=True
        )
    return space.policy(np.mean(means[GENERATIONS // 2 :], 0))


if __name__ == "__main__":
    policy = trained(list(pdp_gym.read_dataset("icaps").train))
    add_to_best({"factories": policy}, {"factories": Profile.broad(DayKind.FACTORIES)})
