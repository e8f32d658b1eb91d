"""One search for formulas: evolve them, and then tune the winners' constants."""

import copy
import dataclasses
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from pdp_eval.experiments.scenarios import Scenario
from pdp_policies import Policy
from pdp_training.config import stream
from pdp_training.data.task import Task
from pdp_training.formulas.breeding import Breeder
from pdp_training.formulas.population import Member, Population
from pdp_training.formulas.seeds import first_generation, inputs_for, roles_for
from pdp_training.formulas.terms import size_of
from pdp_training.formulas.tuning import ConstantSpace
from pdp_training.runs.folder import RunFolder
from pdp_training.search.evolution import search

_BATCHES, _HEATS = (
    5,
    (4, 3, 2, 1, 0),
)  # the leader's days, and how often they are halved for each heat
_WORK = {"evolved": 0.6, "tuned": 0.3, "tuned-small": 0.1}  # as shares, for the progress bar
_USUAL_TIME = 0.02  # of the day, as the size of a constant that is a time
_SMALL_EXCESS = 0.01  # the smallest member within this of the leader's cost is a winner too


def evolve_formulas(task: Task, base: Policy, folder: RunFolder) -> list[tuple[str, Policy]]:
    """The policies that are found from the fixed rule `base`, each with the stage that made it."""
    name = f"formula/{task.name}"
    seeds = first_generation(base, task.families[0][0], task.router)
    leader, *others = _evolved(task, base, seeds, name, folder)
    candidates = [("first generation", seeds[0]), ("evolved", leader.policy)]
    candidates += [("evolved", member.policy) for member in others]
    close = (member.policy for member in others if member.excess < _SMALL_EXCESS)
    small, generations = (
        min(close, key=size_of, default=leader.policy),
        task.config.generations or 0,
    )
    winners = {"tuned": (leader.policy, generations)}
    if size_of(small) < 0.8 * size_of(leader.policy):
        winners["tuned-small"] = small, -(-generations // 3)
    for label, (winner, count) in winners.items():
        space, tuning = ConstantSpace(winner), copy.copy(task)
        tuning.config = dataclasses.replace(task.config, optimizer="cma", generations=count)
        if space.size:
            tuned = search(
                tuning, space, f"formula-{label}/{task.name}", folder, None, _WORK[label]
            )[0]
            candidates.append(("tuned", tuned))
    return candidates


def _evolved(
    task: Task, base: Policy, seeds: Sequence[Policy], name: str, folder: RunFolder
) -> list[Member]:
    """The last generation. The checkpoint holds each one whole, and its random numbers depend on
    nothing before it, so a run resumes to the same result."""
    config, state, day = task.config, folder.state(name), task.families[0][0]
    usual_time = _USUAL_TIME * (day.end - day.start)
    breeders = {
        role: Breeder(role, inputs_for(role, day, task.router), usual_time)
        for role in roles_for(day, base)
    }
    first = task.play([base], task.selection)[0].tolist()
    if not state:
        state |= {"members": [], "totals": first, "log": []}
    generations, halfway = int(config.generations or 0), (time.monotonic() + folder.deadline) / 2
    folder.advance(_WORK["evolved"] * len(state["log"]) / generations)
    with folder.logging(name, task, generations) as record:
        for number in range(len(state["log"]), generations):
            if time.monotonic() > halfway or "evolved" in state:
                break
            members = list(map(Member.from_data, state["members"]))
            population = (
                Population(members, breeders) if members else Population.of(seeds, breeders)
            )
            seed = int(stream(config, name, "breeding", number).integers(2**63))
            asked = population.ask(int(config.population or 0), seed)
            cases = _cases(task, number)
            ends = [max(-(-len(cases) // 2**later), min(2, len(cases))) for later in _HEATS]
            population.tell(task.heats(asked, cases, ends, exempt=1))
            leader = population.members[0].policy
            update: dict[str, Any] = {"members": [one.to_data() for one in population.members]}
            if number == 0 or leader is not asked[0]:
                update["current"] = task.play([leader], task.selection)[0].tolist()
            current = (state | update)["current"]
            update["totals"] = min(state["totals"], current)
            scalars = {"cost/current": current[0], "size/leader": size_of(leader)}
            scalars["size/mean"] = float(np.mean(list(map(size_of, asked))))
            scalars |= {f"size/{role}": formula.size for role, formula in leader.formulas.items()}
            record({"step": number + 1, "scalars": scalars}, update)
            folder.advance(_WORK["evolved"] / generations)
    state["evolved"] = True  # the tuning starts from here, even if time ran out and a run resumes
    folder.finish(name, first[0])
    return list(map(Member.from_data, state["members"])) or [Member(seeds[0], 0.0, 0.0)]


def _cases(task: Task, generation: int) -> list[Scenario]:
    """A day that is played as it was comes again only if it then has other luck."""
    cases: dict[object, Scenario] = {}
    for batch in range(_BATCHES):
        for case in task.generation(_BATCHES * generation + batch):
            varies = case.share or case.day.fleet.noise or case.day.cancel_rate
            cases.setdefault((case.day, case.seed if varies else 0), case)
    return list(cases.values())
