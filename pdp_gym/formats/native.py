"""Our own instance file: versioned JSON that holds all of an `Instance`."""

import dataclasses
import math
from pathlib import Path
from typing import Any

from pdp_gym.formats.drafts import Draft
from pdp_gym.model.instance import FIELDS, Instance
from pdp_gym.model.settings import Costs, Fleet, TravelMatrix
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import PathLike, open_document, write_document

VERSION = 1
_PLAIN = ("name", "group", "date", "start", "end", "windows", "clock", "origin", "nodes")


def write(instance: Instance, path: PathLike) -> Path:
    """Save an instance; `read` gives it back unchanged."""
    body: dict[str, Any] = {name: getattr(instance, name) for name in _PLAIN}
    body["fleet"] = dataclasses.asdict(instance.fleet)
    if instance.fleet.capacity == math.inf:
        body["fleet"]["capacity"] = None
    body |= {"costs": dataclasses.asdict(instance.costs), "ids": instance.ids}
    body["requests"] = {name: instance.requests[name].tolist() for name in FIELDS}
    if travel := instance.travel:
        distances = None if travel.distances is None else travel.distances.tolist()
        body["travel"] = {
            "depot": travel.depot,
            "times": travel.times.tolist(),
            "distances": distances,
        }
    return write_document(path, "instance", VERSION, body)


def read_native(text: str, path: Path) -> Draft:
    with open_document(path, "instance", VERSION, text) as document:
        settings = {name: document[name] for name in _PLAIN}
        settings["nodes"] = [(int(pickup), int(delivery)) for pickup, delivery in document["nodes"]]
        capacity = document["fleet"]["capacity"]
        fleet = document["fleet"] | {"capacity": math.inf if capacity is None else capacity}
        settings |= {"fleet": Fleet(**fleet), "costs": Costs(**document["costs"])}
        if "travel" in document:
            settings["travel"] = TravelMatrix(**document["travel"])
        ids = list(document["ids"])
        columns = {name: [float(value) for value in document["requests"][name]] for name in FIELDS}
        if any(len(values) != len(ids) for values in columns.values()):
            raise InputError(f"each request field needs {len(ids)} values, one per id.")
        return Draft(columns, ids, range(1, len(ids) + 1), settings)
