"""A setting that never takes effect changes nothing, under any router and policy."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest

import pdp_gym
from pdp_gym import simulate
from pdp_gym.play import packing
from pdp_policies import Part, load
from tests.gym.core.test_fleet_properties import ROUNDS, mixed_day, whim
from tests.gym.core.test_properties import ROUTERS, policies, size_for
from tests.helpers import SETTINGS, python, random_day, with_options

NEVER = 1e7


def with_fleet(day, **changes):
    return day.replace(fleet=replace(day.fleet, **changes))


def with_speeds(day, speeds):
    return None if day.meals else with_fleet(day, speeds=dict(day.fleet.speeds) | speeds)


def with_late_cancellations(day):
    times = np.minimum(day.cancelled_at or [np.inf] * len(day), NEVER)
    return None if day.cancel_rate else day.replace(cancelled_at=times)


def as_table(day):
    """The same vehicles, each in a row of its own. Their ids are new, and so is their luck."""
    if day.fleet.vehicles or day.fleet.noise or not day.fleet.ceiling or day.fleet.starts:
        return None
    return with_fleet(day, vehicles=[pdp_gym.Vehicle(n) for n in range(day.fleet.size)])


LATE_TRAFFIC = "traffic long after the day"
IDLE_SETTINGS = {
    "a speed factor of 1": lambda day: with_speeds(day, {-5: 1.0}),
    LATE_TRAFFIC: lambda day: with_speeds(day, {NEVER: 0.5}),
    "traffic before the day": lambda day: with_speeds(day, {-20: 0.5, -10: 1.0}),
    "cancellations after the day": with_late_cancellations,
    "a cancel rate of nearly 0": lambda day: day.replace(cancel_rate=day.cancel_rate or 1e-300),
    "noise of nearly 0": lambda day: (
        None if day.meals else with_fleet(day, noise=day.fleet.noise or 1e-100)
    ),
    "a table of vehicles that are alike": as_table,
    "docks where nobody goes": lambda day: (
        None
        if day.meals or day.waves or day.fleet.divert or day.travel
        else day.replace(docks=[pdp_gym.Docks(1, NEVER, NEVER)])
    ),
    "each order as its own only part": lambda day: day.replace(part_of=day.ids),
}


def test_a_day_is_the_same_before_and_after_its_process_meets_a_rare_feature():
    code = """
import pdp_gym
days = [pdp_gym.generate(kind, 1)[0] for kind in ("C1", "fleet", "meals")]
for day in days[:2]:
    print(pdp_gym.simulate(day, "thrifty" if day.fleet.ceiling else "variable").cost)
for day in days[:2]:
    policy = "thrifty" if day.fleet.ceiling else "variable"
    print(pdp_gym.simulate_many([day, days[2]], policy)[0].cost)
