"""Vonolfen and Affenzeller (2014), section 7."""

import itertools
from typing import Any

from scipy import stats

from pdp_eval.comparison import PROTOCOL_SHARES, hindsight_method
from pdp_eval.experiments.runner import ExperimentRunner
from pdp_eval.experiments.scenarios import Outcomes, scenarios
from pdp_eval.reports.findings import ByPolicy, in_words, savings_by_share, tests_table
from pdp_eval.reports.page import Report
from pdp_eval.reports.savings import SAVING_COLUMNS, saving_cells
from pdp_eval.reports.tables import Figure, Table
from pdp_eval.studies.options import StudyOptions, published_figures, trained
from pdp_eval.studies.vonolfen.poisson_fit import poisson_table
from pdp_gym import InputError, read_dataset
from pdp_gym.data.histories import histories_by_class
from pdp_policies.rules.registry import find_rule

_PAPER = published_figures("vonolfen")
_POLICIES, _TABLE_9 = _PAPER["policies"], _PAPER["table_9"]
_EVOLVED = {f"{kind}, evolved": kind for kind in ("stochastic", "intensity")}
_UNDER_SISR = ("drive-first", "variable", "intensity", "least-commitment", "best")
_SPLITS = {
    10: ("random and mixed classes", ("R1", "R2", "RC1", "RC2")),
    11: ("clustered classes", ("C1", "C2")),
    12: ("tight windows", ("C1", "R1", "RC1")),
    13: ("wide windows", ("C2", "R2", "RC2")),
    14: ("clustered, with wide windows", ("C2",)),
}


def run(runner: ExperimentRunner, setting: StudyOptions) -> Report:
    dataset = read_dataset(setting.folder)
    if {day.group for day in dataset.test} != set(_TABLE_9["vehicles"]) - {"All"}:
        raise InputError(f"{setting.folder}: this study needs Pankratz's files of all six classes.")
    policies: dict[str, Any] = {name: name for name in _POLICIES}
    policies |= {name: trained(f"paper-{kind}") for name, kind in _EVOLVED.items()}
    policies |= {name: name for name in ("least-commitment", "best")}
    shares = setting.pick(PROTOCOL_SHARES, (0.0, 0.5, 0.9))
    days = scenarios(dataset.test, shares, setting.pick(10, 1), setting.seed)
    training = scenarios(dataset.train, seed=setting.seed)
    # On its training days the paper lets a policy see the day itself in its history.
    whole = histories_by_class(dataset.train)
    with_itself = {day: whole[day.group] for day in dataset.train}
    but_best = {name: policy for name, policy in policies.items() if name != "best"}
    table_6 = runner.play_each("training", training, but_best, router="pfih", history=with_itself)
    light = ":iterations=20" * setting.quick
    tabu = runner.play_each("test", days, policies, router=f"tabu{light}", past=dataset.train)
    some = {name: name for name in setting.pick(_UNDER_SISR, ("drive-first", "best"))}
    sisr = runner.play_each("test", days, some, router=f"sisr{light}", past=dataset.train)
    method = setting.pick(hindsight_method(dataset.test), "sisr:iterations=200")
    hindsight = runner.solve("test", dataset.test, method, setting.seed)

    report = Report(
        "Waiting strategies: Vonolfen and Affenzeller (2014), reproduced",
        f"Every policy played the same {len(days):,} test days: {len(dataset.test)} of Pankratz's "
        "files, with part of the requests known in advance. A day costs 3000 per vehicle plus the "
        "distance. Stochastic and Intensity run with the paper's parameters, and with ones evolved "
        "here under its protocol. Least-commitment and best are not in the paper.",
        _findings(tabu, sisr, hindsight),
    )
    leaders = sorted(_POLICIES[1:], key=lambda name: tabu[name].mean("cost"))[:4]
    shown = {name: tabu[name] for name in (*leaders, "least-commitment", "best")}
    report.parts += [
        _results("Table 7: test days, tabu search", tabu, 7),
        _results("Test days, SISR", sisr, 0),
        _parameters(4, "stochastic"),
        _parameters(5, "intensity"),
        _results("Table 6: training days, PFIH", table_6, 6),
        tests_table("Table 8: pairwise tests", tabu),
        _gaps(tabu["drive-first"], hindsight),
        savings_by_share("Figure 2: savings by degree of dynamism", tabu["drive-first"], shown),
    ]
    for number, (title, groups) in _SPLITS.items():
        part = {name: own.of_classes(*groups) for name, own in tabu.items()}
        report.parts.append(_results(f"Table {number}: {title}", part, number))
    report.parts.append(poisson_table(dataset))
    return report


