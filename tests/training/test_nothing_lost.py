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
from pdp_policies.common.storage import write_atomically
from pdp_training import train
from tests.helpers import command, start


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


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_resumes_to_the_very_same_result(undisturbed, tmp_path, blow):
    arguments, expected = undisturbed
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
    with started([day_folder, "--generations", 10_000, "--workers", 1], tmp_path) as process:
        try:
            assert (
                "in use by another run"
                in command("pdp-train", "--out", tmp_path, "--resume", status=1).stderr
            )
        finally:
            process.kill()


def test_a_run_is_never_overwritten_or_bent(day_folder, tmp_path):
    data, out = shutil.copytree(day_folder, tmp_path / "days"), tmp_path / "run"
    train(data, out=out, generations=1)
    with pytest.raises(InputError, match="Add --resume"):
        train(data, out=out, generations=1)
    with pytest.raises(InputError, match="seed was 0, not 1"):
        train(out=out, resume=True, seed=1)
    assert train(day_folder, out=out, resume=True).held_out  # the same days, in another place
    checkpoint = json.loads((out / "checkpoint.json").read_text())
    checkpoint["searches"]["intensity/C1"]["vector"] = [1]
    (out / "checkpoint.json").write_text(json.dumps(checkpoint))
    with pytest.raises(InputError, match="checkpoint file is damaged"):
        train(out=out, resume=True)
    (data / "C1/c1-001.json").unlink()
    with pytest.raises(InputError, match="other data"):
        train(out=out, resume=True)


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_atomically(tmp_path / "a", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        write_atomically(tmp_path / "a", "new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}
