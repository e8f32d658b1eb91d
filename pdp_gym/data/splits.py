"""Many days from a folder, a file or a fetched set, in classes, with some held out for testing."""

import dataclasses
import fnmatch
import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pdp_gym.data.catalogue import SETS, folder_of
from pdp_gym.formats.detect import read_days
from pdp_gym.formats.options import ReadOptions
from pdp_gym.model.arguments import number
from pdp_gym.model.instance import Instance, by_group
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.common.storage import PathLike

SPLITS = ("train", "test", "all")
TEST_SHARE = 0.3
_SUFFIXES = {".pdp", ".txt", ".csv", ".tsv", ".xlsx", ".json", ".dat", ""}
_PANKRATZ = re.compile(r"(l(?:c|r|rc)[12]\d\d)_a\d+_q\d+", re.IGNORECASE)
# Vonolfen and Affenzeller do not name their test files; these give the averages of their Table 9.
_PANKRATZ_TEST = re.compile(
    r"lc10[6-9]|lc20[2478]|lr1(0[7-9]|1[0-2])|lr2(0[7-9]|1[01])|lrc[12]0[5-8]", re.IGNORECASE
)


@dataclass(frozen=True)
class Dataset:
    """Days to train on, and days held out."""

    train: tuple[Instance, ...]
    test: tuple[Instance, ...]

    @property
    def days(self) -> tuple[Instance, ...]:
        return self.train + self.test

    def split(self, name: str) -> tuple[Instance, ...]:
        """The days of `train`, `test` or `all`."""
        if name not in SPLITS:
            raise unknown("split", name, SPLITS)
        return self.days if name == "all" else getattr(self, name)

    @classmethod
    def of(cls, days: Sequence[Instance], test_share: float = TEST_SHARE) -> "Dataset":
        """Hold out the last days of each class, rounded up, leaving at least one to train on."""
        share, held = number("The test share", test_share, 0, 1), set()
        for group in by_group(days).values():
            count = min(math.ceil(share * len(group) - 1e-9), len(group) - 1)
            held.update(group[len(group) - count :])
        return _divided(days, held)


def _divided(days: Sequence[Instance], held: set[Instance]) -> Dataset:
    return Dataset(tuple(d for d in days if d not in held), tuple(d for d in days if d in held))


def read_dataset(
    source: PathLike,
    options: ReadOptions | None = None,
    *,
    test: Sequence[str] = (),
    test_share: float | None = None,
    **keywords: Any,
) -> Dataset:
    """Read a file, a folder with its subfolders, or a fetched set by name.

    A day's class is its subfolder, or else comes from a Solomon-style name. The first of these
    that applies picks the test days: `test`, patterns for names or dates; `test_share`; a subfolder
    named `test`; the split of Vonolfen and Affenzeller for Pankratz's files; the last 30% of each
    class. Other keywords are those of `read`.
    """
    root, options = locate(source), ReadOptions.of(options, **keywords)
    days, in_test_folder = [], set()
    for file in _files(root, options) if root.is_dir() else [root]:
        folders = file.relative_to(root).parts[:-1]
        group = "/".join(name for name in folders if name.lower() not in SPLITS)
        for day in read_days(file, options):
            days.append(
                dataclasses.replace(day, group=group) if group not in ("", day.group) else day
            )
            if "test" in map(str.lower, folders):
                in_test_folder.add(days[-1])
    if all(re.fullmatch(r"\d{4}-\d\d-\d\d", day.date) for day in days):
        days.sort(key=lambda day: day.date)
    if test:
        return _divided(days, _matching(days, [test] if isinstance(test, str) else test))
    if test_share is not None:
        return Dataset.of(days, test_share)
    if in_test_folder:
        return _divided(days, in_test_folder)
    if all(_PANKRATZ.match(day.name) for day in days):
        return _divided(days, {day for day in days if _PANKRATZ_TEST.match(day.name)})
    return Dataset.of(days)


def locate(source: PathLike) -> Path:
    """The path that a `DATA` argument stands for. A path that exists wins over a set's name."""
    path = Path(source)
    if os.path.exists(path):
        return path
    if path.parts and path.parts[0] in SETS:
        if not folder_of(path.parts[0]).is_dir():
            raise InputError(f"{source}: not fetched yet. Run: pdp-gym fetch {path.parts[0]}")
        return folder_of(path.parts[0]).joinpath(*path.parts[1:])
    raise InputError(f"{source}: no such file or folder.")


def _files(root: Path, options: ReadOptions) -> list[Path]:
    matrices = {Path(path).resolve() for path in (options.matrix, options.distances) if path}

    def is_day(file: Path) -> bool:
        hidden = any(part.startswith((".", "~$", "__")) for part in file.relative_to(root).parts)
        notes = file.name.lower().startswith(("readme", "license", "credit"))
        usable = file.is_file() and file.suffix.lower() in _SUFFIXES
        return usable and not (hidden or notes or file.resolve() in matrices)

    def natural(file: Path) -> list[Any]:
        return [
            int(p) if i % 2 else p for i, p in enumerate(re.split(r"([0-9]+)", file.as_posix()))
        ]

    files = sorted(filter(is_day, root.rglob("*")), key=natural)
    if not files:
        raise InputError(f"{root}: there are no instance files in this folder.")
    return files


def _matching(days: Sequence[Instance], patterns: Sequence[str]) -> set[Instance]:
    held = set()
    for pattern in patterns:
        found = {d for d in days if fnmatch.filter((d.name, d.date), pattern)}
        if not found:
            raise InputError(f"No day's name or date matches {pattern!r}; one is {days[0].name!r}.")
        held |= found
    return held