def _results(title: str, outcomes: ByPolicy, number: int) -> Table:
    """Our figures; with the paper's beside them, if it has a table of this number."""
    rows, columns = [], ["Policy", "Distance", "Vehicles", "Cost", *SAVING_COLUMNS]
    for name, own in outcomes.items():
        row = [name, own.mean("distance"), own.mean("vehicles"), Figure(own.mean("cost"), ",.0f")]
        row += saving_cells(outcomes["drive-first"], own)
        rows.append(row + _published(_EVOLVED.get(name, name), number) if number else row)
    columns += ["Paper: vehicles", "Paper: cost", "Paper: saving %"] if number else []
    return Table(title, columns, rows)


def _published(policy: str, table: int) -> list[Any]:
    if policy not in _POLICIES:
        return [None] * 3
    index, costs = _POLICIES.index(policy), _PAPER["costs"][str(table)]
    saving = Figure(100 - 100 * costs[index] / costs[0], ".1f")
    return [_PAPER["vehicles"][str(table)][index], costs[index], saving]


def _parameters(number: int, kind: str) -> Table:
    rule, members = find_rule("waiting", kind), trained(f"paper-{kind}").members
    rows = []
    for group, published in rule.presets.items():
        values = *members[group].params("waiting").tolist(), *published
        rows.append([group, *(Figure(value, ".3f") for value in values)])
    columns = ["Class", *rule.parameters, *(f"Paper: {name}" for name in rule.parameters)]
    note = f"Ours are from pdp-train pankratz --policy {kind} --paper-protocol."
    if kind == "stochastic":
        note += (
            " The paper gives no scales, so its values need not mean here what they meant there."
        )
    return Table(f"Table {number}: parameters of {kind.capitalize()}", columns, rows, note)


def _gaps(baseline: Outcomes, hindsight: Outcomes) -> Table:
    rows: list[list[Any]] = []
    shares = sorted({scenario.share for scenario in baseline.draws}, reverse=True)
    for group, share in itertools.product(sorted(_TABLE_9["vehicles"]), (1.0, *shares)):
        source, column = hindsight if share == 1 else baseline, round(10 * (1 - share))
        part = source.where(lambda d, g=group, s=share: d.share == s and g in ("All", d.day.group))
        rows.append([group, 10 * column])
        for name, by_class in _TABLE_9.items():
            means, static = (part.mean(name), by_class[group][column]), by_class[group][0]
            rows[-1] += [*means, *(Figure(100 * (mean / static - 1), ".0f") for mean in means)]
    columns = ["Class", "Dynamic %"]
    for name in _TABLE_9:
        columns += [name.capitalize(), f"Paper: {name}"]
        columns += [f"Gap in {name} %", f"Paper: gap in {name} %"]
    return Table(
        "Table 9: drive-first against the best static solutions",
        columns,
        rows,
        "Gaps are to Ropke and Pisinger's (2006) solutions, which are the paper's figures at 0%. "
        "Ours at 0% are the hindsight plans of sisr.",
    )


def _findings(tabu: ByPolicy, sisr: ByPolicy, hindsight: Outcomes) -> list[str]:
    base, published = tabu["drive-first"], dict(zip(_POLICIES, _PAPER["costs"]["7"], strict=True))
    ours = {name: tabu[name].mean("cost") for name in _POLICIES}
    our_order, their_order = (sorted(costs, key=costs.__getitem__) for costs in (ours, published))
    moved = [
        f"{name} is {our_order.index(name) + 1} (paper: {their_order.index(name) + 1})"
        for name in our_order
        if our_order.index(name) != their_order.index(name)
    ]
    tau = stats.kendalltau(list(ours.values()), list(published.values())).statistic
    ranking = (
        f"Our ranking of the paper's policies differs from its own (Kendall's tau {tau:.2f}): "
    )
    return [
        f"Drive-first costs {ours['drive-first']:,.0f}, "
        f"{ours['drive-first'] / published['drive-first'] - 1:+.1%} against the paper's "
        f"{published['drive-first']:,}.",
        f"Intensity {in_words(base, tabu['intensity'])}, and Variable "
        f"{in_words(base, tabu['variable'])}. The paper has 4.6% and 3.9%.",
        ranking + ", ".join(moved) + "."
        if moved
        else "The paper's policies rank as they do there.",
        f"Least-commitment {in_words(base, tabu['least-commitment'])}. Best, which also moves idle "
        f"vehicles, {in_words(base, tabu['best'])}.",
        "With the stronger router sisr, drive-first costs "
        f"{sisr['drive-first'].mean('cost'):,.0f}, and best "
        f"{in_words(sisr['drive-first'], sisr['best'])}. In hindsight a day costs "
        f"{hindsight.mean('cost'):,.0f}.",
        "Table 3 is left out: the paper does not define Ferrucci's structural diversity.",
    ]
