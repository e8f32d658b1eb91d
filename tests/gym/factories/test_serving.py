"""`pdp-gym serve --protocol icaps`, against a stand-in for the competition's simulator."""

import json
import shutil
import signal
import time

import pytest

import pdp_gym
from pdp_gym.formats.benchmarks.icaps import read_network
from pdp_gym.icaps import bridge
from pdp_gym.icaps.fallback import plain_routes
from pdp_gym.icaps.messages import EXCHANGE, faults_of, output_files, read_snapshot
from pdp_gym.icaps.serving import FactorySession
from pdp_policies import Part, load
from tests.gym.factories.standin import MIDNIGHT, Simulator, run_script, write_benchmark
from tests.helpers import DATA, command, needs_data, start

ROUTER = "sisr:iterations=5"
HOLDING = load("queue-aware").changed(holding=Part("postponing", {"delay": 0.1, "delay_busy": 0}))


@pytest.fixture
def benchmark(tmp_path):
    return write_benchmark(tmp_path / "benchmark", {1: (90, 7), 2: (25, 3), 3: (2, 2)})


def in_process(session, network, **options):
    def algorithm(folder):
        snapshot = read_snapshot(folder)
        routes = session.routes(snapshot, **options)
        for name, content in output_files(snapshot, routes, network).items():
            (folder / EXCHANGE / name).write_text(json.dumps(content))

    return algorithm


def served(benchmark, policy="best", router=ROUTER, **options):
    network = read_network(benchmark)
    return in_process(FactorySession((policy, router, 0), network), network, **options)


@pytest.mark.parametrize(
    ("policy", "router"), [("best", ROUTER), (HOLDING, ROUTER), (HOLDING, "insertion")]
)
def test_days_in_a_row_score_in_the_simulator_as_in_our_own(benchmark, policy, router, capsys):
    algorithm, queued = served(benchmark, policy, router), 0
    for number, midnight in ((1, MIDNIGHT), (2, MIDNIGHT), (2, MIDNIGHT + 86_400)):
        day = benchmark / f"instance_{number}"
        simulator = Simulator(day, benchmark.parent, midnight)
        ours = pdp_gym.simulate(day, policy, router)
        assert simulator.run(algorithm) == pytest.approx(ours.cost)
        queued += simulator.queued
    assert queued > 10 and "plain" not in capsys.readouterr().err


@pytest.mark.parametrize("policy", ["best", "thrifty"])
def test_it_follows_a_simulator_that_breaks_ties_another_way(benchmark, policy, capsys):
    simulator = Simulator(benchmark / "instance_1", benchmark.parent, ties=-1)
    simulator.run(served(benchmark, policy))
    assert simulator.queued and "plain" not in capsys.readouterr().err


@needs_data
def test_a_real_day_scores_in_the_simulator_as_in_our_own(tmp_path, capsys):
    day = DATA / "icaps" / "instance_25"
    score = Simulator(day, tmp_path).run(served(day.parent))
    assert score == pytest.approx(pdp_gym.simulate(day, "best", ROUTER).cost)
    assert "plain" not in capsys.readouterr().err


@pytest.mark.parametrize("fault", ["error", "invalid", "slow"])
def test_a_plain_plan_takes_over_until_the_next_day(benchmark, monkeypatch, capsys, fault):
    def routes(self, snapshot):
        found = working(self, snapshot)
        if snapshot.time != MIDNIGHT + 110 * 600:
            return found
        time.sleep(1.2 * (fault == "slow"))
        return {id: [] for id in found} if fault != "error" else 1 / 0

    day, working = benchmark / "instance_1", bridge.FactoryBridge.routes
    expected = pdp_gym.simulate(day, "best", ROUTER).cost
    algorithm = served(benchmark, patience=1 if fault == "slow" else 100)
    with monkeypatch.context() as patch:
        patch.setattr(bridge.FactoryBridge, "routes", routes)
        assert Simulator(day, benchmark.parent).run(algorithm) > expected
    assert capsys.readouterr().err.count("gets plain plans") == 1
    if fault == "error":
        assert Simulator(day, benchmark.parent).run(algorithm) == pytest.approx(expected)


@needs_data
def test_the_sample_call_gets_an_answer_of_the_samples_form(tmp_path):
    sample, network = DATA / "icaps" / "reference" / "protocol", read_network(DATA / "icaps")
    shutil.copytree(sample, tmp_path / EXCHANGE)
    snapshot = read_snapshot(tmp_path)
    routes = plain_routes(snapshot, network)
    assert not list(faults_of(snapshot, routes))
    ours = output_files(snapshot, routes, network)["output_destination.json"]
    theirs = json.loads((sample / "output_destination.json").read_text())
    for truck in (truck for truck in snapshot.trucks if truck.destination):
        assert list(ours[truck.id]) == list(theirs[truck.id])
        for key in ("factory_id", "lng", "lat", "arrive_time"):
            assert ours[truck.id][key] == theirs[truck.id][key]


def test_the_command_serves_until_it_is_stopped_and_its_script_outlives_it(benchmark):
    folder, day = benchmark.parent, benchmark / "instance_3"
    script, arguments = folder / "main_algorithm.py", ["--protocol", "icaps", "--folder", folder]
    with start("pdp-gym", "serve", "best", *arguments, "--router", ROUTER) as server:
        try:
            assert any("Start the simulator" in line for line in server.stderr)
            left_behind, simulator = script.read_text(), Simulator(day, folder)
            simulator.play_until(MIDNIGHT)
            assert simulator.run() == pytest.approx(pdp_gym.simulate(day, "best", ROUTER).cost)
        finally:
            server.send_signal(signal.SIGINT)
    assert not script.exists()
    script.write_text(left_behind)
    simulator = Simulator(day, folder)
    simulator.play_until(MIDNIGHT + 86_400)
    simulator.decide(run_script)
    assert any(truck.route for truck in simulator.trucks)


@pytest.mark.parametrize("name", ["main_algorithm.py", "main_algorithm_old.py"])
def test_it_overwrites_no_file_of_another(benchmark, name):
    (theirs := benchmark.parent / name).write_text("print('mine')")
    arguments = "--protocol", "icaps", "--folder", benchmark.parent
    said = " ".join(command("pdp-gym", "serve", "best", *arguments, status=1).stderr.split())
    assert name in said and "Move that out" in said and theirs.read_text() == "print('mine')"
