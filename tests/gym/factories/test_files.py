"""The competition's files, docks in a table of places, and the study."""

import pytest

import pdp_eval
import pdp_gym
from pdp_gym import Docks, InputError
from pdp_gym.formats.benchmarks.icaps_plans import read_factory_plan
from tests.gym.factories.standin import write_benchmark
from tests.helpers import DATA, command, needs_data

ICAPS = DATA / "icaps"


@needs_data
@pytest.mark.parametrize(
    ("number", "visits", "queued", "km", "late", "score"),
    [
        (25, 341, 0, 2968.7, 13_429, 37_451.21),
        (41, 734, 39, 6443.4, 26_567, 73_926.09),
        (51, 1006, 164, 8894.2, 138_191, 383_952.83),
    ],
)
def test_the_reference_plans_get_their_official_scores(number, visits, queued, km, late, score):
    plan, day = ICAPS / "reference" / f"visits-{number}.csv", ICAPS / f"instance_{number}"
    result = read_factory_plan(plan, day, pdp_gym.ReadOptions())
    waits = [v.start - v.arrive for route in result.routes for v in route if v.kind == "dock"]
    assert (len(waits), sum(wait > 0 for wait in waits), result.lateness) == (visits, queued, late)
    assert (round(result.distance, 1), round(result.cost, 2)) == (km, score)


@needs_data
def test_the_command_checks_a_plan_and_finds_a_visit_that_is_a_second_short(tmp_path):
    plan, day = ICAPS / "reference" / "visits-25.csv", ICAPS / "instance_25"
    assert "37,451.21" in command("pdp-gym", "check", day, plan).stdout
    header, first, *others = plan.read_text().splitlines()
    cells = first.split(",")
    cells[5] = str(int(cells[5]) - 1)
    (tmp_path / "plan.csv").write_text("\n".join([header, ",".join(cells), *others]))
    with pytest.raises(InputError, match="a visit starts at"):
        read_factory_plan(tmp_path / "plan.csv", day, pdp_gym.ReadOptions())


@pytest.fixture
def benchmark(tmp_path):
    return write_benchmark(tmp_path / "icaps", {1: (20, 3), 9: (30, 3), 49: (40, 4)})


def test_the_set_is_split_at_day_48_and_a_day_survives_our_json(benchmark, tmp_path):
    days = pdp_gym.read_dataset(benchmark)
    assert [[day.name[9:] for day in part] for part in (days.train, days.test)] == [
        ["1", "9"],
        ["49"],
    ]
    [day] = days.test
    assert day.part_of and (day.requests["delivery_close"] - day.requests["call"] == 14_400).all()
    again = pdp_gym.read(pdp_gym.write(day, tmp_path / "day.json"))
    for name in ("docks", "factories", "part_of", "fleet", "costs", "ids"):
        assert getattr(again, name) == getattr(day, name)


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("instance_1/20_1.csv", ",f1\n", ",f9\n", r"20_1.csv, row \d+ .*there is no factory 'f9'"),
        ("instance_1/20_1.csv", ":00,", ":99,", "is no time such as"),
        ("factory_info.csv", "40,1\n", "40,0\n", "row 2: port_num must be a whole number"),
        ("route_info.csv", "r0-1,f0,f1", "r0-1,f0,f2", "no road from f0 to f1"),
    ],
)
def test_a_faulty_file_is_refused_by_its_row(benchmark, file, old, new, cause):
    (benchmark / file).write_text((benchmark / file).read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=cause):
        pdp_gym.read(benchmark / "instance_1")


def test_the_study_shows_scores_by_group_and_the_queues(benchmark, tmp_path):
    report = pdp_eval.reproduce("icaps", tmp_path / "out", benchmark, quick=True)
    rows = report.tables[0].records()
    assert [(row["Orders"], row["Gold"]) for row in rows] == [(50, 1037), (100, 36_765)]
    played = pdp_gym.simulate(benchmark / "instance_1", "best", "sisr:iterations=20")
    assert rows[0]["best"] == pytest.approx(played.cost)
    assert "Queues at the busiest factories" in (tmp_path / "out" / "report.html").read_text()


ORDERS = "id,called_at,pickup_place,delivery_place,load,pickup_minutes,pickup_until\n" + "".join(
    f"{id},08:00,{place},shop,1,20,08:30\n"
    for id, place in zip("abc", ("yard", "Yard", "yard"), strict=True)
)


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("id,x,y,docks", ["depot,0,0,", "yard,10,0,1", "shop,20,0,unlimited"]),
        (
            "Name;Lat;Lon;Loading bays",
            ["depot;48,3;14,2;", "yard;48,31;14,25;1", "shop;48,4;14,3;"],
        ),
        ("id,x,y,No. of docks", ["depot,0,0,", "yard,10,0,1.0", "shop,20,0,"]),
    ],
)
@pytest.mark.parametrize(
    "matrix", [None, ",depot,yard,shop\ndepot,0,9,20\nyard,9,0,30\nshop,20,30,0"]
)
def test_a_table_of_places_gives_their_docks(tmp_path, header, rows, matrix):
    files = {"orders": ORDERS, "places": "\n".join([header, *rows]), "matrix": matrix}
    for name, text in files.items():
        files[name] = (
            text and (tmp_path / f"{name}.csv").write_text(text) and tmp_path / f"{name}.csv"
        )
    day = pdp_gym.read(files.pop("orders"), **files, capacity=1, shift="08:00-12:00")
    assert [(own.count, own.name) for own in day.docks] == [(1, "yard")]
    result = pdp_gym.simulate(day)
    first, *later = (route[0].start for route in result.routes)
    assert later == pytest.approx([first + 20, first + 40]) and not pdp_gym.check(day, result)


def test_docks_that_are_no_count_are_refused_and_the_options_split_and_stack(tmp_path):
    (orders := tmp_path / "orders.csv").write_text(ORDERS.replace(",1,20,08:30", ",5,20,10:00"))
    (places := tmp_path / "places.csv").write_text("id,x,y,docks\nyard,1,0,0.5\nshop,2,0,")
    with pytest.raises(InputError, match=r"row 2 .*whole number"):
        pdp_gym.read(orders, places=places)
    places.write_text("id,x,y,docks\nyard,1,0,2\nshop,2,0,")
    day = pdp_gym.read(orders, places=places, capacity=4, split_orders=True, lifo=True)
    assert day.ids[:3] == ("a/1", "a/2", "b/1") and day.docks == (Docks(2, 1, 0, name="yard"),)
    assert (day.fleet.capacity, day.fleet.lifo) == (4, True)
