"""Direct policy search, one generation at a time.

The checkpoint is the log: each generation's costs. To resume, the optimizer is told them again,
which brings it to the very state that it had, with nothing pickled.
"""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np

from pdp_eval.experiments.progress import progress
from pdp_policies.portfolio.policy import Part, Policy
from pdp_training.optimizers import CMAES, Optimizer, SelfAdaptiveES
from pdp_training.run_folder import RunFolder
from pdp_training.spaces import Space
from pdp_training.task import Task, stream

_OPTIMIZERS: dict[str, Callable[..., Optimizer]] = {"es": SelfAdaptiveES, "cma": CMAES}


def evolve(task: Task, kind: str, folder: RunFolder, shown: bool) -> tuple[Policy, float]:
    """The best policy found, and its cost on the selection days.

    The standby, waiting and assignment rules are searched in turn. Searched together, the small
    gains of each drown in the noise of the others.
    """
    config, policy, cost = task.config, Policy(Part("least-commitment")), 0.0
    stages = [("standby", "neural")] * config.standby + [("waiting", kind)]
    for role, rule in stages + [("assignment", "linear")] * config.assignment:
        name = f"{kind if role == 'waiting' else f'{kind}-{role}'}/{task.name}"
        space = Space(policy, role, rule, config.hidden or (), stream(config, name, "space"))
        policy, cost = _search(task, space, name, folder, shown)
    return policy, cost


def _search(
    task: Task, space: Space, name: str, folder: RunFolder, shown: bool
) -> tuple[Policy, float]:
    config = task.config
    state = folder.state(name)
    if not state:
        first = task.play([space.policy(space.start)], task.selection)[0].tolist()
        state |= {"vector": space.start.tolist(), "totals": first, "log": []}
    optimizer, generations = _replayed(task, space, name, state), int(config.generations or 0)
    with (
        folder.board(name, task, state["log"]) as board,
        progress(name, generations, shown) as advance,
    ):
        for number in range(len(state["log"]), generations):
            candidates = optimizer.ask()
            costs = task.play(list(map(space.policy, candidates)), task.generation(number))[
                :, 0
            ].tolist()
            optimizer.tell(costs)
            favourites = optimizer.favourites()
            totals = task.play(list(map(space.policy, favourites)), task.selection)
            best, update = int(totals[:, 0].argmin()), {"centre": favourites[0].tolist()}
            if totals[best, 0] < state["totals"][0]:
                update |= {"vector": favourites[best].tolist(), "totals": totals[best].tolist()}
            scalars = _scalars(space, optimizer, state | update, costs, totals[best, 0])
            entry = {
                "step": number + 1,
                "costs": costs,
                "mark": float(candidates[0].sum()),
                "scalars": scalars,
            }
            # In one step, so that Ctrl-C finds the state whole.
            state |= update | {"log": [*state["log"], entry]}
            folder.checkpoint()
            advance(number + 1, board.add(entry))
    return space.policy(np.array(state["vector"])), state["totals"][0]


def _replayed(task: Task, space: Space, name: str, state: dict[str, Any]) -> Optimizer:
    def fresh(start: np.ndarray) -> Optimizer:
        config = task.config
        kind = _OPTIMIZERS[str(config.optimizer)]
        return kind(space, start, int(config.population or 0), stream(config, name, "optimizer"))

    optimizer = fresh(space.start)
    for entry in state["log"] if len(state["log"]) != task.config.generations else ():
        if not np.isclose(optimizer.ask()[0].sum(), entry["mark"], rtol=1e-6):
            logging.getLogger("pdp_gym").warning(
                f"{name}: this version of the optimizer takes other steps than the one that began "
                "the run. It goes on from where that one was."
            )
            return fresh(np.array(state["centre"]))
        optimizer.tell(entry["costs"])
    return optimizer


def _scalars(
    space: Space, optimizer: Optimizer, state: dict[str, Any], costs: list[float], current: float
) -> dict[str, float]:
    steps = optimizer.step_sizes()
    scalars = dict(
        zip(("cost/best", "vehicles/best", "distance/best"), state["totals"], strict=True)
    )
    scalars |= {"cost/current": current, "generation/best_cost": min(costs)}
    scalars |= {"generation/mean_cost": np.mean(costs), "step_size/mean": steps.mean()}
    for index, name in enumerate(space.names):
        scalars |= {f"step_size/{name}": steps[index], f"parameters/{name}": state["vector"][index]}
    if not space.names:
        scalars["parameters/norm"] = np.linalg.norm(state["vector"])
    return {name: float(value) for name, value in scalars.items()}
