"""The routers by name. A new router is one file here and one line in `_OWN`."""

import itertools
import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pdp_gym.core.state.engine import Sorting
from pdp_gym.model.arguments import number
from pdp_gym.routers.method import Method
from pdp_policies._jit import Parameters, named
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.common.lazy import resolve
from pdp_policies.common.plugins import Registry

_OWN = {
    "insertion": "insertion:INSERTION",
    "pfih": "vonolfen.pfih:PFIH",
    "tabu": "vonolfen.tabu:TABU",
    "sisr": "sisr.search:SISR",
    "chain-tabu": "mitrovic.chain_tabu:CHAIN_TABU",
    "shuffled-insertion": "lau_liang.constructions:SHUFFLED_INSERTION",
    "sweep": "lau_liang.constructions:SWEEP",
    "partitioned-insertion": "lau_liang.constructions:PARTITIONED_INSERTION",
    "lau-tabu": "lau_liang.tabu:LAU_TABU",
    "insert": "gendreau.constructions:INSERT",
    "construct": "gendreau.constructions:CONSTRUCT",
    "insert+": "gendreau.constructions:INSERT_PLUS",
    "construct+": "gendreau.constructions:CONSTRUCT_PLUS",
    "adaptive-descent": "gendreau.adaptive:ADAPTIVE_DESCENT",
    "adaptive-tabu": "gendreau.adaptive:ADAPTIVE_TABU",
    "local-search": "karami.local_search:LOCAL_SEARCH",
    "matching": "matching.router:MATCHING",
    "milp": "karami.milp:MILP",
}
_METHODS = Registry("router", "pdp_gym.routers", "pdp_gym.routers", _OWN)
_given: dict[str, Method] = {}
"""The methods that this process has been handed as objects, so that their names work too."""
_wrapped: dict[int, Method] = {}
_ORDERS = [order.name.lower() for order in Sorting]
_MOST = {
    "candidates": 1000.0,
    "bundle": 8.0,
    "threads": 256.0,
    "memory": 10_000.0,
    "blink": 0.5,
    "fleet_share": 1.0,
    "lag": 100.0,
}


class Buffering(NamedTuple):
    period: float = 0.0
    lag: float = 0.0
    due_within: float = math.inf
    order: Sorting = Sorting.CALL


def router_names() -> list[str]:
    """List the routers.

    Returns:
        The names that `Router` knows, with those of installed plug-ins.
    """
    return list(_METHODS)


def as_router(router: "RouterLike") -> "Router":
    return router if isinstance(router, Router) else Router(router)


def _as_method(source: Any, name: object) -> Method:
    if isinstance(source, Method):
        return source
    if not callable(source):
        raise InputError(f"The router {name!r} must be a name, a function or a compiled router.")
    if id(source) not in _wrapped:
        _wrapped[id(source)] = resolve("pdp_gym.routers.plain:plain_method")(source)
    return _wrapped[id(source)]


def _name_for(source: Any) -> str:
    method = _as_method(source, source)
    function = source.function if isinstance(source, Method) else source
    stem = re.sub(r"[^\w-]", "", getattr(function, "__name__", type(function).__name__))
    names = (f"{stem}-{count}" if count > 1 else stem for count in itertools.count(1))
    return next(n for n in names if n not in _METHODS and _given.setdefault(n, method) is method)


class Router:
    """A routing method with its options: `Router("tabu", iterations=50)` or `"tabu:iterations=50"`.

    Args:
        name: A method's name, a function of a `Situation`, or one made with `compiled_router`.
        **options: The method's own, and those for buffering. With a `period`, requests are held and
            the router runs at its multiples. `lag` is the number of periods before its plan takes
            effect. With `due_within`, a request is held until its pickup deadline is that near.
            `order` sorts the requests of one step by `call`, `slack` or `deadline`.
    """

    def __init__(self, name: "RouterLike" = "insertion", **options: float | str) -> None:
        spelt = str(name) if isinstance(name, str | Router) else _name_for(name)
        self.name, _, text = spelt.partition(":")
        self._method = _given.get(self.name) or _as_method(_METHODS[self.name], self.name)
        written = dict(item.partition("=")[::2] for item in text.split(",") if item)
        given = {key.strip().replace("-", "_"): value for key, value in written.items()} | options
        self.options = {key: self._checked(key, value) for key, value in given.items()}
        if {"lag", "due_within", "order"} & set(self.options) and "period" not in self._settings():
            raise InputError(f"Router {self.name}: lag, due_within and order need a period.")

    def _checked(self, key: str, value: Any) -> float | str:
        known = [*self.method.options, *Buffering._fields]
        if key not in known:
            raise unknown(f"option of the router {self.name}", key, known)
        if key == "order":
            if value not in _ORDERS:
                raise unknown("order", value, _ORDERS)
            return str(value)
        try:
            value = float(value) if isinstance(value, str) else value
        except ValueError:
            raise InputError(f"The router option {key} must be a number, not {value!r}.") from None
        least = 1e-3 if key == "period" and value else 0
        return number(f"The router option {key}", value, least, _MOST.get(key, 1e12))

    @property
    def method(self) -> Method:
        return self._method

    def _settings(self) -> dict[str, Any]:
        return {**self.method.options, **self.method.buffering, **self.options}

    def values(self) -> Parameters:
        """The method's own options, as its function gets them."""
        settings, names = self._settings(), tuple(self.method.options)
        return named(np.array([settings[key] for key in names], dtype=float), names)

    def buffering(self) -> Buffering:
        given = {key: value for key, value in self._settings().items() if key in Buffering._fields}
        return Buffering(**given | {"order": Sorting[given.get("order", "call").upper()]})

    def __getstate__(self) -> dict[str, Any]:
        own = self.name not in _given
        return {key: value for key, value in vars(self).items() if key != "_method" or not own}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_method" in state:
            _given.setdefault(self.name, self._method)
        else:
            self._method = _as_method(_METHODS[self.name], self.name)

    def __str__(self) -> str:
        options = (
            f"{k}={v if k == 'order' else format(v, '.15g')}" for k, v in self.options.items()
        )
        return f"{self.name}:{','.join(options)}".rstrip(":")

    def __repr__(self) -> str:
        return f"Router({str(self)!r})"


RouterLike = str | Router | Method | Callable[..., Any]
