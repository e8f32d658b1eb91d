"""Which day an order is of, orders in several rows, and days that make no sense."""

import pytest

import pdp_gym
from pdp_gym import InputError
from pdp_gym.generators.orders import DEPOT, order_log

TRIPS = "id,pickup_x,pickup_y,delivery_x,delivery_y"
MATRIX = ",yard,farm\nyard,0,{}\nfarm,{},0"


@pytest.fixture
def read(save, any_size):
    def reader(*rows, **options):
        for name in {"vehicles", "places", "matrix", "distances"} & set(options):
            options[name] = save(f"{name}.csv", options[name])
        log = save("log.csv", "\n".join(rows))
        return pdp_gym.read_days(log, **{"depot": "0,0", "speed": 60} | options)

    return reader


@pytest.mark.parametrize(
    ("header", "cells", "options", "expected"),
    [
        ("called_at,pickup_until", "2026-05-12 09:00,2026-05-14 09:00", {}, (12, 540, 0)),
        ("called_at,pickup_until", "2026-05-12 09:00,2999-01-01 00:00", {}, (12, 540, 0)),
        ("called_at,pickup_until", "2026-05-12 21:00,2026-05-13 10:00", {"shift": "7h-19h"},
         (13, -180, 420)),
        ("date,called_at,delivery_date", "2026-05-12,16:00,2026-05-13", {}, (13, -480, 0)),
        ("date,called_at,delivery_date", "46154,16:00,46155", {}, (13, -480, 0)),
        ("created,delivery_date,delivery_window", "2026-05-12 22:00,2026-05-14,08:00-10:00", {},
         (14, -1560, 480)),
        ("date,called_at,delivery_date,delivery_until", "2026-05-12,23:45,2026-05-13,00:30", {},
         (12, 1425, 0)),
        ("pickup_date,delivery_date,delivery_from", "2026-05-12,2026-05-13,09:00", {},
         (12, 0, 1980)),
        ("called_at", "2026-05-13 02:00", {"vehicles": "id,shift\nn,21:00-05:00", "within": 50},
         (12, 1560, 0)),
        ("called_at", "2026-05-13 02:00", {"shift": "05:00-05:00"}, (12, 1560, 300)),
    ],
)  # fmt: skip
def test_an_orders_day_call_and_opening(read, header, cells, options, expected):
    [day] = read(f"{TRIPS},{header}", f"K,3,4,6,8,{cells}", **options)
    assert (int(day.date[-2:]), *day.requests[["call", "delivery_open"]].item()) == expected


def test_one_late_order_gives_the_night_to_no_other(read, caplog):
    [day] = read(f"{TRIPS},called_at", "K,3,4,6,8,09:00", "L,0,30,0,40,23:55")
    assert day.requests["delivery_close"].tolist() == [1440 - 10, 2880]  # K is 10 from home
    assert "for the sake of the request L" in caplog.text


@pytest.mark.parametrize(
    "never", ["0", "-1", "0000-00-00", "1970-01-01T00:00:00Z", "1/1/1900 12:00:00 AM", "9999-12-31"]
)
def test_what_databases_write_for_no_time(read, never):
    header, row = f"{TRIPS},called_at,delivery_until,cancelled_at", "K,3,4,6,8,2026-05-12 09:00"
    [day] = read(header, f"{row},{never},{never}")
    assert (day.date, day.cancelled_at, day.requests["delivery_close"]) == (
        "2026-05-12",
        (),
        [1440],
    )


def test_a_zones_letters_are_asked_about_unless_they_are_the_fleets(read):
    rows = f"{TRIPS},called_at", "K,3,4,6,8,2026-01-12 09:00 CST"
    assert read(*rows, timezone="Asia/Shanghai")[0].requests["call"] == [540]
    with pytest.raises(InputError, match="'CST' does not tell us the time zone"):
        read(*rows, timezone="Europe/Vienna")


def test_a_missing_call_is_told_and_has_no_promise(read, caplog):
    rows = f"{TRIPS},called_at", "K,3,4,6,8,09:00", "L,3,4,6,8,"
    assert read(*rows)[0].requests["call"].tolist() == [540, 0]
    assert "row 3: it has no call" in caplog.text
    assert read(*rows, within=40, skip_unservable=True)[0].ids == ("K",)


