"""A real day is not the plan. Places lie on a line, and vehicles drive a unit in a unit of time."""

import numpy as np
import pytest

from pdp_gym import Costs, Dispatcher, Fleet, InputError, Quote, Vehicle, check
from pdp_policies import Part, Policy
from tests.gym.dispatch.outside import Outside, dispatcher_for
from tests.helpers import SETTINGS, random_day, random_learned, request, with_options


def two_vans(policy="drive-first", router="insertion", divert=False, **settings):
    vans = [Vehicle("near", (0, 0), capacity=2), Vehicle("far", (50, 0), capacity=2)]
    fleet = Fleet(vehicles=vans, open_routes=True, divert=divert)
    return Dispatcher(policy, router, end=1000, fleet=fleet, costs=Costs(0), **settings)


def sent(plan):
    return [visit[:3] for visit in plan.departures]


def stops(plan, vehicle):
    return [(visit.kind, visit.request, visit.start) for visit in plan.routes[vehicle]]


def on_the_way(**options):
    dispatcher = two_vans(**options)
    dispatcher.add_order(request(10, 20, due=(0, 100), id="a", load=1, pickup_service=2))
    assert sent(dispatcher.plan(0)) == [("near", "pickup", "a")]
    return dispatcher


def test_a_vehicle_waits_for_its_reports_and_the_result_has_their_times():
    dispatcher = on_the_way()
    first = dispatcher.last_plan
    assert stops(dispatcher.plan(15), "near") == [("pickup", "a", 15), ("delivery", "a", 27)]
    assert stops(first, "near") == [("pickup", "a", 10), ("delivery", "a", 22)]
    dispatcher.arrived("near", 14)
    dispatcher.finished("near", 17)
    assert dispatcher.status("a") == "aboard"
    (visit,) = dispatcher.plan(95).departures
    assert (visit.leave, visit.start, visit.late) == (95, 105, 5)
    dispatcher.arrived("near", 103)
    dispatcher.finished("near", 103)
    dispatcher.plan(110)
    result = dispatcher.result()
    assert [visit[2:6] for visit in result.routes[0]] == [(0, 14, 14, 17), (95, 103, 103, 103)]
    assert (result.lateness, result.travel_time, dispatcher.status("a")) == (3, 22, "done")


def test_a_position_moves_the_estimates_and_an_older_one_does_not():
    dispatcher = on_the_way()
    dispatcher.moved("near", (2, 0), 8)
    dispatcher.moved("near", (1, 0), 1)
    assert stops(dispatcher.plan(8), "near") == [("pickup", "a", 16), ("delivery", "a", 28)]
    assert dispatcher.positions() == {"near": (2, 0), "far": (50, 0)}


def test_a_vehicle_is_turned_where_it_was_seen():
    dispatcher = on_the_way(divert=True)
    dispatcher.moved("near", (2, 0), 8)
    dispatcher.add_order(request(-1, 3, window=(0, 12), id="b", call=8))
    (visit,) = dispatcher.plan(8).departures
    assert (visit.request, visit.arrive) == ("b", 11)


def test_a_repeated_event_changes_nothing():
    dispatcher = two_vans()
    for _ in range(2):
        dispatcher.add_order(request(10), event_id="order")
    assert dispatcher.plan(0, event_id=1) is dispatcher.plan(0, event_id=1)
    for _ in range(2):
        dispatcher.arrived("near", 10, event_id=2)
    assert len(dispatcher.result().instance) == 1


def test_no_router_sees_an_order_before_its_call():
    dispatcher = two_vans()
    dispatcher.add_order(request(10, call=30))
    plan = dispatcher.plan(0)
    assert (plan.departures, plan.reasons, plan.call_again_at) == ([], {1: "not due"}, 30)
    assert sent(dispatcher.plan(30)) == [("near", "pickup", 1)]


@pytest.mark.parametrize(
    ("order", "reason"),
    [
        (request(500, window=(0, 30)), "too far"),
        (request(5, window=(0, 30), load=3), "no room"),
        (request(5, window=(1100, 1200), due=(0, 1300)), "off duty"),
    ],
)
def test_an_order_that_no_vehicle_can_take_is_held_and_then_unserved(order, reason):
    dispatcher = two_vans()
    assert dispatcher.quote(order) == Quote(reason=reason)
    dispatcher.add_order(order)
    plan = dispatcher.plan(0)
    assert (plan.held, plan.unserved, plan.reasons) == ([1], [], {1: reason})
    plan = dispatcher.plan(1300)
    assert (plan.held, plan.unserved, plan.reasons) == ([], [1], {1: reason})
    assert dispatcher.result().unserved == [1]


