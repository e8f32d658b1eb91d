"""Give `best` the best fixed rule for the kinds of day that none of its trained members suits.

    pdp-gym fetch mitrovic
    python training/recipes/other_kinds.py

Without these members, a generated class would get the one that was trained on Pankratz's class of
its name, whose demand lies elsewhere. Days that no profile fits get the rule whose cost is on
average nearest to each kind's best: among the kinds whose vehicles have a price, or have none.
"""

from dataclasses import replace

import numpy as np
from make import SHIPPED, add_to_best

import pdp_gym
from pdp_gym.data.histories import profile_of
from pdp_policies import Portfolio, load
from pdp_policies.portfolio.selection import DayKind
from pdp_training.selection.fixed_rules import FIXED_RULES, fixed_policy

SEED, DAYS = 500, 150
CLASSES = ("C1", "C2", "R1", "R2", "RC1", "RC2")


def kinds() -> dict[str, list[pdp_gym.Instance]]:
    names = (*CLASSES, "orders", "gendreau", "karami")
    days = {f"generated {name}": pdp_gym.generate(name, DAYS, SEED) for name in names}
    days["generated mitrovic"] = [
        day
        for mix in ("narrow", "wide")
        for starts in ("depot", "scattered")
        for day in pdp_gym.generate("mitrovic", DAYS // 4, SEED, mix=mix, starts=starts)
    ]
    return days | {"mitrovic": list(pdp_gym.read_dataset("mitrovic").train)}


if __name__ == "__main__":
    rules, days = list(FIXED_RULES[0][1]), kinds()
    costs = {
        kind: np.array(
            [sum(r.cost for r in pdp_gym.simulate_many(own, fixed_policy(rule))) for rule in rules]
        )
        for kind, own in days.items()
    }
    overall = {}
    for prices in (DayKind.FREE_VEHICLES, DayKind.PAID_VEHICLES):
        # Mitrović-Minić's kind counts once.
        alike = [
            costs[kind] for kind in days if days[kind][0].kind == prices and kind != "mitrovic"
        ]
        overall[prices] = rules[np.mean([own / own.min() for own in alike], 0).argmin()]
    chosen = {kind: rules[own.argmin()] for kind, own in costs.items()}
    print(f"Across kinds: {overall}. By kind: {chosen}")
    members, profiles = {}, {}
    for kind, own in days.items():
        prices = DayKind(own[0].kind)
        if chosen[kind] != overall[prices] or own[0].group in CLASSES:
            suited = DayKind.NO_CEILING if prices == DayKind.FREE_VEHICLES else prices
            members[kind], profiles[kind] = fixed_policy(chosen[kind]), profile_of(own, suited)
    add_to_best(members | {"any other": fixed_policy(overall[DayKind.PAID_VEHICLES])}, profiles)
    best = load(SHIPPED / "best.json")
    assert isinstance(best, Portfolio)
    replace(best, fallback=fixed_policy(overall[DayKind.FREE_VEHICLES])).save(SHIPPED / "best.json")
