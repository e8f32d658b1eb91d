"""Meal delivery: the reader, the rules, the solution files, and the router `matching`."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import pdp_eval
import pdp_gym
import pdp_training
from pdp_gym import InputError, simulate
from pdp_gym.data.histories import default_histories
from pdp_gym.routers.matching.assignment import AssignmentProblem, Choice, Column, Edge, solve
from pdp_policies import load
from pdp_policies._jit import dtype_of, new_records
from tests.helpers import DATA, command, needs_data, random_meals

PARAMETERS = [
    ["meters_per_minute", "pickup service minutes", "dropoff service minutes",
     "target click-to-door", "maximum click-to-door", "pay per order", "guaranteed pay per hour"],
    [100, 4, 4, 40, 90, 10, 15],
]  # fmt: skip


def write_folder(
    folder,
    orders,
    couriers,
    restaurants=(("r1", 0, 0), ("r2", 5000, 0)),
    separator="\t",
    encoding="utf-8",
):
    tables = {
        "orders": [["order", "x", "y", "placement_time", "restaurant", "ready_time"], *orders],
        "couriers": [["courier", "x", "y", "on_time", "off_time"], *couriers],
        "restaurants": [["restaurant", "x", "y"], *restaurants],
        "instance_parameters": PARAMETERS,
    }
    folder.mkdir(parents=True)
    for name, rows in tables.items():
        text = "".join(separator.join(map(str, row)) + "\n" for row in rows)
        (folder / f"{name}.txt").write_text(text, encoding)
    return folder


def as_folder(folder, day):
    names, orders, kitchens = day.meals.restaurants, [], {}
    for id, r in zip(day.ids, day.requests, strict=True):
        name = names[int(r.pickup_place)]
        kitchens[name] = (name, r.pickup_x, r.pickup_y)
        orders.append((id, r.delivery_x, r.delivery_y, r.call, name, r.pickup_open))
    couriers = [(v.id, *v.start, *v.shift) for v in day.fleet.vehicles]
    return write_folder(folder, orders, couriers, kitchens.values())


PAIR = [("o1", 0, 250, 0, "r1", 10), ("o2", 0, 550, 6, "r1", 12)]
COURIER = [("c1", 301, 0, 0, 60)]


def test_a_bundle_worked_out_on_paper(tmp_path):
    folder = write_folder(tmp_path / "day", PAIR, COURIER)
    options = [
        "--router",
        "matching",
        "--policy",
        "least-commitment",
        "--solution",
        tmp_path / "out",
    ]
    printed = json.loads(command("pdp-gym", "simulate", folder, *options, "--json").stdout)
    # Four minutes to the restaurant, two in, two out, three to the first door, two in, and so on.
    lines = {
        f.stem.rpartition("_")[2]: f.read_text().splitlines()[1:]
        for f in (tmp_path / "out").iterdir()
    }
    assert lines == {
        "assignments": ["10 12 c1 o1 o2"],
        "orders": ["o1 0 10 12 19 c1", "o2 6 12 12 26 c1"],
        "couriers": ["c1 4 0 r1", "c1 14 r1 o1", "c1 21 o1 o2"],
    }
    measures = [
        printed[name] for name in ("click_to_door", "ready_to_pickup", "undelivered", "courier_pay")
    ]
    assert measures == [19.5, 1, 0, 20]


@pytest.mark.parametrize(
    ("order", "delivered"),
    [
        (("o", 0, 7600, 50, "r1", 60), True),
        (("o", 0, 7601, 50, "r1", 60), False),
        (("o", 0, 100, 50, "r1", 61), False),
    ],
)
def test_no_pickup_after_the_shift_and_no_dropoff_after_the_maximum(tmp_path, order, delivered):
    result = simulate(write_folder(tmp_path / "day", [order], COURIER), router="matching")
    assert (result.meals["score"], result.meals["courier_pay"]) == (90 if delivered else 135, 15)


def follow_solution(folder, day):
    """The benchmark's rules on the three files alone. Returns each click-to-door time."""

    def rows(name):
        return [
            line.split(" ")
            for line in (folder / f"solution_info_{name}.txt").read_text().splitlines()[1:]
        ]

    orders, couriers = (
        dict(zip(day.ids, day.requests, strict=True)),
        {v.id: v for v in day.fleet.vehicles},
    )
    kitchen = {id: day.meals.restaurants[int(r.pickup_place)] for id, r in orders.items()}
    places = {id: (r.delivery_x, r.delivery_y) for id, r in orders.items()}
    places |= {kitchen[id]: (r.pickup_x, r.pickup_y) for id, r in orders.items()}
    stays = {id: [["0", v.shift[0], math.inf]] for id, v in couriers.items()}
    for courier, leave, origin, target in rows("couriers"):
        last, start = stays[courier][-1], couriers[courier].start
        assert (origin, int(leave) >= last[1]) == (last[0], True)
        last[2], way = int(leave), math.dist(places.get(origin, start), places[target])
        stays[courier].append([target, int(leave) + math.ceil(way / day.fleet.speed), math.inf])
    dropped = {row[0]: int(row[4]) for row in rows("orders")}
    for assigned, pickup, courier, *bundle in rows("assignments"):
        at = next(n for n, stay in enumerate(stays[courier]) if stay[0] == bundle[0]) - 1
        place, arrive, leave = stays[courier][at]
        assert {place} == {kitchen[id] for id in bundle}
        assert (
            int(pickup) == max(arrive + 2, *(orders[id].pickup_open for id in bundle)) == leave - 2
        )
        assert (
            max(orders[id].call for id in bundle)
            <= int(assigned)
            <= int(pickup)
            <= couriers[courier].shift[1]
        )
        for id, (place, arrive, leave) in zip(bundle, stays[courier][at + 1 :], strict=False):
            assert (place, dropped[id], leave >= arrive + 4) == (id, arrive + 2, True)
    assert sorted(id for row in rows("assignments") for id in row[3:]) == sorted(dropped)
    return [time - orders[id].call for id, time in dropped.items()]