def test_an_endless_fleet_leaves_an_order_out_of_reach_unserved():
    dispatcher = Dispatcher(end=1000)
    dispatcher.add_order(request(500, window=(0, 30)))
    dispatcher.plan(0)
    assert dispatcher.plan(40).reasons == {1: "too far"}
    result = dispatcher.result()
    assert (result.unserved, check(result.instance, result)) == ([1], [])


def test_an_order_that_the_policy_holds_is_too_dear():
    dispatcher = two_vans(Policy(Part("drive-first"), holding=Part("urgency", {"base": 0})))
    dispatcher.add_order(request(10, 20))
    assert dispatcher.plan(0).reasons == {1: "too dear"}


def test_a_quote_is_what_the_order_then_gets():
    dispatcher, order = on_the_way(), request(45, 40, id="b", call=3)
    before = dispatcher.plan(3)
    assert dispatcher.quote(order) == Quote("far", 8, 13, 10)
    assert dispatcher.plan(3) == before
    dispatcher.add_order(order)
    assert stops(dispatcher.plan(3), "far") == [("pickup", "b", 8), ("delivery", "b", 13)]


def test_a_quote_with_the_arrays_full():
    dispatcher = two_vans()
    for _ in range(64):
        dispatcher.add_order(request(10))
    dispatcher.plan(0)
    assert dispatcher.quote(request(45, 40)) == Quote("far", 5, 10, 10)


@pytest.mark.parametrize("router", ["insertion", "insertion:period=20", "sisr:iterations=50"])
def test_no_router_undoes_a_pin(router):
    dispatcher = two_vans("wait-first", router)
    dispatcher.add_order(request(1, 2, id="a", call=1))
    dispatcher.pin("a", "far", 1)
    for time in (1, 20, 40):
        dispatcher.add_order(request(1, 2, call=time))
        assert "a" in [visit.request for visit in dispatcher.plan(time).routes["far"]]


def test_a_pin_holds_even_if_it_makes_the_order_late():
    dispatcher = two_vans()
    dispatcher.add_order(request(1, window=(0, 10), id="a"))
    dispatcher.pin("a", "far", 0)
    assert [(visit.vehicle, visit.late) for visit in dispatcher.plan(0).departures] == [("far", 39)]


def test_a_declined_order_goes_to_another_and_waits_if_all_decline():
    dispatcher = on_the_way()
    dispatcher.decline("a", "near", 1)
    plan = dispatcher.plan(1)
    assert (sent(plan), plan.routes["near"]) == ([("far", "pickup", "a")], [])
    dispatcher.decline("a", "far", 2)
    assert dispatcher.plan(2).reasons == {"a": "declined"}
    dispatcher.add_vehicle(Vehicle("new", (12, 0)), 3)
    assert sent(dispatcher.plan(3)) == [("new", "pickup", "a")]


def test_a_vehicle_that_joins_takes_a_waiting_order():
    dispatcher = two_vans()
    dispatcher.add_order(request(5, load=3))
    assert dispatcher.plan(0).held == [1]
    dispatcher.add_vehicle({"id": "lorry", "capacity": 9, "speed": 0.5}, 4)
    assert stops(dispatcher.plan(4), "lorry") == [("pickup", 1, 14), ("delivery", 1, 14)]


@pytest.mark.parametrize("windows", ["hard", "soft"])
def test_a_removed_vehicle_delivers_what_is_aboard_and_may_return(windows):
    dispatcher = on_the_way(windows=windows)
    dispatcher.add_order(request(21, 22, id="b"))
    assert len(dispatcher.plan(0).routes["near"]) == 4
    dispatcher.arrived("near", 10)
    dispatcher.finished("near", 12)
    dispatcher.remove_vehicle("near", 12)
    dispatcher.add_order(request(10, 20, id="c", call=12))
    plan = dispatcher.plan(12)
    assert stops(plan, "near") == [("delivery", "a", 22)]
    assert {visit.request for visit in plan.routes["far"]} == {"b", "c"}
    with pytest.raises(InputError, match="cannot join again"):
        dispatcher.add_vehicle(Vehicle("near"), 12)
    dispatcher.arrived("near", 22)
    dispatcher.finished("near", 22)
    assert not dispatcher.plan(22).departures
    assert dispatcher.result().overtime == 0
    dispatcher.add_vehicle(Vehicle("near", (-90, 0)), 30)
    dispatcher.add_order(request(-91, id="d", call=30))
    assert sent(dispatcher.plan(30)) == [("near", "pickup", "d")]


