import datetime
import json
import math
import re

import numpy as np
import openpyxl
import pytest

import pdp_gym
from pdp_gym import InputError
from pdp_gym.formats.text.numbers import NumberParser
from tests.helpers import SAMPLES

TEXT = (SAMPLES / "orders.csv").read_text("utf-8")
FLEET = {"depot": "52.09,5.12", "speed": 25, "capacity": 6, "shift": "07:00-19:00"}


@pytest.fixture
def read(tmp_path, any_size):
    def reader(content, name="log.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return pdp_gym.read_days(tmp_path / name, **FLEET | options)

    return reader


def essence(days):
    return [(day.date, day.ids, day.requests.view(float).round(9).tolist()) for day in days]


def times(spell):
    """The log with each time of day rewritten, given its row's date."""

    def rewritten(line):
        day = datetime.datetime.fromisoformat(line.split(",")[1])
        return re.sub(
            r"(\d\d):(\d\d)", lambda m: spell(day.replace(hour=int(m[1]), minute=int(m[2]))), line
        )

    header, *lines = TEXT.splitlines()
    return "\n".join([header, *map(rewritten, lines)])


def dates(spelling):
    return re.sub(
        r"2026-05-(\d\d)", lambda m: datetime.date(2026, 5, int(m[1])).strftime(spelling), TEXT
    )


def without(column, text=TEXT):
    rows = [line.split(",") for line in text.splitlines()]
    at = rows[0].index(column)
    return "\n".join(",".join(row[:at] + row[at + 1 :]) for row in rows)


def test_the_sample_means_what_it_says(read):
    first, second = read(TEXT)
    assert (first.date, first.ids, first.start, first.end) == (
        "2026-05-12",
        ("Bäcker-1", "K-2"),
        420,
        1140,
    )
    names = ["call", "load", "pickup_open", "pickup_close", "pickup_service", "delivery_close"]
    assert first.requests[names][1].item() == (760, 1, 780, 825, 2.5, 900)
    (a, b), (c, d) = np.radians([[52.09688, 5.15156], [52.06875, 5.11719]])
    haversine = (
        2
        * 6371
        * math.asin(
            math.sqrt(
                math.sin((c - a) / 2) ** 2 + math.cos(a) * math.cos(c) * math.sin((d - b) / 2) ** 2
            )
        )
    )
    assert second.travel_times("pickup", "delivery")[0] == pytest.approx(
        haversine / 25 * 60, rel=1e-5
    )


FORMS = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "Excel's Unicode text": TEXT.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "a stray byte in UTF-8": "Aufträge für März".encode() + b"\xa0\n" + TEXT.encode(),
    "full-width digits": TEXT.replace("2.5", "２.５"),
    "a Windows code page": TEXT.encode("cp1252"),
    "semicolons and decimal commas": TEXT.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', TEXT),
    "a separator line": "sep=;\n" + TEXT.replace(",", ";"),
    "a title and empty rows": "Orders, May 2026\n,,,\n\n" + TEXT.replace("\n", "\n,,,,\n"),
    "spaces and quotes": "\n".join(
        '"' + line.replace(",", '", "') + '"' for line in TEXT.splitlines()
    ),
    "a repeated header": TEXT.replace("K-3", TEXT.splitlines()[0] + "\nK-3"),
    "an unused column": TEXT.replace("\n", ",note\n"),
    "other names": TEXT.replace("pickup_lat", "Origin Latitude")
    .replace("delivery_", "DROP-OFF ")
    .replace("load", "Weight (kg)"),
    "seconds": times(lambda t: f"{t:%H:%M:%S}"),
    "AM and PM": times(lambda t: f"{t:%I:%M %p}".lstrip("0")),
    "8h05": times(lambda t: f"{t.hour}h{t:%M}"),
    "timestamps": times(datetime.datetime.isoformat),
    "timestamps with a zone": times(lambda t: f"{t.isoformat()}+02:00"),
    "timestamps and no date": without("date", times(lambda t: f"{t:%d.%m.%Y %H:%M}")),
    "American timestamps": without("date", times(lambda t: f"{t:%m/%d/%Y %I:%M %p}")),
    "Unix times": without(
        "date", times(lambda t: f"{t.replace(tzinfo=datetime.UTC).timestamp():.0f}")
    ),
    "plain minutes": times(lambda t: str(t.hour * 60 + t.minute)),
    "durations with a unit": TEXT.replace(",4,5", ",4 min,5").replace(",2.5,", ",0:02:30,"),
    **{
        f"dates as {s}": dates(s)
        for s in (
            "%d.%m.%Y",
            "%d/%m/%y",
            "%m/%d/%Y",
            "%Y/%m/%d",
            "%d %b %Y",
            "%Y%m%d",
            '"%B %d, %Y"',
        )
    },
    "spreadsheet dates": TEXT.replace("2026-05-12", "46154").replace("2026-05-13", "46155"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_log_reads_the_same_however_it_was_saved(read, form):
    assert essence(read(FORMS[form])) == essence(read(TEXT))


def test_a_workbook_reads_like_the_text(read, tmp_path):
    def typed(cell):
        for kind in (float, datetime.date.fromisoformat, datetime.time.fromisoformat):
            try:
                return kind(cell)
            except ValueError:
                continue
        return cell

    book = openpyxl.Workbook()
    book.active.append(["A cover sheet"])
    sheet = book.create_sheet("May")
    for row in [["Orders"], [], *(line.split(",") for line in TEXT.splitlines())]:
        sheet.append([None, *map(typed, row)])
    book.save(tmp_path / "book.xlsx")
    assert essence(pdp_gym.read_days(tmp_path / "book.xlsx", **FLEET)) == essence(read(TEXT))


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        (dates("%d/%m/%Y").replace("13/", "11/"), "--dates dmy", {"dates": "dmy"}),
        (times(lambda t: f"{t:%H.%M}"), "--times clock", {"times": "clock"}),
        (times(lambda t: f"{t:%H%M}"), "--times clock", {"times": "clock"}),
        (
            times(lambda t: f"{(t.hour * 60 + t.minute) / 1440:.9f}"),
            "--times days",
            {"times": "days"},
        ),
        (
            TEXT.replace("pickup_lat", "Breite"),
            "--column pickup_lat=",
            {"columns": {"pickup_lat": "breite"}},
        ),
        (
            TEXT.replace("load\n", "size,units\n").replace("\nK", ",1\nK").rstrip() + ",1",
            "could each be load",
            {"columns": {"load": "size"}},
        ),
    ],
)
def test_what_is_ambiguous_is_asked_and_can_be_answered(read, text, message, options):
    with pytest.raises(InputError, match=message):
        read(text)
    assert sorted(e[1:] for e in essence(read(text, **options))) == [
        e[1:] for e in essence(read(TEXT))
    ]


