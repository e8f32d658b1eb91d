"""Sizing a fleet, and lost orders in comparisons."""

import json

import pytest

import pdp_eval
import pdp_gym
from pdp_gym import Costs, Fleet
from tests.helpers import command, day_of, request

# Each order is due at the same moment, in another place: a vehicle serves one.
CROWD = day_of(*[request((10, y), window=(50, 50)) for y in range(20)])


@pytest.mark.parametrize(("service", "needed"), [(1.0, 20), (0.95, 19), (0.3, 6)])
def test_the_search_finds_the_fewest_vehicles(service, needed):
    sizing = pdp_eval.size_fleet([CROWD], ["drive-first"], service=service)
    assert sizing.needed("drive-first") == needed
    point = next(p for p in sizing.to_dict()["policies"][0]["sizes"] if p["vehicles"] == needed)
    assert (point["served"], point["unserved"]) == (pytest.approx(needed / 20), 20 - needed)


def test_a_level_that_no_fleet_meets_is_said_so():
    day = day_of(request(10, window=(0, 5)), request(1), fleet=Fleet(size=1, ceiling=True))
    assert "does not serve 95% of the orders, even with 8" in str(
        pdp_eval.size_fleet([day], ["depot"])
    )


def test_the_command_plots_and_answers(tmp_path):
    file, plot = pdp_gym.write(CROWD, tmp_path / "day.json"), tmp_path / "fleet.png"
    options = ["--policy", "drive-first", "--policy", "wait-first", "--service", 50, "--plot", plot]
    done = command("pdp-eval", "fleet", file, *options, "--json", "--report", tmp_path / "r.html")
    assert [policy["needed"] for policy in json.loads(done.stdout)["policies"]] == [10, 10]
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert "wait-first needs 10 vehicles" in (tmp_path / "r.html").read_text()


def test_a_saving_that_comes_from_lost_orders_is_shown_as_that():
    orders = request(10, window=(0, 100)), request(200, window=(0, 230), call=30)
    day = day_of(*orders, fleet=Fleet(size=1, ceiling=True), costs=Costs(0, unserved=1))
    day = day.replace(pickup_close=[1000, 225], delivery_close=1000, call=[0, 30])
    comparison = pdp_eval.compare([day], ["wait-first"])
    assert "Unserved" in str(comparison)
    assert "wait-first is cheaper, but leaves 1.00 orders a day unserved" in str(comparison)
    assert comparison.to_frame()["unserved"].tolist() == [0, 1]
