"""What agents can see of a real fleet, beyond `OBSERVATION_NAMES`. Each value lies in [0, 1]."""

from pdp_policies._jit import FloatArray, Records, compiled, inlined
from pdp_policies.decisions.records import Decision, Offer, OpenOrder, Site
from pdp_policies.demand.packed import demand_near, period_facts, period_of

FLEET_OBSERVATION_NAMES = (
    "shift_left",
    "orders_waiting",
    "speed_factor",
    "calls_near",
    "calls_near_next",
)
ORDER_OBSERVATION_NAMES = (
    "time_of_day", "age", "opens_in", "time_left", "delivery_opens_in", "delivery_window", "trip",
    "service", "load", "waves_left", "orders_waiting", "vehicles_idle", "demand_at_pickup",
    "demand_at_delivery", "demand_ahead",
)  # fmt: skip
OFFER_OBSERVATION_NAMES = (
    "offered", "detour", "free_in", "stops_left", "pickup_in", "delivery_in", "busy_added",
    "spare", "is_new",
)  # fmt: skip


@inlined
def _squash(value: float, half: float) -> float:
    return max(value, 0.0) / (max(value, 0.0) + half)


@compiled
def calls_near(sites: Records[Site], x: float, y: float, near: float) -> float:
    """The share of today's calls, the recent ones counting more, within about this distance."""
    found = total = 0.0
    for site in sites:
        found += site.weight / (1.0 + ((site.x - x) ** 2 + (site.y - y) ** 2) / (near * near)) ** 2
        total += site.weight
    return found / total if total > 0.0 else 0.0


@compiled
def observe_fleet(decision: Decision, out: FloatArray) -> None:
    day = decision.day_end - decision.day_start
    x, y, near = decision.depot_x, decision.depot_y, 0.01 * day / decision.pace
    if decision.stops_left:
        x, y = decision.route[0].x, decision.route[0].y
    out[0] = _squash(min(decision.shift_end, decision.day_end + day) - decision.now, 0.25 * day)
    out[1] = _squash(decision.orders_waiting, 3.0)
    out[2] = _squash(decision.speed_factor, 1.0)
    out[3] = calls_near(decision.sites, decision.x, decision.y, near)
    out[4] = calls_near(decision.sites, x, y, near)


@compiled
def observe_order(order: OpenOrder, out: FloatArray) -> None:
    now, day, idle = order.now, order.day_end - order.day_start, 0
    for other in order.fleet:
        idle += other.active and other.stops_left == 0 and other.free_at <= now
    period = period_of(order.demand, now)
    out[0] = min(max((now - order.day_start) / day, 0.0), 1.0)
    out[1] = _squash(now - order.called, 0.05 * day)
    out[2] = _squash(order.open - now, 0.05 * day)
    out[3] = _squash(order.last - now, 0.1 * day)
    out[4] = _squash(order.delivery_open - now, 0.1 * day)
    out[5] = _squash(order.delivery_close - order.delivery_open, 0.2 * day)
    out[6] = _squash(order.trip, 0.05 * day)
    out[7] = _squash(order.delivery_service, 0.01 * day)
    out[8] = min(order.load_share, 1.0)
    out[9] = _squash(order.waves_left, 2.0)
    out[10] = _squash(order.orders_waiting - 1.0, 20.0 if order.wave_period else 3.0)
    out[11] = _squash(idle, 3.0)
    out[12] = demand_near(order.demand, period, order.x, order.y)
    out[13] = demand_near(order.demand, period, order.delivery_x, order.delivery_y)
    out[14] = min(period_facts(order.demand, period).share_ahead, 1.0)


@inlined
def observe_offer(offer: Offer, is_new: bool, out: FloatArray) -> None:
    short = 0.05 * (offer.day_end - offer.day_start)
    out[0] = 1.0
    out[1] = _squash(offer.detour, short)
    out[2] = _squash(offer.free_in, short)
    out[3] = _squash(offer.stops_left, 3.0)
    out[4] = _squash(offer.pickup_in, short)
    out[5] = _squash(offer.delivery_in, 2 * short)
    out[6] = _squash(offer.busy_after - offer.busy_before, short)
    out[7] = _squash(offer.spare_before, 2 * short)
    out[8] = is_new
