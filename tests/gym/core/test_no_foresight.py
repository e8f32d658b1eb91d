"""The engine holds no future, and its arrays grow as calls come."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest

import pdp_gym
from pdp_gym import Router, check, routers, simulate, simulate_many
from pdp_gym.play.live import LiveDay
from pdp_policies import load
from tests.gym.core.test_properties import ROUTERS
from tests.helpers import random_day, with_options


def all_that_a_router_reaches(day, until, seed):
    """The bytes of every array and record, at each run before this time."""
    seen = []

    def spy(routing, options):
        if routing.world.clock.now < until:
            parts = {**routing.world._asdict(), **routing.plan._asdict()}
            seen.append({name: np.asarray(part).tobytes() for name, part in parts.items()})
        routers.insert_new(routing)

    method = pdp_gym.routers.method.Method(lambda: spy, in_python=True, one_thread=True)
    # Twice, since the second play finds the arrays as the first has left them.
    simulate_many([day, day], "least-commitment", Router(method), seed, workers=1)
    return seen


def test_a_router_sees_the_same_bytes_whatever_is_to_come():
    day = pdp_gym.generate("R2", 1, requests=150, urgency=0.5)[0]
    calls, moment = day.requests["call"], np.median(day.requests["call"])
    day = day.replace(
        cancelled_at=np.where(np.arange(150) % 2, np.maximum(calls, moment) + 9, np.inf)
    )
    other = day.subset(calls <= moment).replace(cancelled_at=())
    whole, cut = (all_that_a_router_reaches(d, moment, 0) for d in (day, other))
    assert whole == cut
    assert whole[: len(whole) // 2] == whole[len(whole) // 2 :]
    assert len({len(run["stops"]) for run in whole}) == 2  # the arrays have grown on the way


def test_a_router_sees_nothing_of_the_noise_but_that_there_is_some():
    day = with_options(random_day(0), 0, ["noise"])
    wilder = day.replace(fleet=replace(day.fleet, noise=2), ids=[-id for id in day.ids])
    assert all_that_a_router_reaches(day, 1, 0)[0] == all_that_a_router_reaches(wilder, 1, 0)[0]


def test_a_picture_shows_nothing_of_the_calls_to_come():
    day = random_day(0)
    later = day.requests["call"] > 0
    moved = day.replace(
        delivery_x=day.requests["delivery_x"] + 40 * later, delivery_close=500, delivery_open=0
    )
    pictures = []
    for each in (day.replace(delivery_close=500, delivery_open=0), moved):
        env = gymnasium.make("PDPWaiting-v0", instances=[each], render_mode="rgb_array")
        env.reset(seed=0)
        pictures.append(env.render())
    assert np.array_equal(*pictures)


@pytest.mark.parametrize("router", [router for router in ROUTERS if "milp" not in router])
def test_a_day_that_outgrows_its_arrays_is_played_by_the_rules(router):
    day = pdp_gym.generate("R1", 1, requests=140, urgency=0.9)[0]
    assert check(day, simulate(day, "dynamic+drift", router)) == []


@pytest.mark.parametrize("kind", ["R1", "waves"])
def test_a_day_told_call_by_call_costs_what_the_simulation_does(kind):
    day, policy = pdp_gym.generate(kind, 1, requests=300)[0], load("least-commitment+drift")
    live = LiveDay(day, policy.bound(), Router())
    for time in np.unique(day.requests["call"]):
        live.add(day.subset(day.requests["call"] == time))
        live.run(time)
    live.run(np.inf)
    assert live.engine.totals.distance == simulate(day, policy).distance
