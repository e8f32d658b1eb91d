"""The open part of a day as a mixed-integer programme, after Karami et al. (2020, section 3).

It is what their prose means, not what constraints (2), (3) and (6) say: a vehicle may stay idle,
and a pickup precedes its delivery. Each vehicle starts where and when it is next free, and must
deliver what it has on board. Capacity, hard windows, vehicles that differ, a price per vehicle
and the customers' wait are added.
"""

import itertools
import math
from collections import defaultdict
from typing import Any, cast

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from pdp_gym.core.schedule.plan import is_movable, open_stops
from pdp_gym.core.state.world import Plan, World, spec_of
from pdp_policies._jit import in_python

_INFEASIBLE = 2  # as SciPy's status
Terms = list[tuple[int, float]]


def _step(columns: dict[int, int], a: int, b: int) -> Terms:
    """A variable at stop b, less that at stop a."""
    return [(columns[b], 1), (columns[a], -1)]


class Formulation:
    """The programme for the given vehicles of a feasible, refreshed plan."""

    def __init__(self, world: World, plan: Plan, vehicles: list[int]) -> None:
        self.world, self.plan, self.vehicles = world, plan, vehicles
        self.stops = sorted(stop for vehicle in vehicles for stop in open_stops(plan, vehicle))
        self.columns: list[tuple[float, float, float, int]] = []
        self.rows: list[tuple[Terms, float, float]] = []
        self.ready = {v: max(plan.routes[v].ready, world.clock.now) for v in vehicles}
        self.specs = {v: in_python(spec_of)(world, v) for v in vehicles}
        self.slowest = min(vehicles, key=lambda v: self.specs[v].speed)
        self.fastest = max(vehicles, key=lambda v: self.specs[v].speed)
        self.capacity, self.offset = max(spec.capacity for spec in self.specs.values()), 0.0
        if self.capacity == math.inf > min(spec.capacity for spec in self.specs.values()):
            self.capacity = sum(abs(world.stops[stop].load) for stop in self.stops)  # a big M
        self._add_stops()
        self.arcs: dict[tuple[int, int, int], int] = {}
        for vehicle, allowed in self._allowed_stops().items():
            self._add_vehicle(vehicle, allowed)
        self._link_stops()

    def _column(self, cost: float, low: float, high: float, whole: int = 0) -> int:
        self.columns.append((cost, low, high, whole))
        return len(self.columns) - 1

    def _leg(self, vehicle: int, origin: int, target: int) -> tuple[float, float]:
        rules, a, b = self.world.rules, self.world.stops[origin], self.world.stops[target]
        spec = self.specs[vehicle]
        if rules.places:
            at = a.place * rules.places + b.place
            distance, time = self.world.distances[at], self.world.times[at] * spec.slowness
        else:
            distance = math.hypot(a.x - b.x, a.y - b.y)
            time = distance * spec.pace
        cost = spec.distance_cost * distance + rules.time_cost * time
        return cost * b.counted, time * b.counted

    def _add_stops(self) -> None:
        """Per stop: its start, its rank in its route, the load after it, and its lateness."""
        rules, stops = self.world.rules, self.world.stops
        heads = [self.plan.routes[vehicle].head for vehicle in self.vehicles]
        # No stop of an earliest schedule starts later than this.
        last = max(*self.ready.values(), *(stops[stop].open for stop in self.stops))
        for index in self.stops:
            last += stops[index].service + max(
                self._leg(self.slowest, a, index)[1] for a in self.stops + heads
            )
        incumbent = sum(self.plan.routes[vehicle].cost for vehicle in self.vehicles)
        allowance = incumbent / rules.lateness_cost if rules.lateness_cost else math.inf
        self.start, self.rank, self.load = {}, {}, {}
        for index in self.stops:
            stop = stops[index]
            earliest = max(stop.open, min(self.ready.values()))
            latest = min(last, stop.close + (allowance if rules.soft else 0)) + 1e-7
            price = rules.delay_cost * (index % 2)
            since = self.world.orders[index // 2].delay_from if price else -math.inf
            # A delivery before `since` earns nothing, so its delay needs a column of its own.
            may_be_early = since > max(earliest, stops[index & ~1].open)
            if may_be_early:
                self.start[index] = self._column(0, earliest, max(latest, earliest))
                delay = self._column(price, 0, math.inf)
                self.rows.append(([(self.start[index], 1), (delay, -1)], -math.inf, since))
            else:
                self.start[index] = self._column(price, earliest, max(latest, earliest))
                self.offset -= price * since if price else 0
            self.rank[index] = self._column(0, 0, len(self.stops))
            self.load[index] = self._column(0, max(stop.load, 0), self.capacity + 1e-7)
            if rules.soft:
                late = self._column(rules.lateness_cost, 0, math.inf)
                self.rows.append(([(self.start[index], 1), (late, -1)], -math.inf, stop.close))

    def _allowed_stops(self) -> dict[int, list[int]]:
        """A load on board keeps its vehicle. Among identical empty-handed vehicles, the k-th may
        take only the k-th movable request and later ones."""
        twins, allowed = defaultdict[tuple[float, ...], int](int), {}
        movable = [stop for stop in self.stops if in_python(is_movable)(self.plan, stop)]
        for vehicle in self.vehicles:
            route = self.plan.routes[vehicle]
            bound = [stop for stop in open_stops(self.plan, vehicle) if stop not in movable]
            head, tail = self.world.stops[route.head], self.world.stops[route.tail]
            state = head.x, head.y, head.place, route.ready, route.used, route.parked, tail.close
            kind = state + cast(Any, self.specs[vehicle]).item()[:-1]
            allowed[vehicle] = bound + movable[0 if bound else 2 * twins[kind] :]
            twins[kind] += not bound
        return allowed

    def _add_vehicle(self, vehicle: int, allowed: list[int]) -> None:
        rules, stops, route = self.world.rules, self.world.stops, self.plan.routes[vehicle]
        head, tail, ready = int(route.head), int(route.tail), self.ready[vehicle]
        spec = self.specs[vehicle]
        overtime = self._column(rules.overtime_cost, 0, math.inf if rules.soft else 1e-7)
        into, out_of = defaultdict[int, Terms](list), defaultdict[int, Terms](list)
        for a, b in itertools.product([head, *allowed], [*allowed, tail]):
            cost, time = self._leg(vehicle, a, b)
            leave = ready if a == head else self.columns[self.start[a]][1] + stops[a].service
            too_late = b != tail and leave + time > self.columns[self.start[b]][2]
            if a == b or too_late or (a != head and a % 2 and b == a - 1):
                continue
            idle = a == head and b == tail
            if a == head and not route.used:
                cost = 0 if idle else cost + spec.vehicle_cost
            arc = self.arcs[vehicle, a, b] = self._column(cost, 0, 1, 1)
            out_of[a].append((arc, 1))
            into[b].append((arc, 1))
            if idle:
                finish = (route.ready if route.parked else ready) + time
                resting = not route.used or spec.open_route or (route.parked and not rules.soft)
                late = 0 if resting else max(finish - stops[tail].close, 0)
                self.rows.append(([(overtime, 1), (arc, -late)], 0, math.inf))
            elif a == head:
                self._if_driven([arc], [(self.start[b], 1)], ready + time)
                self._if_driven([arc], [(self.load[b], 1)], route.load + stops[b].load)
            elif b == tail:
                least = stops[a].service + time - stops[tail].close
                self._if_driven([arc], [(overtime, 1), (self.start[a], -1)], least)
        self.rows.append((out_of[head], 1, 1))
        for stop in allowed:
            negated = [(arc, -1.0) for arc, _ in into[stop]]
            self.rows.append((out_of[stop] + negated, 0, 0))
            if spec.capacity < self.capacity:
                arcs = [arc for arc, _ in into[stop]]
                self._if_driven(arcs, [(self.load[stop], -1)], -spec.capacity - 1e-7)
            if stop % 2 and stop - 1 in allowed:
                self.rows.append((into[stop - 1] + negated, 0, 0))

    def _if_driven(self, arcs: list[int], terms: Terms, least: float) -> None:
        """Require `terms` >= `least` if one of the arcs is driven, with the smallest big M."""
        lowest = sum(weight * self.columns[c][1 if weight > 0 else 2] for c, weight in terms)
        if math.isfinite(lowest) and least > lowest:
            self.rows.append((terms + [(arc, lowest - least) for arc in arcs], lowest, math.inf))

    def _link_stops(self) -> None:
        stops, entering = self.world.stops, defaultdict[int, Terms](list)
        between = defaultdict[tuple[int, int], list[int]](list)
        timed = defaultdict[tuple[int, int, float], list[int]](list)
        for (vehicle, a, b), arc in self.arcs.items():
            entering[b].append((arc, 1))
            if a in self.start and b in self.start:
                between[a, b].append(arc)
                timed[a, b, self._leg(vehicle, a, b)[1]].append(arc)
        for (a, b), arcs in between.items():
            for time in {self._leg(vehicle, a, b)[1] for vehicle in self.vehicles}:
                if same := timed[a, b, time]:
                    self._if_driven(same, _step(self.start, a, b), stops[a].service + time)
            self._if_driven(arcs, _step(self.rank, a, b), 1)
            self._if_driven(arcs, _step(self.load, a, b), stops[b].load)
            if a < b and (b, a) in between:
                self.rows.append(([(arc, 1) for arc in arcs + between[b, a]], 0, 1))
        for stop in self.stops:
            self.rows.append((entering[stop], 1, 1))
            if stop % 2 and stop - 1 in self.start:
                trip = 0 if self.world.rules.places else self._leg(self.fastest, stop - 1, stop)[1]
                least = stops[stop - 1].service + trip
                self.rows.append((_step(self.start, stop - 1, stop), least, math.inf))
                self.rows.append((_step(self.rank, stop - 1, stop), 1, math.inf))

    def solve(self, seconds: float) -> tuple[list[list[int]] | None, float]:
        """The best routes found, if any, and a proven lower bound on the cost of every plan."""
        costs, low, high, whole = np.array(self.columns).T
        entries = [
            (r, c, weight) for r, (terms, _, _) in enumerate(self.rows) for c, weight in terms
        ]
        rows, columns, weights = zip(*entries, strict=True)
        matrix = coo_array((weights, (rows, columns)), (len(self.rows), len(costs)), dtype=float)
        limits = np.array([row[1:] for row in self.rows], dtype=float).T
        found = milp(
            costs,
            constraints=LinearConstraint(matrix, *limits),
            integrality=whole,
            bounds=Bounds(low, high),
            options={"time_limit": seconds or math.inf, "mip_rel_gap": 0},
        )
        if found.x is None:
            return None, math.inf if found.status == _INFEASIBLE else 0.0
        following = {(v, a): b for (v, a, b), arc in self.arcs.items() if found.x[arc] > 0.5}
        routes = []
        for vehicle in self.vehicles:
            route = [following[vehicle, self.plan.routes[vehicle].head]]
            while route[-1] in self.start:
                route.append(following[vehicle, route[-1]])
            routes.append(route[:-1])
        return routes, max(float(found.mip_dual_bound) + self.offset, 0.0)
