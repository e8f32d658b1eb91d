"""One log as CSV of any size, gzipped, as Parquet and as a DataFrame; and files that are none."""

import datetime
import gzip
import io
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

import pdp_gym
from pdp_gym import InputError
from pdp_gym.formats.tables import sources
from tests.helpers import SAMPLES

FLEET = {"depot": "52.09,5.12", "speed": 25, "shift": "07:00-19:00"}
TIMES = ["called_at", "pickup_from", "pickup_until", "delivery_from", "delivery_until"]


def essence(source, **options):
    days = pdp_gym.read_days(source, **FLEET | options)
    return [(day.date, day.ids, day.requests.tolist()) for day in days]


def frames():
    plain = pd.read_csv(SAMPLES / "orders.csv")
    stamps = {name: pd.to_datetime(plain["date"] + " " + plain[name]) for name in TIMES}
    zoned = {name: stamp.dt.tz_localize("Europe/Amsterdam") for name, stamp in stamps.items()}
    return {
        "text": plain,
        "indexed": plain.set_index("id"),
        "nullable": plain.convert_dtypes().astype({"date": "category"}),
        "objects": plain.astype(object),
        "timestamps": plain.assign(**stamps).drop(columns="date"),
        "zoned": plain.assign(**zoned).drop(columns="date"),
        "dates and times": plain.assign(
            date=stamps["called_at"].dt.date, **{n: stamp.dt.time for n, stamp in stamps.items()}
        ),
        "durations": plain.assign(
            date=pd.to_datetime(plain["date"]),
            pickup_minutes=pd.to_timedelta(plain["pickup_minutes"], "min"),
        ),
        "periods": plain.assign(date=pd.PeriodIndex(plain["date"], freq="D")),
        "an endless date": plain.assign(valid_to=datetime.datetime.max),
        "an offset": plain.assign(
            **{n: stamp.dt.tz_localize("+02:00") for n, stamp in stamps.items()}
        ),
        "gaps": plain.assign(load=[2, np.nan, 3, 4], extra=[[1], [], None, [2]]),
    }


@pytest.mark.parametrize("kind", frames())
def test_a_dataframe_and_its_parquet_read_like_the_text(tmp_path, kind):
    frame, expected = frames()[kind], essence(SAMPLES / "orders.csv")
    frame.to_parquet(tmp_path / "log.parquet")
    assert essence(frame) == essence(tmp_path / "log.parquet") == expected


def test_a_dataframe_in_utc_with_a_bad_row():
    frame = frames()["zoned"]
    frame = frame.assign(**{name: frame[name].dt.tz_convert("UTC") for name in TIMES})
    assert essence(frame, timezone="Europe/Amsterdam") == essence(SAMPLES / "orders.csv")
    assert len(pdp_gym.read_dataset(frame).test) == 1
    with pytest.raises(InputError, match=r"DataFrame, row 2 \(request K-2\): .* 'heavy'"):
        essence(frame.assign(load=[1, "heavy", 2, 3]))


def test_a_gzipped_log_is_read_also_in_a_folder(save, tmp_path):
    packed = gzip.compress((SAMPLES / "orders.csv").read_bytes())
    assert essence(save("may.csv.gz", packed)) == essence(SAMPLES / "orders.csv")
    assert pdp_gym.read_dataset(tmp_path).train[0].name == "may 2026-05-12"
    with pytest.raises(InputError, match="cut off"):
        essence(save("may.csv.gz", packed[:-20]))


