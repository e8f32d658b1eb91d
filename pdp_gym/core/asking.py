"""What the policy is shown, and which member of a portfolio is asked."""

import math
from typing import Any

from pdp_gym.core.day import Book, Day, Slots, open_day
from pdp_policies._jit import compiled, inlined
from pdp_policies.decisions.records import NOTE_WIDTH, Decision
from pdp_policies.portfolio.selection import CallFacts, fit, note_call


@inlined
def slack_of(day: Day, vehicle: int) -> float:
    link = day.plan.links[day.plan.routes[vehicle].head]
    return max(day.plan.links[link.next].latest - link.time - day.world.clock.now, 0.0)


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
    load_share = route.load / rules.capacity if route.load > 0.0 else 0.0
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
        depot_x=rules.depot_x,
        depot_y=rules.depot_y,
        pace=rules.pace,
        vehicle=vehicle,
        fleet=day.fleet[: clock.opened],
        demand=day.book.numbers[member.demand_at : member.demand_end],
        key=key,
        notes=day.notes[: 2 * clock.known],
        work=day.work,
    )


@inlined
def route_changed(day: Day, vehicle: int) -> bool:
    """Whether the route differs from the one that the policy was last shown."""
    route, links = day.plan.routes[vehicle], day.plan.links
    stop, told = links[route.head].next, day.drivers[vehicle].told
    while stop == told and stop != route.tail:
        stop, told = links[stop].next, day.told[stop].next
    return stop != told


@compiled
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
        score = fit(profile, tally, length, rules.vehicle_cost > 0.0 and not rules.soft)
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
    return shown[:7] + shown[8:15] + shown[17:18] + shown[20:]


NUMBERS = [name for name, kind in Decision.__annotations__.items() if kind in (bool, int, float)]
