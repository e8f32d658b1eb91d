"""The parts that reports on waiting policies share, and the report of any comparison."""

from collections.abc import Mapping
from typing import Any

from pdp_eval.experiments.scenarios import Outcomes
from pdp_eval.experiments.statistics import friedman, group_means, pairwise_wilcoxon
from pdp_eval.reports.page import Picture, Report, legend, new_axes, shortened
from pdp_eval.reports.savings import BASELINE, SAVING_COLUMNS, losing_more, saving_cells, saving_of
from pdp_eval.reports.tables import Figure, Table

ByPolicy = Mapping[str, Outcomes]


def in_words(baseline: Outcomes, outcomes: Outcomes) -> str:
    """A saving with its interval, as the predicate of a sentence."""
    share, low, high = (100 * value for value in saving_of(baseline, outcomes))
    text = f"saves {share:.1f}%" if share >= 0 else f"costs {-share:.1f}% more"
    if low != low:
        return text
    low, high = (low, high) if share >= 0 else (-high, -low)
    return f"{text} (95% interval {low:z.1f} to {high:z.1f})"


def tests_table(title: str, outcomes: ByPolicy) -> Table:
    """As in Vonolfen and Affenzeller (2014), a sample is the mean of a file's runs at one share."""
    samples = {
        name: group_means(
            own["cost"], [(scenario.sample, scenario.share) for scenario in own.draws]
        )[0]
        for name, own in outcomes.items()
    }
    names, p_values = list(samples), pairwise_wilcoxon(samples)
    rows = [
        [name, *(Figure(p_values.get((other, name)), ".2g") for other in names[:-1])]
        for name in names[1:]
    ]
    note = (
        f"Wilcoxon signed-rank p-values with Hochberg's correction, on {len(samples[names[0]])} "
        "means per file and static share. Shares of one file are related, so these tests are more "
        "confident than the intervals."
    )
    if len(names) > 2:
        statistic, p_value = friedman(list(samples.values()))
        shown = "< 1e-300" if p_value < 1e-300 else f"= {p_value:.2g}"
        note += f" Friedman's test over all policies: {statistic:.1f}, p {shown}."
    return Table(title, ["Policy", *names[:-1]], rows, note)


def savings_by_share(title: str, baseline: Outcomes, outcomes: ByPolicy) -> Picture:
    canvas, axes = new_axes()
    shares = sorted({scenario.share for scenario in baseline.draws})

    def saved(own: Outcomes, share: float) -> float:
        parts = (one.where(lambda scenario: scenario.share == share) for one in (baseline, own))
        return 100 * saving_of(*parts).share

    for own in outcomes.values():
        axes.plot([100 - 100 * s for s in shares], [saved(own, s) for s in shares], "o-")
    legend(axes, list(outcomes))
    axes.axhline(0, color="0.3", linewidth=0.8)
    axes.set(xlabel="dynamic requests, %", ylabel="saving against drive-first, %")
    return Picture(title, canvas)


def savings_picture(baseline: Outcomes, outcomes: ByPolicy) -> Picture:
    canvas, axes = new_axes()
    canvas.set_figheight(1 + 0.35 * len(outcomes))
    for row, own in enumerate(outcomes.values()):
        share, low, high = (100 * value for value in saving_of(baseline, own))
        axes.plot([low, high], [-row, -row], "C0", [share], [-row], "C0o")
    labels = list(map(shortened, outcomes))
    axes.set_yticks([-row for row in range(len(outcomes))], labels, parse_math=False)
    axes.axvline(0, color="0.3", linewidth=0.8)
    axes.set_xlabel("saving against drive-first, %, with its 95% interval")
    axes.set_ylim(0.4 - len(outcomes), 0.6)
    return Picture("Savings", canvas)


def by_class_table(baseline: Outcomes, outcomes: ByPolicy) -> Table:
    rows: list[list[Any]] = []
    loses = any(own.mean("unserved") for own in outcomes.values())
    totals = ["vehicles", "distance", *["unserved"] * loses, "cost"]
    for group in dict.fromkeys(scenario.day.group for scenario in baseline.draws):
        for name, own in outcomes.items():
            base, part = baseline.of_classes(group), own.of_classes(group)
            means = map(part.mean, totals)
            rows.append([group or "none", name, *means, *saving_cells(base, part)])
    return Table(
        "By class", ["Class", "Policy", *map(str.capitalize, totals), *SAVING_COLUMNS], rows
    )


def comparison_report(baseline: Outcomes, outcomes: ByPolicy, means: Table) -> Report:
    others = {name: own for name, own in outcomes.items() if name != BASELINE}
    report = Report("Comparison of waiting policies", "Every policy played the same days.")
    for name in sorted(others, key=lambda name: others[name].mean("cost")):
        report.findings.append(f"Against drive-first, {name} {in_words(baseline, others[name])}.")
    report.findings += losing_more(baseline, others)
    report.parts.append(means)
    if others:
        report.parts += [savings_picture(baseline, others), tests_table("Pairwise tests", outcomes)]
        if len({scenario.share for scenario in baseline.draws}) > 1:
            report.parts.append(savings_by_share("Savings by degree of dynamism", baseline, others))
    if len({scenario.day.group for scenario in baseline.draws}) > 1:
        report.parts.append(by_class_table(baseline, outcomes))
    return report
