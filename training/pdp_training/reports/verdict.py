"""A run's verdict: what each class's member saves on held-out days, and how sure that is."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pdp_eval import PROTOCOL_SHARES, Comparison, Saving, compare
from pdp_eval.reports.savings import BASELINE, losing_more
from pdp_eval.reports.tables import Figure, Table
from pdp_gym import Dataset
from pdp_gym.cli.common import printable
from pdp_gym.model.instance import Instance, by_group
from pdp_policies import Portfolio
from pdp_training.config import Config
from pdp_training.kinds import has_ceiling
from pdp_training.selection.candidates import MemberChoice
from pdp_training.selection.fixed_rules import Ranking
from pdp_training.selection.portfolios import Portfolios
from pdp_training.selection.significance import (
    FEWEST_SAMPLES,
    RESOLUTION,
    Evidence,
    cheapest_first,
    on_days,
)

_NAMED_CLASSES = 6
_NO_FORECAST = "thrifty"


def are_logged(days: Sequence[Instance]) -> bool:
    """Benchmark days are played at many static shares; the days of a log, as they were."""
    return all(day.date or day.clock or not day.is_simple for day in days)


def play_held_out(
    dataset: Dataset,
    ranking: Ranking,
    portfolios: Mapping[str, Portfolio],
    config: Config,
    **options: Any,
) -> Comparison:
    """The leading fixed rules and the portfolios on the test days. `options` go to `compare`."""
    fixed = ["variable", "least-commitment", *["least-commitment+depot"] * config.standby]
    fixed = ["keep-back"] if all(day.waves for day in dataset.test) else fixed
    fixed = ["queue-aware", "drive-first"] if all(day.factories for day in dataset.test) else fixed
    if all(map(has_ceiling, dataset.test)):
        fixed += [_NO_FORECAST, *["proactive"] * config.forecast_rules]
    shares = (0.0,) if are_logged(dataset.test) else PROTOCOL_SHARES
    shares = config.static_shares if config.starts_from_fixed_rule else shares
    small = sum(map(len, dataset.test)) <= 5000 and config.router in ("insertion", "pfih")
    rules = {
        f"{name}, untrained" if name in portfolios else name: name
        for name in (*fixed, *ranking.finalists)
        if name != BASELINE
    }
    return compare(
        dataset,
        rules | {**portfolios},
        str(config.router),
        static_shares=shares,
        runs=10 if small and any(shares) else 1,
        seed=config.seed,
        **options,
    )


@dataclass(frozen=True)
class Row:
    """The portfolio on the held-out days of a class, or of several."""

    name: str
    member: str
    cost: float
    on_drive_first: Saving
    fixed: str
    """The fixed rule that turned out cheapest on these very days."""
    on_fixed: Evidence
    on_thrifty: Saving | None = None
    """If the fleet has a ceiling. That rule reads no forecast."""


@dataclass(frozen=True)
class Verdict:
    """The closing table, and what must be said beside it."""

    rows: Sequence[Row] = ()
    remarks: Sequence[str] = ()
    totals: Sequence[Row] = ()
    """Of the rows, the one for all classes of each set of days."""

    def table(self) -> Table:
        columns = ["Class", "Member", "Cost", "Saving on drive-first, %", "Best fixed rule"]
        rows = [
            [
                *(row.name, row.member, Figure(row.cost, ",.0f" if row.cost >= 1e4 else ",.1f")),
                *(in_percent(row.on_drive_first, 1), row.fixed, in_percent(row.on_fixed.saving, 2)),
            ]
            for row in self.rows
        ]
        note = (
            "In brackets are 95% intervals, with the files or dates as the sample. A row's best "
            "fixed rule is the one that turned out cheapest on its held-out days."
        )
        return Table("The portfolio on held-out days", [*columns, "Saving on it, %"], rows, note)

    def to_dict(self) -> dict[str, Any]:
        """Plain data. Savings are shares."""

        def plain(name: str, saving: Saving) -> dict[str, Any]:
            return {name: saving.share, f"{name}_interval": saving.interval}

        rows = [
            {"class": row.name, "member": row.member, "cost": row.cost, "best_fixed": row.fixed}
            | plain("saving", row.on_drive_first)
            | plain("saving_on_best_fixed", row.on_fixed.saving)
            | (plain("saving_on_thrifty", row.on_thrifty) if row.on_thrifty else {})
            for row in self.rows
        ]
        return {"classes": rows, "remarks": list(self.remarks)}

    def joined(self, other: "Verdict", titles: tuple[str, str]) -> "Verdict":
        """With the verdict on other days. The titles say which days each one's remarks are on."""
        each = zip(titles, (self.remarks, other.remarks), strict=True)
        remarks = [f"{title}. {' '.join(own)}" for title, own in each if own]
        rows = [replace(r, name=titles[0].lower()) if r.name == "all" else r for r in self.rows]
        return Verdict([*rows, *other.rows], remarks, [*rows[-1:], *other.totals])

    def summary(self) -> str:
        """What a run prints: the totals, and the remarks."""
        table = replace(self, rows=self.totals).table()
        columns, *rows = ([row[0], *row[2:]] for row in (table.columns, *table.rows))
        note = (
            "Under drive-first no vehicle waits. A fixed rule needs no training. "
            "Brackets hold 95% intervals."
        )
        title = "What the trained policy saves on days that it has not seen"
        return self._text(Table(title, ["Days", *columns[1:]], rows, note))

    def __str__(self) -> str:
        return self._text(self.table())

    def _text(self, table: Table) -> str:
        first = table.text() if self.rows else "No day was held out to test on."
        return "\n\n".join([first, *map(printable, self.remarks)])


