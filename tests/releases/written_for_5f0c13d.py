"""A user's program for release 5f0c13d. It uses only that release's public interface, and every
figure in it is that release's. Run it in an empty folder."""

import copy
import json
import pickle
import subprocess
import sysconfig
from math import isclose
from pathlib import Path

import gymnasium
import numpy as np

import pdp_eval
import pdp_gym
import pdp_policies
import pdp_training
from pdp_gym import Costs, Fleet, Instance, TravelMatrix, check, simulate, with_static_share
from pdp_policies import Advisor, Decision, FloatArray, Network, Part, Policy, load, waiting_rule


def command(line, status=0, text=None):
    program, *arguments = line.split()
    line = [Path(sysconfig.get_path("scripts"), program), *arguments]
    done = subprocess.run(line, input=text, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stdout


def costs(result, expected):
    assert isclose(result.cost, expected, abs_tol=0.01), (result, expected)


# A day of one's own
stops = {"pickup_x": 10, "pickup_y": 0, "delivery_x": 30, "delivery_y": 0}
order = {"id": "A", "call": 5, "pickup_open": 40, "pickup_close": 60, **stops}
small = Instance.from_records([order], end=200, fleet=Fleet(depot=(0, 0), capacity=10))
result = simulate(small, "least-commitment")
assert (result.cost, result.vehicles, result.distance, result.travel_time) == (3060, 1, 60, 60)
assert result.routes[0][0] == pdp_gym.Visit("pickup", "A", 30, 40, 40, 40, 10, 0)
assert result.instance is small and result.vehicle_numbers == [0]
assert check(small, result) == check(small, json.loads(json.dumps(result.to_dict()))) == []
assert check(small.replace(call=35), result)
assert pickle.loads(pickle.dumps(result)).routes == result.routes
assert pdp_gym.urgency(small) == 55 and small.travel_times("depot", "pickup").tolist() == [10]
try:
    small.replace(call=55)
except pdp_gym.InputError as error:
    assert isinstance(error, ValueError) and "request A" in str(error)
else:
    raise AssertionError("a request that cannot be served is accepted")

# Settings, also by position
fleet, prices = Fleet((0, 0), 10, 1.0, 1, True), Costs(0, 1, 0, 2, 3)
late = Instance(small.replace(call=0).requests, ("A",), 50, 0, fleet, prices, "soft")
result = simulate(late.replace(pickup_open=0, pickup_close=4, delivery_close=25))
assert (result.lateness, result.overtime, result.cost) == (6 + 5, 0, 30 + 2 * 11)
matrix = TravelMatrix([[0, 7, 9], [7, 0, 3], [8, 3, 0]], depot=0)
columns = {**stops, "pickup_place": [1], "delivery_place": [2]}
costs(simulate(Instance.from_arrays(columns, end=99, travel=matrix)), 3000 + 7 + 3 + 8)

# Generated days, policies and routers
*past, day = pdp_gym.generate("RC1", days=6, seed=0, requests=30)
costs(simulate(day), 49397.27)
costs(simulate(day, "wait-first"), 52464.93)
costs(simulate(day, "least-commitment+depot"), 46490.72)
costs(simulate(day, "variable", "tabu", 3), 49406.0)
costs(simulate(day, router=pdp_gym.Router("sisr", iterations=20)), 49397.27)
costs(simulate(day, router="insertion:period=15"), 49412.18)
costs(simulate(day, lambda decision: decision.slack / 3), 49374.31)
assert {"insertion", "tabu", "sisr", "milp"} <= set(pdp_gym.router_names())
assert {"advanced-dynamic", "stochastic", "best", "best-waiting"} <= set(pdp_policies.names())
assert check(day, simulate(day, "best")) == []
many = pdp_gym.simulate_many(past, "location", workers=2)
assert [each.cost for each in many] == [simulate(each, "location").cost for each in past]
assert 0 < pdp_gym.dynamism(day) < 1 and len(day.subset([0, 1])) == 2
costs(simulate(pdp_gym.make_dynamic(day, urgency=0.5)), 37478.47)

# The static share
costs(simulate(day, seed=4, static_share=0.5), simulate(with_static_share(day, 0.5, 4)).cost)
costs(simulate(day, static_share=0.2), 49518.89)
assert check(with_static_share(day, 1.0, 0), simulate(day, static_share=0.2)) == []

# Policies of one's own
tuned = load("intensity", alpha=0.9, beta=0.5, gamma=0.1, epsilon=0.0)
costs(result := simulate(day, tuned, history=past), 49373.83)
tuned.changed(history=pdp_gym.history_of(past)).save("tuned.json")
costs(simulate(day, "tuned.json"), result.cost)


@waiting_rule(parameters={"share": 0.5})
def before_pickups(decision: Decision, params: FloatArray) -> float:
    return params[0] * decision.slack if decision.route[0].is_pickup else 0.0


result = simulate(day, lambda decision: 0.2 * decision.slack * decision.route[0].is_pickup)
costs(simulate(day, load(before_pickups, share=0.2)), result.cost)
blank = Policy(Part("neural", network=Network.zeros(1, (4,))), Part("depot"))
costs(simulate(day, blank), simulate(day, "least-commitment+depot").cost)
portfolio = pdp_policies.Portfolio({"RC1": load("wait-first")}).by_class()
costs(simulate(day, portfolio), simulate(day, "wait-first").cost)

# Hindsight and files
plan = pdp_gym.solve(day, "sisr:iterations=50", seed=1)
costs(plan, 25064.67)
assert check(plan.instance, plan) == []
costs(pdp_gym.read_solution(pdp_gym.write_solution("plan.sol", plan), plan.instance), plan.cost)
assert "pickup" in Path(pdp_gym.write_schedule("driven.csv", plan)).read_text()
for each in (*past, day):
    pdp_gym.write(each, f"days/{each.name}.json")
assert (pdp_gym.read(f"days/{day.name}.json").requests == day.requests).all()
dataset = pdp_gym.read_dataset("days", test_share=0.5)
assert (len(dataset.train), len(dataset.test), len(dataset.days)) == (3, 3, 6)

# Environments
env = gymnasium.make("pdp_gym:PDPWaiting-v0", instances=[day], history=past).unwrapped
observation, info = env.reset(options={"instance": 0, "static_share": 0.3, "seed": 7})
assert len(observation) == len(env.observation_names) == len(pdp_policies.OBSERVATION_NAMES) == 21
twin, policy, terminated, earned = copy.deepcopy(env), load("variable"), False, 0.0
while not terminated:
    _, reward, terminated, _, info = twin.step(twin.action_for(policy(twin.decision)))
    earned += reward
costs(simulate(day, policy, seed=7, static_share=0.3), info["cost"])
assert isclose(earned, -info["cost"] * env.reward_scale, rel_tol=1e-4)
env = gymnasium.make("PDPStandby-v0", instances=past, render_mode="rgb_array")
env.reset(seed=0)
assert env.action_space.n == len(pdp_policies.STANDBY_CHOICES) == 3
assert env.step(1)[0] in env.observation_space and env.render().shape[2] == 3
envs = gymnasium.make_vec("PDPWaiting-v0", num_envs=4, instances=past, autoreset_mode="SameStep")
envs.reset(seed=0)
assert envs.step(envs.action_space.sample())[0].shape == (4, 21)

# Other simulators
advisor = Advisor("least-commitment+depot", depot=(0, 0), start=0, end=600, speed=1.0)
stop = {"x": 10, "y": 0, "open": 30, "close": 50, "service": 5, "kind": "pickup"}
advisor.note_call(stop, {"x": 20, "y": 0})
advice = advisor.advise(time=0, place=(0, 0), stops=[stop], others=[{"x": 4, "y": 4}])
assert (advice.leave_at, advice.wait, advice.slack, len(advisor.observation())) == (20, 20, 40, 21)
assert advisor.advise(time=90, place=(10, 0)).standby["kind"] == "depot"

# Comparing and training
found = pdp_eval.compare([day], ["wait-first"], split="all", static_shares=[0], workers=1)
assert isclose(found.baseline.mean("cost"), simulate(day).cost)
assert "wait-first" in str(found) and json.dumps(found.to_dict())
assert "wait-first" in Path(found.write_report("report.html")).read_text("utf-8")
assert Path(pdp_eval.write_replay("replay.html", {"hindsight": plan})).stat().st_size
assert isclose(pdp_eval.saving([10, 20, 30], [9, 18, 27], [1, 2, 3]).share, 0.1)
assert np.allclose(pdp_eval.hochberg([0.01, 0.04]), [0.02, 0.04])
assert len(pdp_eval.PROTOCOL_SHARES) == 10
settings = {"policies": ["intensity"], "generations": 1, "population": 4, "batch": 1}
trained = pdp_training.train([*past, day], out="run", workers=1, **settings)
costs(simulate(day, trained.folder), simulate(day, trained.portfolio).cost)

# Commands
printed = command(f"pdp-gym simulate days/{day.name}.json --policy run --static-share 0.2 --json")
costs(simulate(day, "run", static_share=0.2), json.loads(printed)["cost"])
command("pdp-gym simulate missing.json", status=1)
command("pdp-gym generate orders --days 2 --out orders.csv")
Path("fleet.toml").write_text('depot = [52.09, 5.12]\nspeed = 25\nshift = "07:00-19:00"\n')
logged = pdp_gym.read_days("orders.csv", fleet="fleet.toml", capacity=12)
assert [each.date for each in logged] == ["2026-01-05", "2026-01-06"] and logged[0].in_km
costs(simulate(logged[0]), 12432.75)
assert "variable" in command("pdp-eval compare days --policy variable --workers 1")
lines = {"day": {"depot": [0, 0], "end": 600}}, {"time": 0, "place": [0, 0], "stops": [stop]}
answers = command("pdp-gym serve least-commitment", text="\n".join(map(json.dumps, lines)) + "\n")
assert json.loads(answers.splitlines()[1])["leave_at"] == 20
