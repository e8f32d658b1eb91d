"""Side constraints as tables and benchmark files write them."""

import csv

import pytest

import pdp_gym
from pdp_gym import InputError, check, simulate
from pdp_gym.model.order_rules import OrderRules
from tests.helpers import DATA

TRIP = "id,called_at,pickup_x,pickup_y,delivery_x,delivery_y"
DIAL_A_RIDE = """1 4 100 1 12
0 0 0 0 0 0 500
1 3 4 2 1 0 500
2 0 8 2 1 300 310
3 3 14 2 -1 260 270
4 0 0 2 -1 0 500
"""


@pytest.fixture
def read(save):
    def reader(header="", cells="", vehicles="id\nvan", call="08:00", **options):
        log = f"{TRIP}{',' * bool(header)}{header}\nK,{call},3,4,6,8{',' * bool(header)}{cells}"
        files = save("log.csv", log), save("vans.csv", vehicles)
        return pdp_gym.read(files[0], vehicles=files[1], depot="0,0", speed=60, **options)

    return reader


@pytest.mark.parametrize(
    ("header", "cells", "rules"),
    [
        ("max_ride", "20", {"max_ride": 20}),
        ("Max. in-vehicle time (h)", "0.5", {"max_ride": 30}),
        ("requiredSkills", "Lift|cold", {"skills": ("cold", "lift")}),
        ("skills", "Ku\u0308hl", {"skills": ("kühl",)}),
        ("skills", '"[1, 14]"', {"skills": ("1", "14")}),
        ("unserved_cost,skills", "$40,none", {"unserved_cost": 40}),
        ("pickup_setup,delivery_setup_s", "3,90", {"pickup_setup": 3, "delivery_setup": 1.5}),
        (
            "delivery_window,delivery_window_2",
            "14:00-15:00,09:00-10:00",
            {"delivery_closed_from": 600, "delivery_closed_until": 840},
        ),
    ],
)
def test_an_orders_rules(read, header, cells, rules):
    assert read(header, cells).order_rules == (OrderRules(**rules),)


@pytest.mark.parametrize(
    ("columns", "cells", "fields"),
    [
        ("max_distance,max_duration", "120,8h", {"max_distance": 120, "max_duration": 480}),
        ("Range (miles),max_hours", "100,7.5", {"max_distance": 160.9344, "max_duration": 450}),
        ("break_minutes,break_from,break_until", "30,11:00,13:00", (30, 660, 780)),
        ("break_start,break_end", "12:00,12:45", (45, 720, 720)),
        ("Lunch,break duration", "11:00-13:00,30", (30, 660, 750)),
        ("shift,break", "22:00-06:00,02:00-02:30", (30, 1560, 1560)),
        ("shift,break", "22:00-06:00,23:45-00:15", (30, 1425, 1425)),
    ],
)
def test_a_vehicles_rules(read, columns, cells, fields):
    if isinstance(fields, tuple):
        fields = dict(zip(("break_minutes", "break_from", "break_until"), fields, strict=True))
    van = read(vehicles=f"id,{columns}\nvan,{cells}").vehicle(0)
    assert {name: getattr(van, name) for name in fields} == pytest.approx(fields)


@pytest.mark.parametrize(
    ("loads", "capacities", "kind", "amount"),
    [
        ("load,load_volume", "capacity,capacity_volume", "volume", 2),
        ("weight,volume (l)", "capacity_kg,capacity_m3", "volume", 0.002),
        ("load_weight,load_volume", "capacity_weight,capacity_volume", "volume", 2),
        ("load_seats,load_wheelchairs", "capacity_seats,capacity_wheelchairs", "wheelchairs", 2),
        ("passengers,wheelchair", "seats,wheelchairs", "wheelchairs", 2),
        ("load,load_seats", "capacity,capacity_seats", "seats", 2),
    ],
)
def test_each_load_meets_its_capacity(read, loads, capacities, kind, amount):
    day = read(loads, "5,2", f"id,{capacities}\nvan,9,3")
    assert (day.requests["load"][0], day.vehicle(0).capacity) == (5, 9)
    assert day.order_rules[0].loads == ((kind, pytest.approx(amount)),)
    assert day.vehicle(0).capacities == ((kind, 3),)


@pytest.mark.parametrize("loads", ["load,load_seats", "load_weight,load_seats"])
def test_a_tables_only_capacity_bounds_the_load_of_its_name(read, loads):
    assert simulate(read(loads, "1,4", "id,capacity_seats\nvan,3")).unserved == ["K"]


