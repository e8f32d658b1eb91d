"""A dispatcher in dvrpsim, RidePy and SUMO."""

from dataclasses import replace

import numpy as np
import pytest

import pdp_gym
from pdp_gym import Costs, Fleet, Vehicle, simulate
from tests.gym.dispatch.outside import assert_same_day
from tests.helpers import day_of, random_learned, request


def small_fleet(seed):
    day = pdp_gym.generate("R1", 1, requests=40, seed=seed)[0]
    vans = [Vehicle(f"van {n}", day.fleet.depot, capacity=day.fleet.capacity) for n in range(5)]
    day = day.replace(fleet=replace(day.fleet, vehicles=vans), costs=Costs(0), group="")
    return day.replace(ids=list(map(str, day.ids))).subset(day.requests["call"].argsort(kind="stable"))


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
