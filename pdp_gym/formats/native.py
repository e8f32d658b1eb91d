"""Our own instance file: versioned JSON that holds all of an `Instance`."""

import dataclasses
import math
from pathlib import Path
from typing import Any

from pdp_gym.formats.drafts import Draft
from pdp_gym.model.fleet import FLEET_RULES, Vehicle
from pdp_gym.model.instance import FIELDS, Instance
from pdp_gym.model.order_rules import is_rule_field
from pdp_gym.model.settings import Costs, Docks, Factories, Fleet, Meals, TravelMatrix, Waves
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import PathLike, checked, open_document, write_document
from pdp_policies.demand.outlook import Outlook

VERSION = 3
_PLAIN = ("name", "group", "date", "start", "end", "windows", "clock", "origin", "nodes")
_SINCE_VERSION_2 = {
    "fleet": ("vehicles", "ceiling", "divert", "speeds", "noise"),
    "costs": ("unserved", "delay"),
}


def write(instance: Instance, path: PathLike) -> Path:
    """Save a day as JSON, in the oldest version that holds it. `read` gives it back unchanged.

    Args:
        instance: The day.
        path: The file to write.

    Returns:
        That path.
    """
    body: dict[str, Any] = {name: getattr(instance, name) for name in _PLAIN}
    fleet = dataclasses.asdict(instance.fleet).items()
    body["fleet"] = {k: v for k, v in fleet if v is not None and (v or k != "lifo")}
    body["fleet"] |= {k: _spelt(body["fleet"][k]) for k in body["fleet"].keys() & {*FLEET_RULES}}
    if instance.fleet.capacity == math.inf:
        body["fleet"]["capacity"] = None
    body["fleet"]["vehicles"] = [
        {name: _spelt(value) for name, value in vars(vehicle).items() if value is not None}
        for vehicle in instance.fleet.vehicles
    ]
    body |= {"costs": dataclasses.asdict(instance.costs), "ids": instance.ids}
    body["requests"] = {name: instance.requests[name].tolist() for name in FIELDS}
    rules = [own.to_fields() | {"skills": " ".join(own.skills)} for own in instance.order_rules]
    for name in sorted({name for own in rules for name, value in own.items() if value != ""}):
        body["requests"][name] = [own.get(name) for own in rules]
    if travel := instance.travel:
        distances = None if travel.distances is None else travel.distances.tolist()
        body["travel"] = {
            "depot": travel.depot,
            "times": travel.times.tolist(),
            "distances": distances,
        }
    plain = instance.is_simple and not instance.kin and instance.costs.unserved == Costs().unserved
    if instance.original_calls:
        body["requests"]["original_calls"] = instance.original_calls
    elif plain:
        for part, names in _SINCE_VERSION_2.items():
            body[part] = {name: value for name, value in body[part].items() if name not in names}
        return write_document(path, "instance", 1, body)
    body |= {"cancel_rate": instance.cancel_rate, "kin": instance.kin}
    if instance.cancelled_at:
        times = [None if time == math.inf else time for time in instance.cancelled_at]
        body["requests"]["cancelled_at"] = times
    for name in ("waves", "meals"):
        body[name] = getattr(instance, name) and dataclasses.asdict(getattr(instance, name))
    if instance.outlook:
        body["outlook"] = instance.outlook.to_data()
    if instance.docks:
        body["docks"] = list(map(vars, instance.docks))
    if instance.factories:
        body["factories"] = vars(instance.factories)
    if instance.part_of:
        body["requests"]["part_of"] = instance.part_of
    loading = instance.docks or instance.factories or instance.part_of or instance.fleet.lifo
    is_new = instance.original_calls or instance.is_constrained or loading
    return write_document(path, "instance", 3 if is_new else 2, body)


def _spelt(value: Any) -> Any:
    if isinstance(value, tuple) and isinstance(value[0], tuple):  # capacities
        return {kind: _spelt(amount) for kind, amount in value}
    return "unlimited" if value == math.inf else value


def _unspelt(fields: dict[str, Any]) -> dict[str, Any]:
    """The fields of a fleet or a vehicle, as it takes them."""
    kinds = fields.get("capacities", {})
    for within, names in ((fields, ["capacity"]), (kinds, kinds)):
        within |= {name: math.inf for name in names if within.get(name) == "unlimited"}
    return fields


def _vehicle(row: int, fields: dict[str, Any]) -> Vehicle:
    with checked(f"vehicle {row} ({fields.get('id')})"):
        return Vehicle(**_unspelt(fields))


def read_native(text: str, path: Path) -> Draft:
    with open_document(path, "instance", VERSION, text) as document:
        settings = {name: document[name] for name in _PLAIN}
        settings["nodes"] = [(int(pickup), int(delivery)) for pickup, delivery in document["nodes"]]
        capacity = document["fleet"]["capacity"]
        fleet = document["fleet"] | {"capacity": math.inf if capacity is None else capacity}
        fleet["vehicles"] = [_vehicle(*row) for row in enumerate(fleet.get("vehicles", ()), 1)]
        settings |= {name: document[name] for name in ("cancel_rate", "kin") if name in document}
        settings["docks"] = [Docks(**own) for own in document.get("docks", ())]
        kinds = {"waves": Waves, "meals": Meals, "factories": Factories, "outlook": Outlook}
        for name, kind in kinds.items():
            settings[name] = kind(**document[name]) if document.get(name) else None
        settings |= {"fleet": Fleet(**_unspelt(fleet)), "costs": Costs(**document["costs"])}
        if "travel" in document:
            settings["travel"] = TravelMatrix(**document["travel"])
        ids, requests = list(document["ids"]), document["requests"]
        columns: dict[str, Any] = {name: list(map(float, requests[name])) for name in FIELDS}
        for name, values in requests.items():
            if name in ("cancelled_at", "original_calls"):
                columns[name] = [None if time is None else float(time) for time in values]
            elif is_rule_field(name) or name == "part_of":
                columns[name] = list(values)
        if any(len(values) != len(ids) for values in columns.values()):
            raise InputError(f"each request field needs {len(ids)} values, one per id.")
        return Draft(columns, ids, range(1, len(ids) + 1), settings)
