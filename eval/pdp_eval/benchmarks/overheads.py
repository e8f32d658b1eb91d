"""What it costs to send days to a cluster, measured on one on this machine."""

import functools
import logging

from pdp_eval.benchmarks.timing import Bench
from pdp_eval.experiments.runner import Runner
from pdp_eval.experiments.trials import Trial
from pdp_eval.reports.tables import Figure, Table
from pdp_gym.routers.registry import Router
from pdp_policies.common.errors import missing_extra
from pdp_policies.files.loading import load


def cluster(bench: Bench) -> Table:
    try:
        from distributed import LocalCluster
    except ImportError:
        raise missing_extra("This benchmark", "cluster") from None
    lineup, test = load("drive-first").bound(), bench.dataset.test
    options = {
        "n_workers": 1,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    rows = []
    with (
        LocalCluster(silence_logs=logging.ERROR, **options) as local,
        Runner(cluster=local.scheduler_address) as remote,
    ):
        for count in (2, 2000) if bench.quick else (2, 2000, 20_000):
            trials = [Trial(test[index % len(test)], lineup, 0.5, index) for index in range(count)]
            works = {"here": Runner(1).play, "there": remote.play}
            here, there = bench.seconds(
                {k: functools.partial(w, trials, Router()) for k, w in works.items()}
            ).values()
            rows.append(
                [count, 1000 * here, 1000 * there, Figure(1e6 * (there - here) / count, ",.1f")]
            )
    columns = [
        "Days in one request",
        "ms on one core",
        "ms on one worker",
        "Overhead in µs per day",
    ]
    return Table(
        "Cluster overhead",
        columns,
        rows,
        "One worker process on 127.0.0.1; a request is two batches.",
    )
