"""Direct policy search, one generation at a time.

The checkpoint is the log: each generation's costs. To resume, the optimizer is told them again,
which brings it to the very state that it had, with nothing pickled.
"""

import logging
from typing import Any

import numpy as np

from pdp_policies import Part, Policy
from pdp_training.config import stream
from pdp_training.data.task import Task
from pdp_training.runs.folder import RunFolder
from pdp_training.search.optimizers import CMAES, Averaged, NoisyES, Optimizer, SelfAdaptiveES
from pdp_training.search.spaces import KindSpace, RuleSpace, SearchSpace


def evolve(task: Task, kind: str, folder: RunFolder) -> tuple[Policy, float]:
    """The best policy found, and its cost on the selection days.

    The standby, waiting and assignment rules are searched in turn. Searched together, the small
    gains of each drown in the noise of the others.
    """
    config, policy, cost = task.config, Policy(Part("least-commitment")), 0.0
    stages = [("standby", "neural")] * config.standby + [("waiting", kind)]
    for role, rule in stages + [("assignment", "linear")] * config.assignment:
        name = f"{kind if role == 'waiting' else f'{kind}-{role}'}/{task.name}"
        space = RuleSpace(policy, role, rule, config.hidden or (), stream(config, name, "space"))
        policy, cost = search(task, space, name, folder)
    return policy, cost


def search(
    task: Task,
    space: SearchSpace,
    name: str,
    folder: RunFolder,
    until: int | None = None,
    share: float = 0.0,
) -> tuple[Policy, float]:
    """The policy found, and the lowest cost seen on the selection days. The search pauses after
    `until` generations, and a later call goes on. `share` is of the class's work, for the bar.

    A search from the fixed rule gives its last generation's policy, which is then judged on far
    more days. Any other search keeps the one that was cheapest on the selection days.
    """
    config, state = task.config, folder.state(name)
    effort = space.kind.effort if isinstance(space, KindSpace) else 1
    first = task.play([space.policy(space.start)], task.selection)[0].tolist()
    if not state:
        state |= {"vector": space.start.tolist(), "totals": first, "log": []}
    generations = int(config.generations or 0)
    numbers = range(len(state["log"]), generations if until is None else until)
    optimizer = _replayed(task, space, name, state if numbers else {"log": []})
    folder.advance(0 if numbers else share)
    with folder.logging(name, task, generations) as record:
        for number in numbers:
            if folder.is_stopped(name):
                break
            candidates = optimizer.ask()
            costs = task.race(list(map(space.policy, candidates)), task.generation(number, effort))
            optimizer.tell(costs)
            favourites = optimizer.favourites()
            totals = task.play(list(map(space.policy, favourites)), task.selection)
            best, update = int(totals[:, 0].argmin()), {"centre": favourites[0].tolist()}
            if totals[best, 0] < state["totals"][0]:
                update |= {"vector": favourites[best].tolist(), "totals": totals[best].tolist()}
            if config.starts_from_fixed_rule:
                update["vector"] = favourites[best].tolist()
            scalars = _scalars(space, optimizer, np.array((state | update)["vector"]), costs)
            scalars["cost/current"] = float(totals[best, 0])
            entry = {"step": number + 1, "costs": costs, "mark": float(candidates[0].sum())}
            record(entry | {"scalars": scalars}, update)
            folder.advance(share / len(numbers))
    folder.finish(name, first[0])
    return space.policy(np.array(state["vector"])), state["totals"][0]


def _replayed(task: Task, space: SearchSpace, name: str, state: dict[str, Any]) -> Optimizer:
    def fresh(start: np.ndarray) -> Optimizer:
        config = task.config
        es = NoisyES if config.starts_from_fixed_rule else SelfAdaptiveES
        given = space, start, int(config.population or 0), stream(config, name, "optimizer")
        optimizer: Optimizer = CMAES(*given) if config.optimizer == "cma" else es(*given)
        return Averaged(optimizer) if config.starts_from_fixed_rule else optimizer

    optimizer = fresh(space.start)
    for entry in state["log"]:
        if not np.isclose(optimizer.ask()[0].sum(), entry["mark"], rtol=1e-6):
            logging.getLogger("pdp_gym").warning(
                f"{name}: this version of the optimizer takes other steps than the one that began "
                "the run. It goes on from where that one was."
            )
            return fresh(np.array(state["centre"]))
        optimizer.tell(entry["costs"])
    return optimizer


def _scalars(
    space: SearchSpace, optimizer: Optimizer, vector: np.ndarray, costs: list[float]
) -> dict[str, float]:
    steps = optimizer.step_sizes()
    scalars: dict[str, Any] = {"generation/best_cost": min(costs), "step_size/mean": steps.mean()}
    scalars["generation/mean_cost"] = np.mean(costs)
    values = vector if isinstance(space, RuleSpace) else space.values(vector)
    for index, name in enumerate(space.names):
        scalars |= {f"step_size/{name}": steps[index], f"parameters/{name}": values[index]}
    if not space.names:
        scalars["parameters/norm"] = np.linalg.norm(vector)
    return {name: float(value) for name, value in scalars.items()}
