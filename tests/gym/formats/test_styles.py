"""A log and a roster in any style play the same, or are refused by the cause with a way out."""

import os
import re
import shlex

import numpy as np
import pytest

import pdp_gym
from pdp_gym import InputError
from tests.gym.formats.styles import ASPECTS, FLEET, write

MIXES = int(os.environ.get("PDP_GYM_FUZZ", 60))


def outcome(days):
    """Loads are in the log's own unit, so they count as shares of the first vehicle."""
    names = [name for name in days[0].requests.dtype.names if name != "load"]
    return [
        (
            day.date,
            day.ids,
            day.requests[names].tolist(),
            (day.requests["load"] / day.vehicle(0).capacity).round(6).tolist(),
            [(vehicle.id, vehicle.shift) for vehicle in day.fleet.vehicles],
            round(pdp_gym.simulate(day).cost, 6),
        )
        for day in days
    ]


def read_by_the_hints(log, roster, causes):
    """Each line of a refusal is answered with the first option that it proposes."""
    options, asked = {"columns": {}, "ignore": []}, ""
    for _ in range(len(causes) + 1):
        try:
            return pdp_gym.read_days(log, vehicles=roster, **FLEET, **options), asked
        except InputError as error:
            assert any(cause in str(error) for cause in causes), error
            asked += str(error)
            for line in str(error).splitlines():
                flag, value = re.search(r'--(\w+) ((?:[^\s",]|"[^"]*")+)', line).groups()
                [value] = shlex.split(value)
                if flag == "column":
                    options["columns"].setdefault(*value.split("="))
                else:
                    options[flag] = [*options[flag], value] if flag == "ignore" else value
    raise AssertionError(f"the way out did not work: {asked}")


def check(folder, seed, style):
    log, roster, _ = write(folder, seed, {})
    expected = outcome(pdp_gym.read_days(log, vehicles=roster, **FLEET))
    log, roster, causes = write(folder, seed, style)
    days, asked = read_by_the_hints(log, roster, causes)
    assert outcome(days) == expected
    assert {cause for cause in causes if cause not in asked} == set()


def test_the_clean_style_means_what_it_says(tmp_path):
    log, roster, _ = write(tmp_path, 0, {})
    monday, tuesday = pdp_gym.read_days(log, vehicles=roster, **FLEET)
    assert (monday.date, monday.ids) == ("2026-06-15", ("A0", "A2", "A4", "A6", "A8", "A10"))
    fleets = [
        [(v.id, v.shift, v.capacity) for v in day.fleet.vehicles] for day in (monday, tuesday)
    ]
    assert fleets == [
        [("van", (480, 1020), 900), ("van#2", (480, 1020), 900), ("bike", (600, 1140), 150)],
        [("van", (480, 1080), 900)],
    ]


@pytest.mark.parametrize(
    ("aspect", "choice"), [(name, n) for name in ASPECTS for n in range(1, len(ASPECTS[name]))]
)
def test_each_style_alone(tmp_path, any_size, aspect, choice):
    check(tmp_path, choice, {aspect: choice})


@pytest.mark.parametrize("seed", range(MIXES))
def test_styles_mixed(tmp_path, seed):
    rng = np.random.default_rng(seed)
    check(tmp_path, seed, {name: int(rng.integers(len(ASPECTS[name]))) for name in ASPECTS})
