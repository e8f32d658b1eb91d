"""Folders of taxi trips between zones."""

import numpy as np
import pytest

import pdp_gym
from pdp_gym import InputError
from tests.helpers import DATA

ZONES = ",longitude,latitude\n0,9.0,50.0\n1,9.0,50.01\n"
TRIPS = ",pickup_time,pickup_ID,dropoff_ID,distance\n7,90,0,1,5\n3,600,1,0,5\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "trip_data").mkdir()
    (tmp_path / "zones.csv").write_text(ZONES)
    for date in ("2020-03-02", "2020-03-03"):
        (tmp_path / f"trip_data/trips_{date}.csv").write_text(TRIPS)
    return tmp_path


def test_a_trip_is_called_in_the_hour_from_half_past_eight(folder):
    first, second = pdp_gym.read_dataset(folder).days
    assert (first.date, second.date, first.start, first.end) == (
        "2020-03-02",
        "2020-03-03",
        500,
        645,
    )
    times = first.requests[["call", "pickup_close", "delivery_close"]].tolist()
    assert times == [(511.5, 517.5, 571.5), (520, 526, 580)]
    assert first.requests["delivery_y"][0] - first.requests["pickup_y"][0] == pytest.approx(
        1.11, abs=0.01
    )
    starts = [vehicle.start[1] for vehicle in first.fleet.vehicles]
    assert starts == first.requests["pickup_y"].tolist() * 3


def test_options_replace_parts_of_the_fleet(folder):
    day = pdp_gym.read(folder, date="2020-03-03", size=5, speed=30, costs={"unserved": 7})
    assert (day.fleet.size, day.fleet.speed, day.costs.unserved, day.costs.delay) == (
        5,
        0.5,
        7,
        0.1,
    )
    assert pdp_gym.read(folder / "trip_data/trips_2020-03-03.csv").date == "2020-03-03"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("600,1,0", "600,2,0", "row 3: zones.csv has no zone 2"),
        ("600,1,0", "soon,1,0", "row 3: in the column pickup_time"),
        ("600,1,0", ",1,0", "row 3: in the column pickup_time"),
        ("dropoff_ID", "to", "row 1: there is no column dropoff_ID"),
    ],
)
def test_a_faulty_trip_is_named(folder, old, new, cause):
    (folder / "trip_data/trips_2020-03-03.csv").write_text(TRIPS.replace(old, new))
    with pytest.raises(InputError, match=f"trips_2020-03-03.csv, {cause}"):
        pdp_gym.read_dataset(folder)


def test_headers_and_file_names_in_any_spelling(folder):
    clean = pdp_gym.read(folder, date="2020-03-03").requests.tolist()
    trips = folder / "trip_data/trips_2020-03-03.csv"
    trips.rename(trips.with_suffix(".CSV")).write_text(TRIPS.replace("pickup_", "Pickup "))
    (folder / "zones.csv").rename(folder / "zones.CSV").write_text(f"```\n{ZONES.upper()}```")
    assert pdp_gym.read(folder, date="2020-03-03").requests.tolist() == clean


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("zones.csv", ",longitude,latitude\n1,9,50.01\n0,9,50", "row 2: zone 0 should be here"),
        ("trip_data/trips_2020-03-03.csv", TRIPS.split()[0], "03.csv: there are no rows"),
    ],
)
def test_zones_out_of_order_and_a_day_without_trips_are_refused(folder, name, text, cause):
    (folder / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        pdp_gym.read_dataset(folder)


@pytest.mark.skipif(not (DATA / "manhattan").is_dir(), reason="needs the set manhattan")
def test_manhattan_has_its_split_and_its_fleet():
    data = pdp_gym.read_dataset(DATA / "manhattan")
    assert (len(data.train), len(data.test), data.test[0].fleet.size) == (171, 74, 114)
    assert data.train[-1].date < data.test[0].date
    assert np.mean([len(day) for day in data.days]) == pytest.approx(830, rel=0.05)