@pytest.mark.parametrize("router", ["matching", "insertion"])
@pytest.mark.parametrize("policy", ["best", "wait-first+drift"])
def test_solutions_keep_the_benchmarks_rules(tmp_path, router, policy):
    for day in (pdp_gym.generate("meals", 1)[0].staffed(0.6), random_meals(0), random_meals(1)):
        result = simulate(day, policy, router)
        times = follow_solution(pdp_gym.write_meal_solution(tmp_path, result), day)
        assert (np.mean(times), max(times) <= 90) == (
            pytest.approx(result.meals["click_to_door"]),
            True,
        )


def test_a_folder_as_a_spreadsheet_saves_it_reads_like_a_clean_one(tmp_path):
    clean = pdp_gym.read(write_folder(tmp_path / "a", PAIR, COURIER))
    saved = pdp_gym.read(
        write_folder(tmp_path / "b", [*PAIR, [""] * 6], COURIER, separator=";", encoding="utf-16")
    )
    assert (saved.requests.tobytes(), saved.fleet) == (clean.requests.tobytes(), clean.fleet)


@pytest.mark.parametrize(
    ("orders", "couriers", "cause"),
    [
        ([("o1", 0, "far", 0, "r1", 9)], COURIER, r"orders.txt, row 2 \(order o1\): .* y,"),
        ([*PAIR, ("o3", 0, 0, 0, "r9", 9)], COURIER, r"row 4 \(order o3\): its restaurant 'r9'"),
        ([*PAIR, ("o3", 0, 0)], COURIER, r"row 4 \(order o3\)"),
        (PAIR, [("c1", 0, 0, 60, 30)], r"couriers.txt, row 2 \(courier c1\): the shift must end"),
        (PAIR, COURIER * 2, r"row 3 \(courier c1\): each row needs an id"),
    ],
)
def test_a_bad_row_is_named(tmp_path, orders, couriers, cause):
    with pytest.raises(InputError, match=cause):
        pdp_gym.read(write_folder(tmp_path / "day", orders, couriers))


def test_a_row_of_totals_is_no_order_courier_or_restaurant(tmp_path):
    orders, couriers = [*PAIR, ("Total", 0, 800, 6, "", 22)], [*COURIER, ("Total", 301, 0, 0, 60)]
    day = pdp_gym.read(
        write_folder(tmp_path / "a", orders, couriers, [("r1", 0, 0), ("Sum", 0, 0)])
    )
    assert (day.ids, day.fleet.size, day.meals.restaurants) == (("o1", "o2"), 1, ("r1",))


