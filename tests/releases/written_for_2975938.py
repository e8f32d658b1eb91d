"""A user's program for release 2975938. It uses only that release's public interface, and every
figure before its last section is that release's. Run it in an empty folder."""

import json
import subprocess
import sysconfig
from dataclasses import replace
from math import isclose
from pathlib import Path

import gymnasium
import numpy as np

import pdp_eval
import pdp_gym
from pdp_gym import Costs, Fleet, Instance, Vehicle, Waves, check, routers, simulate
from pdp_policies import (
    Advisor,
    Decision,
    Move,
    Offer,
    OpenOrder,
    Parameters,
    Part,
    Policy,
    Standby,
    assignment_rule,
    demand,
    holding_rule,
    load,
    standby_rule,
    waiting_rule,
)
from pdp_training import Kind, Searched, Span, train


def command(line):
    program, *arguments = line.split()
    line = [Path(sysconfig.get_path("scripts"), program), *arguments]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def costs(result, expected):
    assert check(result.instance, result) == []
    assert isclose(result.cost, expected, abs_tol=0.01), (result, expected)


# A real fleet
vehicles = [
    Vehicle("van", start=(0, 0), shift=(0, 480), capacity=10),
    Vehicle("bike", start=(8, 3), end=(0, 0), speed=0.3, distance_cost=0.2),
]
fleet = Fleet(speed=0.5, vehicles=vehicles, speeds={60: 0.6, 150: 1.0}, noise=0.1, divert=True)
order = {"pickup_x": 9, "pickup_y": 3, "delivery_x": 2, "delivery_y": 7, "pickup_close": 40}
orders = [{"id": "A", **order}, {"id": "B", **order, "pickup_x": 90}, {"id": "C", **order}]
prices = Costs(vehicle=0, unserved=50, delay=0.1)
small = Instance.from_records(orders, end=600, fleet=fleet, costs=prices, name="small")
small = small.replace(cancelled_at=[None, None, 1])
costs(result := simulate(small, "least-commitment", seed=2), 58.42)
assert (result.vehicle_ids, result.unserved, result.cancelled) == (["bike"], ["B"], ["C"])
assert result.lost["C"] == ("cancelled", 1) and result.to_dict()["seed"] == 2
assert [row["kind"] for row in result.to_records()][-2:] == ["unserved", "cancelled"]
assert small.vehicle(1).shift == (0, 600) and small.staffed(0.5, seed=1).fleet.size == 1
assert not small.is_simple and fleet.arrival(60, 6) == 70 and fleet.resized(3).size == 3
costs(simulate(pdp_gym.write(small, "small.json"), "least-commitment", seed=2), result.cost)

*past, day = pdp_gym.generate("R1", days=5, requests=20, urgency=0.5)
limited = day.replace(fleet=replace(day.fleet, size=3, ceiling=True), costs=prices)
costs(simulate(limited), 1090.67)
costs(simulate(limited, "least-commitment+drift", "sisr:iterations=20"), 1090.67)
costs(simulate(limited, "thrifty"), 1109.19)
town = pdp_gym.generate("fleet", 3, 11, pattern=11, vehicles=4, requests=30)
for each in pdp_gym.simulate_many(town, "best"):
    assert check(each.instance, each) == []

# Meals and waves
meals = pdp_gym.generate("meals", 1, requests=40)[0]
costs(result := simulate(meals, "least-commitment", "matching"), 1481.0)
assert isclose(result.meals["score"], result.cost / len(meals)) and meals.meals.pay_per_order == 10
pdp_gym.write_meal_solution("solution", result)
assert len(list(Path("solution").glob("solution_info_*.txt"))) == 3
waves = pdp_gym.generate("waves", 1, requests=40)[0]
assert isinstance(waves.waves, Waves) and waves.waves.period > 0
costs(simulate(waves, "send-all"), 57680.0)
costs(simulate(waves, "keep-back"), 49199.0)
plan = pdp_gym.solve(waves, "insertion")
costs(plan, 49335.0)


# Rules of one's own
@waiting_rule(parameters={"share": 0.5}, uses_history=True)
def before_pickups(decision: Decision, params: Parameters) -> float:
    waits = decision.route[0].is_pickup and demand.has_calls(decision.demand)
    return params.share * min(decision.slack, decision.shift_end - decision.now) * waits


@standby_rule
def to_the_middle(decision: Decision, params: Parameters) -> Standby:
    return Standby(Move.TO_PLACE, 40.0, 40.0, 10.0)


@assignment_rule(parameters={"weight": 0.5})
def keep_free(offer: Offer, params: Parameters) -> float:
    return params.weight * offer.busy_after


@holding_rule
def when_ripe(order: OpenOrder, params: Parameters) -> float:
    return order.now - order.called + order.trip


costs(simulate(day, load(before_pickups, share=0.2), history=past), 24981.83)
own = Policy(Part("drive-first"), Part(to_the_middle), Part(keep_free), holding=Part(when_ripe))
costs(simulate(limited, own), 1121.95)


