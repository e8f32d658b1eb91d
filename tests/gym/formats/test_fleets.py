"""Vehicle tables, the fleet file's settings, cancellations, and orders loaded at the depot."""

import json
import math

import pandas as pd
import pytest

import pdp_gym
from pdp_gym import InputError, Vehicle
from pdp_gym.data.description import in_words
from tests.helpers import SAMPLES, command

ORDERS = SAMPLES / "orders.csv"
DAY = {"date": "2026-05-12", "speed": 30, "capacity": 9, "shift": "07:00-19:00"}
VANS = """id,start_lat,start_lon,end_lat,end_lon,shift_from,shift_until,capacity,speed,vehicle_cost,distance_cost
van,52.09,5.12,,,08:00,16:30,12,24,100,0.5
bike,52.1,5.12,52.09,5.12,10:00,,2,15,20,0
spare,52.09,5.12,,,,,,,,
"""  # noqa: E501
IN_PLANE = "id,pickup_x,pickup_y,delivery_x,delivery_y\nA,1,2,3,4\n"
BY_NAME = "id,pickup_place,delivery_place\nA,farm,shop\n"
MATRIX = ",yard,farm,shop,barn\nyard,0,7,15,\nfarm,8,0,11,\nshop,13,12,0,\nbarn,,,,"


def test_a_table_means_what_it_says_and_needs_no_depot(save, caplog):
    day = pdp_gym.read(ORDERS, vehicles=save("vans.csv", VANS), **DAY)
    van, bike, spare = map(day.vehicle, range(3))
    assert (day.origin, day.fleet.size, day.fleet.ceiling, caplog.text) == (
        (52.09, 5.12),
        3,
        True,
        "",
    )
    assert day.fleet.vehicles[0] == Vehicle("van", (0, 0), None, (480, 990), 12, 0.4, 100, 0.5)
    assert bike.start == pytest.approx((0, 1.112), abs=1e-3)  # a hundredth of a degree north
    assert (van.end, bike.end, bike.shift) == ((0, 0), (0, 0), (600, 1140))
    assert (spare.shift, spare.capacity, spare.speed, spare.vehicle_cost) == (
        (420, 1140),
        9,
        0.5,
        3000,
    )


FORMS = {
    "semicolons": "Fleet, May\n\n" + VANS.replace(",", ";").replace(".", ","),
    "UTF-16": VANS.replace(",", "\t").encode("utf-16"),
    "nulls": VANS.replace(",,", ",NULL,").replace(",,", ",N/A,"),
    "AM and PM": VANS.replace("16:30", "4:30 PM").replace("08:00", "8 am"),
    "timestamps": VANS.replace("16:30", "2026-01-05 16:30").replace("08:00", "2026-01-05 08:00"),
    "other names": VANS.replace("id,", "Vehicle,").replace("start_lon", "Start Longitude")
    .replace("shift_from,shift_until", "Start,End").replace("vehicle_cost", "Fixed cost (EUR)")
    .replace("distance_cost", "cost per km").replace("speed", "Speed (km/h)"),
}  # fmt: skip


