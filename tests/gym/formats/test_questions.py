"""Unused columns: those that would change the day are asked about, and no others."""

import tomllib

import pytest

import pdp_gym
from pdp_gym import InputError
from tests.helpers import command

PLANE = {"depot": "0,0", "speed": 60}
TRIPS = "id,called_at,pickup_x,pickup_y,delivery_x,delivery_y"


@pytest.fixture
def read(save):
    """Reads two orders with more columns, and any tables beside them given as text."""

    def reader(header="", first="", second=None, **options):
        more = [f",{cells}" * bool(header) for cells in (header, first, second or first)]
        log = "{}{}\nK,07:30,3,4,6,8{}\nL,09:15,0,5,0,9{}".format(TRIPS, *more)
        for name in {"vehicles", "places"} & set(options):
            options[name] = save(f"{name}.csv", options[name])
        return pdp_gym.read_days(save("log.csv", log), **PLANE | options)

    return reader


def essence(days):
    return [(day.date, day.ids, day.requests.tolist(), day.fleet) for day in days]


@pytest.mark.parametrize(
    ("header", "first", "second", "cause"),
    [
        ("Detour limit", "20", "", "a limit on the ride"),
        ("driver qualification", "", "tail lift", "the skills"),
        ("parking_min", "4", "4", "a setup time"),
        ("service_time", "4", "5", "a service time"),
        ("slots", "8:00-9:00; 14:00-15:00", "", "two windows in one cell"),
        ("tw3_start", "18:00", "", "a third window"),
        ("status", "C", "X", "cannot tell from 'C'"),
        ("status", "delivered", "rejected", "cannot tell from 'rejected'"),
        ("Termin", "2026-05-12", "2026-05-13", "the day of each order"),
        ("crates", "3", "4", "a load"),
    ],
)
def test_a_column_that_would_change_the_day_stops_it_until_ignored(
    read, header, first, second, cause
):
    with pytest.raises(InputError, match=f"{cause}.*--ignore"):
        read(header, first, second, capacity=5)
    assert essence(read(header, first, second, capacity=5, ignore=header)) == essence(
        read(capacity=5)
    )


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("status", "Delivered", "In transit"),
        ("state", "CA", "NY"),
        ("cancelled", "no", "0"),
        ("cancellation_fee", "5", "0"),
        ("notes", "cancelled", "call first"),
        ("skills,max_ride,setup", ",,0", ",,0"),
        ("type", "pickup", "delivery"),
        ("invoice_date", "2026-05-12", "2026-05-13"),
        ("delivered_at,actual_ride_time", "08:00,12", "09:40,14"),
        ("crates,volume,temperature,priority", "3,1,4,1", "4,2,5,2"),
    ],
)
def test_a_column_that_would_not_is_only_listed(read, header, first, second):
    assert essence(read(header, first, second)) == essence(read())


def test_a_rule_far_down_a_long_log_is_found(save, any_size):
    rows = [f"{number},08:00,1,2,3,4," for number in range(1200)]
    with pytest.raises(InputError, match="--ignore qualification"):
        pdp_gym.read(
            save("log.csv", "\n".join([f"{TRIPS},qualification", *rows]) + "crane"), **PLANE
        )


@pytest.mark.parametrize(
    ("header", "cells", "vehicles", "cause"),
    [
        ("", "", "id,Pause (min)\nv,30", "a break"),
        ("", "", "id,max_driving\nv,8", "a limit on the time"),
        ("", "", "id,max_duration\nv,8", "in hours or in minutes"),
        ("", "", "id,Mon,Tue\nv,x,", "one day of a week"),
        ("", "", "id,shift_from,start_2\nv,07:00,16:00", "a second shift"),
        ("", "", "id,shift\nr,07:00-10:00\nr,09:00-21:00", "shifts that do not overlap"),
        ("", "", "van\ntruck\nbike", "row 1 .van. is taken for the header"),
        ("", "", "Van\nVan 2\nVan 3", "row 1 .Van. is taken for the header"),
        ("", "", "type,capacity,units available\nvan,5,2", "a number of vehicles"),
        ("", "", "id,daily rate (cents)\nv,4000", "whole units of money per day"),
        ("weight,m3", "5,2", "id,capacity,cargo_m3\nv,9,3", "a second kind of load"),
        ("chilled", "yes", "id,fridge\nv,yes\nw,no", "a need of an order"),
        ("qty,weight_kg", "1,70", "id,payload_kg\nv,50", "--column load=weight_kg"),
        ("weight", "70", "id,seats\nv,4", "loads are in weight, and the capacity in seats"),
    ],
)
def test_questions_that_a_vehicle_table_raises(read, header, cells, vehicles, cause):
    with pytest.raises(InputError, match=cause):
        read(header, cells, vehicles=vehicles)


