"""A run's folder: its config, command, checkpoint, logs and policies."""

import contextlib
import dataclasses
import hashlib
import math
import os
import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pdp_eval.execution.executor import Executor
from pdp_eval.execution.progress import Advance, progress
from pdp_eval.experiments.folder import as_plain, differences, locked, open_or_begin
from pdp_gym import InputError, Instance
from pdp_gym.cli.common import printable
from pdp_gym.formats.options import FILES, ReadOptions
from pdp_policies import Part, Policy
from pdp_policies.common.storage import open_document, write_atomically, write_document
from pdp_training.config import Config
from pdp_training.data.task import Task
from pdp_training.runs.tensorboard_log import TensorBoardLog

VERSION, _CONFIG_VERSION = 1, 2
_OF_VERSION_1 = {"racing": False, "forecast_rules": False}
_CHECKPOINT_SECONDS = 1.0
_CHECKPOINT_SHARE = 0.02  # of the time, at most: a long run's checkpoint is large


class Curve(NamedTuple):
    """A search's costs on its selection days."""

    start: float
    steps: list[int]
    costs: list[float]
    findings: dict[str, Any] | None = None
    """Of a search for formulas."""


class RunFolder:
    def __init__(self, path: Path, shown: bool) -> None:
        self._shown = shown
        self.path, self._due = path, time.monotonic() + _CHECKPOINT_SECONDS
        self._states: dict[str, dict[str, Any]] = {}
        self.curves: dict[str, Curve] = {}
        self.deadline = math.inf
        """On the monotonic clock. Searches end then, with what they have."""
        self._bar: Advance | None = None
        self._done, self._note = 0.0, ""
        if (path / "checkpoint.json").exists():
            self._states = _read_checkpoint(path / "checkpoint.json")

    def state(self, search: str) -> dict[str, Any]:
        """A search's plain-data state, which `checkpoint` saves. It is empty at first."""
        return self._states.setdefault(search, {})

    def checkpoint(self, now: bool = False) -> None:
        began = time.monotonic()
        if now or began > self._due:
            body = {"digest": _digest(self._states), "searches": self._states}
            write_document(self.path / "checkpoint.json", "checkpoint", VERSION, body)
            took = time.monotonic() - began
            self._due = began + max(took + _CHECKPOINT_SECONDS, took / _CHECKPOINT_SHARE)

    def is_stopped(self, search: str) -> bool:
        """Whether the time has run out for a search. Once it has, a resumed run does not go on."""
        if time.monotonic() > self.deadline:
            self.state(search)["stopped"] = True
        return "stopped" in self.state(search)

    @contextlib.contextmanager
    def one_bar(self, classes: int) -> Iterator[None]:
        """Show the progress of all searches together. `advance` moves it."""
        with progress("searching", 100, self._shown, self.deadline) as advance:
            self._bar, self._done = lambda done, note: advance(done // classes, note), 0.0
            try:
                yield
            finally:
                self._bar = None

    def advance(self, share: float) -> None:
        """This share of one class's searches has been done."""
        self._done += share
        if self._bar:
            self._bar(round(100 * self._done), self._note)

    @contextlib.contextmanager
    def logging(self, search: str, task: Task, steps: int) -> Iterator[Callable[..., None]]:
        """Yield a function that adds a step's entry, and an update of the state, to a search's
        checkpoint, TensorBoard log and progress bar."""
        state, folder = self.state(search), self.path / "tensorboard" / file_name(search)
        baseline = task.play([Policy(Part("drive-first"))], task.selection)[0].tolist()

        def record(entry: dict[str, Any], update: dict[str, Any], now: bool = False) -> None:
            best = (state | update)["totals"]
            names = "cost/best", "vehicles/best", "distance/best"
            entry["scalars"] = dict(zip(names, best, strict=True)) | entry["scalars"]
            # In one step, so that Ctrl-C finds the state whole.
            state.update(update, log=[*state.get("log", []), entry])
            self.checkpoint(now)
            note = log.add(entry)
            self._note = f"{printable(search)} {note}"
            advance(min(entry["step"], steps), note)

        with (
            contextlib.closing(TensorBoardLog(folder, baseline, state.get("log", []))) as log,
            progress(search, steps, self._shown and not self._bar, self.deadline) as advance,
        ):
            yield record

    def finish(self, search: str, start: float) -> None:
        """Note the learning curve of a search that began at the cost `start`."""
        log = self._states[search]["log"]
        costs = [entry["scalars"]["cost/current"] for entry in log]
        self.curves[search] = Curve(start, [entry["step"] for entry in log], costs)


class Run(NamedTuple):
    """What all the searches of a run share."""

    days: Sequence[Instance]
    """The training days."""
    config: Config
    executor: Executor
    folder: RunFolder


def file_name(search: str) -> Path:
    """`kind/class` as a relative path, whatever the class is called."""
    kind, _, group = search.partition("/")
    safe = re.sub(r"[^\w-]", "_", group)[:80]
    return Path(
        kind, safe if safe == group else f"{safe}-{hashlib.sha256(group.encode()).hexdigest()[:6]}"
    )


def _read_checkpoint(file: Path) -> dict[str, dict[str, Any]]:
    try:
        with open_document(file, "checkpoint", VERSION) as document:
            if document["digest"] != _digest(document["searches"]):
                raise InputError("it does not match its digest.")
            return document["searches"]
    except InputError as error:
        if "newer than this release" in str(error):
            raise
        raise InputError(
            f"{error}\nDelete {file}. With --resume, the run then starts its searches over, under "
            "the same settings."
        ) from None


def _side_files(config: Config) -> dict[str, Path]:
    """The fleet file, and the tables that it or an option names."""
    options = ReadOptions.of(**config.reading)
    named = {"fleet": config.reading.get("fleet")} | {n: getattr(options, n) for n in FILES}
    return {name: Path(str(file)) for name, file in named.items() if _is_file(file)}


def _digest(states: Any) -> str:
    return hashlib.sha256(repr(as_plain(states)).encode()).hexdigest()[:16]


def stored_config(path: Path, asked: Mapping[str, Any]) -> Config | None:
    """The config of the run in a folder, if there is one. It must agree with what is asked."""
    if not (path / "config.json").exists():
        return None
    with open_document(path / "config.json", "run", _CONFIG_VERSION) as document:
        stored = _OF_VERSION_1 | document["config"]
        # A user's own rules are code, so the folder only describes them.
        own = [name for name in stored["policies"] if " " in name]
        config = Config(**stored | ({"policies": ()} if own else {})).resolved()
    if own and not asked.get("policies"):
        raise InputError(f"The run in {path} trains rules of your own: give `policies` again.")
    if asked.get("policies"):
        kinds = Config(policies=asked["policies"]).resolved()
        config = dataclasses.replace(config, policies=kinds.policies)
        asked = {**asked, "policies": kinds.to_data()["policies"]}
    # The files may have moved: the days' fingerprint tells whether they are the same.
    reading = {
        name: config.reading.get(name) if _is_file(value) else value
        for name, value in asked.get("reading", config.reading).items()
    }
    if changed := differences(stored, {**asked, "data": config.data, "reading": reading}):
        raise InputError(f"The run in {path} cannot resume with other settings: {changed}.")
    given = {name: asked[name] for name in ("data", "reading") if name in asked}
    return _followed(dataclasses.replace(config, **given), path, "data" in asked)


def _is_file(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) and os.path.isfile(value)


def _followed(config: Config, path: Path, given: bool) -> Config:
    """The config with the files that have moved along with the run's folder."""

    def found(file: Any) -> Any:
        if not isinstance(file, str) or not os.path.isabs(file):
            return file
        here, parts = path.resolve(), Path(file).parts
        # As much of the old path as can be found again below a folder that holds the run.
        places = [up.joinpath(*parts[n:]) for n in range(1, len(parts)) for up in here.parents]
        return next((str(p.resolve()) for p in (Path(file), *places) if os.path.exists(p)), file)

    data = config.data if given else found(config.data)
    if data and not given and os.path.isabs(data) and not os.path.exists(data):
        raise InputError(
            f"The run in {path} began on {data}, which is gone. Give its new place: "
            f"pdp-train DATA --out {path} --resume"
        )
    reading = {name: found(value) for name, value in config.reading.items()}
    return dataclasses.replace(config, data=data, reading=reading)


@contextlib.contextmanager
def open_run(
    path: Path, config: Config, days: str, resume: bool, command: str, shown: bool
) -> Iterator[RunFolder]:
    """Begin a run in a new folder, or resume the one in it. `days` is the data's fingerprint."""
    with locked(path):
        if not resume and (path / "config.json").exists():
            raise InputError(f"{path} already holds a run. Add --resume, or give another --out.")
        files = _side_files(config)
        digests = {
            name: hashlib.sha256(file.read_bytes()).hexdigest() for name, file in files.items()
        }
        body = {"config": config.to_data(), "days": days, "files": digests}
        with open_or_begin(path / "config.json", "run", _CONFIG_VERSION, body) as document:
            same_days, before = document["days"] == days, dict(document.get("files", {}))
        if not same_days:
            edited = [str(files[n]) for n in files if before.get(n, digests[n]) != digests[n]]
            cause = f"began on other data than {config.data or 'what is given'} now holds"
            cause = f"began before {' and '.join(edited)} was edited" if edited else cause
            raise InputError(
                f"The run in {path} {cause}, so its costs so far no longer count. To go on, undo "
                "that change. To train on the days as they are now, start a run in another --out."
            )
        if not (path / "command.txt").exists():
            write_atomically(path / "command.txt", command + "\n")
        folder = RunFolder(path, shown)
        try:
            yield folder
        finally:
            folder.checkpoint(now=True)
