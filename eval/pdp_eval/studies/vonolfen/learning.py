"""Where the gains of learned policies come from, on Vonolfen and Affenzeller's test protocol."""

from typing import Any, cast

from pdp_eval.comparison import PROTOCOL_SHARES
from pdp_eval.experiments.runner import ExperimentRunner
from pdp_eval.experiments.scenarios import Outcomes, Scenario, scenarios
from pdp_eval.reports.findings import ByPolicy, in_words
from pdp_eval.reports.page import Report
from pdp_eval.reports.savings import saving_cells
from pdp_eval.reports.tables import Figure, Table
from pdp_eval.studies.options import StudyOptions, trained, with_histories
from pdp_eval.studies.vonolfen.lookahead import LookAhead
from pdp_gym import Dataset, read_dataset
from pdp_gym.model.instance import by_group
from pdp_policies import Part, Policy, Portfolio, load

_BEST = "+ standby: CMA-ES (best)"
_FIXED, _RETURNING = "least-commitment", "least-commitment+depot"
_DRIFTING = "least-commitment+drift"
_UNDER_TABU = (
    "drive-first",
    "waiting: Intensity, ES",
    _FIXED,
    "waiting: network, CMA-ES",
    _RETURNING,
    _DRIFTING,
    _BEST,
    "+ assignment: CMA-ES",
)


def _policies() -> dict[str, Any]:
    return {
        "drive-first": "drive-first",
        _FIXED: _FIXED,
        "waiting: Intensity, ES": trained("intensity").by_class(),
        "waiting: network, ES": trained("waiting-es"),
        "waiting: network, CMA-ES": "best-waiting",
        "waiting: network, PPO": trained("waiting-ppo"),
        _RETURNING: _RETURNING,
        _DRIFTING: _DRIFTING,
        "+ standby: ES": trained("standby-es"),
        _BEST: "best",
        "+ standby: PPO": trained("standby-ppo"),
        "+ assignment: ES": trained("assignment-es"),
        "+ assignment: CMA-ES": trained("assignment-cma"),
    }


def run(runner: ExperimentRunner, setting: StudyOptions) -> Report:
    dataset, policies = read_dataset(setting.folder), _policies()
    shares = setting.pick(PROTOCOL_SHARES, (0.0, 0.5))
    days = scenarios(dataset.test, shares, setting.pick(10, 1), setting.seed)

    def play(name: str, policy: Any, router: str = "insertion") -> Outcomes:
        return runner.play("test", days, policy, router, name=name, past=dataset.train)

    insertion = {name: play(name, policy) for name, policy in policies.items()}
    tabu = {name: play(name, policies[name], "tabu") for name in _UNDER_TABU}
    best = play("best, by class", cast(Portfolio, load("best")).by_class())
    intensity = with_histories(trained("intensity"), dataset.train)
    by_hand_and_selected = {
        "Intensity": (insertion["waiting: Intensity, ES"], play("Intensity, selected", intensity)),
        "best": (best, insertion[_BEST]),
    }
    few = [scenario for scenario in days if scenario.run == 0][:: setting.pick(1, 6)]
    ahead = _look_ahead(runner, dataset, few)
    returning = insertion[_RETURNING].where(set(few).__contains__)

    report = Report(
        "What learning adds",
        f"Policies were trained on the training files under cheapest insertion, and play the same "
        f"{len(days):,} test days. A row with a plus sign learns that decision as well as those "
        "above it. PPO has no assignment row, since no environment exposes that decision.",
    )
    waiting = insertion["waiting: network, CMA-ES"]
    report.findings = [
        f"Under tabu search, best costs {tabu[_BEST].mean('cost'):,.0f}; the paper's best policy "
        "costs 53,107.",
        _against_the_best_rule("tabu search", tabu),
        _against_the_best_rule("cheapest insertion", insertion),
        "Waiting only, the CMA-ES network "
        f"{in_words(insertion['waiting: Intensity, ES'], waiting)} against evolved Intensity, and "
        f"{in_words(insertion[_FIXED], waiting)} against least-commitment.",
        f"Looking ahead on {len(few)} of the days {in_words(returning, ahead)} against the rule "
        "that it rolls out, least-commitment with return to the depot.",
    ]
    report.parts += [
        _gains("Gains under cheapest insertion", insertion),
        _gains("Gains under tabu search", tabu),
    ]
    rows = [
        [name, *(Figure(one.mean("cost"), ",.0f") for one in pair), *saving_cells(*pair)]
        for name, pair in by_hand_and_selected.items()
    ]
    columns = ["Portfolio", "Class by hand", "Selected", "Saving %", "95% from", "to"]
    report.parts.append(Table("The selector against choosing the class by hand", columns, rows))
    return report


def _against_the_best_rule(router: str, outcomes: ByPolicy) -> str:
    rule = min((_FIXED, _RETURNING, _DRIFTING), key=lambda name: outcomes[name].mean("cost"))
    return (
        f"Under {router}, the cheapest fixed rule is {rule}, at "
        f"{outcomes[rule].mean('cost'):,.0f}. Against it, best "
        f"{in_words(outcomes[rule], outcomes[_BEST])}."
    )


def _look_ahead(runner: ExperimentRunner, dataset: Dataset, days: list[Scenario]) -> Outcomes:
    past, base = by_group(dataset.train), Policy(Part(_FIXED), Part("depot"))

    def play(scenario: Scenario) -> dict[str, float]:
        own = past.get(scenario.day.group, dataset.train)
        return LookAhead(scenario.day, own, base).play(scenario.share, scenario.seed)

    return Outcomes.of(days, runner.measure("test", "insertion", days, play, "look-ahead"))


def _gains(title: str, outcomes: ByPolicy) -> Table:
    rows = []
    for name, own in outcomes.items():
        rows.append([name, own.mean("vehicles"), Figure(own.mean("cost"), ",.0f")])
        rows[-1] += saving_cells(outcomes["drive-first"], own)[:1]
        for baseline in (_FIXED, _RETURNING, _DRIFTING):
            rows[-1] += saving_cells(outcomes[baseline], own)
    columns = ["Policy", "Vehicles", "Cost", "% saved on drive-first"]
    for baseline in ("LC", "LC+depot", "LC+drift"):
        columns += [f"On {baseline}", f"{baseline}: 95% from", f"{baseline}: to"]
    note = (
        "LC is least-commitment. With +depot, idle vehicles return at once; with +drift they go "
        "home in steps, and can be given work on the way."
    )
    return Table(title, columns, rows, note)
