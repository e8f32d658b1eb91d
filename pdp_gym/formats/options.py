"""What a file does not say about itself: the fleet, and how to read what is ambiguous."""

import dataclasses
import functools
import os
import tomllib
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pdp_gym.formats import option_values
from pdp_gym.formats.roads.matrix import PlaceNames, RoadMatrix
from pdp_gym.formats.tables.zones import zone_named
from pdp_gym.formats.text.decoding import decode
from pdp_gym.formats.text.files import is_frame
from pdp_gym.model.arguments import Point, number, whole
from pdp_gym.model.order_rules import capacities_of
from pdp_gym.model.settings import WINDOWS, Costs
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.common.storage import PathLike, checked, read_bytes

if TYPE_CHECKING:  # their readers are imported only when there is such a file
    from pdp_gym.formats.roads.places import PlaceTable
    from pdp_gym.formats.vehicles.table import VehicleTable

_CHOICES = {
    "windows": WINDOWS,
    "dates": ("dmy", "mdy"),
    "times": ("clock", "hours", "minutes", "seconds", "days", "utc"),
    "decimal": (".", ","),
}
FILES = ("matrix", "distances", "places", "vehicles")
"""The options that name a file."""


@dataclass(frozen=True)
class ReadOptions:
    """Options for reading. None leaves a setting to the file, or to its default."""

    depot: Point | None = None
    """Latitude and longitude, or x and y if the file has those. Also as text: `48.3,14.29`."""
    speed: float | None = None
    """In km/h. Also as text with a unit: `20 mph`."""
    capacity: float | None = None
    """In the unit of the loads. Also as text with a unit: `1.2 t`."""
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
    """Our column name to the file's; or to an empty one, if the file has no such column. A name
    such as `vehicles.id` is for that table alone."""
    date: str | None = None
    dates: str | None = None
    times: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_unservable: bool = False
    within: float | None = None
    """Minutes from a call to the delivery, for an order with no deadline of its own."""
    pickup_within: float | None = None
    timezone: str | None = None
    """Where the fleet works, such as `Europe/Vienna`, for a log in UTC or Unix time."""
    places: Any = None
    """A file or a DataFrame of named places with their coordinates."""
    vehicles: Any = None
    """A file or a DataFrame with a row per vehicle."""
    staffing: float | None = None
    """The share of the vehicles to keep."""
    seed: int | None = None
    """Fixes which vehicles `staffing` keeps."""
    ceiling: bool | None = None
    divert: bool | None = None
    noise: float | None = None
    cancel_rate: float | None = None
    speeds: Any = None
    """Speed factors by the time at which they begin: `{"07:30": 0.6, "09:00": 1}`. Or a table's
    file, with the columns `from` and `factor`."""
    waves: float | None = None
    """Minutes from one wave to the next, for orders that are loaded at the depot."""
    wave_lead: float | None = None
    """Minutes from deciding a wave to its leaving."""
    day_seed: int | None = None
    """Of a VRPLIB file: draw the day in waves that the competition draws from this seed."""
    ignore: Sequence[str] = ()
    """Columns that are neither read nor asked about."""
    sheet: str | None = None
    """The one to read, of a workbook that has several alike."""
    capacities: Mapping[str, float] | None = None
    """For further kinds of load. This and the next two hold for vehicles with none of their own."""
    max_distance: float | None = None
    max_duration: float | None = None

    def __post_init__(self) -> None:
        parsers: dict[str, Any] = {
            "depot": option_values.depot,
            "shift": option_values.shift,
            "speed": option_values.speed,
            "capacity": option_values.capacity,
            "size": lambda value: whole("the fleet size", value),
            **dict.fromkeys(("depot_place", "date", "encoding", "timezone", "sheet"), str),
            "ignore": lambda value: (value,) if isinstance(value, str) else tuple(map(str, value)),
            "within": functools.partial(option_values.minutes, "within", least=1e-6),
            "pickup_within": functools.partial(option_values.minutes, "pickup_within", least=1e-6),
            "waves": functools.partial(option_values.minutes, "the waves' period"),
            "wave_lead": functools.partial(option_values.minutes, "the waves' lead"),
            "staffing": lambda value: number("the staffing", value, 1e-9, 100),
            "seed": lambda value: whole("the seed", value, 0, float("inf")),
            "day_seed": lambda value: whole("the day's seed", value, 0, float("inf")),
            "capacities": lambda value: dict(capacities_of(value)),
            "max_distance": lambda value: number("max_distance", value, 0),
            "max_duration": functools.partial(option_values.minutes, "max_duration"),
            "noise": lambda value: number("the noise", value, 0, 10),
            "cancel_rate": lambda value: number("the cancel rate", value, 0, 1),
        }
        for name, parse in parsers.items():
            value = getattr(self, name)
            if not isinstance(value, option_values.TimesOfDay | option_values.Capacity | None):
                object.__setattr__(self, name, parse(value))
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise unknown(f"value for {name}", getattr(self, name), choices)
        for name in ("open_routes", "skip_unservable", "ceiling", "divert"):
            if getattr(self, name) not in (None, True, False):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}.")
        _check_names("cost", self.costs, Costs)
        Costs(**self.costs)
        object.__setattr__(self, "columns", _flat(self.columns))
        for name in ("places", "vehicles"):
            table = getattr(self, name)
            if not (table is None or isinstance(table, str | os.PathLike) or is_frame(table)):
                raise InputError(f"{name} must be a table's file or a DataFrame, not {table!r}.")
        if not isinstance(self.speeds, option_values.TimesOfDay | None):
            object.__setattr__(self, "speeds", option_values.speeds(self.speeds, self))
        if self.timezone is not None:
            zone_named(self.timezone)
        if self.distances and not self.matrix:
            raise InputError("a distance matrix needs a time matrix too: give --matrix.")

    @classmethod
    def of(cls, options: "ReadOptions | None" = None, **keywords: Any) -> "ReadOptions":
        """Options with others on top.

        Args:
            options: Those to start from.
            **keywords: Fields of this class; and `fleet`, a TOML file of them, which they override.

        Returns:
            The options of all three. Costs, columns and ignored columns add up.
        """
        given = {name: value for name, value in keywords.items() if value is not None}
        given = {n: value for n, value in given.items() if is_frame(value) or value != {}}
        if fleet := given.pop("fleet", None):
            table = read_fleet_file(Path(fleet))
            with checked(str(fleet)):
                options = cls.of(options, **table)
        _check_names("option", given, cls)
        options = options or cls()
        for name in set(given) & {"costs", "columns"}:
            given[name] = {**getattr(options, name), **given[name]}
        if "ignore" in given:
            given["ignore"] = (*options.ignore, *cls(ignore=given["ignore"]).ignore)
        return dataclasses.replace(options, **given) if given else options

    @functools.cached_property
    def mapped_beside(self) -> set[str]:
        """The keys of `columns` that the tables beside a log have had a use for."""
        return set()

    @functools.cached_property
    def roads(self) -> "RoadMatrix | None":
        """The matrices, read once for all days."""
        if not self.matrix:
            return None
        from pdp_gym.formats.roads.reading import read_matrix

        return read_matrix(self.matrix, self.distances, self)

    @functools.cached_property
    def place_table(self) -> "PlaceTable | None":
        if self.places is None:
            return None
        from pdp_gym.formats.roads.places import read_places

        return read_places(self.places, self)

    @functools.cached_property
    def vehicle_table(self) -> "VehicleTable | None":
        if self.vehicles is None:
            return None
        from pdp_gym.formats.vehicles.table import read_vehicles

        return read_vehicles(self.vehicles, self)

    @functools.cached_property
    def place_names(self) -> Container[str]:
        """Those in the list of places and in the matrix."""
        keys = [*(self.place_table.keys if self.place_table else ())]
        keys += [self.roads.names] if self.roads else []
        return PlaceNames([name for names in keys for name in names.rows], "") if keys else ()

    @functools.cached_property
    def load_kinds(self) -> dict[str, str]:
        """The further kinds of load that some vehicle has a capacity for, and its unit."""
        own = self.vehicle_table.load_units if self.vehicle_table else {}
        return dict.fromkeys(self.capacities or (), "") | own

    @property
    def has_capacity(self) -> bool:
        vehicles = self.vehicle_table.vehicles if self.vehicle_table else []
        return self.capacity is not None or any(v.capacity is not None for v in vehicles)

    @property
    def zone(self) -> tzinfo | None:
        return None if self.timezone is None else zone_named(self.timezone)


