"""Make the member `waves` of the policy `best`. It takes about ten minutes.

    pdp-gym fetch ortec
    python training/recipes/waves.py

The prices are fitted to the hindsight plans of one day of each training file. CMA-ES then corrects
them on days that are drawn anew, for what imitating a planner who knows the future gets wrong.
"""

import cma
import numpy as np
from make import add_to_best

import pdp_gym
import pdp_policies
import pdp_training
from pdp_gym.data.splits import locate
from pdp_policies.portfolio.selection import DayKind, Profile
from pdp_policies.rules.holding.waves import WEIGHTS
from pdp_training.data.augmentation import variant

FILES = 60  # the next 15 were kept for validation
GENERATIONS, ROUTER = 24, "sisr:iterations=30"


def refined(policy: pdp_policies.Policy, days: list[pdp_gym.Instance]) -> pdp_policies.Policy:
    """Both terms of the price get the same correction. The result is a mean of the later means."""
    assert policy.holding
    start, rng = np.array([policy.holding.parameters[n] for n in WEIGHTS]), np.random.default_rng(0)
    steps = np.array([0.12, *[0.5] * (len(WEIGHTS) // 2 - 1)])

    def policy_of(vector: np.ndarray) -> pdp_policies.Policy:
        weights = (start + np.tile(vector * steps, 2)).round(4).tolist()
        holding = pdp_policies.Part("prices", dict(zip(WEIGHTS, weights, strict=True)))
        return policy.changed(holding=holding)

    options = {"popsize": 24, "CMA_cmean": 0.5, "seed": 1, "verbose": -9}
    first = np.eye(len(steps))[0] * 2  # imitation holds too much, so all prices start higher
    search, means = cma.CMAEvolutionStrategy(first, 1.0, options), []
    for generation in range(GENERATIONS):
        batch = [variant(days[index], days, rng) for index in rng.integers(len(days), size=3)]
        vectors = search.ask()
        played = (pdp_gym.simulate_many(batch, policy_of(v), ROUTER, generation) for v in vectors)
        search.tell(vectors, [sum(result.cost for result in results) for results in played])
        means.append(search.mean.copy())
    return policy_of(np.mean(means[GENERATIONS // 2 :], 0))


if __name__ == "__main__":
    files = sorted(locate("ortec/train").glob("ORTEC*.txt"))[:FILES]
    days = [pdp_gym.read(file, day_seed=seed) for seed, file in enumerate(files)]
    policy = refined(pdp_training.learn_prices(days), days)
    add_to_best({"waves": policy}, {"waves": Profile.broad(DayKind.WAVES)})
