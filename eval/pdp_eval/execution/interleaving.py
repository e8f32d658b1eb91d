"""Works that run side by side, and take turns: only one runs at a time, until it has to wait.

So they share objects without locks of their own, and yet their waits overlap.
"""

import contextlib
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

Found = TypeVar("Found")
_MOST_AT_ONCE = 32


class Interleaver:
    """Once a work has failed, the others end at their next wait, and so do all later ones."""

    def __init__(self) -> None:
        self._turn, self._own = threading.Lock(), threading.local()
        self._errors: list[BaseException] = []

    @contextlib.contextmanager
    def waiting(self) -> Iterator[None]:
        """Let another work run meanwhile."""
        if not getattr(self._own, "is_work", False):
            yield
            return
        self._turn.release()
        try:
            yield
        finally:
            self._turn.acquire()
        if self._errors:
            raise self._errors[0]

    def each(self, works: Sequence[Callable[[], Found]]) -> list[Found]:
        """Their results, in order. A work may call this too."""
        results: list[Any] = [None] * len(works)
        left = iter(enumerate(works))

        def run() -> None:
            self._own.is_work = True
            with self._turn:
                try:
                    for index, work in left:
                        results[index] = None if self._errors else work()
                except BaseException as error:
                    self._errors.append(error)

        threads = [threading.Thread(target=run, daemon=True) for _ in works[:_MOST_AT_ONCE]]
        with self.waiting():
            try:
                for thread in threads:
                    thread.start()
                for thread in threads:
                    while thread.is_alive() and not self._errors:
                        thread.join(0.2)
            except BaseException as error:  # Ctrl-C
                self._errors.append(error)
        if self._errors:
            with self.waiting(), self._turn:  # so that none is left in the middle of a step
                raise self._errors[0]
        return results
