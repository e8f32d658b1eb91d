"""What the policy is shown, and which member of a portfolio is asked."""

import math
from typing import Any

from pdp_gym.core.day import Book, Day, Slots, open_day
from pdp_gym.core.travel import factor_at, leave_by
from pdp_gym.core.world import REAL_FLEET, Plan, World, spec_of
from pdp_policies._jit import compiled, deferred, inlined
from pdp_policies.decisions.records import NOTE_WIDTH, Decision
from pdp_policies.portfolio.selection import CallFacts, fit, note_call

SELECTION = "selection"


@inlined
def slack_of(day: Day, vehicle: int) -> float:
    rules, route = day.world.rules, day.plan.routes[vehicle]
    link = day.plan.links[route.head]
    if not rules.simple:  # a courier with meals on board does not wait
        slack = 0.0 if rules.meals and route.carrying else link.latest - day.world.clock.now
        return max(slack, 0.0)
    return max(day.plan.links[link.next].latest - link.time - day.world.clock.now, 0.0)


@deferred(REAL_FLEET)
def _traffic(world: World, plan: Plan, vehicle: int) -> tuple[float, float]:
    """The fields `speed_factor` and `just_in_time` of a decision."""
    head = plan.routes[vehicle].head
    first = plan.links[head].next
    opens = max(world.stops[first].open, world.clock.now)
    return factor_at(world, world.clock.now), leave_by(
        world, spec_of(world, vehicle), head, first, opens
    )


@inlined
def decision_for(day: Day, vehicle: int, slack: float) -> Decision:
    rules, clock, stops, links = day.world.rules, day.world.clock, day.world.stops, day.plan.links
    route, member = day.plan.routes[vehicle], day.book.members[clock.member]
    before = route.head
    for position in range(route.length):
        index = links[before].next
        shown, stop = day.ahead[position], stops[index]
        shown.x, shown.y, shown.open, shown.close = stop.x, stop.y, stop.open, stop.close
        shown.service, shown.travel = stop.service, links[before].time
        shown.key, shown.is_pickup = index, 1 - index % 2
        if day.told[index].vehicle != vehicle:
            day.told[index].vehicle = vehicle
            for column in range(NOTE_WIDTH if member.uses_notes else 0):
                day.notes[index, column] = 0.0
        day.told[index].next = links[index].next
        before = index
    day.drivers[vehicle].told = links[route.head].next
    spec, end, factor, just_in_time = spec_of(day.world, vehicle), stops[route.tail], 1.0, math.nan
    if rules.periods:
        factor, just_in_time = _traffic(day.world, day.plan, vehicle)
    load_share = route.load / spec.capacity if route.load > 0.0 else 0.0
    key = -1 if route.head == route.home else route.head
    return Decision(
        now=clock.now,
        slack=slack,
        x=route.x,
        y=route.y,
        at_depot=day.fleet[vehicle].at_depot != 0,
        load_share=load_share,
        stops_left=route.length,
        route=day.ahead[: route.length],
        home_travel=links[before].time,
        day_start=rules.start,
        day_end=rules.end,
        depot_x=end.x,
        depot_y=end.y,
        pace=spec.pace,
        vehicle=vehicle,
        fleet=day.fleet[: clock.opened],
        demand=day.book.numbers[member.demand_at : member.demand_end],
        key=key,
        notes=day.notes[: 2 * clock.known],
        work=day.work,
        shift_end=spec.until,
        orders_waiting=clock.waiting,
        speed_factor=factor,
        just_in_time=just_in_time,
        sites=day.sites[: clock.sites],
    )


@inlined
def route_changed(day: Day, vehicle: int) -> bool:
    """Whether the route differs from the one that the policy was last shown."""
    route, links = day.plan.routes[vehicle], day.plan.links
    stop, told = links[route.head].next, day.drivers[vehicle].told
    while stop == told and stop != route.tail:
        stop, told = links[stop].next, day.told[stop].next
    return stop != told


@deferred(SELECTION)
def select_member(day: Day) -> None:
    """Note the new calls, and let the member that suits the day best play on."""
    rules, clock, stops, book = day.world.rules, day.world.clock, day.world.stops, day.book
    length, best, chosen = rules.end - rules.start, -math.inf, day.job.first_member
    for index in range(day.job.members):
        member = book.members[day.job.first_member + index]
        profile, tally = book.numbers[member.profile_at : member.profile_end], day.tallies[index]
        for request in range(clock.first_new, clock.known):
            first, second = stops[2 * request], stops[2 * request + 1]
            widths = first.close - first.open, second.close - second.open
            call = CallFacts(length, first.x, first.y, widths[0], widths[1], first.service)
            note_call(profile, tally, call)
        score = fit(profile, tally, length, rules.kind, rules.ceiling != 0)
        if score > best:
            best, chosen = score, day.job.first_member + index
    if chosen != clock.member and book.members[chosen].uses_notes:
        for stop in range(2 * clock.known):
            for column in range(NOTE_WIDTH):
                day.notes[stop, column] = 0.0
    clock.member = chosen


@compiled
def show(book: Book, slots: Slots, slot: int) -> tuple[Any, ...]:
    """Fill `slots.ahead` for the pending decision, and return its fields `NUMBERS`."""
    day = open_day(book, slots, slot)
    vehicle = day.world.clock.asking
    shown = decision_for(day, vehicle, slack_of(day, vehicle))
    return shown[:7] + shown[8:15] + shown[17:18] + shown[20:24]


NUMBERS = [name for name, kind in Decision.__annotations__.items() if kind in (bool, int, float)]
