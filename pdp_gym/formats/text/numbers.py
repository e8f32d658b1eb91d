"""Numbers as people write them: with a decimal point or comma, and with or without thousands."""

import contextlib
import math
import re
from collections.abc import Iterable

from pdp_policies.common.errors import InputError

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?"),
}
_DECIMAL = re.compile(r"[-+]?(?:\d*|\d{1,3}(?:[., ]\d{3})+)([.,])\d+([eE][-+]?\d+)?")


class AmbiguityError(InputError):
    """What only the user can settle. It hangs over the whole file, not over one row."""


class NumberParser:
    """Reads a file's numbers. `1,234` is settled by how its other numbers are written."""

    def __init__(self, cells: Iterable[str], decimal: str | None = None) -> None:
        self.marks = {decimal} if decimal else set()
        for cell in () if decimal else cells:
            if ("," in cell and "," not in self.marks) or ("." in cell and "." not in self.marks):
                found = _DECIMAL.fullmatch(cell)
                if found and cell.count(found[1]) == 1 and not _EITHER.fullmatch(cell):
                    self.marks.add(found[1])

    def parse_all(self, cells: list[str]) -> list[float]:
        """`parse` for a row, and quick if it has only plain numbers."""
        if "," not in self.marks and "_" not in "".join(cells):
            with contextlib.suppress(ValueError):
                values = list(map(float, cells))
                if math.isfinite(sum(values)):
                    return values
        return list(map(self.parse, cells))

    def parse(self, cell: str) -> float:
        text = cell.translate(_FULL_WIDTH).replace("−", "-").lstrip("'")
        if _EITHER.fullmatch(text):
            if text[-4] == "," and len(self.marks) != 1:
                raise AmbiguityError(
                    f"{cell!r} could have a decimal comma or a thousands comma. "
                    "Say which mark is the decimal one with --decimal."
                )
            thousands = self.marks == {".", ","} - {text[-4]}
            return float(text[:-4] + ("" if thousands else ".") + text[-3:])
        if not _PLAIN.fullmatch(text):
            mark = next((mark for mark, form in _GROUPED.items() if form.fullmatch(text)), None)
            if mark:
                text = "".join(char for char in text if char.isdigit() or char in f"-{mark}")
            text = text.replace(",", ".")
        if not _PLAIN.fullmatch(text) or not math.isfinite(value := float(text)):
            raise InputError(f"{cell[:40]!r} is not a finite number.")
        return value
