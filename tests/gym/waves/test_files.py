"""VRPLIB's and Solomon's files, and the days that the competition draws from them."""

import shutil

import numpy as np
import pytest
import vrplib

import pdp_gym
from pdp_gym import InputError, read
from tests.helpers import DATA, SAMPLES

TOWN = SAMPLES / "town.vrp"


def test_a_static_file_is_solved_and_its_solution_read_back(tmp_path):
    result = pdp_gym.solve(day := read(TOWN), "sisr:iterations=200")
    assert result.cost == (1000 + 300 + 1300) + (2000 + 200 + 2150)
    path = pdp_gym.write_solution(tmp_path / "town.sol", result)
    assert sorted(line.split(" : ")[1] for line in path.read_text().splitlines()[5:]) == [
        "1 2",
        "3 4",
    ]
    assert pdp_gym.read_solution(path, day).cost == result.cost


def test_a_day_is_drawn_by_the_competitions_rule():
    town, rng, expected = vrplib.read_instance(TOWN), np.random.default_rng(7), []
    times = town["edge_weight"]
    for wave in range(3):  # the last window opens at 12,000
        for place, window, load, service in zip(*rng.integers(4, size=(4, 100)) + 1, strict=True):
            opens, closes = town["time_window"][window]
            start, stay = (
                max(3600 * wave + 3600 + times[0, place], opens),
                town["service_time"][service],
            )
            if start <= closes and start + stay + times[place, 0] <= 30000:
                expected.append((3600 * wave, place, opens, closes, stay, town["demand"][load]))
    day = read(TOWN, day_seed=7)
    names = ["call", *(f"delivery_{n}" for n in ("place", "open", "close", "service")), "load"]
    assert day.requests[names].tolist() == expected
    assert (day.ids[-1], day.waves) == (len(expected), pdp_gym.Waves(3600, 3600, 7200))


def test_the_outlook_knows_nothing_of_the_seed_and_survives_a_file(tmp_path):
    first, second = read(TOWN, day_seed=1), read(TOWN, day_seed=2)
    again = read(pdp_gym.write(second, tmp_path / "day.json"))
    assert np.array_equal(first.outlook.orders, again.outlook.orders)
    assert len(again.outlook.orders) / again.outlook.days == pytest.approx(len(first), rel=0.1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 6\n", "3 x\n", "line 22"),
        ("3 6\n", "", "line 22: node 3 should be here, not node 4"),
        ("3 6\n", "3 60\n", r"request 2\): the load 60 is above"),
        ("1100 0 ", "1100 ", "25 weights are needed, not 24"),
        ("1100 0 ", "-1100 0 ", "holds -1100"),
        ("1\n-1", "2\n-1", "one depot, which is node 1"),
        (": VRPTW", ": PDPTW", "line 2: TYPE PDPTW is another problem"),
        ("SERVICE_TIME_SECTION", "PRIZE_SECTION", "a PRIZE_SECTION is for a problem"),
        ("TIME_WINDOW_SECTION", "EOF", "no TIME_WINDOW_SECTION"),
    ],
)
def test_a_faulty_file_is_refused_with_the_cause(tmp_path, old, new, message):
    (path := tmp_path / "town.vrp").write_text(TOWN.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read(path)


def test_the_competitions_folder_gives_days_with_the_final_ones_held_out(tmp_path):
    for folder in ("train", "final"):
        (tmp_path / folder).mkdir()
        shutil.copy(TOWN, tmp_path / folder / f"ORTEC-VRPTW-{folder}.txt")
    table = "instance,seed,first,second,third,greedy\nORTEC-VRPTW-final.txt,5,1,2,3,4\n"
    (tmp_path / "published.csv").write_text(table)
    dataset = pdp_gym.read_dataset(tmp_path)
    assert [(day.name, day.waves.period) for day in dataset.train] == [("ORTEC-VRPTW-train", 3600)]
    assert dataset.test[0].requests.tolist() == read(TOWN, day_seed=5).requests.tolist()


@pytest.mark.skipif(not (DATA / "solomon").is_dir(), reason="needs the set solomon")
def test_solomons_c101_is_solved_to_its_optimum():
    day = read(DATA / "solomon" / "C101.txt")
    assert pdp_gym.read_solution(DATA / "solomon" / "C101.sol", day).cost == pytest.approx(827.3)
    assert pdp_gym.solve(day, "sisr:iterations=100").cost == pytest.approx(827.3)


def test_a_stored_outlook_keeps_opening(tmp_path):
    day = read(stored := SAMPLES / "version-2" / "outlook.json")
    assert (day.outlook.orders.tolist(), day.outlook.days) == ([[30, 3, 4, -1, 0, 90, 2, 1]], 2)
    assert pdp_gym.write(day, tmp_path / "day.json").read_text() == stored.read_text()
