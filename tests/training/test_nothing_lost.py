"""Runs that are killed, interrupted, or stopped by a full disk."""

import errno
import json
import os
import resource
import shutil
import signal
import time

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from pdp_gym import InputError
from pdp_policies import load
from pdp_policies.common.storage import write_atomically
from pdp_training import train
from pdp_training.runs.tensorboard_log import TensorBoardLog
from tests.helpers import SAMPLES, command, start


def options(day_folder, optimizer):
    return [
        day_folder,
        "--policy",
        "intensity",
        "--optimizer",
        optimizer,
        "--generations",
        100,
        "--workers",
        1,
    ]


@pytest.fixture(scope="module", params=["es", "cma"])
def undisturbed(request, day_folder, tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    command("pdp-train", *options(day_folder, request.param), "--out", out)
    return options(day_folder, request.param), (out / "portfolio.json").read_text()


def started(arguments, out):
    """A run that has written its first checkpoint."""
    process = start("pdp-train", *arguments, "--out", out)
    while not (out / "checkpoint.json").exists():
        assert process.poll() is None
        time.sleep(0.01)
    return process


def test_a_stopped_run_resumes_to_the_very_same_result(undisturbed, tmp_path):
    arguments, expected = undisturbed
    blow = signal.SIGKILL if "cma" in arguments else signal.SIGINT
    with started(arguments, tmp_path) as process:
        process.send_signal(blow)
        said = process.communicate()[1]
    assert not (tmp_path / "portfolio.json").exists()
    if blow == signal.SIGINT:
        assert process.returncode == 130
        assert said.strip().endswith(f"Stopped. To go on: pdp-train --out {tmp_path} --resume")
    command("pdp-train", "--out", tmp_path, "--resume")
    assert (tmp_path / "portfolio.json").read_text() == expected
    logged = (
        EventAccumulator(str(tmp_path / "tensorboard/intensity/C1")).Reload().Scalars("cost/best")
    )
    assert [event.step for event in logged] == list(range(1, 101))


def test_a_run_that_cannot_write_says_so_and_resumes(undisturbed, tmp_path):
    arguments, expected = undisturbed

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (80_000, 80_000))

    done = command("pdp-train", *arguments, "--out", tmp_path, status=1, preexec_fn=limit)
    assert "checkpoint.json: File too large" in done.stderr
    assert "--resume" in done.stderr
    command("pdp-train", *arguments, "--out", tmp_path, "--resume")
    assert (tmp_path / "portfolio.json").read_text() == expected


def test_a_folder_serves_one_run_at_a_time(day_folder, tmp_path):
    with started(
        [day_folder, "--batch", 2, "--vary", 0, "--generations", 10_000], tmp_path
    ) as process:
        try:
            assert (
                "in use by another run"
                in command("pdp-train", "--out", tmp_path, "--resume", status=1).stderr
            )
        finally:
            process.kill()


def test_a_run_is_never_overwritten_or_bent(day_folder, tmp_path):
    data, out = shutil.copytree(day_folder, tmp_path / "days"), tmp_path / "run"
    train(data, out=out, generations=1, batch=1, vary=0)
    with pytest.raises(InputError, match="Add --resume"):
        train(data, out=out, generations=1)
    with pytest.raises(InputError, match="seed was 0, not 1"):
        train(out=out, resume=True, seed=1)
    checkpoint = json.loads((out / "checkpoint.json").read_text())
    checkpoint["searches"]["intensity/C1"]["vector"] = [1]
    (out / "checkpoint.json").write_text(json.dumps(checkpoint))
    with pytest.raises(InputError, match="checkpoint file is damaged"):
        train(out=out, resume=True)
    (data / "C1/c1-001.json").unlink()
    with pytest.raises(InputError, match="other data"):
        train(out=out, resume=True)


def test_a_run_that_cannot_go_on_names_the_cause_and_a_way_out_that_works(tmp_path):
    fleet, out = tmp_path / "fleet.toml", tmp_path / "run"
    fleet.write_text("speed = 30\n")
    small = {"policies": ["assignment"], "generations": 1, "batch": 1, "vary": 0}
    train(SAMPLES / "orders.csv", out=out, reading={"fleet": str(fleet)}, **small)
    result = (out / "portfolio.json").read_bytes()

    fleet.write_text("speed = 40\n")
    with pytest.raises(InputError, match=r"before .*fleet.toml was edited.* undo that change"):
        train(out=out, resume=True)
    fleet.write_text("speed = 30  # again\n")

    checkpoint = out / "checkpoint.json"
    checkpoint.write_bytes(checkpoint.read_bytes()[: checkpoint.stat().st_size // 2])
    with pytest.raises(InputError, match=r"(?s)cut off.*Delete .*checkpoint.json. With --resume"):
        train(out=out, resume=True)
    checkpoint.unlink()

    (out / "portfolio.json").unlink()
    with pytest.raises(InputError, match=r"has not finished.*pdp-train --out .* --resume"):
        load(out)
    train(out=out, resume=True)
    assert (out / "portfolio.json").read_bytes() == result


def test_a_run_that_moved_with_its_data_resumes_to_the_same_result(
    day_folder, tmp_path, monkeypatch
):
    def interrupt(self, entry):
        if entry["step"] == 2 and "parameters/idle" in entry["scalars"]:
            raise KeyboardInterrupt
        return ""

    small = {"generations": 3, "batch": 1, "vary": 1}
    old, new = tmp_path / "old", tmp_path / "elsewhere" / "new"
    shutil.copytree(day_folder / "C1", old / "days")
    train(old / "days", out=tmp_path / "whole", **small)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(TensorBoardLog, "add", interrupt)
        train(old / "days", out=old / "run", **small)
    shutil.move(old, new)
    train(out=new / "run", resume=True)
    for name in ("assignment.json", "portfolio.json", "classes.csv"):
        assert (new / "run" / name).read_text() == (tmp_path / "whole" / name).read_text()
    shutil.move(new / "days", tmp_path / "apart")
    with pytest.raises(InputError, match="Give its new place"):
        train(out=new / "run", resume=True)
    assert train(tmp_path / "apart", out=new / "run", resume=True).held_out


def test_a_default_run_of_the_first_release_goes_on_as_it_would_have(tmp_path):
    run = shutil.copytree(SAMPLES / "version-1" / "default-run", tmp_path / "run")
    train(out=run, resume=True)
    found = json.loads((run / "checkpoint.json").read_text())["searches"]
    for search, vector in json.loads((run / "result.json").read_text()).items():
        assert found[search]["vector"] == pytest.approx(vector)


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_atomically(tmp_path / "a", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        write_atomically(tmp_path / "a", "new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}
