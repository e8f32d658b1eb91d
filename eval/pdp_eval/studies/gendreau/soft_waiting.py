"""Do trained waiting policies, buffering, or both pay under soft windows?"""

from typing import Any

from pdp_eval.experiments.runner import ExperimentRunner
from pdp_eval.experiments.scenarios import Outcomes, scenarios
from pdp_eval.reports.findings import in_words
from pdp_eval.reports.page import Report
from pdp_eval.reports.savings import saving_cells
from pdp_eval.reports.tables import Figure, Table
from pdp_eval.studies.gendreau.study import SCENARIOS, scenario_days
from pdp_eval.studies.options import StudyOptions, trained
from pdp_gym import Instance, generate

_BUFFERS = {
    "none": "period=0",
    "10 min": "period=10",
    "until due in 60 min": "period=10,due_within=60",
}
_TEST_SEED = 1000  # the policies were trained on the days of seed 0


def _generated(key: str, count: int, seed: int) -> list[Instance]:
    minutes, rate = map(int, key.split("_"))
    days = generate("gendreau", count, seed, minutes=minutes, rate=rate)
    return [day.replace(group=key) for day in days]


def run(runner: ExperimentRunner, setting: StudyOptions) -> Report:
    policies = {name: name for name in ("drive-first", "least-commitment")}
    policies |= {
        f"trained {kind}": trained(f"soft-{kind}").by_class() for kind in ("intensity", "neural")
    }
    authors = [day for some in scenario_days(setting.folder).values() for day in some]
    count, seed = setting.pick(20, 2), _TEST_SEED + setting.seed
    made = [day for key in SCENARIOS for day in _generated(key, count, seed)]
    past = [day for key in SCENARIOS for day in _generated(key, 10, 0)]
    patience = setting.pick(50, 3)
    report = Report(
        "Waiting and buffering under soft windows",
        "The policies were trained under cheapest insertion, with no buffering, on generated days "
        "of the three scenarios of Gendreau et al. (2006). They are tried on other generated days "
        "and on the authors' 15. Buffering runs the router every 10 minutes, on all new requests "
        "or on those due within the hour. Savings are against least-commitment with no buffering, "
        "on the same router.",
    )
    for router, own_options in (("insertion", ""), ("local-search", f"patience={patience},")):
        routers = {name: f"{router}:{own_options}lag=0,{more}" for name, more in _BUFFERS.items()}
        played: dict[str, dict[tuple[str, str], Outcomes]] = {}
        for source, days in (("generated", made), ("authors", authors[:: setting.pick(1, 5)])):
            paired = scenarios(days, seed=setting.seed)
            played[source] = {
                (name, buffer): runner.play(source, paired, policy, full, name=name, past=past)
                for buffer, full in routers.items()
                for name, policy in policies.items()
            }
        report.parts.append(_table(router, played))
        own = played["generated"]
        base = own["least-commitment", "none"]
        report.findings.append(
            f"Under {router}, on generated days: the trained network "
            f"{in_words(base, own['trained neural', 'none'])}; holding requests until they are due "
            f"{in_words(base, own['least-commitment', 'until due in 60 min'])}; both together: "
            f"{in_words(base, own['trained neural', 'until due in 60 min'])}."
        )
    return report


def _table(router: str, played: dict[str, dict[tuple[str, str], Outcomes]]) -> Table:
    rows: list[list[Any]] = [list(key) for key in played["generated"]]
    for outcomes in played.values():
        for row, own in zip(rows, outcomes.values(), strict=True):
            baseline = outcomes["least-commitment", "none"]
            row += [Figure(own.mean("cost"), ",.0f"), *saving_cells(baseline, own)]
    columns = ["Policy", "Buffering"]
    for source in ("Generated days", "Authors' days"):
        columns += [source, "Saving %", "95% from", "to"]
    return Table(f"Mean cost under {router}", columns, rows)
