"""A real scheduler and worker processes, on 127.0.0.1 only."""

import json
import socket
import subprocess
import sys
import time

import pytest

from tests.helpers import argv, command

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    """The scheduler, and two worker processes."""
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, silence_logs=50
    ) as local:
        options = ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        options += ["--dashboard-address", "127.0.0.1:0", "--local-directory", str(tmp_path)]
        start = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            local.scheduler_address,
            *options,
        ]
        workers = [subprocess.Popen(start, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            local.wait_for_workers(2, timeout=60)
            yield local, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_results(cluster, day_folder, tmp_path):
    local, workers = cluster
    remote = ["--cluster", local.scheduler_address]
    compare = [
        "compare",
        day_folder,
        "--policy",
        "intensity",
        "--policy",
        "best",
        "--router",
        "tabu",
        "--protocol",
        "--json",
    ]
    here = json.loads(command("pdp-eval", *compare).stdout)  # first, so that no worker compiles
    with subprocess.Popen(argv("pdp-eval", *compare, *remote), stdout=subprocess.PIPE) as running:
        deadline = time.monotonic() + 120
        while local.scheduler.n_tasks < 10 or not all(
            w.processing for w in list(local.scheduler.workers.values())
        ):
            assert running.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.002)
        workers[0].kill()
        assert json.loads(running.communicate(timeout=300)[0]) == here
    assert len(local.scheduler.workers) == 1
    assert not [name for name in local.scheduler.worker_plugins if name.startswith("pdp-gym")]

    for name, options in (("here", []), ("there", remote)):
        command(
            "pdp-train",
            day_folder,
            "--generations",
            2,
            "--batch",
            2,
            "--vary",
            0,
            "--out",
            tmp_path / name,
            *options,
        )
    assert (tmp_path / "here/portfolio.json").read_text() == (
        tmp_path / "there/portfolio.json"
    ).read_text()


def test_an_unreachable_scheduler_is_a_clear_error(day_folder):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, and not listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        done = command(
            "pdp-eval", "compare", day_folder, "--cluster", address, status=1, timeout=60
        )
    assert f"No Dask scheduler answers at {address}" in done.stderr


def test_the_benchmarks_of_a_cluster_and_of_fleets_run():
    done = command("pdp-eval", "bench", "scaling", "fleets", "area", "taxis", "--quick", "--json")
    scaling, fleets, area, taxis = (
        table["rows"] for table in json.loads(done.stdout)["benchmarks"]
    )
    assert (scaling[-1]["Workers"], scaling[-1]["They"]) == (8, "sleep")
    assert [row["Orders"] for row in fleets[:3]] == [300, 300, 50]
    assert [row["Policy"] for row in area] == ["drive-first", "thrifty"]
    assert all(row["Trips served"] > 100 for row in taxis)
