"""Check a driven day against the rules, and add up its totals anew."""

import bisect
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from pdp_gym.audit.day import AuditedDay
from pdp_gym.audit.docks import lateness_counted_twice, queue_faults, split_faults
from pdp_gym.audit.noise import TOLERANCE, cancellation, explain
from pdp_gym.audit.route import SUMS, AuditedRoute
from pdp_gym.model.instance import Instance
from pdp_gym.model.meal_measures import meal_measures
from pdp_gym.model.result import Result
from pdp_policies.common.storage import checked

_PRICED = ("travel_time", "lateness", "overtime", "delay")


def check(instance: Instance, result: Result | Mapping[str, Any]) -> list[str]:
    """Find every way in which a result breaks the day's rules or misstates its totals.

    Args:
        instance: The day. After a static share or `solve`, that is `result.instance`.
        result: A `Result`, or the plain data that `--json` prints.

    Returns:
        A sentence for each fault; an empty list if there is none.
    """
    data = result.to_dict() if isinstance(result, Result) else result
    with checked("The result"):
        totals, faults = audit(instance, data)
        for name, actual in totals.items():
            if name in data and not math.isclose(data[name], actual, rel_tol=1e-9, abs_tol=1e-4):
                faults.append(f"The {name} is given as {data[name]}, and adds up to {actual}.")
    return faults


def audit(day: Instance, result: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The true totals of a result's routes and lost orders, and their faults."""
    facts = AuditedDay(day, result.get("seed", 0), result.get("cancelled", ()))
    numbers = list(result.get("vehicle_numbers", range(len(result["routes"]))))
    faults = ["A vehicle drives two routes."] * (len(set(numbers)) < len(numbers))
    size = day.fleet.size if day.windows != "hard" or day.fleet.ceiling else math.inf
    vehicles = []
    for at, (number, visits) in enumerate(zip(numbers, result["routes"], strict=True)):
        if number < 0 or number % 1:
            faults.append(f"There is no vehicle number {number}.")
            continue
        if number >= size:
            faults.append(f"Route {number + 1}: the fleet has {size} vehicles.")
            if day.fleet.vehicles:
                continue
        id = day.vehicle(number).id
        if day.fleet.vehicles and "vehicle_ids" in result and result["vehicle_ids"][at] != id:
            faults.append(f"Route {number + 1}: its vehicle's id is {id}.")
        if visits:
            vehicles.append(_follow(facts, number, visits))
    routes = [route for shifts in vehicles for route in shifts]
    if len({shifts[0].vehicle.id for shifts in vehicles}) < len(vehicles) and not faults:
        faults.append("A vehicle drives two routes.")
    for route in routes:
        found = [*route.faults, *route.unexplained_lateness(routes)]
        faults += [f"Route {route.number + 1}: {text}." for text in found]
    faults += queue_faults(day, facts.dock_uses)
    faults += split_faults(day, facts.loaded_in) if day.factories else ()
    return _totals(facts, vehicles, result), [*faults, *_outcome_faults(facts, routes, result)]


def _follow(facts: AuditedDay, number: int, visits: Any) -> list[AuditedRoute]:
    """One vehicle's day, shift by shift. A visit that names no `row` goes by its time."""
    fleet = facts.day.fleet
    rows = fleet.rows_by_id[fleet.vehicles[number].id] if fleet.vehicles else [number]
    begins = [(fleet.vehicles[row].shift or (0, 0))[0] - TOLERANCE for row in rows[1:]]

    def row_of(visit: Mapping[str, Any]) -> int:
        by_time = rows[bisect.bisect_right(begins, visit["leave"])]
        return visit["row"] if visit.get("row") in rows else by_time

    shifts: list[AuditedRoute] = []
    for row, own in itertools.groupby(visits, row_of):
        route = AuditedRoute(facts, row)
        if shifts:
            route.take_over(shifts[-1])
        route.follow(list(own))
        shifts.append(route)
    distance, most = sum(route.totals["distance"] for route in shifts), route.vehicle.max_distance
    if most is not None and distance > most + TOLERANCE:
        route.faults.append(f"it drives {distance:g}, over its max_distance of {most:g}")
    return shifts


def _totals(
    facts: AuditedDay, vehicles: list[list[AuditedRoute]], result: Mapping[str, Any]
) -> dict[str, Any]:
    day, routes = facts.day, [route for shifts in vehicles for route in shifts]
    totals = {name: sum(route.totals[name] for route in routes) for name in SUMS}
    totals["lateness"] -= lateness_counted_twice(day, facts.late_deliveries)
    lost = {how: len(result.get(how, ())) for how in ("unserved", "cancelled")}
    unserved = (facts.index[id] for id in result.get("unserved", ()) if id in facts.index)
    cost = math.fsum(map(day.unserved_cost_of, unserved))
    cost += sum(getattr(day.costs, name) * totals[name] for name in _PRICED)
    cost += sum(shifts[0].vehicle.vehicle_cost for shifts in vehicles)
    cost += sum(route.vehicle.distance_cost * route.totals["distance"] for route in routes)
    if day.meals:
        delivered = Counter({route.number: route.deliveries for route in routes})
        totals["pay"] = 0.0
        for number in range(day.fleet.size):
            begin, until = day.vehicle(number).shift or (0, 0)
            guarantee = (until - begin) / 60 * day.meals.pay_per_hour
            totals["pay"] += max(delivered[number] * day.meals.pay_per_order, guarantee)
        totals |= meal_measures(totals | lost, len(day), day.costs.unserved)
    return {"cost": cost, "vehicles": len(vehicles), **totals}


def _outcome_faults(
    facts: AuditedDay, routes: list[AuditedRoute], result: Mapping[str, Any]
) -> Iterator[str]:
    day = facts.day
    unserved, cancelled = (Counter(result.get(how, ())) for how in ("unserved", "cancelled"))
    for id in {*unserved, *cancelled} - set(facts.index):
        yield f"There is no request {id} to be lost."
    may_lose = day.fleet.ceiling or ((day.waves or day.is_constrained) and day.windows != "hard")
    for index, id in enumerate(day.ids):
        delivered = {(index, "pickup"), (index, "delivery")} <= facts.served
        outcomes = delivered + unserved[id] + cancelled[id]
        if outcomes == 0 or (unserved[id] and not may_lose):
            yield f"Request {id} is not served."
        elif outcomes > 1:
            yield f"Request {id} has {outcomes} outcomes."
        elif cancelled[id] and (time := cancellation(day, facts.seed, index)) == math.inf:
            yield f"Request {id} is listed as cancelled, and never was."
        elif cancelled[id] and not _is_open_at(facts, routes, index, time):
            yield f"Request {id} is cancelled at {time:g}, when it is too late to pick it up."


def _is_open_at(facts: AuditedDay, routes: list[AuditedRoute], index: int, time: float) -> bool:
    """Whether an order can still be waiting for its pickup at this time."""
    day, request = facts.day, facts.requests[index]
    call = max(request["call"], day.start, *day.original_calls[index : index + 1])
    # A matrix may have a shortcut, and random times may have moved the delivery's window.
    direct = not (day.travel or day.fleet.noise or day.docks)
    last = request["pickup_close"] if day.windows != "hard" else facts.last_pickup(index, direct)
    if time <= max(last, call) + TOLERANCE:
        return True
    if time > max([facts.closing, *(route.free for route in routes)]) + TOLERANCE:
        return False  # no vehicle is at work any more
    if day.windows != "hard":
        return True
    overruns = (each for route in routes for each in route.overruns_within(request["call"], time))
    return explain(day, overruns, time - last, time)
