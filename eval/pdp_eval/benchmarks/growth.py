"""How time and memory grow with the day and with the history."""

import functools
from pathlib import Path

import numpy as np

from pdp_eval.benchmarks.timing import Bench, in_own_process
from pdp_eval.reports.tables import Figure, Table
from pdp_gym import generate, history_of, simulate, simulate_many
from pdp_policies import load
from pdp_policies._jit import compiled
from pdp_policies.decisions.records import Decision, lone_decision
from pdp_policies.demand.history import MOST_POINTS
from pdp_policies.demand.packed import intensity_at


def peak_megabytes() -> float | None:
    """Of this process alone, where the system tells: `ru_maxrss` would count its parent's too."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 1000 for line in lines if line.startswith("VmHWM")), None)


def _one_size(requests: int) -> tuple[float, float, float | None]:
    """The mean number of open stops at a call, the seconds per call, and the peak memory."""
    day = generate("R2", 1, requests=requests, urgency=0.7)[0]
    policy = load("intensity", alpha=0.4).changed(history=history_of(generate("R2", 5, seed=1)))
    repeats = max(10_000 // requests, 1)
    play = functools.partial(simulate_many, [day] * repeats, policy, workers=1)
    seconds = Bench(None, False).seconds({"": play})[""] / repeats
    visits = [visit for route in play()[0].routes for visit in route if visit.request is not None]
    calls, leaves = np.sort(day.requests["call"]), np.sort([visit.leave for visit in visits])
    open_stops = 2 * np.arange(requests) - np.searchsorted(leaves, calls)
    return float(open_stops.mean()), seconds / requests, peak_megabytes()


def scale(bench: Bench) -> Table:
    rows = []
    simulate(generate("R2", 1)[0], "intensity")  # so that no measured process compiles
    for requests in (100, 1000) if bench.quick else (100, 1000, 10_000):
        stops, seconds, memory = in_own_process(_one_size, requests)
        times = 1e6 * seconds, 1e9 * seconds / stops
        rows.append([requests, Figure(stops, ",.0f"), *times, Figure(memory, ",.0f")])
    columns = ["Requests", "Open stops", "µs per call", "ns per call and open stop", "Peak MB"]
    note = "Generated R2 days under insertion and Intensity, each in its own process."
    return Table("Larger days", columns, rows, note)


@compiled
def _intensity(decision: Decision) -> float:
    return intensity_at(decision, decision.x, decision.y, decision.now)


def history(bench: Bench) -> Table:
    day, *past = generate("orders", 41 if bench.quick else 366, requests=274)
    rows, rng, length = [], np.random.default_rng(0), day.end - day.start
    for some in (past[:1], past):
        known = history_of(some)
        play = functools.partial(simulate, day, "intensity", history=known)
        seconds = bench.seconds({"": play})[""]
        errors, (call, x, y, opens, _) = [], known.points.T
        for request in day.requests[rng.integers(len(day), size=300)]:
            here, now = (request["delivery_x"], request["delivery_y"]), request["call"] - 1
            decision = lone_decision(
                now=now, x=here[0], y=here[1], day_start=day.start, day_end=day.end,
                pace=1 / day.fleet.speed, demand=known.packed,
            )  # fmt: skip
            transitions = np.maximum(
                np.hypot(x - here[0], y - here[1]) / day.fleet.speed, opens - now
            )[call > now]
            exact = 1 - transitions.mean() / length if len(transitions) else 0.0
            errors.append(abs(_intensity(decision) - exact))
        mean, largest = Figure(float(np.mean(errors)), ".1e"), Figure(max(errors), ".1e")
        rows.append([len(known.points), 1000 * seconds, mean, largest])
    note = (
        f"A day of 274 requests under Intensity. Above {MOST_POINTS:,} past calls, an evenly "
        "spaced sample stands in for them. Errors are against the exact sum, at 300 places and "
        "times; an intensity lies in [0, 1]."
    )
    return Table(
        "Longer histories", ["Past calls", "ms per day", "Mean error", "Largest error"], rows, note
    )
