"""Rollouts and forks on a day with side constraints."""

import gymnasium
import numpy as np
import pytest

import pdp_gym
from pdp_gym import simulate
from tests.helpers import random_day


def test_a_drawn_future_has_them():
    """Every order needs a skill that no vehicle has, and so does every order that is drawn."""
    fleet = pdp_gym.Fleet(vehicles=[pdp_gym.Vehicle("van", skills="lift")])
    days = [random_day(seed).replace(fleet=fleet, name=str(seed)) for seed in range(3)]
    first = days[0].requests["call"].argmin()
    skills = ["lift" if index == first else "cold" for index in range(len(days[0]))]
    wide = {"pickup_close": 400, "delivery_close": 450, "unserved_cost": 0}
    today = days[0].replace(skills=skills, **wide)
    past = [day.replace(skills="cold", **wide) for day in days[1:]]
    env = gymnasium.make("PDPWaiting-v0", instances=[today], history=past)
    env.reset(seed=0)
    assert np.allclose(env.unwrapped.rollouts(futures=4), simulate(today).cost)
    fork, is_over = env.unwrapped.fork(seed=1), False
    while not is_over:
        *_, is_over, _, info = fork.step(np.zeros(1, np.float32))
    assert info["cost"] == pytest.approx(simulate(today).cost)