"""
    costs = python(code).split()
    assert costs[:2] == costs[2:]
    assert len(costs) == 4


def test_late_traffic_changes_nothing_in_a_construction_on_a_matrix_with_shortcuts():
    day = random_day(21, "soft-matrix", 14)
    days = day, IDLE_SETTINGS[LATE_TRAFFIC](day)
    assert_same_day(*(simulate(one, "wait-first+depot", "pfih", 43) for one in days), "pfih")


def assert_same_day(one, other, context):
    def visits(result):
        rows = [(v.leave, v.start, v.end, v.x, v.y) for route in result.routes for v in route]
        return [[v[:2] for v in route] for route in result.routes], np.array(rows)

    (stops, times), (other_stops, other_times) = visits(one), visits(other)
    assert (stops, one.unserved, one.cancelled) == (other_stops, other.unserved, other.cancelled), (
        context
    )
    assert np.allclose(times, other_times, rtol=0, atol=1e-6), context
    assert one.cost == pytest.approx(other.cost), context


@pytest.mark.parametrize("router", ROUTERS)
def test_a_setting_that_never_takes_effect_changes_nothing(router):
    every_policy = [*policies(0), (load("wait-first").changed(holding=Part(whim)), None)]
    refuses_traffic = "speeds by time of day" in pdp_gym.Router(router).method.refuses
    compared = set()
    for seed in range(max(ROUNDS, 2 * len(every_policy))):
        policy, past = every_policy[seed // 2 % len(every_policy)]
        day = random_day(seed // 2, SETTINGS[seed // 6 % len(SETTINGS)], size_for(router))
        day = day if seed % 2 else mixed_day(seed // 2, router)
        before = day and simulate(day, policy, router, seed, history=past)
        for name, switch_on in IDLE_SETTINGS.items():
            if day and (other := switch_on(day)) and not (other.fleet.speeds and refuses_traffic):
                after = simulate(other, policy, router, seed, history=past)
                assert_same_day(before, after, (name, day.name, policy, seed))
                compared.add(name)
    assert len(compared) >= len(IDLE_SETTINGS) - 3 * refuses_traffic


@pytest.mark.parametrize("router", ROUTERS)
def test_the_constant_time_kernels_change_no_decision(router, monkeypatch):
    def leg_by_leg(*arguments):
        records = settings(*arguments)
        records["leg_by_leg"] = 1
        return records

    settings, every_policy = packing._settings, policies(0)
    # A search may break an exact tie by rounding. So the seeds are even, which puts places on no
    # grid, and ejection chains get no idle vehicles that are alike.
    kinds = ("hard", "matrix", "soft-end") if "+" in router or "adaptive" in router else SETTINGS
    for seed in range(ROUNDS):
        day = random_day(2 * seed, kinds[seed % len(kinds)], size_for(router))
        options = [
            o for n, o in enumerate(("ceiling", "noise", "cancel", "divert")) if seed % (n + 2)
        ]
        day = with_options(day, seed, options) if seed % 5 < 2 else day
        policy, past = every_policy[seed % len(every_policy)]
        fast = simulate(day, policy, router, seed, history=past)
        with monkeypatch.context() as patch:
            patch.setattr(packing, "_settings", leg_by_leg)
            slow = simulate(day.replace(), policy, router, seed, history=past)
        assert_same_day(fast, slow, (day.name, policy, seed))


# Without a ceiling, `matching` sends an order while a new vehicle could still save it.
@pytest.mark.parametrize("router", [router for router in ROUTERS if router != "matching"])
def test_a_ceiling_that_is_never_reached_changes_nothing(router):
    """For rules that do not read what only a ceiling shows them: the sites and who is on duty."""
    for seed in range(12):
        day = random_day(seed, ("hard", "open", "soft")[seed % 3], size_for(router))
        day = with_fleet(day, size=2 if day.windows == "soft" else len(day))
        policy = ("drive-first", "wait-first", "least-commitment", "dynamic")[seed % 4]
        capped = with_fleet(day, ceiling=True)
        assert_same_day(*(simulate(d, policy, router, seed) for d in (day, capped)), seed)


@pytest.mark.parametrize("name", ["Waiting", "Standby", "Assignment", "Holding"])
def test_nor_does_an_agent_notice_it(name):
    def episode(day):
        env = gymnasium.make(f"PDP{name}-v0", instances=[day])
        env.action_space.seed(0)
        steps, done = [np.append(env.reset(seed=0)[0], 0)], False
        while not done:
            observation, reward, done, _, _ = env.step(env.action_space.sample())
            steps.append(np.append(observation, reward))
        return np.array(steps)

    for day in (random_day(2), random_day(4, "soft")):
        for switch_on in IDLE_SETTINGS.values():
            if other := switch_on(day):
                np.testing.assert_allclose(episode(other), episode(day), atol=1e-6)


def test_the_holding_part_acts_on_a_day_of_the_papers_too():
    day = pdp_gym.generate("R2", 1, urgency=0.3)[0]
    holding = load("drive-first").changed(holding=Part(whim))
    assert simulate(day, holding).routes != simulate(day).routes
