import os
import subprocess
import sys

import numpy as np
import pytest

import pdp_gym
from pdp_gym import Costs, Fleet, InputError, Router, simulate, solve
from pdp_gym.routers.gendreau import notes
from pdp_gym.routers.karami import milp
from pdp_policies import Part, Policy
from tests.helpers import SETTINGS, day_of, driven, random_day, request

SEARCHES = ["tabu:iterations=300", "sisr:iterations=100", "lau-tabu:restarts=3", "local-search"]
SEARCHES += [
    "chain-tabu:passes=10",
    "insert+",
    "adaptive-descent:initial=5",
    "adaptive-tabu:initial=2",
]


@pytest.mark.parametrize("setting", ["hard", "soft", "matrix"])
@pytest.mark.parametrize("method", SEARCHES)
def test_a_search_improves_on_insertion(method, setting):
    days = [random_day(seed, setting, 20) for seed in range(4)]
    plain, searched = (sum(solve(day, m).cost for day in days) for m in ("insertion", method))
    assert searched < plain * 0.999


@pytest.mark.parametrize("method", ["tabu", "sisr", "lau-tabu", "adaptive-tabu"])
def test_a_search_reaches_the_proved_optimum_of_small_days(method):
    for seed in range(3):
        day = random_day(seed, "soft", 4)
        assert solve(day, method).cost == pytest.approx(solve(day, "milp").bound, abs=1e-3)


@pytest.mark.parametrize("router", ["insert+", "chain-tabu:frozen=0,period=0", "tabu"])
def test_two_requests_trade_places(router):
    # Each vehicle has room for one more request at time 100. The two are called in the order that
    # puts each with the wrong vehicle, and neither can move alone.
    anchors = [request(x, window=(50, 50), due=(50, 50)) for x in (50, -50)]
    late = [
        request(place, window=(200, 200), due=(200, 200), call=60) for place in ((1, 60), (50, 1))
    ]
    day = day_of(*anchors, *late)
    first, second = (
        {v.request for v in route} for route in simulate(day, "least-commitment", router).routes
    )
    assert (first, second) == ({1, 4, None}, {2, 3, None})
    assert 3 in {visit.request for visit in simulate(day, "least-commitment").routes[0]}


def test_pfih_seeds_its_first_route_with_the_far_and_urgent_request():
    day = day_of(request(5, window=(0, 5)), request(-90, window=(0, 90)))
    assert simulate(day, router="pfih").routes[0][0].request == 2


def test_chain_tabu_leaves_the_next_period_alone():
    day = random_day(2, "open", 25).replace(call=0)
    plain = simulate(day, router="insertion:period=15,order=slack")
    assert driven(simulate(day, router="chain-tabu:frozen=1000")) == driven(plain)
    assert simulate(day, router="chain-tabu").cost < plain.cost


def test_chain_tabu_freezes_only_what_the_policy_drives():
    # Request 1 goes to the vehicle at 0, which is nearer. Request 2, called at the same step, takes
    # the vehicle at 30 right past it. Drive-first has left for 1 by the next step; wait-first has
    # not, so the search hands it over.
    fleet = Fleet((30, 0), size=2, open_routes=True, starts=((0, 0), (30, 0)))
    requests = request(10, due=(0, 900)), request(29, 9)
    day = day_of(*requests, fleet=fleet, costs=Costs(vehicle=0))
    driving, waiting = (simulate(day, p, "chain-tabu") for p in ("drive-first", "wait-first"))
    assert (driving.distance, waiting.distance) == pytest.approx((10 + 21, 21))


def test_more_searches_give_lau_tabu_better_plans():
    days = [random_day(seed, "hard", 20) for seed in range(4)]
    one, four = (
        np.array([solve(day, f"lau-tabu:restarts=1,searches={count}").cost for day in days])
        for count in (1, 4)
    )
    assert (four <= one).all()
    assert four.sum() < one.sum()


@pytest.mark.parametrize("setting", SETTINGS)
def test_looking_arcs_up_changes_no_plan(setting, monkeypatch):
    day, router = random_day(3, setting, 20), "adaptive-tabu:effort=30"
    looked_up = driven(simulate(day, "least-commitment", router))
    monkeypatch.setattr(notes, "_COSTED", 0)
    assert driven(simulate(day, "least-commitment", router)) == looked_up


