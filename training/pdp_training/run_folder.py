"""A run's folder: its config, command, checkpoint, logs and policies."""

import contextlib
import dataclasses
import hashlib
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pdp_eval.experiments.folder import as_plain, differences, is_empty, locked
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import open_document, write_atomically, write_document
from pdp_policies.portfolio.policy import Part, Policy
from pdp_training.board import Board
from pdp_training.config import Config
from pdp_training.task import Task

VERSION = 1
_CHECKPOINT_SECONDS = 1.0


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path, self._saved_at = path, time.monotonic()
        self._states: dict[str, dict[str, Any]] = {}
        if (path / "checkpoint.json").exists():
            with open_document(path / "checkpoint.json", "checkpoint", VERSION) as document:
                self._states = document["searches"]
                if document["digest"] != _digest(self._states):
                    raise InputError(
                        "it does not match its digest. Delete it to start the run over."
                    )

    def state(self, search: str) -> dict[str, Any]:
        """A search's plain-data state, which `checkpoint` saves. It is empty at first."""
        return self._states.setdefault(search, {})

    def checkpoint(self, now: bool = False) -> None:
        if now or time.monotonic() - self._saved_at > _CHECKPOINT_SECONDS:
            body = {"digest": _digest(self._states), "searches": self._states}
            write_document(self.path / "checkpoint.json", "checkpoint", VERSION, body)
            self._saved_at = time.monotonic()

    def board(self, search: str, task: Task, log: Sequence[Mapping[str, Any]]) -> Board:
        baseline = task.play([Policy(Part("drive-first"))], task.selection)[0].tolist()
        return Board(self.path / "tensorboard" / file_name(search), baseline, log)


def file_name(search: str) -> Path:
    """`kind/class` as a relative path, whatever the class is called."""
    kind, _, group = search.partition("/")
    safe = re.sub(r"[^\w-]", "_", group)[:80]
    return Path(
        kind, safe if safe == group else f"{safe}-{hashlib.sha256(group.encode()).hexdigest()[:6]}"
    )


def _digest(states: Any) -> str:
    return hashlib.sha256(repr(as_plain(states)).encode()).hexdigest()[:16]


def stored_config(path: Path, asked: Mapping[str, Any]) -> Config | None:
    """The config of the run in a folder, if there is one. It must agree with what is asked."""
    if not (path / "config.json").exists():
        return None
    with open_document(path / "config.json", "run", VERSION) as document:
        stored = document["config"]
        config = Config(**stored).resolved()
    # The data may have moved: its fingerprint tells whether it is the same.
    if changed := differences(stored, {**asked, "data": config.data}):
        raise InputError(f"The run in {path} cannot resume with other settings: {changed}.")
    return dataclasses.replace(config, data=asked.get("data", config.data))


@contextlib.contextmanager
def open_run(
    path: Path, config: Config, days: str, resume: bool, command: str
) -> Iterator[RunFolder]:
    """Begin a run in a new folder, or resume the one in it. `days` is the data's fingerprint."""
    with locked(path):
        if is_empty(path):
            body = {"config": as_plain(dataclasses.asdict(config)), "days": days}
            write_document(path / "config.json", "run", VERSION, body)
        elif not (path / "config.json").exists():
            raise InputError(f"{path} holds other files. Give a new or empty folder with --out.")
        elif not resume:
            raise InputError(f"{path} already holds a run. Add --resume, or give another --out.")
        with open_document(path / "config.json", "run", VERSION) as document:
            same_days = document["days"] == days
        if not same_days:
            raise InputError(f"The run in {path} began on other data than {config.data} now holds.")
        if not (path / "command.txt").exists():
            write_atomically(path / "command.txt", command + "\n")
        folder = RunFolder(path)
        try:
            yield folder
        finally:
            folder.checkpoint(now=True)
