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
from pdp_gym.data.ortec import PUBLISHED, day_seed, is_contest_file
from pdp_gym.formats.benchmarks.icaps import FACTORIES, tables_in
from pdp_gym.formats.benchmarks.manhattan import taxi_folder
from pdp_gym.formats.detect import folder_format, read_days
from pdp_gym.formats.options import FILES, ReadOptions
from pdp_gym.formats.text.files import is_frame, is_gzip
from pdp_gym.model.arguments import number
from pdp_gym.model.instance import Instance, by_group
from pdp_gym.model.kinship import families
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.common.storage import PathLike

SPLITS = ("train", "test", "all")
TEST_SHARE = 0.3
_SUFFIXES = {".pdp", ".txt", ".csv", ".tsv", ".xlsx", ".parquet", ".json", ".dat", ".vrp", ""}
LAST_TRAINING_DAY, _FACTORY_DAY = 47, re.compile(r"instance_([0-9]+)")
_PANKRATZ = re.compile(r"(l(?:c|r|rc)[12]\d\d)_a\d+_q\d+", re.IGNORECASE)
# Vonolfen and Affenzeller do not name their test files; these give the averages of their Table 9.
_PANKRATZ_TEST = re.compile(
    r"lc10[6-9]|lc20[2478]|lr1(0[7-9]|1[0-2])|lr2(0[7-9]|1[01])|lrc[12]0[5-8]", re.IGNORECASE
)


@dataclass(frozen=True)
class Dataset:
    """Days to train on, and days held out.

    Args:
        train: The training days.
        test: The held-out days.
    """

    train: tuple[Instance, ...]
    test: tuple[Instance, ...]

    @property
    def days(self) -> tuple[Instance, ...]:
        """The training days, and then the held-out ones."""
        return self.train + self.test

    def split(self, name: str) -> tuple[Instance, ...]:
        """Pick a part by its name.

        Args:
            name: `train`, `test` or `all`.

        Returns:
            Its days.
        """
        if name not in SPLITS:
            raise unknown("split", name, SPLITS)
        return self.days if name == "all" else getattr(self, name)

    @classmethod
    def of(cls, days: Sequence[Instance], test_share: float = TEST_SHARE) -> "Dataset":
        """Hold out the last days of each class.

        Args:
            days: In order of time.
            test_share: The share to hold out, rounded up. At least one day is left to train on.

        Returns:
            The two parts. Variants of one day stay on one side.
        """
        share, held = number("The test share", test_share, 0, 1), set[Instance]()
        for group in by_group(days).values():
            samples = families(group)
            count = min(math.ceil(share * len(samples) - 1e-9), len(samples) - 1)
            held.update(day for family in samples[len(samples) - count :] for day in family)
        return _divided(days, held)


def _divided(days: Sequence[Instance], held: set[Instance]) -> Dataset:
    """A day that is held out takes along those with the same `kin`."""
    kin = {day.kin for day in held if day.kin}
    held = held | {day for day in days if day.kin in kin}
    return Dataset(tuple(d for d in days if d not in held), tuple(d for d in days if d in held))


def read_dataset(
    source: PathLike | Any,
    options: ReadOptions | None = None,
    *,
    test: Sequence[str] = (),
    test_share: float | None = None,
    **keywords: Any,
) -> Dataset:
    """Read many days, and split them into training and held-out days.

    A day's class is its subfolder, or else comes from a name such as `lrc105`. The first of these
    that applies picks the held-out days: `test`; `test_share`; a subfolder named `test`; the split
    of Vonolfen and Affenzeller for Pankratz's files; the factory days from 48 on; the last 30% of
    each class. In a folder, the files of the EURO Meets NeurIPS 2022 competition are drawn as days
    in waves, and `final` stands for `test`.

    Args:
        source: A file, a folder with its subfolders, a fetched set's name, or a DataFrame.
        options: The fleet, and how to read what is ambiguous.
        test: Patterns for the names or dates to hold out, such as `2026-03-*`.
        test_share: The last share of each class to hold out.
        **keywords: Fields of `ReadOptions`, and `fleet` for a TOML file of them.

    Returns:
        The two parts. Variants of one day stay on one side.
    """
    options = ReadOptions.of(options, **keywords)
    if is_frame(source):
        days, in_test_folder = read_days(source, options), set[Instance]()
    else:
        days, in_test_folder = _read_all(locate(source), options)
    dates = [day.date for day in days]
    if all(re.fullmatch(r"\d{4}-\d\d-\d\d", date) for date in dates):
        days.sort(key=lambda day: day.date)
    elif all(map(str.isdecimal, dates)) and len(set(dates)) == len(dates):
        days.sort(key=lambda day: float(day.date))
    if test:
        return _divided(days, _matching(days, [test] if isinstance(test, str) else test))
    if test_share is not None:
        return Dataset.of(days, test_share)
    if in_test_folder:
        return _divided(days, in_test_folder)
    if all(_PANKRATZ.match(day.name) for day in days):
        return _divided(days, {day for day in days if _PANKRATZ_TEST.match(day.name)})
    if all(day.factories and _FACTORY_DAY.fullmatch(day.name) for day in days):
        return _divided(days, {day for day in days if factory_number(day) > LAST_TRAINING_DAY})
    return Dataset.of(days)


def factory_number(day: Instance) -> int:
    """Among the days of the ICAPS 2021 competition; 0 for any other day."""
    found = _FACTORY_DAY.fullmatch(day.name)
    return int(found[1]) if found else 0


def _read_all(root: Path, options: ReadOptions) -> tuple[list[Instance], set[Instance]]:
    """The days, and those of them that are in a folder named `test`."""
    if taxi_folder(root):
        return read_days(root, options), set()
    days, in_test_folder = [], set()
    for file in _files(root, options) if root.is_dir() and not folder_format(root) else [root]:
        folders = file.relative_to(root).parts[:-1]
        own = options
        if file != root and is_contest_file(file):
            folders = tuple("test" if name == "final" else name for name in folders)
            seed = day_seed(file) if options.day_seed is None else options.day_seed
            own = dataclasses.replace(options, day_seed=seed)
        group = "/".join(name for name in folders if name.lower() not in SPLITS)
        for day in read_days(file, own):
            days.append(
                dataclasses.replace(day, group=group) if group not in ("", day.group) else day
            )
            if "test" in map(str.lower, folders):
                in_test_folder.add(days[-1])
    return days, in_test_folder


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
    """The files that hold days, and the folders that are one day each."""
    named = (getattr(options, name) for name in FILES)
    beside = {Path(path).resolve() for path in named if isinstance(path, str | os.PathLike)}
    paths = list(root.rglob("*"))
    whole = {path for path in paths if folder_format(path)}

    if tables_in(root, FACTORIES):  # its other files serve all days
        paths = list(whole)

    def is_day(file: Path) -> bool:
        hidden = any(part.startswith((".", "~$", "__")) for part in file.relative_to(root).parts)
        notes = file.name.lower().startswith(("readme", "license", "credit", "sha256sums"))
        notes |= file.name == PUBLISHED and any(map(is_contest_file, paths))
        suffix = (file.with_suffix("") if is_gzip(file) else file).suffix.lower()
        usable = file in whole or (file.is_file() and suffix in _SUFFIXES)
        is_part = not whole.isdisjoint(file.parents)
        return usable and not (hidden or notes or is_part or file.resolve() in beside)

    def natural(file: Path) -> list[Any]:
        return [
            int(p) if i % 2 else p for i, p in enumerate(re.split(r"([0-9]+)", file.as_posix()))
        ]

    files = sorted(filter(is_day, paths), key=natural)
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
