"""Check a driven day against the rules. It shares no code with the core, on purpose."""

import math
from collections.abc import Mapping
from typing import Any

from pdp_gym.audit.ledger import Ledger
from pdp_gym.model.instance import Instance
from pdp_gym.model.result import Result


def check(instance: Instance, result: Result | Mapping[str, Any]) -> list[str]:
    """Every way in which a result breaks the day's rules or misstates its totals; empty if none.

    `result` may also be the plain data that `--json` prints.
    """
    data = result.to_dict() if isinstance(result, Result) else result
    ledger = Ledger(instance)
    ledger.follow(data)
    for name, actual in ledger.totals.items():
        if name in data and not math.isclose(data[name], actual, rel_tol=1e-9, abs_tol=1e-4):
            ledger.faults.append(f"The {name} is given as {data[name]}, and adds up to {actual}.")
    return ledger.faults
