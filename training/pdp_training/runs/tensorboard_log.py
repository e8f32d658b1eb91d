"""TensorBoard logs, written without torch and without a background thread."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter


class TensorBoardLog:
    """The log of one search. It is rebuilt from the checkpoint on resuming, so a killed run leaves
    no gap, repeat or torn record in it."""

    def __init__(
        self, folder: Path, baseline: Sequence[float], log: Sequence[Mapping[str, Any]]
    ) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for old in folder.glob("events.out.tfevents.*"):
            old.unlink()
        self._path = folder / f"events.out.tfevents.{time.time_ns() // 10**6}.pdp-gym"
        self._writer = RecordWriter(self._path.open("wb", buffering=0))
        names = ("cost/drive_first", "vehicles/drive_first", "distance/drive_first")
        self._baseline = dict(zip(names, baseline, strict=True))
        self._write(Event(wall_time=time.time(), file_version="brain.Event:2"))
        for entry in log:
            self.add(entry)

    def add(self, entry: Mapping[str, Any]) -> str:
        """Log a step's scalars beside drive-first's, and return a note for the progress bar."""
        scalars = {**entry["scalars"], **self._baseline}
        scalars["saving/best"] = 100 * (
            1 - scalars["cost/best"] / (scalars["cost/drive_first"] or 1)
        )
        values = [Summary.Value(tag=tag, simple_value=value) for tag, value in scalars.items()]
        self._write(Event(wall_time=time.time(), step=entry["step"], summary=Summary(value=values)))
        return f"saves {scalars['saving/best']:.1f}% on drive-first"

    def _write(self, event: Any) -> None:
        try:
            self._writer.write(event.SerializeToString())
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._path)) from None

    def close(self) -> None:
        self._writer.close()
