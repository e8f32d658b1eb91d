"""Works that overlap their waits."""

import threading
import time
from functools import partial

import pytest

from pdp_eval.execution.interleaving import Interleaver


def test_all_wait_at_once_and_only_one_runs():
    interleaver, meeting, running = Interleaver(), threading.Barrier(6, timeout=30), []

    def inner(number):
        with interleaver.waiting():
            meeting.wait()
        running.append(number)
        time.sleep(0.002)
        assert running == [number]
        return running.pop()

    def outer(first):
        return interleaver.each([partial(inner, first + step) for step in range(3)])

    assert interleaver.each([partial(outer, 0), partial(outer, 3)]) == [[0, 1, 2], [3, 4, 5]]


def test_an_error_ends_the_others_at_their_next_wait():
    interleaver, failed, ended, steps = Interleaver(), threading.Event(), threading.Event(), []

    def patient():
        try:
            with interleaver.waiting():
                failed.wait(30)
            steps.append("one more")
        finally:
            ended.set()

    def failing():
        raise OSError("The disk is full.")

    with pytest.raises(OSError, match="disk is full"):
        interleaver.each([patient, partial(interleaver.each, [failing, failing])])
    failed.set()
    assert ended.wait(30)
    assert not steps