def in_percent(saving: Saving, digits: int, sign: str = "") -> str:
    share, low, high = (f"{100 * value:z.{digits}f}{sign}" for value in saving)
    return share if math.isnan(saving.low) else f"{share} ({low} to {high})"


def judge(
    held_out: Comparison | None, found: Portfolios, dataset: Dataset, config: Config
) -> Verdict:
    """On the run's result. The comparison holds all of its portfolios."""
    rows = _rows(held_out, list(found.portfolios), found.members) if held_out else []
    remarks = [_overall(rows[-1])] if rows else []
    if rows and rows[-1].on_thrifty and rows[-1].fixed != _NO_FORECAST:
        saved = in_percent(rows[-1].on_thrifty, 1, "%")
        remarks[0] += f" On {_NO_FORECAST}, which reads no forecast, the policy saves {saved}."
    if held_out:
        result = {"The policy": held_out.outcomes[list(found.portfolios)[-1]]}
        remarks += losing_more(held_out.baseline, result)
    if lacking := {name: c for name, c in found.choices.items() if c.samples_lacking}:
        remarks.append(_too_few(lacking, dataset, config))
    return Verdict(rows, remarks, rows[-1:])


def _rows(held_out: Comparison, trained: Sequence[str], members: Mapping[str, str]) -> list[Row]:
    """A row for each class; for the classes of each folder, if there are several; and for all."""
    groups = by_group(dict.fromkeys(scenario.day for scenario in held_out.baseline.draws))
    folders: dict[str, list[str]] = {}
    for group in groups:
        folders.setdefault(group.rpartition("/")[0], []).append(group)
    parts = [(group or "all", members.get(group, "fallback"), [group]) for group in groups]
    parts += [
        (f"{own[0]} to {own[-1].rpartition('/')[2]}", "", own)
        for own in folders.values()
        if 1 < len(own) < len(groups)
    ]
    rows = []
    for name, member, own in parts + [("all", "", list(groups))] * (len(groups) > 1):
        outcomes = on_days(held_out.outcomes, (day for group in own for day in groups[group]))
        portfolio = outcomes[trained[-1]]
        fixed = cheapest_first({k: o for k, o in outcomes.items() if k not in trained})[0]
        saving = Evidence.of(outcomes[BASELINE], portfolio).saving
        evidence = Evidence.of(outcomes[fixed], portfolio)
        thrifty = outcomes.get(_NO_FORECAST)
        on_thrifty = Evidence.of(thrifty, portfolio).saving if thrifty else None
        rows.append(Row(name, member, portfolio.mean("cost"), saving, fixed, evidence, on_thrifty))
    return rows


def _overall(row: Row) -> str:
    found = row.on_fixed
    share, low, high = found.saving
    rule = f"{row.fixed}, the best rule that needs no training"
    if low > 0:
        return f"Training adds {share:.2%} to {rule}."
    if high < 0:
        return f"The policy costs {-share:.2%} more than {rule}. Use that rule."
    if abs(share) < 1e-12:
        return f"The policy costs the same as {rule}."
    text = f"The held-out days do not tell the policy from {rule}."
    if (more := found.samples_needed() - found.samples) > 0:
        text += f" They are too few: to tell a saving of {RESOLUTION:.0%} would take "
        text += "about" if found.samples >= FEWEST_SAMPLES else "at least"
        text += f" {more:,} more than these {found.samples}."
    return text


def _too_few(lacking: Mapping[str, MemberChoice], dataset: Dataset, config: Config) -> str:
    # Of any days that are added, only this share would come to be validation days.
    share = (config.validation_share or 0) * len(dataset.train) / len(dataset.days)
    if not share:
        return "With a validation share of 0 there is no day to choose on, so the fixed rules stay."
    parts = []
    for name, choice in list(lacking.items())[:_NAMED_CLASSES]:
        samples = choice.evidence.samples if choice.evidence else 0
        more = int(float(f"{math.ceil(choice.samples_lacking / share):.2g}"))
        parts.append(
            f"{'about' if samples else 'at least'} {more:,} more days"
            f"{f' of {name}' if name else ''} ({samples} could be set aside to choose on)"
        )
    if len(lacking) > _NAMED_CLASSES:
        parts.append(f"more of {len(lacking) - _NAMED_CLASSES} other classes")
    return (
        "The days are too few to tell whether a trained policy is better, so the fixed rule stays. "
        f"To tell a saving of {RESOLUTION:.0%} would take {'; '.join(parts)}."
    )
