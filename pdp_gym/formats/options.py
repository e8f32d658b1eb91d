"""What a file does not say about itself: the fleet, and how to read what is ambiguous."""

import dataclasses
import functools
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pdp_gym.formats.matrices import Matrix, read_matrix
from pdp_gym.formats.moments import clock_minutes
from pdp_gym.formats.text import decode
from pdp_gym.model.arguments import Point, number, pair, whole
from pdp_gym.model.settings import WINDOWS, Costs
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.common.storage import PathLike, checked, read_bytes

_CHOICES = {
    "windows": WINDOWS,
    "dates": ("dmy", "mdy"),
    "times": ("clock", "minutes", "seconds", "days"),
    "decimal": (".", ","),
}


@dataclass(frozen=True)
class ReadOptions:
    """Options for reading. None leaves a setting to the file, or to its default."""

    depot: Point | None = None
    """Latitude and longitude, or x and y if the file has those. Also as text: `48.3,14.29`."""
    speed: float | None = None
    """In km/h."""
    capacity: float | None = None
    shift: Point | None = None
    """The working day in minutes after midnight. Also as text: `07:00-19:00`."""
    size: int | None = None
    windows: str | None = None
    open_routes: bool | None = None
    costs: Mapping[str, float] = field(default_factory=dict)
    matrix: PathLike | None = None
    distances: PathLike | None = None
    depot_place: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """Our column name to the file's."""
    date: str | None = None
    dates: str | None = None
    times: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_unservable: bool = False

    def __post_init__(self) -> None:
        parsers: dict[str, Any] = {
            "depot": _depot,
            "shift": _shift,
            "speed": lambda value: number("the speed", value, 1e-6),
            "capacity": lambda value: number("the capacity", value, 0, float("inf")),
            "size": lambda value: whole("the fleet size", value),
            "depot_place": str,
            "date": str,
            "encoding": str,
        }
        for name, parse in parsers.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, parse(getattr(self, name)))
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise unknown(f"value for {name}", getattr(self, name), choices)
        for name in ("open_routes", "skip_unservable"):
            if getattr(self, name) not in (None, True, False):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}.")
        _check_names("cost", self.costs, Costs)
        Costs(**self.costs)
        object.__setattr__(self, "columns", {str(k): str(v) for k, v in self.columns.items()})
        if self.distances and not self.matrix:
            raise InputError("a distance matrix needs a time matrix too: give --matrix.")

    @classmethod
    def of(cls, options: "ReadOptions | None" = None, **keywords: Any) -> "ReadOptions":
        """`options` with keywords on top. `fleet` names a TOML file, which keywords override."""
        given = {name: value for name, value in keywords.items() if value not in (None, {})}
        if fleet := given.pop("fleet", None):
            options = _read_toml(Path(fleet), options or cls())
        _check_names("option", given, cls)
        options = options or cls()
        for name in set(given) & {"costs", "columns"}:
            given[name] = {**getattr(options, name), **given[name]}
        return dataclasses.replace(options, **given) if given else options

    @functools.cached_property
    def roads(self) -> Matrix | None:
        """The matrices, read once for all days."""
        return read_matrix(self.matrix, self.distances, self.decimal) if self.matrix else None


def _check_names(what: str, given: Mapping[str, Any], kind: Any) -> None:
    known = [option.name for option in dataclasses.fields(kind)]
    for name in given:
        if name not in known:
            raise unknown(what, name, known)


def _read_toml(path: Path, options: ReadOptions) -> ReadOptions:
    try:
        table = tomllib.loads(decode(read_bytes(path), path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from None
    with checked(str(path)):
        table = {name.lower().replace("-", "_"): value for name, value in table.items()}
        table |= table.pop("fleet", {})
        _check_names("setting", table, ReadOptions)
        files = {
            name: path.parent / table[name] for name in ("matrix", "distances") if name in table
        }
        return ReadOptions.of(options, **table | files)


def _depot(value: Any) -> Point:
    if isinstance(value, str):
        text = value.strip("()[] ")
        parts = (
            re.split(r"\s*;\s*|,\s+|\s+", text) if re.search(r"[;\s]", text) else text.split(",")
        )
        try:
            value = [float(part.replace(",", ".")) for part in parts if part != ","]
        except ValueError:
            raise InputError(
                f"the depot must be two numbers, as in 48.3,14.29, not {value!r}."
            ) from None
    return pair("the depot", value)


def _shift(value: Any) -> Point:
    def minutes(part: Any) -> Any:
        if isinstance(part, int | float):
            return part
        text = str(part).strip()
        return float(text) if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text) else clock_minutes(text)

    parts = re.split("[-–]", value) if isinstance(value, str) else value
    times = [minutes(part) for part in parts] if isinstance(parts, list | tuple) else []
    if len(times) != 2 or None in times:
        raise InputError(f"the shift must be two times, as in 07:00-19:00, not {value!r}.")
    start, end = pair("the shift", times)
    if end == start or end + 1440 <= start:
        raise InputError(f"the shift {value!r} must end after it starts.")
    return start, end if end > start else end + 1440  # a night shift
