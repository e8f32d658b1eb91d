"""A dispatcher in dvrpsim, RidePy and SUMO."""

import runpy
from dataclasses import replace
from xml.etree import ElementTree

import pytest

import pdp_gym
from pdp_gym import Costs, Fleet, Vehicle, simulate
from tests.gym.dispatch.outside import assert_same_day
from tests.helpers import ROOT, day_of, random_learned, request


def small_fleet(seed):
    day = pdp_gym.generate("R1", 1, requests=40, seed=seed)[0]
    vans = [Vehicle(f"van {n}", day.fleet.depot, capacity=day.fleet.capacity) for n in range(5)]
    day = day.replace(fleet=replace(day.fleet, vehicles=vans), costs=Costs(0), group="")
    return day.replace(ids=list(map(str, day.ids))).subset(
        day.requests["call"].argsort(kind="stable")
    )


@pytest.mark.parametrize("seed", range(3))
def test_dvrpsim_drives_the_day_that_we_simulate(seed):
    pytest.importorskip("dvrpsim")
    from pdp_eval.benchmarks.peers.dvrpsim_day import DvrpsimDay

    day, policy = small_fleet(seed), random_learned(seed)
    model = DvrpsimDay(day)
    model._vehicles = dict(list(model._vehicles.items())[:5])
    vans = [replace(day.fleet.vehicles[0], id=id) for id in model._vehicles]
    day = day.replace(fleet=replace(day.fleet, vehicles=vans))
    settings = {"end": day.end, "fleet": day.fleet, "costs": day.costs}
    live, simulated = pdp_gym.run_in_dvrpsim(model, policy, **settings), simulate(day, policy)
    assert_same_day(live, simulated)
    assert {order.id for order in model.orders if order.is_rejected} == set(simulated.unserved)
    ends = {v.request: v.end for route in simulated.routes for v in route if v.kind == "delivery"}
    assert {o.id: o.delivery_time for o in model.delivered_orders} == pytest.approx(ends)


def test_a_cancellation_in_dvrpsim_frees_the_vehicle():
    pytest.importorskip("dvrpsim")
    from pdp_eval.benchmarks.peers.dvrpsim_day import DvrpsimDay

    day = day_of(request(10, window=(50, 60), id="a"), request(20, window=(70, 99), id="b"))
    model = DvrpsimDay(day)

    def cancel():
        yield model.env.timeout(20)
        model.get_order_by_id("a").cancel()

    model.env.process(cancel())
    result = pdp_gym.run_in_dvrpsim(model, "drive-first", end=1000)
    assert (result.cancelled, [order.id for order in model.delivered_orders]) == (["a"], ["b"])


def test_sumos_taxis_serve_the_rides_as_we_record_it(tmp_path):
    pytest.importorskip("sumolib")
    example = runpy.run_path(str(ROOT / "policies" / "examples" / "in_sumo.py"))
    town, results = example["make_town"](tmp_path), []
    # Two edges of 400 m less their junctions, at 70% of 50 km/h.
    turn = town.edges.index("A0A1"), town.edges.index("A1A2")
    assert town.travel.distances[turn] == pytest.approx(0.39, abs=0.02)
    assert town.travel.times[turn] == pytest.approx(town.travel.distances[turn] / 35 * 60, 0.01)
    example["write_demand"](town, 0, demand := tmp_path / "demand.xml")
    options = ["-n", tmp_path / "town.net.xml", "-r", demand, "--tripinfo-output", "trips.xml"]
    for policy in ("drive-first", "least-commitment+hotspots"):
        result = pdp_gym.run_in_sumo(options, town, policy, end=120, costs=example["COSTS"])
        visits = [visit for route in result.routes for visit in route]
        theirs = [float(ride.get("depart")) for ride in ElementTree.parse("trips.xml").iter("ride")]
        ours = [60 * visit.start for visit in visits if visit.kind == "pickup"]
        assert len(ours) == example["RIDES"]
        assert sorted(ours) == pytest.approx(sorted(theirs), abs=3)
        results.append({visit.kind for visit in visits})
    assert results[1] - results[0] == {"standby"}


@pytest.mark.parametrize("seed", range(2))
def test_ridepy_drives_the_day_that_we_simulate(seed):
    pytest.importorskip("ridepy.fleet_state")
    from ridepy.data_structures import TransportationRequest
    from ridepy.fleet_state import SlowSimpleFleetState
    from ridepy.util.spaces import Euclidean2D
    from ridepy.vehicle_state import VehicleState

    starts, policy = {0: (30.0, 30.0), 1: (60.0, 50.0), 2: (40.0, 70.0)}, random_learned(seed)
    fleet = Fleet(vehicles=[Vehicle(*own, capacity=2) for own in starts.items()], open_routes=True)
    day = small_fleet(seed).replace(fleet=fleet, load=1, pickup_service=0, delivery_service=0)
    requests = [
        TransportationRequest(id, row[0], row[2:4], row[8:10], *row[4:6], *row[10:12])
        for id, row in zip(day.ids, day.requests.tolist(), strict=True)
    ]
    state = SlowSimpleFleetState(
        initial_locations=starts,
        vehicle_state_class=VehicleState,
        space=Euclidean2D(),
        dispatcher=None,
        seat_capacities=2,
    )
    events = list(pdp_gym.run_in_ridepy(state, requests, policy, end=day.end, costs=day.costs))
    simulated = simulate(day, policy)

    def times(kind):
        return {e["request_id"]: e["timestamp"] for e in events if e["event_type"] == kind}

    for kind in ("pickup", "delivery"):
        ours = {v.request: v.start for route in simulated.routes for v in route if v.kind == kind}
        assert times(f"{kind.title()}Event") == pytest.approx(ours)
    assert set(times("RequestRejectionEvent")) == set(simulated.unserved) != set()
