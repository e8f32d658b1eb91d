"""How time and memory grow with a fleet's day: meals under `matching`, waves, vehicle tables."""

import time
from typing import Any

from pdp_eval.benchmarks.growth import peak_megabytes
from pdp_eval.benchmarks.timing import Bench, in_own_process
from pdp_eval.reports.tables import Figure, Table
from pdp_gym.generators.registry import generate
from pdp_gym.play.simulate import simulate

# The generator, the router, the policy, the usual orders, and the option for vehicles.
_WORKS = (
    ("meals", "matching", "best", 3000, "couriers"),
    ("fleet", "insertion", "least-commitment", 3000, "vehicles"),
    ("fleet", "matching", "least-commitment", 500, "vehicles"),
    ("waves", "sisr:iterations=10", "best", 500, ""),
)


def _one_size(kind: str, router: str, policy: str, orders: int, fleet: str) -> list[Any]:
    simulate(generate(kind, 1, requests=30)[0], policy, router)
    day = generate(kind, 1, requests=orders, **({fleet: orders // 10} if fleet else {}))[0]
    began = time.perf_counter()
    result = simulate(day, policy, router)
    seconds, memory = time.perf_counter() - began, Figure(peak_megabytes(), ",.0f")
    each = Figure(1e6 * seconds / len(day), ",.0f")
    return [len(day), result.vehicles, len(result.unserved), seconds, each, memory]


def fleets(bench: Bench) -> Table:
    rows = []
    for kind, router, policy, usual, fleet in _WORKS:
        simulate(generate(kind, 1, requests=30)[0], policy, router)  # no measured process compiles
        for orders in (usual // 10,) if bench.quick else (usual, 10 * usual):
            found = in_own_process(_one_size, kind, router, policy, orders, fleet)
            rows.append([kind, router, policy, *found])
    columns = ["Day", "Router", "Policy", "Orders", "Vehicles used", "Lost", "Seconds"]
    note = "Generated days with a vehicle for ten orders, each in its own process."
    return Table("Larger fleets", [*columns, "µs per order", "Peak MB"], rows, note)