@pytest.mark.parametrize("form", [*FORMS, "xlsx", "DataFrame"])
def test_a_table_reads_the_same_however_it_was_saved(save, tmp_path, form):
    clean, table = save("vans.csv", VANS), save("other.csv", FORMS.get(form, ""))
    if form == "xlsx":
        pd.read_csv(clean).to_excel(table := tmp_path / "vans.xlsx", index=False)
    fleets = [
        pdp_gym.read(ORDERS, vehicles=given, **DAY).fleet
        for given in (clean, pd.read_csv(clean) if form == "DataFrame" else table)
    ]
    assert fleets[0] == fleets[1]


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("speed_mph\n30", {"speed": 30 * 1.609344 / 60}),
        ("speed (m/s)\n5", {"speed": 0.3}),
        (
            "speed,vehicle_cost,capacity\n30 km/h,€ 12.50,unlimited",
            {"speed": 0.5, "vehicle_cost": 12.5},
        ),
        ("shift_from (h),shift_until (h)\n8,16.5", {"shift": (480, 990)}),
        ("cost per mile\n1.609344", {"distance_cost": 1}),
        ("shift_from,shift_until\n22:00,06:00", {"shift": (1320, 1800)}),
        ("shift\n06:00-14:00", {"shift": (360, 840)}),
        ("start_x,start_y,open_route\n5,6,yes", {"start": (5, 6), "open_route": True}),
    ],
)
def test_units_and_other_ways_to_say_it(save, table, expected):
    day = pdp_gym.read(save("log.csv", IN_PLANE), vehicles=save("v.csv", table))
    for name, value in expected.items():
        assert getattr(day.vehicle(0), name) == pytest.approx(value)
    assert day.start <= day.vehicle(0).shift[0] < day.vehicle(0).shift[1] <= day.end


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",2,15,", ",-2,15,", "the capacity must be at least 0"),
        (",2,15,", ",2,fast,", "in the column speed, 'fast' is not"),
        (",2,15,", ",2,0,", "the speed must be above 0"),
        ("10:00,,", "14:00,09:00,", "the shift ends at 09:00"),
        ("10:00,,", "soon,,", "in the column shift_from, 'soon' is not a time"),
        ("52.1,5.12", "52.1,", "in the column start_lon, it is empty"),
        ("52.1,5.12", "0,0", "its start is at 0, 0"),
        ("52.1,5.12", "5.12,52.1", "its start has its latitude and longitude swapped"),
        ("van,", "bike,", "an earlier vehicle has the same id"),
        (",2,15,20,0", "", "it has 7 cells"),
    ],
)
def test_a_bad_row_gets_its_row_id_and_cause(save, old, new, message):
    file = save("vans.csv", VANS.replace(old, new))
    with pytest.raises(InputError, match=rf"^{file}, row 3 \(vehicle bike\): {message}[^\n]*$"):
        pdp_gym.read_days(ORDERS, vehicles=file, skip_unservable=True)


def test_shifts_in_bare_hours_are_not_taken_for_minutes(save):
    with pytest.raises(InputError, match="hours or in minutes"):
        pdp_gym.read_days(ORDERS, vehicles=save("v.csv", "shift_from,shift_until\n8,16"))


def test_starts_by_name(save):
    log, vans = (
        save("log.csv", BY_NAME),
        save("v.csv", "id,start_place,end_place\nv,shop,farm\nw,,"),
    )
    day = pdp_gym.read(log, vehicles=vans, matrix=save("m.csv", MATRIX))
    assert [(v.start_place, v.end_place) for v in map(day.vehicle, (0, 1))] == [(2, 1), (0, 0)]
    day = pdp_gym.read(log, vehicles=vans, places=save("p.csv", "id,x,y\nfarm,1,2\nshop,3,4"))
    assert (day.vehicle(0).start, day.vehicle(0).end, day.fleet.depot) == ((3, 4), (1, 2), (3, 4))
    for start, message in (("barn", "m.csv: there is no road"), ("mars", r"\(vehicle v\).*'mars'")):
        with pytest.raises(InputError, match=message):
            pdp_gym.read(
                log,
                vehicles=save("v.csv", f"id,start_place\nv,{start}"),
                matrix=log.with_name("m.csv"),
            )


def test_a_roster_gives_each_day_its_vehicles(save):
    roster = save(
        "v.csv", "id,date,shift_from\nv,2026-05-12,8:00\nw,2026-05-12,\nv,2026-05-13,9:00"
    )
    days = pdp_gym.read_days(ORDERS, vehicles=roster)
    assert [(day.fleet.size, day.vehicle(0).shift[0]) for day in days] == [(2, 480), (1, 540)]


def test_a_table_and_the_settings_go_with_a_benchmark_file(save):
    file, vans = SAMPLES / "li-lim.txt", save("v.csv", "id,start_x,start_y,shift_until\nv,1,2,90")
    day = pdp_gym.read(file, vehicles=vans, noise=0.1, speeds={30: 0.5}, cancel_rate=0.2)
    assert (day.vehicle(0).start, day.vehicle(0).shift, day.fleet.speeds) == (
        (1, 2),
        (0, 90),
        ((30, 0.5),),
    )
    with pytest.raises(InputError, match="its start is given by lat and lon, and the orders by x"):
        pdp_gym.read(file, vehicles=save("v.csv", "start_lat,start_lon\n52,5"))