@pytest.mark.parametrize(
    ("cell", "others", "value"),
    [
        ("1,234", ["2,5"], 1.234),
        ("1,234", ["2.5"], 1234),
        ("1.234", ["2,5"], 1234),
        ("1.234", [], 1.234),
        ("0,125", [], 0.125),
        ("1.234,5", [], 1234.5),
        ("1 234,5", [], 1234.5),
        ("1,234,567", [], 1234567),
        ("−1,5e2", [], -150),
    ],
)
def test_numbers_are_settled_by_their_neighbours(cell, others, value):
    assert NumberParser([cell, *others]).parse(cell) == value


def test_a_lone_thousands_comma_is_not_guessed():
    with pytest.raises(InputError, match="--decimal"):
        NumberParser(["1,234", "7"]).parse("1,234")


FAULTY = (
    TEXT.replace("08:30,09:15", "09:40,09:10")
    .replace("52.09688", "north")
    .replace(",3,4\n", ",3,40\n")
)


def test_all_bad_rows_are_refused_at_once_by_row_and_id(read):
    with pytest.raises(InputError) as caught:
        read(FAULTY)
    lines = str(caught.value).splitlines()
    assert lines[1].endswith(
        "log.csv, row 2 (request Bäcker-1): the pickup window closes at 09:10, before it opens at "
        "09:40."
    )
    assert lines[2].endswith(
        "row 4 (request K-3): in the column pickup_lat, 'north' is not a finite number."
    )
    assert lines[3].endswith("row 5 (request K-4): the load 40 is above the capacity 6.")


def test_bad_rows_can_be_skipped_and_are_listed(read, caplog):
    assert [day.ids for day in read(FAULTY, skip_unservable=True)] == [("K-2",)]
    assert caplog.text.count("Skipped") == 3


def test_a_cut_off_row_is_refused(read):
    with pytest.raises(InputError, match=r"row 5 \(request K-4\): it has 11 cells"):
        read(TEXT[:-12])


def test_a_date_picks_a_day(read, tmp_path):
    assert [day.ids for day in read(TEXT, date="13.5.2026")] == [("K-3", "K-4")]
    with pytest.raises(InputError, match="Pick one with --date"):
        pdp_gym.read(tmp_path / "log.csv", **FLEET)
    with pytest.raises(InputError, match="Its days: 2026-05-12, 2026-05-13"):
        read(TEXT, date="2026-06-01")


def test_optional_columns_have_their_stated_defaults(read):
    [day] = read("pickup_x,pickup_y,delivery_x,delivery_y\n3,4,6,8\n", depot="0,0")
    assert (day.ids, day.requests[0].item()) == (
        (1,),
        (420, 1, 3, 4, 420, 1140, 0, 0, 6, 8, 420, 1140, 0, 0),
    )


