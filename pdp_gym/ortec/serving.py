"""The conversation with the controller."""

import json
import multiprocessing
import select
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

from pdp_gym.ortec.fallback import is_valid, quick_tours
from pdp_gym.ortec.messages import (
    ControllerInfo,
    ResetAnswer,
    StepAnswer,
    Wave,
    info_of,
    parse,
    wave_of,
)
from pdp_policies.common.errors import InputError
from pdp_policies.common.lazy import resolve

# Seconds before the limit. The controller's clock runs while it writes and reads the messages.
_ANSWER_MARGIN, _SEARCH_MARGIN = 0.12, 0.2
_SECONDS_PER_BYTE = 1e-7


def _work(*arguments: Any) -> None:
    resolve("pdp_gym.ortec.worker:work")(*arguments)


class _Worker:
    """A worker process. It gets a question only while it is idle, so asking never blocks."""

    def __init__(self, *settings: Any) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self.process = context.Process(target=_work, args=(theirs, *settings), daemon=True)
        self.process.start()
        theirs.close()
        self._is_busy, self._reply = True, None

    def is_idle_by(self, deadline: float) -> bool:
        try:
            if self._is_busy and self._pipe.poll(max(deadline - time.time(), 0)):
                self._is_busy, self._reply = False, self._pipe.recv()
        except (EOFError, OSError):
            raise InputError("the process that searches has ended; see above for why.") from None
        if isinstance(self._reply, InputError):
            raise self._reply
        return not self._is_busy

    def tours(self, rules: ControllerInfo, wave: Wave, limit: float) -> list[list[int]] | None:
        if not self.is_idle_by(limit - 2 * _SEARCH_MARGIN):
            return None
        self._is_busy = True
        self._pipe.send((rules, wave, limit - _SEARCH_MARGIN))
        return self._reply if self.is_idle_by(limit - _ANSWER_MARGIN) else None


class _Controller:
    def __init__(self, source: IO[bytes], sink: IO[str]) -> None:
        self._source, self._sink, self._count = source, sink, 0
        self.started = 0.0
        """The earliest that its clock may have started for the present wave."""

    def has_spoken(self) -> bool:
        with suppress(OSError, ValueError):  # not every system can tell
            return bool(select.select([self._source], [], [], 0)[0])
        return False

    @contextmanager
    def ask(self, action: str, data: Any) -> Iterator[Any]:
        """Faults in the block are told with the answer's number."""
        asked, self._count = time.time(), self._count + 1
        with suppress(BrokenPipeError):
            print(json.dumps({"action": action, "data": data}), file=self._sink, flush=True)
        while (line := self._source.readline()) and not line.strip():
            pass
        self.started = max(asked, time.time() - 0.05 - _SECONDS_PER_BYTE * len(line))
        try:
            if not line:
                raise InputError(
                    f"the input ended before the answer to {action}. This command is for the "
                    "competition's controller to start."
                )
            yield parse(ResetAnswer if action == "reset" else StepAnswer, line)
        except InputError as error:
            raise InputError(f"The controller's message {self._count}: {error}") from None


def _converse(controller: _Controller, worker: _Worker) -> None:
    with controller.ask("reset", None) as message:
        wave = wave_of(message, rules := info_of(message))
        tours = quick_tours(wave)
    while True:
        if len(wave.ids) > 1:
            found = worker.tours(rules, wave, controller.started + rules.seconds)
            if found is not None and is_valid(wave, found):
                tours = found
            else:
                note = f"The search gave no answer in time at {wave.now:g}; a plain one is sent."
                print(note, file=sys.stderr)
        with controller.ask("step", [wave.ids[tour].tolist() for tour in tours]) as message:
            if error := message.info.error:
                raise InputError(f"it refuses the routes: {error}")
            if message.done:
                return
            tours = quick_tours(wave := wave_of(message, rules))


def serve_ortec(
    settings: tuple[str, str, int], warm_up: float, source: IO[bytes], sink: IO[str]
) -> None:
    """Play one day with a policy, a router and a seed. The controller's clock starts at `reset`,
    which waits for the compiler for up to `warm_up` seconds."""
    worker, controller, until = _Worker(*settings), _Controller(source, sink), time.time() + warm_up
    try:
        while time.time() < until and not controller.has_spoken():
            if worker.is_idle_by(min(time.time() + 0.05, until)):
                break
        _converse(controller, worker)
    finally:
        worker.process.kill()
        worker.process.join()
