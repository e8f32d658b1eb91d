"""The benchmarks by name."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from pdp_eval.benchmarks.timing import Bench
from pdp_eval.reports.tables import Table
from pdp_policies.common.errors import unknown
from pdp_policies.common.lazy import resolve

_BENCHMARKS = {
    "days": "throughput:days",
    "workers": "throughput:workers",
    "env": "throughput:environments",
    "startup": "throughput:startup",
    "scale": "growth:scale",
    "history": "growth:history",
    "static": "static:static",
    "deliveries": "static:deliveries",
    "cluster": "overheads:cluster",
    "scaling": "overheads:scaling",
    "fleets": "fleets:fleets",
    "constraints": "constraints:constraints",
    "taxis": "cities:taxis",
    "area": "cities:area",
    "dispatch": "dispatch:dispatch",
    "formulas": "formulas:formulas",
    "ppo": "learning:ppo",
    "release": "releases:release",
    "logs": "logs:logs",
}
_DEFAULT = ("days", "workers", "env", "startup")


def run_benchmarks(
    names: Sequence[str] | None, data: Path | None, quick: bool, against: Path | None = None
) -> Iterator[Table]:
    for name in names or ():
        if name not in _BENCHMARKS:
            raise unknown("benchmark", name, _BENCHMARKS)
    bench = Bench(data, quick, against)
    for name in names or _DEFAULT:
        yield resolve(f"pdp_eval.benchmarks.{_BENCHMARKS[name]}")(bench)
