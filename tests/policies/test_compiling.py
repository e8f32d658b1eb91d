"""Compiling, and its cache on a small package of the test's own."""

import os
import subprocess
import sys

import pytest

import pdp_gym
import pdp_policies
from tests.helpers import ROOT

HEAD = "from pdp_policies._jit import compiled\n"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "pdp_sample"
    folder.mkdir()
    (folder / "__init__.py").touch()
    (folder / "inner.py").write_text(f"{HEAD}@compiled\ndef inner():\n    return 1\n")
    (folder / "outer.py").write_text(
        f"{HEAD}from pdp_sample.inner import inner\n@compiled\ndef outer():\n    return inner()\n"
    )
    return folder


def run(package, before="", after="", own=True, **environment):
    """What `outer` returns, and whether that took compiling."""
    plain = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    code = f"""
{before}
from pdp_policies._jit import internals
internals.OWN_PACKAGES |= {{"pdp_sample"}} if {own} else set()
from pdp_sample.outer import outer
{after}
print(outer())"""
    done = subprocess.run(
        [sys.executable, "-B", "-c", code],
        capture_output=True,
        text=True,
        cwd=package.parent,
        env=plain | environment,
        check=True,
    )
    run.said = done.stderr
    return int(done.stdout), "compiling" in done.stderr


def test_the_cache_follows_a_callee_in_another_file_and_survives_damage(package):
    assert [run(package), run(package)] == [(1, True), (1, False)]
    (package / "inner.py").write_text((package / "inner.py").read_text().replace("1", "2"))
    assert run(package) == (2, True)
    for file in (package / "__pycache__").iterdir():
        file.write_bytes(file.read_bytes()[:40])
    assert [run(package), run(package)] == [(2, True), (2, False)]


def test_with_nowhere_to_write_it_still_runs(package):
    blocker = package / "__pycache__"
    blocker.touch()  # a file in a folder's place stops even root
    nowhere = {"HOME": str(blocker), "XDG_CACHE_HOME": str(blocker)}
    assert [run(package, **nowhere), run(package, **nowhere)] == [(1, True)] * 2


def test_a_file_edited_while_a_process_runs_leaves_nothing_stale(package):
    edit = """
import pathlib
file = pathlib.Path("pdp_sample/inner.py")
file.write_text(file.read_text().replace("1", "2"))"""
    assert run(package, after=edit) == (1, True)
    assert run(package) == (2, True)


def test_a_users_package_is_not_cached_whatever_its_name(package):
    (package / "outer.py").write_text(
        f"{HEAD}def make(n):\n    return compiled(lambda: n)\n"
        "def outer():\n    return 10 * make(1)() + make(2)()\n"
    )
    assert run(package, own=False) == (12, False)
    assert not list(package.rglob("*.nbc"))
    assert run(package)[0] == run(package)[0] == 12  # and our own closures are told apart


def test_a_warm_cache_that_cannot_be_written_is_used(package, tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "image")}
    assert run(package, **cache) == (1, True)
    # Root ignores permissions, so the refusal comes from the file system's own call.
    read_only = """
import tempfile
def refuse(*_, **__):
    raise PermissionError(30, "Read-only file system")
tempfile.TemporaryFile = refuse"""
    assert run(package, read_only, **cache) == (1, False)
    assert not list(package.rglob("*.nbc"))


def test_mypy_reports_a_misspelt_field(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "slip.py").write_text(
        "from pdp_gym.core.state.world import Plan\n"
        "def slack(plan: Plan) -> float:\n"
        "    return plan.links[0].latest - plan.links[0].lattest\n"
    )
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "mypy",
            "--follow-imports=silent",
            "--no-site-packages",
            "--ignore-missing-imports",
            "slip.py",
        ],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env=os.environ | {"MYPYPATH": f"{ROOT}{os.pathsep}{ROOT / 'policies'}"},
    )
    assert '"Link" has no attribute "lattest"' in done.stdout
    assert "Found 1 error" in done.stdout


def test_a_users_rule_can_count_stops_from_the_end():
    def last_but_some(decision, params):
        return decision.route[-min(decision.stops_left, 2)].travel / 10

    day = pdp_gym.generate("R2", 1)[0]
    plain = pdp_gym.simulate(day, lambda decision: last_but_some(decision, None))
    assert plain.cost != pdp_gym.simulate(day).cost
    assert pdp_gym.simulate(day, pdp_policies.waiting_rule(last_but_some)).cost == plain.cost