def test_other_names_are_mapped(read):
    columns = {"load_cube": "Raum", "capacity_cube": "Laderaum"}
    assert simulate(read("Raum", "4", "id,Laderaum\nvan,3", columns=columns)).reasons == {
        "K": "no room"
    }


def test_a_last_row_of_totals_is_no_order(save):
    log = save("log.csv", f"{TRIP},max_ride\nK,08:00,3,4,6,8,20\nTotal,,3,4,6,8,20")
    assert pdp_gym.read(log, depot="0,0").ids == ("K",)


@pytest.mark.parametrize(
    ("rows", "cause"), [("07:00,", "row 2: in the column factor, it is empty"), ("", "no rows")]
)
def test_speeds_in_a_table(read, save, rows, cause):
    day = read(speeds=save("speeds.csv", "From;Factor\n07:00;0,5\n10:00;1"))
    assert day.fleet.speeds == ((420, 0.5), (600, 1))
    with pytest.raises(InputError, match=cause):
        read(speeds=save("speeds.csv", f"from,factor\n{rows}"))


def test_the_items_of_an_order_add_up(save):
    rows = f"{TRIP},load_m3,skills\nK,08:00,3,4,6,8,1,cold\nK,08:00,3,4,6,8,2,lift"
    vans = save("vans.csv", "id,capacity,capacity_m3\nvan,5,9")
    day = pdp_gym.read(save("log.csv", rows), vehicles=vans, depot="0,0")
    assert day.order_rules == (OrderRules(skills=("cold", "lift"), loads=(("volume", 3),)),)


def test_a_fleet_on_duty_around_the_clock_serves_the_small_hours(read):
    vans = "id,shift\nday,06:00-22:00\nday,22:00-06:00"
    day = read("delivery_until", "02:00", vans, call="01:00")
    assert [day.time(v.start) for v in simulate(day).routes[0][:2]] == ["25:05", "25:10"]


def test_a_schedule_shows_breaks_shifts_and_reasons(save, tmp_path):
    log = save("log.csv", f"{TRIP},skills\nK,08:00,3,4,6,8,\nL,08:00,3,4,6,8,cold")
    vans = save("vans.csv", "id,shift,break\nv,07:00-11:00,09:00-09:15\nv,16:00-20:00,")
    result = simulate(pdp_gym.read(log, vehicles=vans, depot="0,0"))
    text = pdp_gym.write_schedule(tmp_path / "out.csv", result).read_text()
    rows = {row["kind"]: row for row in csv.DictReader(text.splitlines())}
    assert [rows["break"][n] for n in ("start", "end", "shift")] == [
        "09:00",
        "09:15",
        "07:00-11:00",
    ]
    assert rows["unserved"]["reason"] == "no skill"


def test_a_dial_a_ride_file_and_its_solution(save, tmp_path):
    day = pdp_gym.read(save("toy", DIAL_A_RIDE))
    result = pdp_gym.solve(day)
    assert result.cost == pytest.approx(5 + 10 + 45**0.5 + 8)
    assert check(result.instance, result) == []
    for text in ("29.71\n1 80 1 0 (0) 1 (0 1) 3 (0 1) 2 (0 1) 4 (0 1) 0 (0 1)", "Route 1: 1 3 2 4"):
        assert pdp_gym.read_solution(save("toy.res", text), day).cost == pytest.approx(result.cost)
    with pytest.raises(InputError, match="not a feasible solution"):
        pdp_gym.read_solution(save("toy.res", "Route 1: 2 4 1 3"), day)
    with pytest.raises(InputError, match="line 1: it names 4 stops, and 3 follow"):
        pdp_gym.read(save("cut", DIAL_A_RIDE.rsplit("\n", 2)[0]))


@pytest.mark.skipif(not (DATA / "dial-a-ride").is_dir(), reason="needs the set dial-a-ride")
def test_the_authors_solutions_are_feasible_at_their_costs():
    days = pdp_gym.read_dataset(DATA / "dial-a-ride").days
    assert len(days) == 10
    for day in days:
        solution = DATA / "dial-a-ride" / f"{day.name}.res"
        result = pdp_gym.read_solution(solution, day)
        assert result.cost == pytest.approx(float(solution.read_text().split()[0]), abs=0.01)
