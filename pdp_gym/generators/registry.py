"""The generators by name."""

import functools
import inspect
from typing import Any

import numpy as np

from pdp_gym.model.arguments import whole
from pdp_gym.model.instance import Instance
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.common.lazy import resolve

CLASSES = ("C1", "C2", "R1", "R2", "RC1", "RC2")
_GENERATORS = {
    "orders": "orders:orders_day",
    "fleet": "fleet:fleet_day",
    "meals": "meals:meal_day",
    "waves": "waves:waves_day",
    "factories": "factories:factory_day",
    "mitrovic": "mitrovic:mitrovic_day",
    "gendreau": "gendreau:gendreau_day",
    "karami": "karami:karami_day",
    "lau-liang": "lau_liang:lau_liang_day",
    **dict.fromkeys(CLASSES, "classes:class_day"),
}
KINDS = ("classes", *_GENERATORS)


def generate(
    kind: str = "classes", days: int = 10, seed: int = 0, **options: Any
) -> list[Instance]:
    """Make up days.

    Args:
        kind: Such as `"fleet"` or `"RC1"`. `pdp-gym generate --help` lists them.
        days: How many; for `classes`, that many of each of the six.
        seed: A day depends on this and on its number, not on how many days are asked for.
        **options: Those of the kind, such as `requests=100`.

    Returns:
        The days.

    Example:
        >>> [len(day) for day in generate("RC1", days=2, requests=20)]
        [20, 20]
    """
    if kind == "classes":
        return [day for name in CLASSES for day in generate(name, days, seed, **options)]
    kind = kind.upper() if kind.upper() in CLASSES else kind
    if kind not in _GENERATORS:
        raise unknown("kind of days", kind, KINDS)
    function = resolve(f"pdp_gym.generators.{_GENERATORS[kind]}")
    parameters = inspect.signature(function).parameters.values()
    known = {p.name: p.default for p in parameters if p.kind == p.KEYWORD_ONLY}
    if kind in CLASSES:
        function = functools.partial(function, kind)
    for name in options:
        if name not in known:
            raise unknown(f"option of {kind}", name, known)
    for name, default in known.items():
        if default is inspect.Parameter.empty and name not in options:
            raise InputError(f"The generator {kind} needs the option {name}.")
    seed = whole("The seed", seed, 0, float("inf"))
    return [
        function(np.random.default_rng([seed, number, *kind.encode()]), number, **options)
        for number in range(1, whole("The number of days", days, 1, 100_000) + 1)
    ]
