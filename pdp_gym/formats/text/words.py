"""Text as rows of words, which is how benchmark files are written."""

import io
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pdp_gym.formats.text.numbers import NumberParser
from pdp_policies.common.errors import InputError

FENCE = "```"
"""It stands around text that was copied from Markdown."""
_SPACED_NUMBERS = re.compile(r"\d +[-+\d]")


class TextRow(NamedTuple):
    line: int
    words: list[str]

    @property
    def keyword(self) -> str:
        return self.words[0].upper().rstrip(":")

    @property
    def is_numeric(self) -> bool:
        return bool(re.fullmatch(r"[-+−]?[\d.,]+([eE][-+]?\d+)?", self.words[0]))


def split_rows(text: str) -> Iterator[TextRow]:
    """The lines that hold something, split at spaces, tabs, semicolons or commas."""
    for number, line in enumerate(io.StringIO(text), 1):
        if not line.lstrip().startswith(("#", FENCE)):
            commas_split = not (";" in line or "\t" in line or _SPACED_NUMBERS.search(line))
            if words := re.findall(r'[^\s;",:]+' if commas_split else r'[^\s;":]+', line):
                yield TextRow(number, words)


class BenchmarkText:
    """A benchmark file as rows of words."""

    def __init__(self, text: str, path: Path, decimal: str | None = None) -> None:
        self.path, self.rows = path, list(split_rows(text))
        words = (word for row in self.rows if row.is_numeric for word in row.words)
        self._numerals = NumberParser(words, decimal)

    def error(self, row: TextRow | None, cause: str) -> InputError:
        return InputError(f"{self.path}{f', line {row.line}' if row else ''}: {cause}")

    def numbers(self, row: TextRow, count: int | None = None) -> list[float]:
        """A row that must consist of numbers, and of so many if a `count` is given."""
        if count not in (None, len(row.words)):
            hint = " The file seems to be cut off." if row is self.rows[-1] else ""
            raise self.error(row, f"{count} numbers are needed, and it has {len(row.words)}.{hint}")
        try:
            return self._numerals.parse_all(row.words)
        except InputError as error:
            raise self.error(row, f"(row {row.words[0][:20]}) {error}") from None

    def nodes(self, rows: list[TextRow], width: int, first: int = 0) -> np.ndarray:
        """Rows of numbers that each start with their node's, which counts from `first`."""
        table = [self.numbers(row, width) for row in rows]
        for node, (row, numbers) in enumerate(zip(rows, table, strict=True), first):
            if numbers[0] != node:
                raise self.error(row, f"node {node} should be here, not node {numbers[0]:g}.")
        return np.array(table)

    def below_title(self, start: int = 0) -> list[TextRow]:
        """The rows from the first one of numbers on."""
        return list(itertools.dropwhile(lambda row: not row.is_numeric, self.rows[start:]))

    def find(self, keyword: str) -> int:
        """The index of the row that starts with a keyword."""
        for index, row in enumerate(self.rows):
            if row.keyword == keyword:
                return index
        raise self.error(None, f"there is no {keyword} line. The file may be cut off.")

    def setting(self, keyword: str) -> float:
        row = self.rows[self.find(keyword)]
        return self.numbers(TextRow(row.line, row.words[1:]), 1)[0]

    def whole(self, row: TextRow, value: float, what: str) -> int:
        if value % 1:
            raise self.error(row, f"{what} must be a whole number, not {value:g}.")
        return int(value)
