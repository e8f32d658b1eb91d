"""Many environments on several threads."""

import copy
import gc
import threading
import time

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import pdp_gym
from pdp_gym import routers
from pdp_gym.envs.workers import chunk_at, chunk_count, new_cells
from tests.helpers import SETTINGS, random_day

DAYS = [random_day(seed, setting, 4 + seed) for seed, setting in enumerate(SETTINGS)]


def helpers():
    return [thread for thread in threading.enumerate() if thread.name == "pdp-gym environments"]


def make(name="PDPWaiting-v0", workers=3, **options):
    return gymnasium.make_vec(name, 203, **{"instances": DAYS, **options}, workers=workers)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("PDPWaiting-v0", {"static_share": [0, 0.5], "autoreset_mode": "SameStep"}),
        ("PDPWaiting-v0", {"router": "tabu:iterations=3"}),
        ("PDPStandby-v0", {"policy": lambda decision: decision.slack / 2}),
        ("PDPAssignment-v0", {"instances": pdp_gym.generate("fleet", 2, requests=20)}),
    ],
)
def test_threads_change_no_result(name, options):
    many, one = make(name, 3, **options), make(name, 1, **options)
    assert data_equivalence(many.reset(seed=1), one.reset(seed=1), exact=True)
    many.action_space.seed(0)
    for step in range(40):
        if step == 20:
            many = copy.deepcopy(many)
        time.sleep(0.002 * (step % 10 == 0))  # the helpers fall asleep
        actions = many.action_space.sample()
        assert data_equivalence(many.step(actions), one.step(actions), exact=True)


def test_the_helpers_end_with_their_environment():
    gc.collect()
    before = set(helpers())
    closed, dropped = make(), make()
    closed.reset()
    dropped.reset()
    started = set(helpers()) - before
    assert len(started) == 4
    closed.close()
    del dropped
    gc.collect()
    for thread in started:
        thread.join(30)
    assert not any(thread.is_alive() for thread in started)


def test_an_error_on_any_thread_reaches_the_caller():
    @routers.compiled_router()
    def idle(routing, options):
        pass

    envs = make(router=idle)
    for _ in range(5):
        with pytest.raises(pdp_gym.InputError, match="left a request out"):
            envs.reset(seed=0)


@pytest.mark.parametrize(("count", "threads"), [(1, 1), (203, 3), (256, 2), (1000, 8)])
def test_each_thread_looks_at_each_chunk_once(count, threads):
    cells = new_cells(count, threads)
    turns = range(chunk_count(cells))
    orders = np.array([[chunk_at(cells, thread, n) for n in turns] for thread in range(threads)])
    assert (np.sort(orders) == turns).all()
    assert len(set(orders[:, 0])) == threads
