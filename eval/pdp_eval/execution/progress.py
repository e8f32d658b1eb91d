"""Progress on standard error: a bar on a terminal, and otherwise a line now and then."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from pdp_gym.cli.common import printable

Advance = Callable[[int, str], None]
_QUIET_SECONDS = 15


@contextmanager
def progress(label: str, total: int, shown: bool = True) -> Iterator[Advance]:
    """Yields a function that takes the number done and a note."""
    label, last = printable(label), time.monotonic()

    def line(done: int, note: str) -> None:
        nonlocal last
        if shown and time.monotonic() - last > _QUIET_SECONDS:
            last = time.monotonic()
            print(f"{label}: {done:,} of {total:,} {note}".rstrip(), file=sys.stderr, flush=True)

    alone = threading.current_thread() is threading.main_thread()  # bars garble each other
    if not (shown and alone and sys.stderr.isatty()):
        yield line
        return
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
        TextColumn("{task.fields[note]}", markup=False),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True) as bars:
        task = bars.add_task(label, total=total, note="")
        yield lambda done, note: bars.update(task, completed=done, note=note)
