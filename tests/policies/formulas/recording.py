"""Policies that between them use every input and function, and a record of their decisions."""

import dataclasses
import json

import pdp_gym
import pdp_policies
from pdp_policies.formulas.inputs import INPUTS
from pdp_policies.formulas.interpreter import REGISTERS
from pdp_policies.rules.standby import formula as standby

USUAL = {
    "waiting": "min(slack, 2 * time_to_spare) - 3 / others_idle + (load > 0.2) * -travel_to_next",
    "standby": "calls_to_win * (1 + 0.1 * is_here) - 1e-3 * max(travel, 2) / idle_at_depot",
    "assignment": "(0.3 + backlog) * busy_added - (idle <= at_depot) * min(outward, free_in)",
    "holding": "allowed - 0.3 * age / vehicles_idle",
}
EVERYTHING = {role: " + ".join(names) for role, names in INPUTS.items()}


def played(texts, wrapped=lambda policy: policy):
    *past, day = pdp_gym.generate("fleet", 6, requests=14, vehicles=3, pattern=11)
    policy = pdp_policies.formula(**texts, history=pdp_gym.history_of(past), step=1, pause=2)
    return pdp_gym.simulate(day, wrapped(policy))


def print_decisions():
    """Without the compiler, so that a Python function can stand between the engine and a rule."""
    print(json.dumps([_recorded(texts) for texts in (USUAL, EVERYTHING)]))


def _recorded(texts):
    cases, tables, run = {role: [] for role in texts}, [], standby.run

    def keep_table(program, table, columns):
        places = table[: 2 * columns].reshape(2, -1).T.tolist()
        rows = table[REGISTERS * columns :].reshape(-1, columns).T.tolist()
        tables.append((places, [dict(zip(INPUTS["standby"], row, strict=True)) for row in rows]))
        return run(program, table, columns)

    def recording(policy, role):
        rule = policy.rule(role)

        def answer(shown, params):
            shown.work[:] = float("nan")  # an input that is not set shows
            given = rule.function(shown, params)
            if role == "standby":
                places, sites = tables.pop()
                best = places.index([given.x, given.y]) if given.move else 0
                cases[role].append((sites, best))
            elif role != "waiting" or shown.slack > 0:
                inputs = dict(zip(INPUTS[role], shown.work[REGISTERS:].tolist(), strict=False))
                cases[role].append(([inputs], float(given)))
            return given

        own = dataclasses.replace(rule, function=answer)
        return dataclasses.replace(getattr(policy, role), rule=own)

    standby.run = keep_table
    result = played(texts, lambda p: p.changed(**{role: recording(p, role) for role in texts}))
    standby.run = run
    return {"cost": result.cost, "cases": cases}
