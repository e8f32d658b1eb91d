"""Progress on standard error: a bar on a terminal, and otherwise a line now and then."""

import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from pdp_gym.cli.common import printable

Advance = Callable[[int, str], None]
_QUIET_SECONDS = 15


@contextmanager
def progress(
    label: str, total: int, shown: bool = True, deadline: float = math.inf
) -> Iterator[Advance]:
    """Yields a function that takes the number done and a note. The work ends by the `deadline`,
    on the monotonic clock, at the latest."""
    label, last = printable(label), time.monotonic()
    first: list[float] = []  # when, and how much: a resumed run has much done at once

    def time_left(done: int) -> str:
        now = time.monotonic()
        first[:] = first or (now, done)
        pace = (now - first[0]) / (done - first[1]) if done > first[1] else math.inf
        left = max(min(pace * (total - done) if done < total else 0, deadline - now), 0)
        return f"{int(left // 60)}:{int(left % 60):02} left" if left < math.inf else ""

    def line(done: int, note: str) -> None:
        nonlocal last
        if shown and (left := time_left(done)) and time.monotonic() - last > _QUIET_SECONDS:
            last, text = time.monotonic(), f"{label}: {done:,} of {total:,}, {left}"
            print(f"{text}; {note}" if note else text, file=sys.stderr, flush=True)

    alone = threading.current_thread() is threading.main_thread()  # bars garble each other
    if not (shown and alone and sys.stderr.isatty()):
        yield line
        return
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TextColumn("{task.fields[left]}"),
        TextColumn("{task.fields[note]}", markup=False),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True) as bars:
        task = bars.add_task(label, total=total, left="", note="")
        yield lambda done, note: bars.update(task, completed=done, left=time_left(done), note=note)
