"""What a file does not say about itself: the fleet, and how to read what is ambiguous."""

import dataclasses
import functools
import math
import os
import tomllib
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path
from typing import Any

from pdp_gym.formats import option_values
from pdp_gym.formats.roads.matrix import PlaceNames, RoadMatrix
from pdp_gym.formats.roads.places import PlaceTable
from pdp_gym.formats.roads.reading import read_matrix
from pdp_gym.formats.tables.zones import zone_named
from pdp_gym.formats.text.decoding import decode
from pdp_gym.formats.text.files import is_frame
from pdp_gym.formats.vehicles.table import VehicleTable
from pdp_gym.model.arguments import Point, number, whole
from pdp_gym.model.order_rules import capacities_of
from pdp_gym.model.settings import WINDOWS, Costs
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.common.storage import PathLike, checked, read_bytes

_TIMES = ("clock", "hours", "minutes", "seconds", "days", "utc")
_Parsed = option_values.TimesOfDay | option_values.Capacity | None
FILES = ("matrix", "distances", "places", "vehicles")
"""The options that name a file."""


def _parsed(parse: Callable[..., Any], *before: Any, **limits: float) -> Any:
    """An option that is None by default. A value that is given goes through `parse`."""
    return field(default=None, metadata={"parse": functools.partial(parse, *before, **limits)})


