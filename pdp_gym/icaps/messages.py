"""What the simulator shows at a decision, and the rules that an answer must keep."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel, TypeAdapter, ValidationError

from pdp_gym.formats.benchmarks.icaps import FactoryNetwork
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import read_bytes

EXCHANGE = Path("algorithm", "data_interaction")
PERIOD = 600


class Item(BaseModel):
    """A pallet, a half pallet or a box. Times are Unix times."""

    id: str
    order_id: str
    demand: float
    pickup_factory_id: str
    delivery_factory_id: str
    creation_time: int
    committed_completion_time: int
    load_time: float
    unload_time: float


class Destination(BaseModel):
    factory_id: str
    pickup_item_list: list[str]
    arrive_time: int | float
    leave_time: int | float


class Truck(BaseModel):
    """On the road it has no current factory. Its items are listed from the bottom up."""

    id: str
    capacity: float
    update_time: int | float
    cur_factory_id: str
    arrive_time_at_current_factory: float
    leave_time_at_current_factory: float
    carrying_items: list[str]
    destination: Destination | None


class Snapshot(NamedTuple):
    trucks: list[Truck]
    waiting: dict[str, Item]
    """The items that no vehicle has arrived for."""
    items: dict[str, Item]
    """Those, and the ones on board."""

    @property
    def time(self) -> float:
        return self.trucks[0].update_time

    @property
    def begins_day(self) -> bool:
        """Only at a day's first decision have all vehicles been parked for just one period."""
        return all(
            truck.arrive_time_at_current_factory == self.time - PERIOD
            and truck.leave_time_at_current_factory <= self.time
            for truck in self.trucks
        )

    def orders(self) -> dict[str, list[Item]]:
        """The waiting items by their order, in order of creation; the largest first."""
        orders = defaultdict(list)
        for item in sorted(self.waiting.values(), key=lambda i: (i.creation_time, -i.demand)):
            orders[item.order_id].append(item)
        return dict(sorted(orders.items(), key=lambda order: (order[1][0].creation_time, order[0])))


@dataclass
class FactoryVisit:
    factory: str
    unloaded: list[Item] = field(default_factory=list)
    loaded: list[Item] = field(default_factory=list)

    @property
    def service_time(self) -> float:
        return sum(i.unload_time for i in self.unloaded) + sum(i.load_time for i in self.loaded)


Routes = dict[str, list[FactoryVisit]]


def _read(file: Path, kind: Any) -> Any:
    try:
        return TypeAdapter(list[kind]).validate_json(read_bytes(file))
    except ValidationError as error:
        fault = error.errors()[0]
        where = "".join(f", {part}" for part in fault["loc"])
        raise InputError(f"{file}{where}: {fault['msg']}.") from None


def read_snapshot(simulator: Path) -> Snapshot:
    folder = simulator / EXCHANGE
    waiting, aboard = (
        {item.id: item for item in _read(folder / f"{which}_order_items.json", Item)}
        for which in ("unallocated", "ongoing")
    )
    if not (trucks := _read(folder / "vehicle_info.json", Truck)):
        raise InputError(f"{folder / 'vehicle_info.json'}: there are no vehicles.")
    return Snapshot(trucks, waiting, waiting | aboard)


def in_loads(items: list[Item], capacity: float) -> list[list[Item]]:
    """An order's items as full loads and a rest."""
    loads, room = [list[Item]()], capacity
    for item in items:
        if item.demand > room and loads[-1]:
            loads, room = [*loads, []], capacity
        loads[-1].append(item)
        room -= item.demand
    return loads


def _route_faults(snapshot: Snapshot, truck: Truck, route: list[FactoryVisit]) -> Iterator[str]:
    stack = [snapshot.items[id] for id in truck.carrying_items]
    if truck.destination and truck.destination.factory_id not in (v.factory for v in route[:1]):
        yield "its destination has changed"
    for visit in route:
        for item in visit.unloaded:
            if item.delivery_factory_id != visit.factory or not stack or stack.pop() is not item:
                yield f"it cannot unload {item.id} at {visit.factory}"
        for item in visit.loaded:
            if item.pickup_factory_id != visit.factory or item.id not in snapshot.waiting:
                yield f"it cannot load {item.id} at {visit.factory}"
        stack += visit.loaded
        if sum(item.demand for item in stack) > truck.capacity:
            yield f"it is overloaded at {visit.factory}"
    if stack:
        yield f"it does not unload {stack[-1].id}"


def faults_of(snapshot: Snapshot, routes: Routes) -> Iterator[str]:
    """Why the simulator would refuse these routes."""
    loaded_in = defaultdict(list)
    for truck in snapshot.trucks:
        faults = _route_faults(snapshot, truck, routes[truck.id])
        yield from (f"{truck.id}: {fault}" for fault in faults)
        for visit in routes[truck.id]:
            for item in visit.loaded:
                loaded_in[item.id].append(id(visit))
    capacity = max(truck.capacity for truck in snapshot.trucks)
    for order, items in snapshot.orders().items():
        visits = {tuple(loaded_in[item.id]) for item in items}
        # What is left of a large order may be under a load, and it is then kept together too.
        is_split = len(visits) > 1 and sum(item.demand for item in items) <= capacity
        if is_split or max(map(len, visits)) > 1:
            yield f"order {order} is loaded more than once"
        if () in visits and items[0].committed_completion_time < snapshot.time:
            yield f"order {order} is due, and in no route"


def output_files(snapshot: Snapshot, routes: Routes, network: FactoryNetwork) -> dict[str, Any]:
    """The answer, by the name of its file."""

    def written(visit: FactoryVisit, fixed: Destination | None = None) -> dict[str, Any]:
        latitude, longitude = network.degrees[network.rows[visit.factory]]
        return {
            "factory_id": visit.factory,
            "lng": longitude,
            "lat": latitude,
            "delivery_item_list": [item.id for item in visit.unloaded],
            "pickup_item_list": [item.id for item in visit.loaded],
            "arrive_time": fixed.arrive_time if fixed else 0,
            "leave_time": 0,
        }

    own = {truck.id: (routes[truck.id], truck.destination) for truck in snapshot.trucks}
    return {
        "output_destination.json": {
            id: written(route[0], fixed) if route else None for id, (route, fixed) in own.items()
        },
        "output_route.json": {id: list(map(written, route[1:])) for id, (route, _) in own.items()},
    }