# Routers of one's own
def earliest_first(situation: routers.Situation, *, margin=0.0):
    assert all(isinstance(stop, routers.OpenStop) for stop in situation.stops.values())
    assert all(isinstance(vehicle, routers.FreeVehicle) for vehicle in situation.vehicles)
    routes = [
        sorted(route, key=lambda stop: (situation.stops[stop].close, stop))
        for route in situation.routes
    ]
    gain = situation.cost_of(situation.routes) - situation.cost_of(routes)
    return routes if gain > margin else None


@routers.compiled_router(options={"passes": 2})
def reinsert(routing, options):
    routers.insert_new(routing)
    world, plan = routing.world, routing.plan
    routers.refresh_all(world, plan)
    pickups = routers.per_stop(world)
    for _ in range(int(options.passes)):
        for pickup in pickups[: routers.list_movable(world, plan, pickups)]:
            where = routers.position_of(plan, pickup)
            if routers.remove(world, plan, pickup):
                better = routers.cheapest(world, plan, pickup, 0.0)
                where = where if better.vehicle == routers.NONE else better
            routers.insert(world, plan, pickup, where)


costs(simulate(day, router=pdp_gym.Router(earliest_first, margin=0.1)), 28048.43)
costs(simulate(day, router=reinsert), 21881.72)

# Environments
env = gymnasium.make("pdp_gym:PDPAssignment-v0", instances=[limited], history=past).unwrapped
_, info = env.reset(options={"instance": 0, "seed": 0})
assert env.action_space.n == 6 and (info["action_mask"] == env.action_masks()).all()
terminated = False
while not terminated:
    *_, terminated, _, info = env.step(0)
costs(result := simulate(limited, "least-commitment"), info["cost"])
assert (list(info["unserved"]), info["delay"]) == (result.unserved, result.delay)
envs = gymnasium.make_vec("PDPHolding-v0", num_envs=2, instances=[waves], workers=1)
envs.reset(seed=0)
assert envs.step(np.ones((2, 1)))[0] in envs.observation_space
arguments = {"instances": [limited], "extra_observations": True, "max_episode_steps": 1}
env = gymnasium.make("PDPWaiting-v0", **arguments)
assert len(env.reset(seed=0)[0]) == 26 and env.step([0.0])[3]

# Other simulators
advisor = Advisor("least-commitment", depot=(0, 0), end=600, speeds=[(0, 0.5)], ceiling=True)
stop = {"x": 10, "y": 0, "open": 30, "close": 50, "kind": "pickup"}
advisor.note_call(stop, {"x": 20, "y": 0}, time=0)
own_vehicle = {"home": (5, 0), "shift_end": 300, "speed": 2.0, "orders_waiting": 1}
advice = advisor.advise(
    0, (0, 0), [stop], others=[{"x": 1, "y": 1, "on_duty": False}], **own_vehicle
)
assert (advice.leave_at, advice.slack) == (20, 40)

# Sizing a fleet, and training
sizing = pdp_eval.size_fleet([limited], ["drive-first"], service=1, sizes=[1, 20], split="all")
assert 1 < sizing.needed("drive-first") <= 20 and json.dumps(sizing.to_dict())
kind = Kind("keep-free", (Searched("assignment", keep_free, {"weight": Span(0, 1, 0.05)}),))
trained = train(past, out="run", policies=[kind], generations=1, batch=1, vary=0, workers=1)
assert trained.verdict and check(day, simulate(day, trained.portfolio)) == []

# Commands, and an order log with a table of vehicles
command("pdp-gym generate orders --days 1 --out orders.csv")
Path("fleet.toml").write_text(
    'depot = [52.09, 5.12]\nspeed = 25\nshift = "07:00-19:00"\nnoise = 0.1'
)
Path("vans.csv").write_text(
    "id,start_lat,start_lon,shift_from,shift_until,capacity,speed,vehicle_cost\n"
    "van,52.09,5.12,07:00,15:30,12,25,120\n"
    "bike,52.10,5.11,10:00,,4,15,40\n"
)
logged = pdp_gym.read("orders.csv", fleet="fleet.toml", vehicles="vans.csv")
options = "--fleet fleet.toml --vehicles vans.csv --seed 3 --json"
printed = json.loads(command(f"pdp-gym simulate orders.csv {options}"))
costs(simulate(logged, seed=3), printed["cost"])
assert check(logged, printed) == [] and printed["vehicle_ids"] == ["van", "bike"]

# What the release got wrong: it fails from here on.
result = simulate(limited, seed=1, static_share=0.5)
costs(result, simulate(pdp_gym.with_static_share(limited, 0.5, 1), seed=1).cost)
dropped = {"routes": [], "unserved": ["A", "B"], "cancelled": ["C"]}
assert check(small, dropped) == [] != check(small.replace(cancelled_at=[None, None, 700]), dropped)
