"""`serve --protocol ortec`, under a controller that is written from the competition's rules."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import vrplib

import pdp_gym
from tests.helpers import SAMPLES

TOWN = SAMPLES / "town.vrp"
COMMAND = [sys.executable, "-c", "from pdp_gym.cli import main; main()", "serve"]


class Controller:
    def __init__(self, file, seed, seconds):
        town, self.day = vrplib.read_instance(file), pdp_gym.read(file, day_seed=seed)
        self.times, self.coords, self.cost = town["edge_weight"], town["node_coord"], 0
        self.wave, self.left = round(self.day.start / 3600), set(range(len(self.day)))
        self.lead = 3600 if self.day.waves.period else 0
        self.last = round((self.day.waves.last or 0) / 3600)
        names = {"demands": "demand", "time_windows": "time_window", "coords": "node_coord"}
        names |= {"service_times": "service_time", "duration_matrix": "edge_weight"}
        context = {k: town[v].tolist() for k, v in names.items()} | {"capacity": town["capacity"]}
        self.info = {"is_static": not self.lead, "end_epoch": self.last, "epoch_tlim": seconds}
        self.info["dynamic_context"] = context if self.lead else None

    def driving(self, route, wave):
        """None if the route cannot be driven in this wave."""
        time, here, total = 3600 * wave + self.lead, 0, 0
        for order in self.day.requests[route]:
            leg, here = self.times[here, int(order["delivery_place"])], int(order["delivery_place"])
            time, total = max(time + leg, order["delivery_open"]), total + leg
            if time > order["delivery_close"] or order["call"] > 3600 * wave:
                return None
            time += order["delivery_service"]
        fits = self.day.requests["load"][route].sum() <= self.day.fleet.capacity
        in_time = time + self.times[here, 0] <= self.day.end and wave <= self.last
        return int(total + self.times[here, 0]) if fits and in_time else None

    def observation(self):
        now = 3600 * self.wave
        known = [index for index in sorted(self.left) if self.day.requests["call"][index] <= now]
        self.due = {index for index in known if self.driving([index], self.wave + 1) is None}
        orders = self.day.requests[known]
        places = [0, *orders["delivery_place"].astype(int).tolist()]
        windows = np.array(
            [(0, self.day.end), *orders[["delivery_open", "delivery_close"]].tolist()]
        )
        instance = {
            "request_idx": [0, *(index + 1 for index in known)],
            "customer_idx": places,
            "must_dispatch": [False, *(index in self.due for index in known)],
            "coords": self.coords[places].tolist(),
            "demands": [0, *orders["load"]],
            "capacity": self.day.fleet.capacity,
            "time_windows": (windows - now - self.lead).clip(0).tolist(),
            "service_times": [0, *orders["delivery_service"]],
            "duration_matrix": self.times[np.ix_(places, places)].tolist(),
        }
        return {
            "current_time": now,
            "planning_starttime": now + self.lead,
            "epoch_instance": instance,
        }

    def answer(self, line):
        request = json.loads(line)
        if request["action"] == "reset":
            return {"observation": self.observation(), "info": self.info}
        for route in request["data"]:
            self.cost += self.driving([id - 1 for id in route], self.wave)
            for id in route:
                self.left.remove(id - 1)
        assert not self.due & self.left
        self.wave += 1
        done = self.wave > self.last
        return {
            "observation": None if done else self.observation(),
            "done": done,
            "info": {"error": None},
        }

    def play(self, *options, **environment):
        """What the solver wrote to standard error."""
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        command = [*COMMAND, *options, "--protocol", "ortec"]
        with subprocess.Popen(command, **pipes, text=True, env=os.environ | environment) as solver:
            for line in solver.stdout:
                print(json.dumps(self.answer(line)), file=solver.stdin, flush=True)
            notes = solver.stderr.read()
        assert (solver.returncode, self.left) == (0, set()), notes
        return notes


def test_a_served_day_costs_what_the_simulated_one_does():
    controller = Controller(TOWN, 3, 600)
    assert "plain one" not in controller.play("best", "--router", "sisr:iterations=100")
    simulated = pdp_gym.simulate(controller.day, "best", "sisr:iterations=100")
    assert controller.cost == pytest.approx(simulated.cost, rel=0.02)


def test_under_insertion_the_served_day_is_the_very_one_that_is_simulated():
    controller = Controller(TOWN, 3, 600)
    assert "plain one" not in controller.play("keep-back", "--router", "insertion")
    simulated = pdp_gym.simulate(controller.day, "keep-back")
    assert controller.cost == simulated.cost


def test_a_static_run_sends_everything():
    controller = Controller(TOWN, None, 600)
    controller.play("best", "--router", "sisr:iterations=200")
    assert controller.cost == 6950


def test_with_nothing_compiled_and_no_time_the_answers_are_valid(tmp_path):
    notes = Controller(TOWN, 3, 0).play("best", "--warm-up", "0", NUMBA_CACHE_DIR=str(tmp_path))
    assert notes.count("a plain one is sent") == 3


def first_message(**changes):
    message = Controller(TOWN, None, 5).answer('{"action": "reset"}')
    message["observation"]["epoch_instance"] |= changes
    return json.dumps(message) + "\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "message 1: the input ended before the answer to reset"),
        ("{oops\n", "message 1: it is not JSON"),
        ('{"info": {}}\n', "info has no field epoch_tlim"),
        (first_message(service_times=[0]), "epoch_instance: service_times must be 5 numbers"),
        (first_message(capacity=5), "no vehicle can serve request 4"),
    ],
    ids=range(5),
)
def test_faulty_input_ends_with_the_cause(text, message):
    command = [*COMMAND, "best", "--protocol", "ortec"]
    done = subprocess.run(command, input=text, capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert message in done.stderr
