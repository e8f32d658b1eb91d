"""With a journal, a dispatcher goes on where the last one stopped."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from pdp_gym import Dispatcher, InputError
from tests.gym.dispatch.outside import Outside, dispatcher_for
from tests.gym.dispatch.test_real_days import Meddler
from tests.helpers import ROOT, SAMPLES, random_day, request, with_options


def test_a_day_with_many_restarts_has_the_same_plans(tmp_path):
    day = with_options(random_day(4, count=20), 4, ["table", "cancel"])

    def play(journal):
        rng, options = np.random.default_rng(0), {"policy": "dynamic+drift", "journal": journal}
        outside = Outside(
            day, dispatcher_for(day, **options), lambda: rng.uniform(1, 2), Meddler(1)
        )
        while outside.events or outside.wake is not None:
            outside.step()
            if journal and len(outside.plans) % 10 == 0:
                outside.dispatcher = dispatcher_for(day, **options)
                assert outside.dispatcher.last_plan == outside.plans[-1]
        return outside.plans

    assert play(tmp_path / "journal") == play(None)
    calls = {json.loads(line)["call"][0] for line in (tmp_path / "journal").open().readlines()[1:]}
    assert calls >= {"decline", "cancel", "arrived", "finished"}


def test_no_acknowledged_event_is_lost_to_a_kill(tmp_path):
    code = """
import sys, pdp_gym
dispatcher = pdp_gym.Dispatcher(end=1e6, journal=sys.argv[1])
for number in range(20_000):
    dispatcher.add_order({"pickup_x": 1, "pickup_y": 0, "delivery_x": 2, "delivery_y": 0})
    dispatcher.plan(number)
    print(number + 1, flush=True)
"""
    path, environment = tmp_path / "journal", {"PYTHONPATH": str(ROOT)} | dict(os.environ)
    command = [sys.executable, "-c", code, path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        heard = [process.stdout.readline() for _ in range(30)]
        process.kill()
        acknowledged = int([*heard, *process.stdout][-1])
    dispatcher = Dispatcher(end=1e6, journal=path)
    assert dispatcher.last_plan.time - (acknowledged - 1) in (0, 1)
    assert dispatcher.status(acknowledged) == "planned"


@pytest.fixture
def journal(tmp_path):
    dispatcher = Dispatcher(end=1000, journal=tmp_path / "journal")
    dispatcher.add_order(request(10), event_id="first")
    dispatcher.plan(0)
    dispatcher.arrived(1, 10)
    return tmp_path / "journal"


@pytest.mark.parametrize("cut", [1, 2, 20])
def test_a_cut_last_record_is_dropped(journal, cut):
    whole = journal.read_bytes()
    journal.write_bytes(whole[:-cut])
    dispatcher = Dispatcher(end=1000, journal=journal)
    dispatcher.add_order(request(10), event_id="first")
    dispatcher.arrived(1, 10)
    assert journal.read_bytes() == whole


@pytest.mark.parametrize(
    ("old", "new", "options", "words"),
    [
        (b'"pickup_x":10', b'"pickup_x":11', {}, "line 2: the record is damaged"),
        (b'"version": 1', b'"version": 2', {}, "Upgrade pdp-gym"),
        (b"pdp-gym/journal", b"diary", {}, "not a journal file"),
        (b"", b"", {"seed": 1}, "written with seed = 0"),
        (b"", b"", {"policy": "wait-first"}, "line 3: this plan now sends other vehicles"),
        (b"", b"", {"router": "sisr:seconds=1"}, "counts seconds"),
    ],
)
def test_a_journal_that_does_not_fit_is_refused_and_kept(journal, old, new, options, words):
    journal.write_bytes(content := journal.read_bytes().replace(old, new))
    with pytest.raises(InputError, match=words):
        Dispatcher(end=1000, journal=journal, **options)
    assert journal.read_bytes() == content


def test_only_one_dispatcher_goes_on(journal):
    old, new = (Dispatcher(end=1000, journal=journal) for _ in range(2))
    new.finished(1, 10)
    with pytest.raises(InputError, match="another dispatcher"):
        old.finished(1, 11)


def test_an_event_that_cannot_be_written_does_not_happen(journal, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    dispatcher, content = Dispatcher(end=1000, journal=journal), journal.read_bytes()
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(os, "fsync", full)
        dispatcher.finished(1, 10)
    assert (journal.read_bytes(), dispatcher.status(1)) == (content, "planned")


def test_a_journal_of_the_first_format_opens(tmp_path):
    (tmp_path / "journal").write_bytes((SAMPLES / "version-1" / "journal.jsonl").read_bytes())
    dispatcher = Dispatcher(end=1000, journal=tmp_path / "journal")
    assert [dispatcher.status(id) for id in "ab"] == ["aboard", "cancelled"]