def test_a_night_shift_runs_past_midnight(read):
    text = "called_at,pickup_until,pickup_x,pickup_y,delivery_x,delivery_y\n"
    text += "2026-05-12 23:50,2026-05-13 00:40,1,1,2,2\n2026-05-13 01:00,02:00,1,1,2,2\n"
    [day] = read(text, depot="0,0", shift="22:00-06:00")
    assert (day.date, day.end) == ("2026-05-12", 1800)
    assert day.requests[["call", "pickup_close"]].tolist() == [(1430, 1480), (1500, 1560)]


def test_a_toml_file_holds_the_fleet_and_flags_override_it(tmp_path):
    toml = 'depot = [52.09, 5.12]\nspeed = 30\nshift = "07:00-19:00"\nsize = 2\nwindows = "soft"\n'
    (tmp_path / "fleet.toml").write_text(toml + "[costs]\nlateness = 4\n")
    day = pdp_gym.read_days(SAMPLES / "orders.csv", fleet=tmp_path / "fleet.toml", speed=15)[0]
    assert (day.fleet.size, day.fleet.speed, day.windows, day.costs) == (
        2,
        0.25,
        "soft",
        pdp_gym.Costs(0, 0, 1, 4),
    )
    (tmp_path / "fleet.toml").write_text("sped = 3")
    with pytest.raises(InputError, match=r"fleet\.toml.*Did you mean 'speed'"):
        pdp_gym.read_days(SAMPLES / "orders.csv", fleet=tmp_path / "fleet.toml")


def test_the_schedule_has_clock_times_and_keeps_text_as_text(read, tmp_path):
    result = pdp_gym.simulate(read(TEXT.replace("Bäcker-1", "=1+1"))[0], "least-commitment")
    lines = pdp_gym.write_schedule(tmp_path / "driven.csv", result).read_text("utf-8").splitlines()
    assert re.fullmatch(
        r"2026-05-12,1,pickup,'=1\+1,08:26:\d\d,08:30,08:30,08:34,52.10125,5.10875", lines[1]
    )


ROADS = [[0, 7.5, 30], [9, 0, 11], [13, 12, 0]]
MATRICES = {
    "bare.csv": ("0,7.5,30\n9,0,11\n13,12,0\n", "1,2"),
    "spaces.txt": ("0 7.5 30\n9 0 11\n13 12 0\n", "1,2"),
    "header.csv": ("hub,a,b\n0,7.5,30\n9,0,11\n13,12,0\n", "a,b"),
    "named.csv": ("Minutes by van\n;b;hub;a\nhub;30;0;7,5\na;11;9;0\nb;0;13;12\n", "A,B"),
    "pandas.csv": (",0,1,2\n0,0,7.5,30\n1,9,0,11\n2,13,12,0\n", "1,2"),
    "osrm.json": (json.dumps({"code": "Ok", "durations": (np.array(ROADS) * 60).tolist()}), "1,2"),
}


@pytest.mark.parametrize("name", [*MATRICES, "roads.npy"])
def test_a_matrix_gives_the_travel_times(read, tmp_path, name):
    text, places = MATRICES.get(name, ("", "1,2"))
    (tmp_path / name).write_text(text)
    np.save(tmp_path / "roads.npy", ROADS)
    np.save(tmp_path / "km.npy", np.array(ROADS) / 2)
    log = f"pickup_place,delivery_place\n{places}\n"
    [day] = read(log, matrix=tmp_path / name, distances=tmp_path / "km.npy", depot=None)
    result = pdp_gym.simulate(day, "intensity", history=day)
    assert (result.travel_time, result.distance) == (31.5, 15.75)


def test_an_osrm_table_is_matched_by_its_locations(read, tmp_path):
    sources = [{"location": place} for place in ([5.2, 52.2], [5.12, 52.09], [5.0, 52.0])]
    table = {"durations": ROADS, "distances": (np.array(ROADS) * 1000).tolist(), "sources": sources}
    (tmp_path / "osrm.json").write_text(json.dumps(table))
    [day] = read(
        "pickup_lat,pickup_lon,delivery_lat,delivery_lon\n52,5,52.2,5.2\n",
        matrix=tmp_path / "osrm.json",
    )
    assert pdp_gym.simulate(day).distance == 11 + 13 + 7.5


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("m.csv", "0,1,2\n1,0,2\n2,2\n", "row 3: it has 2 cells"),
        ("m.csv", "0,1,2\n1,0,2\n", "cut off"),
        ("m.csv", "0,1\nx,0\n", "row 2: 'x' is not"),
        ("m.json", '{"durations": [[0, null], [1, 0]]}', "no road from place 0 to 1"),
        ("m.npy", "not numpy", "not a readable npy"),
    ],
)
def test_a_bad_matrix_is_refused(read, tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read("pickup_place,delivery_place\n0,1\n", matrix=tmp_path / name)
