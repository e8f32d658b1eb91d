"""Things by name: our own, and those that installed packages offer by entry point."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any

from pdp_policies.common.errors import InputError, unknown
from pdp_policies.common.lazy import resolve


class Registry:
    """`own` maps names to `module:attribute` within `package`. A plug-in cannot replace one.

    Entry points take long to list, so they are looked at only for a name that is not ours.
    """

    def __init__(self, what: str, group: str, package: str, own: Mapping[str, str]) -> None:
        self.what, self.own, self._group, self._package = what, own, group, package

    @functools.cached_property
    def _offered(self) -> dict[str, list[Any]]:
        from importlib.metadata import entry_points

        offered: dict[str, dict[str, Any]] = {}
        for entry in entry_points(group=self._group):
            if entry.name not in self.own:
                offered.setdefault(entry.name, {})[entry.value] = entry
        return {name: list(offered[name].values()) for name in sorted(offered)}

    def __iter__(self) -> Iterator[str]:
        return iter([*self.own, *self._offered])

    def __contains__(self, name: object) -> bool:
        return name in self.own or name in self._offered

    def __getitem__(self, name: str) -> Any:
        if name in self.own:
            return resolve(f"{self._package}.{self.own[name]}")
        if name not in self._offered:
            error = unknown(self.what, name, self)
            raise InputError(f"{error} If a plug-in provides it, install that package.")
        first, *others = self._offered[name]
        if others:
            raise InputError(
                f"Both {first.value} and {others[0].value} offer the {self.what} {name!r}. "
                "Uninstall one of the two packages."
            )
        try:
            return first.load()
        except Exception as error:
            raise InputError(
                f"The plug-in {self.what} {name!r} ({first.value}) cannot be loaded: "
                f"{type(error).__name__}: {error}"
            ) from error