STOPS = "order,x,y,until,weight,task,sku"


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["K,6,8,11:00,-2,Drop-off,", "K,3,4,10:00,2,Pickup,"], [(2, 3, 600, 6, 660)]),
        (["K,6,8,11:00,2,D,a", "K,6,8,11:00,2,D,b", "K,6,8,11:00,1,D,c"], [(5, 0, 1440, 6, 660)]),
        (["K,3,4,10:00,2,collection,"], [(2, 3, 600, 0, 1440)]),
        (["K,6,8,11:00,2,D,a", "K,6,8,11:00,heavy,D,b"], []),
        (["K,6,8,11:00,2,D,", "K,3,4,11:00,2,D,"], []),
        (["K,6,8,11:00,2,D,", "K,far,4,10:00,2,P,"], []),
        (["K,6,8,11:00,2,D,", "K,6,8,11:00,5,P,"], []),
    ],
)
def test_an_order_in_several_rows_is_kept_whole_or_not_at_all(read, rows, expected):
    [day] = read(STOPS, *rows, "L,1,1,12:00,1,D,", skip_unservable=True)
    names = ["load", "pickup_x", "pickup_close", "delivery_x", "delivery_close"]
    assert day.requests[names].tolist()[:-1] == expected


def test_a_round_of_collections_ends_at_the_depot(read):
    [day] = read("pickup_x,pickup_y", "3,4", depot="3,0")
    assert pdp_gym.simulate(day).distance == 8
    with pytest.raises(InputError, match="--column delivery_place=nach"):
        read("from,nach", "7,9", places="id,x,y\n7,1,1\n9,2,2")


def test_x_and_y_are_turned_into_km_in_all_tables(read):
    vehicles = "id,start_x,start_y\nv,500,0"
    [day] = read("x_m,y_m", "3000,4000", depot="1000,0", vehicles=vehicles)
    assert (day.fleet.depot, day.vehicle(0).start) == ((1, 0), (0.5, 0))
    assert day.requests[["delivery_x", "delivery_y"]].item() == (3, 4)


def test_a_capacity_is_turned_into_the_loads_unit(read):
    assert read("x,y,weight (kg)", "3,4,800", capacity="1.5 t")[0].fleet.capacity == 1500


@pytest.mark.parametrize("options", [{"shift": "8-17"}, {"speeds": {"0700": 0.5, "0900": 1}}])
def test_the_fleets_plain_times_are_asked_about_beside_clock_times(read, options):
    with pytest.raises(InputError, match="or in minutes"):
        read("x,y,called_at", "3,4,08:10", **options)


def test_an_evenings_speed_lasts_into_the_morning(read):
    [day] = read("x,y,called_at", "3,4,03:00", speeds={"07:00": 0.5, "21:00": 1.25})
    assert day.fleet.arrival(180, 5) == 184


@pytest.mark.parametrize(
    ("rows", "options", "note"),
    [
        (["place", "farm"], {"matrix": MATRIX.format(9, 9), "distances": MATRIX.format(4e3, 4e3)},
         "26,666.67 km/h. Are its lengths in metres"),
        (["place,called_at", "farm,07:00"], {"matrix": MATRIX.format(400, 400)}, "in seconds"),
        (["place", "farm"], {"matrix": MATRIX.format(9, 9999), "windows": "soft", "size": 1},
         "stands for no road"),
        (["x,y", "14.31,48.33"], {"depot": "14.29,48.30"}, "look like degrees"),
        (["x,y,until", "3,4,09:00"], {"vehicles": "id,shift\nv,13:00-17:00"}, "no shift is at"),
        (["x,y,weight", "3,4,800"], {"vehicles": "id,capacity\nv,1.2"}, "in the same unit"),
        (["x,y,from,service", "3,4,08:00,300"], {}, "If those are seconds"),
        (["x,y", "3,4"], {"speeds": {"07:00": 18}}, "and not km/h"),
    ],
)  # fmt: skip
def test_a_day_that_makes_no_sense_gets_its_likely_cause(read, caplog, rows, options, note):
    read(*rows, **options)
    assert note in caplog.text


def test_a_sound_log_gets_no_note(tmp_path, caplog):
    (log := tmp_path / "log.csv").write_text(order_log(pdp_gym.generate("orders", 3)), newline="")
    assert len(pdp_gym.read_days(log, depot=DEPOT, speed=25, capacity=12)) == 3
    assert caplog.text == ""