def test_the_approximate_insertion_is_close_to_the_exact_one():
    days = pdp_gym.generate("gendreau", 6)
    exact, rough = (
        np.mean([simulate(d, "least-commitment", r).cost for d in days])
        for r in ("insertion", "insert")
    )
    assert rough == pytest.approx(exact, rel=0.1)
    assert rough != exact


def test_no_vehicle_leaves_before_the_step_that_planned_it_has_ended():
    day = pdp_gym.generate("karami", 1, requests=30)[0]
    calls = dict(zip(day.ids, day.requests["call"], strict=True))
    visits = [v for route in simulate(day, router="local-search:period=10").routes for v in route]
    assert all(v.leave >= np.ceil(calls[v.request] / 10) * 10 + 10 for v in visits if v.request)


@pytest.mark.parametrize("router", ["insertion", "tabu", "sisr", "adaptive-tabu:effort=200"])
def test_an_assignment_term_holds_under_a_searching_router(router):
    day = day_of(request(40, window=(0, 40)), request(-10, window=(0, 10)), request(39, call=100))
    nearest_home = Policy(Part("drive-first"), assignment=Part("linear", {"to_depot": 10}))

    def takers(policy):
        return [len(route) for route in simulate(day, policy, router).routes]

    assert (takers("drive-first"), takers(nearest_home)) == ([5, 3], [3, 5])


@pytest.mark.parametrize(
    "router", ["sisr", "sweep", "local-search", "adaptive-tabu:threads=3,effort=20"]
)
def test_a_seed_fixes_the_result(router):
    day = pdp_gym.generate("gendreau", 1)[0]
    one, again = (driven(simulate(day, router=router, seed=1)) for _ in range(2))
    assert one == again
    assert any(driven(simulate(day, router=router, seed=seed)) != one for seed in range(2, 6))


def test_a_time_limit_replaces_the_count_of_work():
    day = random_day(0, "hard", 30)
    assert solve(day, "sisr:iterations=1e12", seconds=0.1).cost < solve(day, "insertion").cost


def test_the_milp_gives_only_a_bound_where_it_cannot_finish():
    result = solve(pdp_gym.generate("karami", 1, requests=20, vehicles=3)[0], "milp", seconds=0.5)
    assert not result.optimal
    assert result.bound < result.cost


@pytest.mark.parametrize("play", [solve, lambda day, router: simulate(day, router=router)])
def test_a_bound_above_a_feasible_plan_is_an_error(play, monkeypatch):
    class Overpriced(milp.Formulation):
        def solve(self, seconds):
            self.columns = [(1.01 * cost, *others) for cost, *others in self.columns]
            return super().solve(seconds)

    monkeypatch.setattr(milp, "Formulation", Overpriced)
    with pytest.raises(milp.WrongBound, match=r"is 3,050\.2000, but .* costs 3,020\.0000"):
        play(day_of(request(10)), "milp")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("taboo", "Did you mean 'tabu'"),
        ("tabu:iteration=5", "Did you mean 'iterations'"),
        ("tabu:iterations=many", "must be a number"),
        ("tabu:iterations=nan", "must be a number"),
        ("insertion:period=-1", "at least"),
        ("insertion:lag=1", "need a period"),
        ("insertion:period=5,order=size", "Unknown order"),
    ],
)
def test_a_bad_router_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        Router(text)


@pytest.mark.parametrize(
    ("kind", "router"),
    [("RC1", "tabu:iterations=25"), ("waves", "sisr:iterations=20"), ("meals", "matching")],
)
def test_a_router_reads_no_array_that_has_been_freed(kind, router):
    cost = simulate(pdp_gym.generate(kind, 1, requests=40)[0], router=router).cost
    day = f"pdp_gym.generate({kind!r}, 1, requests=40)[0]"
    code = f"import pdp_gym; print(pdp_gym.simulate({day}, router={router!r}).cost)"
    overwriting = os.environ | {"MALLOC_PERTURB_": "165"}  # glibc then fills what is freed
    printed = subprocess.check_output([sys.executable, "-c", code], env=overwriting, timeout=300)
    assert float(printed) == cost
