import json

import gymnasium
import numpy as np
import pytest

import pdp_gym
import pdp_policies
from pdp_policies import Advisor, InputError, Part, Policy, Portfolio
from pdp_policies.bridges.json_lines import Conversation
from tests.helpers import ROOT, command, python, random_learned, random_network

STOP = {"x": 10, "y": 0, "open": 30, "close": 50}


def test_the_advisor_works_out_the_slack():
    advisor = Advisor("wait-first", depot=(0, 0), end=100)
    assert advisor.advise(0, (0, 0), [STOP]).leave_at == 40
    assert advisor.advise(0, (0, 0), [STOP | {"service": 55}]).slack == 25
    assert advisor.advise(0, (0, 0), [STOP | {"travel": 35}]).leave_at == 15
    assert advisor.advise(45, (0, 0), [STOP]).leave_at == 45
    assert advisor.advise(0, (30, 40)).leave_at == 50
    assert advisor.advise(0, (0, 0)).leave_at is None


def test_the_advisor_names_a_standby_place_on_the_map():
    advisor = Advisor("least-commitment+depot", depot={"lat": 52.0, "lon": 5.0}, end=600, speed=0.5)
    advice = advisor.advise(0, {"lat": 52.1, "lon": 5.0})
    assert advice.standby == pytest.approx({"kind": "depot", "x": 0, "y": 0, "lat": 52, "lon": 5})
    assert advice.leave_at == pytest.approx(600 - 2 * 11.1195, abs=1e-3)


def test_policies_import_no_simulator():
    code = (
        "import sys, pdp_policies as p\np.Advisor('best', depot=(0, 0), end=99).advise(0, (1, 1))\n"
    )
    code += "print({'pdp_gym', 'gymnasium', 'torch'} & set(sys.modules))"
    assert python(code).strip() == "set()"


@pytest.mark.parametrize(
    "name", ["drive-first", "advanced-dynamic", "intensity", "learned", "standby", "best-waiting"]
)
def test_dvrpsim_drives_the_same_day(days, name):
    pytest.importorskip("dvrpsim")
    from pdp_eval.benchmarks.peers.dvrpsim_day import DvrpsimDay

    for day, past in zip(days[::2], days[1::2], strict=True):
        learned = random_learned(0, standby=name == "standby", assignment=False)
        if name == "standby":
            learned = learned.changed(waiting=Part("least-commitment"))
        policy, history = (
            learned if name in ("learned", "standby") else name,
            pdp_gym.history_of([past]),
        )
        ours = pdp_gym.simulate(day, policy, history=history)
        cost, departures = DvrpsimDay(day, policy, history=history).play()
        assert cost == pytest.approx(ours.cost)
        for theirs, route in zip(departures, ours.routes, strict=True):
            assert theirs == pytest.approx([visit.leave for visit in route], abs=1e-4)


def test_the_dvrpsim_example_runs():
    pytest.importorskip("dvrpsim")
    assert "van leaves for pickup A at 20" in python(
        (ROOT / "policies/examples/in_dvrpsim.py").read_text()
    )


def test_a_bad_line_gets_an_error_and_the_process_goes_on():
    question = {"id": "q", "time": 0, "place": [0, 0], "stops": [STOP]}
    lines = [
        question,
        {"day": {"depot": [0, 0], "end": 100}},
        question | {"stops": [STOP | {"close": 1}]},
        [],
        question,
    ]
    text = "\ufeff" + "\r\n\n".join(map(json.dumps, lines)) + "\n{oops\n"
    answers = list(
        map(
            json.loads,
            command("pdp-gym", "serve", "least-commitment", input=text).stdout.splitlines(),
        )
    )
    assert [list(answer)[-1] for answer in answers] == [
        "error",
        "ok",
        "error",
        "error",
        "ask_again_at",
        "error",
    ]
    assert answers[2] == {
        "id": "q",
        "error": "Line 5: stop 1: the window closes at 1, before it opens at 30.",
    }
    assert (answers[4]["leave_at"], answers[4]["slack"]) == (20, 40)


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ({"day": {"end": 9}}, "day.depot: Field required"),
        ({"calls": [{"pickup": STOP}]}, "calls.0.delivery: Field required"),
        ({"time": 0, "place": [0, 0], "stop": []}, "stop: Extra inputs"),
        ({}, "time: Field required; place: Field required"),
    ],
)
def test_a_malformed_line_is_refused_by_its_field(line, fault):
    assert fault in Conversation("drive-first").answer(json.dumps(line).encode(), 1)["error"]


@pytest.mark.parametrize("functions", [{}, {"activation": "relu", "output": "tanh"}])
def test_onnxruntime_takes_the_same_actions(tmp_path, days, functions):
    runtime = pytest.importorskip("onnxruntime")
    policy = Policy(
        Part("neural", network=random_network(1, 3, (8, 8), **functions)),
        history=pdp_gym.history_of(days[1:2]),
    )
    session = runtime.InferenceSession(pdp_policies.export_onnx(policy, tmp_path / "p.onnx"))
    env = gymnasium.make("PDPWaiting-v0", instances=days[:1], policy=policy).unwrapped
    assert session.get_modelmeta().custom_metadata_map["observation_names"].split(",") == list(
        env.observation_names
    )
    (observation, _), ended = env.reset(), False
    while not ended:
        action = session.run(["action"], {"observation": observation[None]})[0][0]
        observation, _, ended, _, info = env.step(action)
    assert info["cost"] == pytest.approx(pdp_gym.simulate(days[0], policy).cost)


def test_the_standby_network_exports_too(tmp_path):
    runtime = pytest.importorskip("onnxruntime")
    advisor, best = Advisor("best", depot=(0, 0), end=99), pdp_policies.load("best")
    advisor.advise(0, (9, 9))
    inputs = np.float32([list(advisor.observation().values())])
    session = runtime.InferenceSession(
        pdp_policies.export_onnx(best, tmp_path / "p.onnx", role="standby")
    )
    [(weights, biases)] = best.members["C1"].standby.network.layers
    assert session.run(["scores"], {"observation": inputs})[0] == pytest.approx(
        inputs @ weights.T + biases, abs=1e-5
    )


def test_only_one_network_can_be_exported(tmp_path):
    with pytest.raises(InputError, match="no waiting network"):
        pdp_policies.export_onnx("variable", tmp_path / "p.onnx")
    with pytest.raises(InputError, match="--member: a, b"):
        pdp_policies.export_onnx(
            Portfolio({"a": random_learned(0), "b": random_learned(1)}), tmp_path / "p.onnx"
        )


def test_an_advisor_for_a_fleet_with_a_ceiling_plays_the_member_for_fleets():
    day = pdp_gym.generate("fleet", 1)[0]
    settings = {"depot": day.fleet.depot, "start": day.start, "end": day.end, "speed": 0.5}
    places = []
    for policy in ("best", pdp_policies.load("best").members["fleet"]):
        advisor = Advisor(policy, ceiling=True, **settings)
        for _ in range(5):
            advisor.note_call({"x": 3, "y": 3}, {"x": 0, "y": 0}, day.start)
        places.append(advisor.advise(day.start + 5, (8, 8)).standby)
    assert places[0] == places[1] is not None
