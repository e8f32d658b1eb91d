import json
import re
import signal
import subprocess
import sys
import time

import pytest

import pdp_gym
from tests.helpers import PROGRAMS, SAMPLES, argv, command, python, start

DAY = SAMPLES / "pankratz.txt"


def test_simulate_prints_json_alone():
    result = json.loads(
        command("pdp-gym", "simulate", DAY, "--policy", "least-commitment", "--json").stdout
    )
    assert result["routes"][0][0] == {"kind": "pickup", "request": 1, "leave": 15, "start": 20}
    assert result["cost"] == 3000 * result["vehicles"] + result["distance"]
    assert (result["lateness"], result["overtime"]) == (0, 0)
    assert pdp_gym.check(pdp_gym.read(DAY), result) == []


def test_a_standby_visit_has_its_place(day_folder):
    file = day_folder / "C1/c1-001.json"
    result = json.loads(command("pdp-gym", "simulate", file, "--policy", "best", "--json").stdout)
    assert {"kind", "request", "leave", "start", "x", "y"} in [
        set(v) for route in result["routes"] for v in route if v["kind"] == "standby"
    ]
    assert pdp_gym.check(pdp_gym.read(file), result) == []


def test_a_history_never_holds_the_day_itself(day_folder):
    days = pdp_gym.read_dataset(day_folder / "C1").days
    options = ["--policy", "intensity", "--history", day_folder, "--json"]
    result = json.loads(
        command("pdp-gym", "simulate", day_folder / "C1/c1-001.json", *options).stdout
    )
    assert result == pdp_gym.simulate(days[0], "intensity", history=days[1:]).to_dict()


def test_solve_writes_a_solution_that_check_accepts(tmp_path):
    file = SAMPLES / "li-lim.txt"
    solved = json.loads(
        command(
            "pdp-gym", "solve", file, "--method", "milp", "--out", tmp_path / "a.sol", "--json"
        ).stdout
    )
    assert solved["optimal"]
    assert f"{solved['cost']:,.2f}" in command("pdp-gym", "check", file, tmp_path / "a.sol").stdout


def test_generate_does_not_overwrite(tmp_path):
    command("pdp-gym", "generate", "--days", 1, "--requests", 7, cwd=tmp_path)
    facts = json.loads(command("pdp-gym", "describe", "days", "--json", cwd=tmp_path).stdout)
    assert (facts["days"], facts["requests"], len(facts["classes"])) == (6, 42, 6)
    assert "--force" in command("pdp-gym", "generate", cwd=tmp_path, status=1).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["pdp-gym", "simulate", "absent.pdp"], "absent.pdp: no such file"),
        (["pdp-gym", "simulate", "empty"], "empty: the file is empty"),
        (["pdp-gym", "simulate", "."], "this is a folder"),
        (["pdp-gym", "simulate", DAY, "--policy", "lazy"], "Unknown policy 'lazy'"),
        (["pdp-gym", "simulate", DAY, "--policy", DAY], "not valid JSON"),
        (["pdp-gym", "simulate", DAY, "--static-share", "nan"], "must be a number"),
        (["pdp-gym", "simulate", DAY, "--capacity", 8], "line 13 (request 2): the load 9"),
        (["pdp-gym", "simulate", DAY, "--shift", "all day"], "as in 07:00-19:00"),
        (["pdp-gym", "simulate", DAY, "--schedule", "empty/a.csv"], "empty/a.csv: "),
        (["pdp-eval", "compare", DAY, "--split", "test"], "no test days"),
        (["pdp-eval", "reproduce", "vonolfn"], "Did you mean 'vonolfen'"),
        (["pdp-train", "--resume"], "no run in runs"),
    ],
)
def test_bad_input_gets_one_message(tmp_path, arguments, message):
    (tmp_path / "empty").touch()
    done = command(*arguments, status=1, cwd=tmp_path)
    assert message in done.stderr
    assert (done.stdout, done.stderr.count("Error: ")) == ("", 1)


@pytest.mark.parametrize("module", PROGRAMS.values())
def test_help_imports_no_numba(module):
    code = f"import sys, {module} as cli\ncli.app(['--help'], standalone_mode=False)\n"
    code += "print('numba' in sys.modules)"
    assert python(code).split()[-1] == "False"


def test_a_missing_extra_says_what_to_install(tmp_path):
    hiding = argv("pdp-train", "--optimizer", "ppo")
    hiding[2] = "import sys; sys.modules['stable_baselines3'] = None; " + hiding[2]
    done = subprocess.run(hiding, capture_output=True, text=True, cwd=tmp_path)
    assert (done.returncode, list(tmp_path.iterdir())) == (1, [])
    assert done.stderr.strip().endswith("pip install '.[rl]'")


@pytest.mark.parametrize("method", ["sisr", "milp"])
def test_ctrl_c_stops_a_search_that_would_run_for_an_hour(day_folder, method):
    arguments = ["solve", day_folder / "R2/r2-001.json", "--method", method, "--seconds"]
    command("pdp-gym", *arguments, 0.01)
    with start("pdp-gym", *arguments, 3600) as process:
        time.sleep(4)
        process.send_signal(signal.SIGINT)
        try:
            assert process.communicate(timeout=30)[1].strip() == "Stopped."
        finally:
            process.kill()
    assert process.returncode == 130


@pytest.mark.parametrize("afterwards", ["raise RuntimeError", "time.sleep(3600)"])
def test_ctrl_c_is_not_lost_in_a_callback_from_c_as_while_compiling(afterwards):
    code = f"""
import ctypes, signal, time
from pdp_gym.cli import common, stopping

def app():
    stopping.advise(lambda: "Run it again.")
    ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGTERM))()
    {afterwards}

common.run(app)"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr.strip()) == (130, "Stopped. Run it again.")


@pytest.mark.parametrize("program", ["pdp-gym simulate", "pdp-eval compare", "pdp-train"])
def test_help_shows_what_to_type(program):
    shown = command(*program.split(), "--help").stdout
    assert not re.search(r"<(bool|str|list|int|float|path)", shown)
    assert re.search(r"--router +ROUTER", shown)
    assert f"Example: {program} " in shown
    assert re.search(r" Output .*--json.* Your fleet .*--depot.* Reading files ", shown, re.S)
