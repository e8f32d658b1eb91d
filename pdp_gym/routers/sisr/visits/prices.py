"""The policy's prices for a sheet. Its assignment rule is shown one unit of each thing in turn."""

from pdp_gym.core.schedule.board import FleetStats
from pdp_gym.core.schedule.offers import assignment_term, blank_offer
from pdp_gym.core.schedule.travel import docks_at
from pdp_gym.core.state.engine import Routing
from pdp_gym.core.state.world import EPS, NONE
from pdp_gym.routers.sisr.visits.tours import NOT_OPEN, VisitSheet
from pdp_policies._jit import compiled, inlined

_NOTHING, _TIME, _DELIVERY, _QUEUEING, _VISIT, _DOCKED = range(6)


@compiled
def _term(routing: Routing, thing: int, state: tuple[float, float, float, float]) -> float:
    """`state` has the fields `backlog`, `busy_share`, `dock_load` and `dock_backlog`."""
    offer = blank_offer(
        routing,
        FleetStats(reserve=0, backlog=state[0], busy_share=state[1]),
        delivery_in=1.0 * (thing == _DELIVERY),
        busy_after=1.0 * (thing == _TIME),
        visits=int(thing == _VISIT),
        docked=1.0 * (thing == _DOCKED),
        queueing=1.0 * (thing == _QUEUEING),
        dock_load=state[2],
        dock_backlog=state[3],
    )
    return assignment_term(routing, offer)


@compiled
def _price(routing: Routing, thing: int, state: tuple[float, float, float, float]) -> float:
    """It is never negative, and 0 if the policy has no assignment rule."""
    if routing.member.assignment <= 0:
        return 0.0
    term = _term(routing, thing, state) - _term(routing, _NOTHING, state)
    return term * routing.world.rules.minute_cost if 0.0 < term < 1e12 else 0.0


@inlined
def _note_loads(routing: Routing, sheet: VisitSheet) -> None:
    """Put each place's `dock_load` in its `visit_price`, and its `dock_backlog` in its
    `dock_price`. Until an order is due, it asks for its services evenly over its time allowed."""
    world, plan = routing.world, routing.plan
    for own in sheet.places:
        own.visit_price = own.dock_price = 0.0
    for request in range(world.clock.known):
        order, parcel = world.orders[request], sheet.parcels[request]
        is_recent = order.delivery_close > world.clock.now
        for stop in range(2 * request, 2 * request + 2 * (is_recent or parcel.tour != NOT_OPEN)):
            at = world.stops[stop]
            docks = docks_at(world, at.x, at.y, at.place)
            is_open = parcel.tour != NOT_OPEN and (
                stop % 2 or plan.links[stop].vehicle == plan.links[stop + 1].vehicle
            )
            for own in sheet.places[: 0 if docks == NONE else len(sheet.places)]:
                if own.cursor == docks:
                    allowed = max(order.delivery_close - order.called, EPS)
                    own.visit_price += is_recent * at.service / (allowed * own.docks)
                    own.dock_price += at.service / own.docks if is_open else 0.0
                    break


@compiled
def ask_prices(routing: Routing, sheet: VisitSheet) -> None:
    """The prices that hold everywhere are asked with the figures of the busiest place."""
    world, terms, busy, load, backlog = routing.world, sheet.terms, 0, 0.0, 0.0
    for route in routing.plan.routes[: world.clock.opened]:
        busy += route.ready > world.clock.now
    share, orders = busy / len(sheet.tours), world.clock.waiting / len(sheet.tours)
    _note_loads(routing, sheet)
    for own in sheet.places:
        state = orders, share, own.visit_price, own.dock_price
        load, backlog = max(load, own.visit_price), max(backlog, own.dock_price)
        own.visit_price, own.dock_price = (
            _price(routing, _VISIT, state),
            _price(routing, _DOCKED, state),
        )
        own.visit_price -= own.dock_price * terms.visit_time  # it is paid on all time at the dock
    state = orders, share, load, backlog
    terms.time, terms.queue = _price(routing, _TIME, state), _price(routing, _QUEUEING, state)
    terms.delivery = _price(routing, _DELIVERY, state) + world.rules.delay_cost
