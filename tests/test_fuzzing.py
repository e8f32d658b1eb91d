"""Damaged input gives a result or an `InputError`: never a crash, never a hang."""

import contextlib
import io
import json
import os
import re

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pdp_gym
import pdp_policies
from pdp_gym import InputError
from pdp_gym.formats.tables import sources
from pdp_policies.bridges.json_lines import Conversation
from tests.helpers import SAMPLES, random_day

EXAMPLES = int(os.environ.get("PDP_GYM_FUZZ", 150))
WORDS = [
    b"",
    b"0",
    b"-1",
    b"1e308",
    b"1e-320",
    b"9" * 30,
    b"nan",
    b"inf",
    b"0.5",
    b"1,5",
    b"\xff",
    b"\0",
]
WORDS += [
    b"\n",
    b'"',
    b",",
    b";",
    b"x",
    b"25:61",
    b"31.02.2026",
    b"0001-01-01T00:00+23:00",
    b"\xc2\xb2",
    b"EOF",
]
VALUES = [
    None,
    True,
    -1,
    0,
    2.5,
    1e300,
    10**400,
    float("nan"),
    "",
    "x",
    "\ud800",
    [],
    [[]],
    [1, 2],
    {},
    {"x": 1},
]
EDITS = st.lists(st.tuples(st.integers(0, 10**6), st.integers(0, 10**6)), min_size=1, max_size=3)


def with_words_changed(data, edits):
    pieces = re.split(rb"([\s,]+)", data)
    for where, what in edits:
        pieces[where % len(pieces)] = (WORDS + pieces[:8])[
            what % (len(WORDS) + min(len(pieces), 8))
        ]
    return b"".join(pieces)


def with_values_changed(document, edits):
    document = json.loads(document)
    for where, what in edits:
        rng, node = np.random.default_rng(where), document
        while node:
            key = (
                list(node)[rng.integers(len(node))]
                if isinstance(node, dict)
                else int(rng.integers(len(node)))
            )
            if isinstance(node[key], dict | list) and node[key] and rng.random() < 0.85:
                node = node[key]
                continue
            if what % 9:
                node[key] = json.loads(json.dumps(VALUES[what % len(VALUES)]))
            else:
                del node[key]
            break
    return json.dumps(document)


def play_if_it_reads(file, **options):
    try:
        days = pdp_gym.read_days(file, **options)
    except InputError:
        return
    for day in days:
        result = pdp_gym.simulate(day, "intensity", history=day)
        assert sum(
            visit.request is not None for route in result.routes for visit in route
        ) == 2 * len(day)


@pytest.mark.parametrize("name", sorted(path.name for path in SAMPLES.glob("*.[ct]*")))
@settings(max_examples=EXAMPLES)
@given(edits=EDITS)
def test_text_formats(tmp_path, name, edits):
    (tmp_path / name).write_bytes(with_words_changed((SAMPLES / name).read_bytes(), edits))
    play_if_it_reads(tmp_path / name)


@pytest.mark.parametrize("name", ["m.csv", "m.json", "m.npy", "fleet.toml", "log.xlsx", "a.sol"])
@settings(max_examples=EXAMPLES)
@given(edits=EDITS)
def test_other_files(tmp_path, name, edits):
    stream, log = io.BytesIO(), tmp_path / "log.csv"
    log.write_text("pickup_place,delivery_place\n1,2\n")
    if name == "m.npy":
        np.save(stream, np.ones((3, 3)))
    if name == "log.xlsx":
        openpyxl.Workbook().save(stream)
    clean = {
        "m.csv": b",0,1,2\n0,0,7,3\n1,9,0,1\n2,3,2,0\n",
        "m.json": b'{"durations": [ [ 0, 7, 3 ], [ 9, 0, 1 ], [ 3, 2, 0 ] ] }',
        "fleet.toml": b"depot = [ 52, 5 ]\nsize = 2\nshift = [ 0, 900 ]\ncosts = { vehicle = 5 }",
        "a.sol": b"Solution\nRoute 1 : 1 3\nRoute 2 : 4 2\n",
    }.get(name, stream.getvalue())
    file = tmp_path / name
    file.write_bytes(with_words_changed(clean, edits))
    if name == "a.sol":
        with contextlib.suppress(InputError):
            assert pdp_gym.read_solution(file, pdp_gym.read(SAMPLES / "li-lim.txt")).vehicles in (
                1,
                2,
            )
    elif name == "fleet.toml":
        play_if_it_reads(SAMPLES / "orders.csv", fleet=file)
    else:
        play_if_it_reads(
            *([log] if name[0] == "m" else [file]), matrix=file if name[0] == "m" else None
        )


