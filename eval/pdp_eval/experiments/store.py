"""Results, one row per day, saved as they come so that an interrupted study resumes."""

import contextlib
import csv
import io
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from pdp_eval.execution.progress import progress
from pdp_eval.experiments.folder import differences, locked, open_or_begin
from pdp_gym import InputError
from pdp_gym.formats.solutions.schedule import as_text, csv_text
from pdp_policies.common.storage import (
    PathLike,
    checked,
    open_document,
    write_atomically,
    write_document,
)

VERSION = 1
KEY = ("experiment", "policy", "router", "day", "class", "static_share", "run")
Key = tuple[Any, ...]
Values = dict[str, float]
_CHUNK_SECONDS = 1.0
_OUTPUTS = ("results.csv", "report.html", "report-tables")


class ResultStore:
    """Rows by their `KEY`. With no file, they are kept in memory only."""

    def __init__(self, file: Path | None = None, shown: bool = False) -> None:
        self._file = file
        self._shown = shown
        self._saved_at = time.monotonic()
        self._unsaved = False
        self._rows: dict[Key, Values] = {}
        if file and file.exists():
            with checked(f"{file}: the results file is damaged"):
                text = io.StringIO(file.read_bytes().decode("utf-8-sig"), newline="")
                for row in csv.DictReader(text):
                    key = tuple(row.pop(name) for name in KEY)
                    self._rows[key] = {
                        name: float(cell) for name, cell in row.items() if cell != ""
                    }

    def fill(
        self,
        label: str,
        keys: Sequence[Key],
        compute: Callable[[list[int]], Sequence[Values]],
        width: int,
    ) -> list[Values]:
        """The rows for these keys. `compute` gets the indices of some that are missing, at least
        `width` at a time, and more while it is quick."""
        keys = [tuple(str(as_text(part)) for part in key) for key in keys]
        missing, done, size = [i for i, key in enumerate(keys) if key not in self._rows], 0, width
        # A cluster's overhead grows with its threads, so its chunks must last longer to hide it.
        quick = _CHUNK_SECONDS * max(width, 2) / 4
        with progress(label, len(missing), self._shown and bool(missing)) as advance:
            while chunk := missing[done : done + size]:
                began = time.monotonic()
                for index, row in zip(chunk, compute(chunk), strict=True):
                    self._rows[keys[index]] = row
                done, self._unsaved = done + len(chunk), True
                size *= 4 if time.monotonic() - began < quick else 1
                if time.monotonic() - self._saved_at > 2 * _CHUNK_SECONDS:
                    self.save()
                advance(done, "")
        return [self._rows[key] for key in keys]

    def save(self) -> None:
        if self._file and self._unsaved:
            names = list({name: None for values in self._rows.values() for name in values})
            rows = ((*key, *map(values.get, names)) for key, values in self._rows.items())
            write_atomically(self._file, csv_text([(*KEY, *names), *rows]))
        self._saved_at, self._unsaved = time.monotonic(), False


@contextlib.contextmanager
def open_store(
    out: PathLike | None, settings: dict[str, Any], shown: bool
) -> Iterator[ResultStore]:
    """The store in a study's folder. Results made under other settings are never mixed in."""
    if not out:
        yield ResultStore(None, shown)
        return
    with locked(folder := Path(out)):
        _set_aside(folder, settings)
        with open_or_begin(folder / "study.json", "study", VERSION, {"settings": settings}) as file:
            changed = differences(file["settings"], settings)
        if changed:
            raise InputError(f"{folder} holds another study: {changed}. Give another --out.")
        store = ResultStore(folder / "results.csv", shown)
        try:
            yield store
        finally:
            store.save()


def _set_aside(folder: Path, settings: dict[str, Any]) -> None:
    """If the folder holds an earlier revision of this study, move that into a folder within it."""
    file = folder / "study.json"
    if "revision" not in settings or not file.exists():
        return
    with open_document(file, "study", VERSION) as document:
        stored = {"revision": 1, **document["settings"]}
        earlier = stored["revision"] < settings["revision"]
    if not earlier or differences(stored, settings | {"revision": stored["revision"]}):
        return
    aside = folder / f"revision-{stored['revision']}"
    aside.mkdir(exist_ok=True)
    for name in _OUTPUTS:
        if (folder / name).exists():
            (folder / name).rename(aside / name)
    write_document(file, "study", VERSION, {"settings": settings})


def notes_on_revisions(folder: Path) -> list[str]:
    return [
        f"The results in {aside} come from before a correction to this study's days or routers. "
        "They are kept, and this report uses none of them."
        for aside in sorted(folder.glob("revision-*"))
    ]