@pytest.mark.parametrize(
    "vehicles",
    [
        "class,garage\ncar,depot\ncar,depot\nvan,depot",
        "make,max_weight\ntruck,3500\nvan,900\ncar,300",
        "Fleet, May\n\ndriver,phone\nd1,11\nd2,12\nd3,13",
        "id,capacity\na,1\nb,2\nc,3\nTotal,6",
        "vehicle,driver,shift\nvan,d1,7h-15h\nvan,d2,7h-15h\nvan,d3,15h-23h",
        "type,qty\nvan,2\nbike,0\ncar,1",
        "id,status\na,active\nb,in repair\nc,active\nd,idle",
    ],
)
def test_no_vehicle_is_lost_or_made_up(read, vehicles):
    assert read(vehicles=vehicles)[0].fleet.size == 3


@pytest.mark.parametrize(
    "vehicles", ["van,500\ntruck,900", "Art,Standort\nvan,depot\ncar,depot", "Art\nvan\ncar"]
)
def test_a_vehicle_is_not_taken_for_the_header(read, vehicles):
    with pytest.raises(InputError, match="closest to a header is row 1"):
        read(vehicles=vehicles)


def test_column_works_on_every_table(save):
    columns = {"pickup_place": "ab", "delivery_place": "an", "x": "Ost", "y": "Nord"}
    columns |= {"vehicles.id": "Kennz", "capacity": "Nutz"}
    columns |= {"from_place": "A", "to_place": "B", "time": "Dauer"}
    files = {
        "places": save("p.csv", "Ort,Ost,Nord\nhof,0,0\nmarkt,3,4"),
        "vehicles": save("v.csv", "id,Kennz,Nutz\n1,L-42,7"),
        "matrix": save("m.csv", "A,B,Dauer\nhof,markt,9\nmarkt,hof,11"),
    }
    log = save("log.csv", "id,ab,an\nK,markt,hof")
    day = pdp_gym.read(log, columns=columns, **files)
    assert (day.vehicle(0).id, day.vehicle(0).capacity) == ("L-42", 7)
    assert (day.requests["pickup_x"], day.travel_times("pickup", "delivery")) == ([3], [11])
    with pytest.raises(InputError, match="no column 'Tempo' to read as speed"):
        pdp_gym.read(log, columns=columns | {"speed": "Tempo"}, **files)


def test_the_earliest_unknown_times_are_proposed_as_the_call(save):
    log = save("log.csv", "eta,eingang,x,y\n9:10,2026-05-12 8:30,3,4")
    with pytest.raises(InputError, match="--column called_at=eingang,"):
        pdp_gym.read(log, **PLANE)


def test_a_column_is_proposed_as_a_place_only_if_it_can_be_one(save):
    log = save("log.csv", "lat,lon,pickup_street\n52.1,5.1,Mill Lane")
    with pytest.raises(InputError, match="--column pickup_lat= and") as caught:
        pdp_gym.read(log)
    assert "=pickup_street" not in str(caught.value)


def test_describe_writes_the_answers_as_a_fleet_file(save, tmp_path):
    log = save("log.csv", f"{TRIPS},skills,crates\nK,07:30,3,4,6,8,crane,2")
    old = save("old.toml", 'shift = "07:00-19:00"\nignore = ["skills"]\n[costs]\nvehicle = 5')
    flags = ["--vehicles", save("v.csv", "Kennz,seats\nv,4"), "--column", "load=crates"]
    flags += ["--column", "vehicles.id=Kennz", "--depot", "0,0", "--speed", "20mph", "--fleet", old]
    new = tmp_path / "kept" / "fleet.toml"
    first = command("pdp-gym", "describe", log, *flags, "--save-fleet", new)
    assert tomllib.loads(new.read_text())["vehicles"] == "../v.csv"
    assert command("pdp-gym", "describe", log, "--fleet", new).stdout == first.stdout
    day = pdp_gym.read(log, fleet=new)
    assert (day.start, day.costs.vehicle, day.vehicle(0).id) == (420, 5, "v")
    assert (day.requests["load"], day.fleet.speed * 60) == ([2], pytest.approx(32.18688))