def _check_names(what: str, given: Mapping[str, Any], kind: Any) -> None:
    known = [option.name for option in dataclasses.fields(kind)]
    for name in given:
        if name not in known:
            raise unknown(what, name, known)


def _flat(columns: Mapping[str, Any], start: str = "") -> dict[str, str]:
    """TOML reads the key `vehicles.id` as a table within a table."""
    flat: dict[str, str] = {}
    for ours, theirs in columns.items():
        if isinstance(theirs, Mapping):
            flat |= _flat(theirs, f"{ours}.")
        else:
            flat[f"{start}{ours}"] = "" if theirs is None else str(theirs)
    return flat


def read_fleet_file(path: Path) -> dict[str, Any]:
    """Its settings as keywords of `ReadOptions`. An empty text is no setting."""
    try:
        table = tomllib.loads(decode(read_bytes(path), path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from None
    with checked(str(path)):
        table = {name.lower().replace("-", "_"): v for name, v in table.items() if v != ""}
        table |= table.pop("fleet", {})
        _check_names("setting", table, ReadOptions)
        if isinstance(table.get("vehicles"), int):
            raise InputError("vehicles names a table of them. For their number, write size.")
        files = [*FILES, *["speeds"] * isinstance(table.get("speeds"), str)]
        return table | {name: path.parent / table[name] for name in files if name in table}
