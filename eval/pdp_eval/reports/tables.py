"""Tables, for the terminal, CSV and LaTeX. Every cell is text in all of them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from pdp_gym.cli.common import printable
from pdp_gym.formats.solutions.schedule import csv_text

_LATEX = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "\n": " ",
}


class Figure(NamedTuple):
    """A number with the format in which it is shown."""

    value: float | None
    format: str = ",.2f"


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    """Text, whole numbers, floats (shown with two decimals), `Figure`s, or None."""
    note: str = ""

    @property
    def slug(self) -> str:
        return re.sub(r"[^a-z0-9]+", "-", self.title.lower()).strip("-")[:60]

    def shown(self) -> list[list[str]]:
        return [[_show(cell) for cell in row] for row in self.rows]

    def is_text(self, column: int) -> bool:
        return any(isinstance(row[column], str) for row in self.rows)

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, map(_value, row), strict=True)) for row in self.rows]

    def csv(self) -> str:
        return csv_text([self.columns, *([_value(cell) for cell in row] for row in self.rows)])

    def latex(self) -> str:
        def line(cells: Sequence[str]) -> str:
            return " & ".join(map(_escape, cells)) + r" \\"

        layout = "".join(
            "l" if self.is_text(column) else "r" for column in range(len(self.columns))
        )
        head = [r"\begin{table}", r"\centering", rf"\caption{{{_escape(self.title)}}}"]
        head += [rf"\begin{{tabular}}{{{layout}}}", r"\hline", line(self.columns), r"\hline"]
        return "\n".join(
            [*head, *map(line, self.shown()), r"\hline", r"\end{tabular}", r"\end{table}", ""]
        )

    def text(self) -> str:
        """Aligned columns, which are also a Markdown table."""
        rows = [
            [printable(c).replace("\n", " ").replace("|", "\\|") for c in row]
            for row in (self.columns, *self.shown())
        ]
        widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
        layout = [(width, self.is_text(column)) for column, width in enumerate(widths)]
        rows.insert(1, ["-" * (width - 1) + ("-" if left else ":") for width, left in layout])

        def line(row: list[str]) -> str:
            cells = zip(row, layout, strict=True)
            padded = (cell.ljust(w) if left else cell.rjust(w) for cell, (w, left) in cells)
            return f"| {' | '.join(padded)} |"

        blocks = [printable(self.title), "\n".join(map(line, rows)), printable(self.note)]
        return "\n\n".join(blocks if self.note else blocks[:2])


def _value(cell: Any) -> Any:
    value = cell.value if isinstance(cell, Figure) else cell
    if isinstance(value, float):
        return None if math.isnan(value) else float(f"{value:.10g}")
    return value


def _show(cell: Any) -> str:
    value = _value(cell)
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, float):  # z: no minus sign on a zero
        return format(value, "z" + (cell.format if isinstance(cell, Figure) else ",.2f"))
    return format(value, cell.format if isinstance(cell, Figure) else ",")


def _escape(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in printable(text))