@pytest.mark.parametrize("spelling", ["%Y-%m-%dT%H:%M:%S+02:00", "%d/%m/%Y %I:%M:%S %p"])
def test_in_a_long_log_one_rare_cell_settles_how_all_are_read(save, monkeypatch, spelling):
    calls = pd.Timestamp("2026-05-01 08:00") + pd.to_timedelta(np.arange(4500), "s")
    rows = [f"{call:{spelling}};1.250;1;2;3;4" for call in calls]
    rows[1234] = f"{pd.Timestamp('2026-05-13 09:00'):{spelling}};2,5;1;2;3;4"
    rows[2000:2000] = ["", "# a comment", ";;;;;"]
    rows[2500] += ";;"
    rows[3001] = rows[3001].replace(";3;", ";east;")
    file = save(
        "log.csv", "\r\n".join(["created;load;pickup_x;pickup_y;delivery_x;delivery_y", *rows])
    )
    monkeypatch.setattr(sources, "LARGE_BYTES", 0)
    with pytest.raises(InputError, match=r"^\S+, row 3003 \(request 2999\).*'east'"):
        pdp_gym.read_days(file, depot="0,0")
    first, second = pdp_gym.read_days(file, depot="0,0", skip_unservable=True)
    assert (first.date, len(first), {*first.requests["load"]}) == ("2026-05-01", 4498, {1250})
    assert first.requests["call"][-1] == pytest.approx(480 + 4499 / 60)
    assert (second.date, second.requests[["call", "load"]].tolist()) == ("2026-05-13", [(540, 2.5)])


def test_one_date_is_that_day_of_the_whole_log_and_is_not_refused_for_another(save, any_size):
    text = (SAMPLES / "orders.csv").read_text("utf-8")
    whole, one = (pdp_gym.read_days(save("log.csv", text), date=d) for d in (None, "2026-05-13"))
    assert (whole[1].origin, whole[1].requests.tolist()) == (
        one[0].origin,
        one[0].requests.tolist(),
    )
    assert len(pdp_gym.read(save("log.csv", text.replace("12:40", "noon")), date="2026-05-13")) == 2


def test_a_small_log_imports_no_table_library():
    code = "import pdp_gym, sys; pdp_gym.read_days(sys.argv[1]); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code, SAMPLES / "orders.csv"], capture_output=True, text=True
    )
    assert {"numpy", "pyarrow", "pandas"} & set(done.stdout.split()) == {"numpy"}


def archive(name):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as made:
        made.writestr(name, "text")
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"%PDF-1.7\n\0", "a PDF"),
        (b"SQLite format 3\0", "an SQLite database"),
        (b"\x01\x02\x03\x04\x05\0\x06", "not a text file"),
        (b"<?xml version='1.0'?><orders/>", "an XML file"),
        (b'{"vehicles": [], "jobs": []}', "JSON, but not ours"),
        (b'[{"pickup_lat": 1}]', "JSON, but not ours"),
        (b"Dear all,\nthe orders follow.", "not in a known format"),
        (archive("orders.csv"), "a zip archive"),
        (archive("content.xml"), "an OpenDocument file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_format_is_named_beside_those_that_we_read(save, content, kind):
    with pytest.raises(InputError, match=f"{kind}.*\nWe read order logs .*Parquet.*Li and Lim"):
        pdp_gym.read(save("orders", content))


def test_an_arrow_table_reads_like_the_text():
    table = pa.Table.from_pandas(frames()["zoned"])
    assert essence(table) == essence(SAMPLES / "orders.csv")


def test_of_a_workbook_the_visible_sheet_is_read_and_its_like_is_told(tmp_path, caplog):
    book = openpyxl.Workbook()
    for title in ("archive", "week 1", "week 2"):
        sheet = book.create_sheet(title)
        sheet.append(["id", "x", "y"])
        sheet.append([title, 3, 4])
    book["archive"].sheet_state = "hidden"
    book.save(file := tmp_path / "log.xlsx")
    assert pdp_gym.read(file).ids == ("week 1",)
    assert "'week 1' is read, and not 'week 2'. --sheet" in caplog.text
    assert pdp_gym.read(file, sheet="Week 2").ids == ("week 2",)
    with pytest.raises(InputError, match="Did you mean 'week 2'"):
        pdp_gym.read(file, sheet="wek 2")