def test_staffing_follows_the_commands_seed(save):
    vans = save("v.csv", "id\n" + "\n".join(f"v{number}" for number in range(10)))
    kept = [
        [
            v.id
            for v in pdp_gym.read(
                ORDERS, vehicles=vans, staffing=0.3, seed=seed, **DAY
            ).fleet.vehicles
        ]
        for seed in (0, 5)
    ]
    assert (len(kept[0]), len(kept[1]), kept[0] == kept[1]) == (3, 3, False)
    flags = ["--vehicles", vans, "--staffing", 0.3, "--seed", 5, "--date", DAY["date"], "--json"]
    assert set(
        json.loads(command("pdp-gym", "describe", ORDERS, *flags).stdout)["vehicle_ids"]
    ) == set(kept[1])


def test_the_fleet_file_holds_every_setting_and_describe_tells_them(save):
    save("vans.csv", VANS)
    toml = 'vehicles = "vans.csv"\ndivert = true\nnoise = 0.2\ncancel_rate = 0.05\n'
    toml += '[costs]\nunserved = 50\ndelay = 0.1\n[speeds]\n"09:00" = 1\n"07:30" = 0.6'
    dataset = pdp_gym.read_dataset(ORDERS, fleet=save("fleet.toml", toml))
    day = dataset.train[0]
    assert (day.fleet.speeds, day.fleet.divert, day.fleet.noise) == (
        ((450, 0.6), (540, 1)),
        True,
        0.2,
    )
    assert (day.cancel_rate, day.costs.unserved, day.costs.delay) == (0.05, 50, 0.1)
    words = in_words(dataset)
    assert words["vehicles"].startswith("3 from 2 starts, on duty from 00:00 to 10:00")
    assert (words["speeds"], words["cancellations"]) == (
        "× 0.6 from 07:30, × 1 from 09:00",
        "5% at random",
    )


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("[speeds]\nnoon = 0.5", "speeds are times with their factors"),
        ('[speeds]\n"07:30" = 0', "factor at 07:30 must be at least"),
        ("vehicles = 4", "For their number, write size"),
        ("cancel_rate = 5", "at most 1"),
        ("within = -1", "within must be at least"),
    ],
)
def test_a_bad_setting_names_the_fleet_file(save, toml, message):
    with pytest.raises(InputError, match=f"fleet.toml: .*{message}"):
        pdp_gym.read_days(ORDERS, fleet=save("fleet.toml", toml))


def test_under_a_ceiling_an_order_that_cannot_be_served_is_kept():
    assert len(pdp_gym.read(ORDERS, **DAY | {"capacity": 1}, size=1, ceiling=True)) == 2


def test_cancellations_follow_their_orders(save, any_size):
    rows = "A,23:50,00:10,1,2,3,4\nB,08:00,07:00,1,2,3,4\nC,09:00,NULL,1,2,3,4"
    log = save(
        "log.csv", f"id,called_at,Canceled At,pickup_x,pickup_y,delivery_x,delivery_y\n{rows}"
    )
    with pytest.raises(InputError, match=r"row 3 \(request B\): it is cancelled at 07:00"):
        pdp_gym.read(log)
    assert pdp_gym.read(log, skip_unservable=True).cancelled_at == (1450, math.inf)


@pytest.mark.parametrize("header", ["delivery_x,delivery_y,delivery_until", "x,y,tw_end"])
def test_with_no_pickups_orders_are_loaded_at_the_depot(save, header):
    log = save("log.csv", f"called_at,{header}\n08:10,4,6,12:00\n")
    day = pdp_gym.read(log, depot="1,2", shift="08:00-18:00")
    assert (day.requests.tolist(), day.waves) == (
        [(490, 1, 1, 2, 490, 1080, 0, 0, 4, 6, 480, 720, 0, 0)],
        None,
    )
    assert pdp_gym.simulate(day).distance == 10
    assert pdp_gym.read(log, depot="1,2", waves=60, wave_lead=15).waves == pdp_gym.Waves(60, 15)


def test_deliveries_by_name_leave_from_the_matrixs_depot(save):
    log = save("log.csv", "id,delivery_place\nA,shop\n")
    day = pdp_gym.read(log, matrix=save("m.csv", MATRIX), depot_place="farm", waves=30)
    assert day.requests[["pickup_place", "delivery_place"]].tolist() == [(1, 2)]


def test_pickups_under_unknown_names_are_not_taken_for_none(save):
    log = save("log.csv", "van_b,van_l,delivery_lat,delivery_lon\n52.101,5.111,52.071,5.141\n")
    with pytest.raises(InputError, match="--column pickup_lat=van_b"):
        pdp_gym.read(log)
    assert pdp_gym.read(log, columns={"pickup_lat": ""}, depot="52,5").requests["pickup_x"] == [0]
