"""Users' own rules and routers, as objects and by entry point."""

import json
import math
import os
import pickle
from dataclasses import replace

import gymnasium
import numba
import pytest

import pdp_gym
import pdp_training
from pdp_gym import InputError, Router
from pdp_gym.routers import compiled_router, insert_new
from pdp_policies import (
    Move,
    Part,
    Policy,
    Standby,
    assignment_rule,
    load,
    standby_rule,
    waiting_rule,
)
from tests.helpers import SETTINGS, command, day_of, driven, random_day, request

NEAR_AND_FAR = day_of(request(10), request(20, window=(0, 25)), costs=pdp_gym.Costs(vehicle=0))


def one_each(situation, *, spare=0):
    """Every request that can move gets a vehicle to itself."""
    routes = [
        [stop for stop in route if stop in vehicle.bound]
        for vehicle, route in zip(situation.vehicles, situation.routes, strict=True)
    ]
    kept = {stop for route in routes for stop in route}
    routes += [[stop, stop + 1] for stop in situation.stops if stop % 2 == 0 and stop not in kept]
    return routes if situation.cost_of(routes) < math.inf and not spare else None


@compiled_router(options={"effort": 1})
def just_insert(routing, options):
    if options.effort > 0:
        insert_new(routing)


def test_a_plain_router_decides_the_routes():
    assert pdp_gym.simulate(NEAR_AND_FAR).cost == 40
    assert pdp_gym.simulate(NEAR_AND_FAR, router=one_each).cost == 20 + 40
    assert pdp_gym.simulate(NEAR_AND_FAR, router=Router(one_each, spare=1)).cost == 40


@pytest.mark.parametrize("setting", SETTINGS)
def test_users_routers_drive_valid_days(setting):
    day = random_day(2, setting)
    assert not pdp_gym.check(day, pdp_gym.simulate(day, "variable", one_each))
    assert driven(pdp_gym.simulate(day, router=just_insert)) == driven(pdp_gym.simulate(day))


@pytest.mark.parametrize(
    ("routes", "cause"),
    [
        ([[0, 1, 2]], "stop 3 occurs 0 times"),
        ([[0, 1, 2, 3, 9]], "stop 9 occurs 1 times"),
        ([[1, 0, 2, 3]], "not followed by its delivery"),
        ([[0, 2, 3], [1]], "not followed by its delivery"),
        ([], "0 routes for 1 vehicles"),
        ([[0.5]], "list of stops"),
    ],
)
def test_routes_that_cannot_be_driven_are_refused_with_the_cause(routes, cause):
    with pytest.raises(InputError, match=cause):
        pdp_gym.simulate(NEAR_AND_FAR, router=lambda situation: routes)


def test_a_late_route_is_refused():
    day = day_of(request(10, window=(0, 10)), request(20))
    with pytest.raises(InputError, match="misses a window"):
        pdp_gym.simulate(day, router=lambda situation: [[2, 3, 0, 1]])


def test_a_compiled_router_that_leaves_a_request_out_is_an_error():
    with pytest.raises(InputError, match="left a request out"):
        pdp_gym.simulate(NEAR_AND_FAR, router=Router(just_insert, effort=0))


@pytest.mark.parametrize("router", [one_each, just_insert])
def test_a_users_router_works_in_environments_and_training(router, tmp_path):
    days = [random_day(seed) for seed in range(3)]
    env = gymnasium.make("PDPWaiting-v0", instances=days[:1], router=router)
    env.reset(options={"instance": 0})
    while not (step := env.step([-1.0]))[2]:
        pass
    assert step[4]["cost"] == pdp_gym.simulate(days[0], router=router).cost
    settings = {"policies": ["intensity"], "generations": 1, "population": 4, "batch": 1}
    pdp_training.train(days, router=router, out=tmp_path / "run", **settings)
    assert str(Router(router)) in (tmp_path / "run" / "config.json").read_text()
    assert pickle.loads(pickle.dumps(Router("tabu:iterations=3"))).options == {"iterations": 3}


def test_parameters_have_names_and_positions():
    @waiting_rule(parameters={"size": 2.0, "extra": 3.0})
    def both(decision, params):
        return params.size * params[1] + len(params)

    assert pdp_gym.simulate(day_of(request(10)), load(both, extra=4)).routes[0][0].leave == 10


def test_rules_with_other_parameters_can_share_a_helper():
    @numba.njit
    def doubled(params):
        return 2 * params.minutes

    for parameters in ({"minutes": 3.0}, {"other": 9.0, "minutes": 3.0}):
        rule = waiting_rule(parameters=parameters)(lambda decision, params: doubled(params))
        assert pdp_gym.simulate(day_of(request(10)), rule).routes[0][0].leave == 6


def test_cached_code_is_told_apart_by_its_options_names():
    for options in ({"a": 1}, {"b": 2}):
        method = replace(Router("insertion").method, options=options)
        assert pdp_gym.simulate(NEAR_AND_FAR, router=method).cost == 40


def test_users_standby_and_assignment_rules():
    @standby_rule
    def to_the_corner(decision, params):
        return Standby(Move.TO_PLACE, 10.0, 5.0, math.inf)

    @assignment_rule(parameters={"price": 0.0})
    def shun_the_idle(offer, params):
        return params.price * (offer.stops_left == 0)

    policy = Policy(Part("drive-first"), Part(to_the_corner), Part(shun_the_idle))
    visit = pdp_gym.simulate(day_of(request(10)), policy).routes[0][2]
    assert (visit.kind, visit.x, visit.y, visit.arrive) == ("standby", 10, 5, 15)
    with pytest.raises(InputError, match="cannot be a policy's waiting part"):
        Policy(Part(to_the_corner))


PLUGIN = """
from pdp_policies import waiting_rule

@waiting_rule(parameters={"minutes": 7.0})
def dawdle(decision, params):
    return params.minutes

def keep(situation):
    return situation.routes
"""
ENTRY_POINTS = """
[pdp_gym.waiting_rules]
dawdle = my_plugin:dawdle
broken = my_plugin:absent
variable = my_plugin:dawdle

[pdp_gym.routers]
keep = my_plugin:keep
"""


def test_an_installed_package_registers_rules_and_routers(tmp_path):
    (tmp_path / "my_plugin.py").write_text(PLUGIN)
    (info := tmp_path / "my_plugin-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: my-plugin\nVersion: 1\n")
    (info / "entry_points.txt").write_text(ENTRY_POINTS)
    day = pdp_gym.write(day_of(request(10)), tmp_path / "day.json")
    file = tmp_path / "policy.json"
    waiting = {"rule": "dawdle", "parameters": {"minutes": 3}}
    file.write_text(
        json.dumps({"format": "pdp-gym/policy", "version": 1, "policy": {"waiting": waiting}})
    )
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])

    def simulate(policy, status=0):
        arguments = ("simulate", day, "--policy", policy, "--router", "keep", "--json")
        return command("pdp-gym", *arguments, env=os.environ | {"PYTHONPATH": path}, status=status)

    for policy, leave in (("dawdle", 7), (file, 3), ("variable", 490)):
        assert json.loads(simulate(policy).stdout)["routes"][0][0]["leave"] == leave
    assert "my_plugin:absent" in simulate("broken", 1).stderr
    with pytest.raises(InputError, match="install that package"):
        load(file)
    file.write_text(file.read_text().replace("dawdle", "my_plugin:dawdle"))
    assert "Unknown waiting rule" in simulate(file, 1).stderr