@dataclass(frozen=True)
class ReadOptions:
    """The fleet, and how to read a file. None leaves a setting to the file, or to its default.

    These are also the keys of a fleet file, whose paths are relative to it. The fleet's settings
    apply to benchmark files too. The defaults named here are those of an order log.

    Args:
        depot: Latitude and longitude, or x and y if the file has those. Also as text: `48.3,14.29`.
            By default `depot_place`; else where most vehicles start; else the pickups' median.
        speed: In km/h, or as text: `20 mph`. By default 30 on a map, and 60 in a plane.
        capacity: In the unit of the loads, or as text: `1.2 t`. By default there is no limit.
        shift: The working day in minutes after midnight, or as text: `07:00-19:00`. `22:00-06:00`
            is a night, and `06:00-06:00` a day that turns at 06:00. By default all day.
        size: The number of vehicles. Under hard windows more are added, unless there is a
            `ceiling`.
        windows: `hard`, the default. With `soft` or `soft-end`, orders may be late; give a `size`.
        open_routes: Routes end at their last stop.
        costs: Arguments of `Costs`. By default 3000 per vehicle and 1 per km; under soft windows, 1
            per minute of driving, lateness and overtime.
        matrix: A file of driving minutes between places.
        distances: One of km. Without it, distances are counted in minutes.
        depot_place: The depot's name; by default a matrix's first place, or the place `depot`.
        columns: Our column name to the file's; or to an empty one, if the file has no such column.
            A name such as `vehicles.id` is for that table alone.
        date: The day to take from a file that has several.
        dates: `dmy` or `mdy`: whether the day or the month comes first.
        times: What unclear times mean: `clock`, `hours`, `minutes`, `seconds`, `days` or `utc`.
        decimal: The decimal mark, `.` or `,`.
        encoding: Of text files. By default it is detected.
        skip_unservable: Leave out, and list, the rows that would be refused.
        within: Minutes from a call to the delivery, for an order with no deadline of its own.
        pickup_within: The same for the pickup.
        timezone: Where the fleet works, such as `Europe/Vienna`, for a log in UTC or Unix time.
        places: A file or a DataFrame of named places with their coordinates.
        vehicles: A file or a DataFrame with a row per vehicle.
        staffing: The share of the vehicles to keep.
        seed: Fixes which vehicles `staffing` keeps.
        ceiling: No vehicles are added. An order that none can take is unserved, not refused.
        divert: A vehicle on its way can be turned.
        noise: As in `Fleet`.
        cancel_rate: The share of the orders that are cancelled at random.
        speeds: Speed factors by the time at which they begin: `{"07:30": 0.6, "09:00": 1}`. Or a
            table's file, with the columns `from` and `factor`. They repeat past midnight. Before
            the first the factor is 1, unless the last begins at 18:00 or later.
        waves: Minutes from one wave to the next, for orders that are loaded at the depot.
        wave_lead: Minutes from deciding a wave to its leaving.
        day_seed: Of a VRPLIB file: draw the day in waves that the competition draws from this seed.
        ignore: Columns that are neither read nor asked about.
        sheet: The one to read, of a workbook that has several alike.
        capacities: For further kinds of load, by name, for vehicles with none of their own.
        max_distance: The most km in a day, likewise.
        max_duration: The most minutes in a shift, likewise.
        lifo: A vehicle can deliver only the order that it picked up last.
        split_orders: Split the orders that no vehicle holds, as `Instance.split_orders` does.
    """

    depot: Point | None = _parsed(option_values.depot)  # noqa: RUF009
    speed: float | None = _parsed(option_values.speed)
    capacity: float | None = _parsed(option_values.capacity)
    shift: Point | None = _parsed(option_values.shift)  # noqa: RUF009
    size: int | None = _parsed(whole, "the fleet size")
    windows: str | None = _parsed(option_values.choice, "windows", WINDOWS)
    open_routes: bool | None = None
    costs: Mapping[str, float] = field(default_factory=dict)
    matrix: PathLike | None = None
    distances: PathLike | None = None
    depot_place: str | None = _parsed(str)
    columns: Mapping[str, str] = field(default_factory=dict)
    date: str | None = _parsed(str)
    dates: str | None = _parsed(option_values.choice, "dates", ("dmy", "mdy"))
    times: str | None = _parsed(option_values.choice, "times", _TIMES)
    decimal: str | None = _parsed(option_values.choice, "decimal", (".", ","))
    encoding: str | None = _parsed(str)
    skip_unservable: bool = False
    within: float | None = _parsed(option_values.minutes, "within", least=1e-6)
    pickup_within: float | None = _parsed(option_values.minutes, "pickup_within", least=1e-6)
    timezone: str | None = _parsed(str)
    places: Any = None
    vehicles: Any = None
    staffing: float | None = _parsed(number, "the staffing", least=1e-9, most=100)
    seed: int | None = _parsed(whole, "the seed", most=math.inf)
    ceiling: bool | None = None
    divert: bool | None = None
    noise: float | None = _parsed(number, "the noise", least=0, most=10)
    cancel_rate: float | None = _parsed(number, "the cancel rate", least=0, most=1)
    speeds: Any = None
    waves: float | None = _parsed(option_values.minutes, "the waves' period")
    wave_lead: float | None = _parsed(option_values.minutes, "the waves' lead")
    day_seed: int | None = _parsed(whole, "the day's seed", most=math.inf)
    ignore: Sequence[str] = ()
    sheet: str | None = _parsed(str)
    capacities: Mapping[str, float] | None = _parsed(lambda value: dict(capacities_of(value)))
    max_distance: float | None = _parsed(number, "max_distance", least=0)
    max_duration: float | None = _parsed(option_values.minutes, "max_duration")
    lifo: bool | None = None
    split_orders: bool | None = None

    def __post_init__(self) -> None:
        for option in dataclasses.fields(self):
            value, parse = getattr(self, option.name), option.metadata.get("parse")
            if parse and not isinstance(value, _Parsed):
                object.__setattr__(self, option.name, parse(value))
        for name in ("open_routes", "skip_unservable", "ceiling", "divert", "lifo", "split_orders"):
            if getattr(self, name) not in (None, True, False):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}.")
        _check_names("cost", self.costs, Costs)
        Costs(**self.costs)
        ignore = [self.ignore] if isinstance(self.ignore, str) else self.ignore or ()
        vars(self).update(columns=_flat(self.columns), ignore=tuple(map(str, ignore)))
        for name in ("places", "vehicles"):
            table = getattr(self, name)
            if not (table is None or isinstance(table, str | os.PathLike) or is_frame(table)):
                raise InputError(f"{name} must be a table's file or a DataFrame, not {table!r}.")
        if not isinstance(self.speeds, _Parsed):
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
    def roads(self) -> RoadMatrix | None:
        """The matrices, read once for all days."""
        return read_matrix(self.matrix, self.distances, self) if self.matrix else None

    @functools.cached_property
    def place_table(self) -> PlaceTable | None:
        return None if self.places is None else PlaceTable(self.places, self)

    @functools.cached_property
    def vehicle_table(self) -> VehicleTable | None:
        return None if self.vehicles is None else VehicleTable(self.vehicles, self)

    @property
    def beside(self) -> list[str]:
        """The names of those files. They are read for this, so that their faults are told first."""
        tables = self.roads, self.place_table, self.vehicle_table
        return [*(table.name for table in tables if table), str(self.distances)]

    @functools.cached_property
    def place_names(self) -> Container[str]:
        """Those in the list of places and in the matrix."""
        known = [self.place_table, self.roads and self.roads.names]
        return PlaceNames("", *(names.rows for names in known if names)) if any(known) else ()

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