@pytest.mark.parametrize(
    ("call", "arguments", "words"),
    [
        ("add_order", [request(1, id="a")], "Order a: an earlier order has this id"),
        ("add_order", [request(1, window=(9, 3))], "closes at 3, before it opens at 9"),
        ("add_order", [request(float("nan"))], "pickup_x must be a number"),
        ("add_order", [request("1")], "pickup_x must be a number"),
        ("add_order", [request(1, lode=1)], "Did you mean 'load'"),
        ("add_order", [{"pickup_x": 1}], "it has no pickup_y"),
        ("add_order", [request(1, id=1.5)], "The id of an order"),
        ("cancel", ["z", 5], "There is no order 'z'"),
        ("cancel", ["a", -1], "before its call"),
        ("pin", ["a", "bus", 5], "There is no vehicle 'bus'"),
        ("pin", ["heavy", "far", 5], "above the capacity 2"),
        ("decline", ["a", "far", 5], "not in its route"),
        ("add_vehicle", [Vehicle("far"), 5], "in the fleet already"),
        ("add_vehicle", [{"id": "new", "shift": (0, 3)}, 5], "must end after it starts"),
        ("arrived", ["far", 5], "it is not on its way"),
        ("arrived", ["near", -1], "before it was sent"),
        ("arrived", ["near", None], "The time must be a number"),
        ("moved", ["near", "here", 5], "must be two numbers"),
        ("finished", ["near", 5], "it had not arrived"),
        ("plan", [4], "there has been one for 5"),
    ],
)
def test_an_impossible_event_is_refused_by_name_and_changes_nothing(call, arguments, words):
    dispatcher = on_the_way()
    dispatcher.add_order(request(1, id="heavy", load=3))
    before = dispatcher.plan(5)
    with pytest.raises(InputError, match=words):
        getattr(dispatcher, call)(*arguments, event_id="once")
    assert dispatcher.plan(5, event_id="once") == before


class Meddler:
    """Pins, declines, cancels, adds and removes at whim, and holds each plan against all that."""

    def __init__(self, seed):
        self.rng, self.left = np.random.default_rng(seed), 25
        self.pinned, self.declined, self.removed = {}, set(), set()

    def __call__(self, outside, plan):
        dispatcher, visits = outside.dispatcher, [v for r in plan.routes.values() for v in r]
        for visit in visits:
            if visit.kind == "pickup":
                assert self.pinned.get(visit.request, visit.vehicle) == visit.vehicle
                assert (visit.request, visit.vehicle) not in self.declined
                assert visit.vehicle not in self.removed or visit.arrive <= plan.time
        listed = [v.request for v in visits if v.kind == "delivery"] + plan.held + plan.unserved
        called = np.array(outside.day.ids)[outside.day.requests["call"] <= plan.time].tolist()
        over = [id for id in called if dispatcher.status(id) in ("done", "cancelled")]
        assert sorted(listed + over) == called
        if self.left and plan.routes and self.rng.random() < 0.3:
            self.left -= 1
            try:
                self.meddle(dispatcher, plan, self.pick(called), self.pick(list(plan.routes)))
            except InputError:
                return
            outside.wake = plan.time

    def pick(self, items):
        return items[self.rng.integers(len(items))]

    def meddle(self, dispatcher, plan, order, vehicle):
        pickups = [visit for visit in plan.routes[vehicle] if visit.kind == "pickup"]
        what = self.pick(["pin"] * 4 + ["decline"] * 4 + ["cancel", "add", "remove", "quote"])
        if what == "pin":
            dispatcher.pin(order := self.pick([order, *plan.held]), vehicle, plan.time)
            self.pinned[order] = vehicle
            self.declined = {pair for pair in self.declined if pair[0] != order}
        elif what == "decline" and pickups:
            dispatcher.decline(order := self.pick(pickups).request, vehicle, plan.time)
            self.declined.add((order, vehicle))
            self.pinned.pop(order, None)
        elif what == "cancel":
            dispatcher.cancel(order, plan.time)
        elif what == "add":
            dispatcher.add_vehicle(Vehicle(f"new {self.left}", speed=1.2), plan.time)
        elif what == "remove":
            dispatcher.remove_vehicle(vehicle, plan.time)
            self.removed.add(vehicle)
            self.pinned = {id: own for id, own in self.pinned.items() if own != vehicle}
        else:
            dispatcher.quote(request(5, 9, pickup_place=1, delivery_place=2))


def meddled_day(seed, setting, router):
    rng = np.random.default_rng(seed)
    day = with_options(random_day(seed, setting, 20), seed).replace(cancel_rate=0)
    dispatcher = dispatcher_for(day, random_learned(seed), router)
    result = Outside(day, dispatcher, lambda: rng.lognormal(0, 0.4), Meddler(seed)).run()
    served = [visit[:2] for route in result.routes for visit in route if visit.request]
    expected = [(kind, id) for id in day.ids for kind in ("pickup", "delivery")]
    assert sorted(served) == sorted(stop for stop in expected if stop[1] not in result.lost)


@pytest.mark.parametrize("router", ["insertion", "sisr:iterations=5", "matching"])
@pytest.mark.parametrize("setting", SETTINGS)
def test_no_order_is_lost_from_view_on_a_wild_day(setting, router):
    for seed in range(5):
        meddled_day(seed, setting, router)