def test_a_point_in_metres_may_stand_for_thousands(tmp_path):
    folder = write_folder(tmp_path / "day", PAIR, [("c1", "1.301", 0, 0, 60)])
    with pytest.raises(InputError, match=r"couriers\.txt: .* x, '1\.301' .* --decimal"):
        pdp_gym.read(folder)
    assert pdp_gym.read(folder, decimal=",").fleet.vehicles[0].start == (1301, 0)


@pytest.fixture
def variants(tmp_path):
    for number, day in enumerate(pdp_gym.generate("meals", 4, requests=60)):
        for name, orders in (("o100t100s1p100", 60), ("o50t100s1p100", 30)):
            as_folder(
                tmp_path / "set" / f"{2 * number}{name}", replace(day.subset(slice(orders)), kin="")
            )
    return tmp_path / "set"


def test_variants_of_a_day_stay_together(variants):
    data = pdp_gym.read_dataset(variants)
    assert [day.name[0] for day in data.test] == list("4466")
    assert [day.name[0] for day in pdp_gym.read_dataset(variants, test=["2o50*"]).test] == [
        "2",
        "2",
    ]
    assert {len(past.points) for past in default_histories(data.train, data.train).values()} == {90}
    one_day = pdp_eval.compare(data.test[:2], ["thrifty"], "matching").to_dict()["policies"][0]
    assert (one_day["saving_interval"], one_day["click_to_door"] > 0) == (None, True)


def test_the_study_and_training_run_on_a_set(variants, tmp_path):
    report = pdp_eval.reproduce("meals", tmp_path / "study", variants)
    rows = {row["Dispatcher"]: row for row in report.tables[0].records()}
    results = [
        simulate(day, "best", "matching").meals for day in pdp_gym.read_dataset(variants).days
    ]
    assert rows["best"]["Score"] == pytest.approx(np.mean([r["score"] for r in results]))
    assert rows["the bound"]["Click-to-door"] < rows["best"]["Score"]
    run = pdp_training.train(
        variants, out=tmp_path / "run", generations=2, population=4, batch=2, vary=0
    )
    trained = load(run.folder / "dispatch.json").members["meals"]
    assert trained.holding.parameters != load("thrifty").holding.parameters
    assert run.held_out.router == "matching"


def test_the_matching_equals_scipys():
    rng = np.random.default_rng(0)
    for _ in range(200):
        rows, columns = rng.integers(1, 12, 2)
        values, edges = np.zeros((rows, columns + rows)), np.zeros((rows, 4), dtype_of(Edge))
        choices = new_records(Choice, rows, edges=rng.integers(0, min(columns, 4) + 1, rows))
        for row, count in enumerate(choices["edges"]):
            edges[row, :count]["column"] = chosen = rng.permutation(columns)[:count]
            edges[row, :count]["value"] = values[row, chosen] = rng.integers(-3, 12, count)
        solve(
            AssignmentProblem(
                choices, edges, new_records(Column, columns), np.zeros(columns, np.int64)
            ),
            rows,
        )
        matched = [(row, column) for row, column in enumerate(choices["column"]) if column >= 0]
        assert len({column for _, column in matched}) == len(matched)
        assert (
            sum(values[pair] for pair in matched)
            == values[linear_sum_assignment(values, True)].sum()
        )


def test_matching_waits_to_commit_and_so_swaps_two_couriers(tmp_path):
    orders = [("o1", 2400, 100, 0, "r1", 34), ("o2", 0, 100, 5, "r2", 10)]
    couriers, kitchens = (
        [("c1", 0, 0, 0, 99), ("c2", 4800, 0, 0, 99)],
        [("r1", 2300, 0), ("r2", 0, 0)],
    )
    day = pdp_gym.read(write_folder(tmp_path / "day", orders, couriers, kitchens))
    assert simulate(day, router="matching").meals["ready_to_pickup"] == 0
    assert simulate(day, router="insertion").meals["ready_to_pickup"] > 10


@needs_data
def test_best_beats_the_plain_dispatchers_on_a_real_day():
    day = pdp_gym.read(DATA / "grubhub" / "4o100t100s1p100")
    plain, short = simulate(day, "least-commitment", "matching"), day.staffed(0.7)
    assert pdp_gym.check(day, plain) == []
    assert simulate(day, "best", "matching").meals["score"] < plain.meals["score"]
    assert simulate(short, "best", "matching").cost < 0.9 * simulate(short, "least-commitment").cost