BESIDE = {
    "log": b"id,created_at,cancelled_at,from,to,pickup_service_s\n"
    b"A,2026-03-29T00:50Z,NULL,a,b,90\nB,2026-03-29T21:50Z,2026-03-29T21:55Z,b,a,30\n",
    "places": b"id,lat,lon\nhub,52,5\na,52.1,5.1\nb,52.2,5\n",
    "matrix": b"from,to,minutes,km\nhub,a,5,2\nhub,b,6,3\na,b,7,4\n",
    "vehicles": b"id,start_place,shift_from,shift_until,speed\n"
    b"v,a,08:00,16:00,20\nw,b,22:00,6:00,9\n",
}


@pytest.mark.parametrize("name", BESIDE)
@settings(max_examples=EXAMPLES // 5)
@given(edits=EDITS, large=st.booleans())
def test_a_log_and_the_tables_beside_it(tmp_path, monkeypatch, name, edits, large):
    monkeypatch.setattr(sources, "LARGE_BYTES", 0 if large else 10**6)
    files = {key: tmp_path / f"{key}.csv" for key in BESIDE}
    for key, clean in BESIDE.items():
        files[key].write_bytes(with_words_changed(clean, edits) if key == name else clean)
    try:
        days = pdp_gym.read_days(files.pop("log"), timezone="Europe/Vienna", within=60, **files)
    except InputError as error:
        assert ".csv" in str(error)
    else:
        assert all(day.fleet.vehicles for day in days)


EXPORTS = {
    "log": b"order,type,status,order_date,order_time,delivery_date,location,slot,weight_kg,sku\n"
    b"A,pickup,done,2026-03-02,18:00,2026-03-03,POINT(5.1 52.1),08:00-10:00,2,x\n"
    b"A,delivery,done,2026-03-02,18:00,2026-03-03,POINT(5.2 52.1),09:00-12:00,2,x\n"
    b"B,delivery,void,2026-03-03,01:00,2026-03-03,POINT(5.1 52.2),01:30-03:00,3,y\n"
    b"C,delivery,done,2026-03-03,01:00,2026-03-03,POINT(5.1 52.2),01:30-03:00,3,y\n",
    "vehicles": b"driver,day,shift,payload (t),count,garage\nv,Mon-Fri,06:00-22:00,1.5,2,52.1 5.1\n"
    b"w,Monday,22:00-06:00,900kg,1,52.1 5.2\nw,Tuesday,off,1,1,52.1 5.2\n",
}


@pytest.mark.parametrize("name", EXPORTS)
@settings(max_examples=EXAMPLES // 2)
@given(edits=EDITS)
def test_an_export_and_a_roster(tmp_path, name, edits):
    for key, clean in EXPORTS.items():
        (tmp_path / key).write_bytes(with_words_changed(clean, edits) if key == name else clean)
    try:
        days = pdp_gym.read_days(tmp_path / "log", vehicles=tmp_path / "vehicles")
    except InputError as error:
        assert str(tmp_path) in str(error)
    else:
        assert all(day.fleet.vehicles for day in days)


@settings(max_examples=2 * EXAMPLES)
@given(edits=EDITS)
def test_instance_files(tmp_path, edits):
    (tmp_path / "a.json").write_text(
        with_values_changed((SAMPLES / "version-1/instance.json").read_text(), edits)
    )
    play_if_it_reads(tmp_path / "a.json")


@settings(max_examples=3 * EXAMPLES)
@given(edits=EDITS)
def test_policy_files(tmp_path, edits):
    (tmp_path / "p.json").write_text(
        with_values_changed((SAMPLES / "version-1/portfolio.json").read_text(), edits)
    )
    try:
        policy = pdp_policies.load(tmp_path / "p.json")
    except InputError as error:
        assert "p.json" in str(error)
    else:
        day = random_day(0)
        assert pdp_gym.check(day, pdp_gym.simulate(day, policy)) == []


@settings(max_examples=3 * EXAMPLES)
@given(edits=EDITS)
def test_json_lines(edits):
    stop = {
        "x": 3,
        "y": 4,
        "open": 5,
        "close": 50,
        "service": 1,
        "kind": "pickup",
        "id": 1,
        "travel": 6,
    }
    line = {
        "day": {"depot": [0, 0], "end": 100, "speed": 1},
        "calls": [{"pickup": stop, "delivery": stop}],
    }
    line |= {
        "id": 1,
        "time": 0,
        "place": [1, 1],
        "stops": [stop],
        "others": [{"x": 1, "y": 2}],
        "vehicle": 1,
    }
    answer = Conversation("best").answer(with_values_changed(json.dumps(line), edits).encode(), 1)
    assert json.dumps(answer, allow_nan=False)
    assert {"error", "leave_at"} & set(answer)
