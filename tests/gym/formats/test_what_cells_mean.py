"""Logs whose cells could be misread in silence."""

import re
import zipfile

import openpyxl
import pytest

import pdp_gym
from pdp_gym import InputError

PLACES = "pickup_lat,pickup_lon,delivery_lat,delivery_lon"
TRIP = "52.10,5.11,52.07,5.14"
SOFT = {"windows": "soft", "size": 2}


@pytest.fixture
def log(save, any_size):
    """Reads a header and rows, each with the same short trip at its end."""

    def reader(header, *rows, **options):
        text = "\n".join([f"{header},{PLACES}", *(f"{row},{TRIP}" for row in rows)])
        return pdp_gym.read_days(save("log.csv", text), **{"depot": "52.09,5.12"} | options)

    return reader


def column(days, name):
    return [value for day in days for value in day.requests[name].tolist()]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("pickup service (seconds)", "90"),
        ("Pickup Duration [s]", "90"),
        ("pickup_minutes (in sec, planned)", "90"),
        ("pickup_service_s", "90"),
        ("pickupServiceTimeSec", "90"),
        ("pickup service in seconds", "90"),
        ("pickup_seconds", "90"),
        ("pickup_service_ms", "90000"),
        ("pickup service (h)", "0.025"),
        ("pickup_duration_hrs", "0.025"),
        ("pickup service (mm:ss)", "01:30"),
        ("pickup service (min)", "1.5"),
        ("pickup service (optional)", "1.5"),
        ("pickup service (h)", "90 s"),
        ("pickup_minutes", "PT1M30S"),
        ("pickup_minutes", "0 days 00:01:30"),
    ],
)
def test_a_service_of_a_minute_and_a_half(log, header, cell):
    assert column(log(f'"{header}"', cell), "pickup_service") == [1.5]


def test_a_mapped_column_keeps_its_unit(log):
    days = log(
        "Halt (Sek),wait_h",
        "90,0.5",
        columns={"pickup_minutes": "Halt (Sek)", "delivery_minutes": "wait_h"},
    )
    assert days[0].requests[["pickup_service", "delivery_service"]].tolist() == [(1.5, 30)]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("called_at (s),delivery_until (h)", "30600,10"),
        ("call_time_s,delivery_due_min", "30600,600"),
        ("called_at (hhmm),delivery_until (local)", "830,10:00"),
        ("called_at (ms),delivery_until", "1778574600000,1778580000"),
    ],
)
def test_times_count_in_their_headers_units(log, header, cells):
    assert log(header, cells)[0].requests[["call", "delivery_close"]].tolist() == [(510, 600)]


@pytest.mark.parametrize(
    "header", ["pickup service (ticks)", "pickup_service_ticks", "called_at [weeks]"]
)
def test_an_unknown_unit_is_refused(log, header):
    with pytest.raises(InputError, match=r"'(ticks|weeks)', which is no unit"):
        log(header, "3")


def test_a_column_that_only_starts_like_a_service_is_left_alone(log):
    assert column(log("pickup_service_fee,delivery_hours", "3,9-17"), "pickup_service") == [0]


@pytest.mark.parametrize(
    ("cells", "times"),
    [
        ("23:40,,,,00:25", (1420, 0, None, 0, 1465)),
        ("23:40,23:50,00:10,00:05,00:45", (1420, 1430, 1450, 1445, 1485)),
        ("23:40,00:05,00:20,,01:00", (1420, 1445, 1460, 0, 1500)),
        ("23:40,00:05,,,", (1420, 1445, None, 0, None)),
        ("11:30 PM,,,11:50 PM,12:30 AM", (1410, 0, None, 1430, 1470)),
        (",23:30,00:15,,00:50", (0, 1410, 1455, 0, 1490)),
        ("2026-05-12 23:40,,,,00:25", (1420, 0, None, 0, 1465)),
        ("20:00,08:30,09:30,,11:00", (1200, 1950, 2010, 0, 2100)),
        ("21:00,00:00,23:59,08:00,22:00", (1260, 0, 1439, 480, 1320)),
        ("08:05,08:00,09:00,,", (485, 480, 540, 0, None)),
    ],
)
def test_clock_times_roll_over_midnight(log, cells, times):
    [day] = log("called_at,pickup_from,pickup_until,delivery_from,delivery_until", cells, **SOFT)
    names = ["call", "pickup_open", "pickup_close", "delivery_open", "delivery_close"]
    assert day.requests[names].tolist() == [tuple(day.end if t is None else t for t in times)]
    assert pdp_gym.simulate(day).lateness == 0


@pytest.mark.parametrize(
    "name",
    ["pickup_datetime", "tpep_pickup_datetime", "placement_time", "Order Placed At", "started_at",
     "Start Date", "Trip Start Timestamp", "order_date", "created_at_utc", "Date/Time"],
)  # fmt: skip
def test_everyday_names_for_the_call(log, name):
    days = log(name, "2026-05-13 09:00:00", "2026-05-12 08:15:00")
    assert [(day.date, *day.requests["call"]) for day in days] == [
        ("2026-05-12", 495),
        ("2026-05-13", 540),
    ]


def test_a_likely_name_gives_way_to_a_certain_one(log):
    [day] = log("called_at,ready_time,pickup_time,promised_at", "08:00,08:10,08:22,09:00")
    assert day.requests[["call", "pickup_open", "delivery_close"]].tolist() == [(480, 490, 540)]


def test_a_timestamp_that_lacks_its_day_is_refused(log):
    with pytest.raises(InputError, match=r"row 3 .* no date, and other rows have theirs"):
        log("called_at", "2026-05-12 08:00", "NULL", "2026-05-13 08:00")
    with pytest.raises(InputError, match="over half a day before its call"):
        log("called_at,delivery_until", "2026-05-12 23:40,2026-05-12 00:25", **SOFT)


@pytest.mark.parametrize("header", ["pickup_date,pickup_time", "Booking Date,Booking Time"])
def test_a_date_and_a_time_in_two_columns(log, header):
    days = log(header, "2026-05-12,08:00", "2026-05-13,09:00")
    assert [day.date for day in days] == ["2026-05-12", "2026-05-13"]


@pytest.mark.parametrize("cell", ["08:30", "12.05.2026 08:30", "May 12 2026 8:30 AM", "1778574600"])
def test_times_under_an_unknown_name_are_asked_about(log, cell):
    with pytest.raises(InputError, match="--column called_at=ontvangen,"):
        log("ontvangen", cell)
    assert column(log("ontvangen", cell, columns={"called_at": "ontvangen"}), "call") == [510]
    assert column(log("ontvangen", cell, columns={"called_at": ""}), "call") == [0]


@pytest.mark.parametrize(
    ("trip", "cause"),
    [
        ("52.1,5.1,0,0", "the delivery is at 0, 0, which usually means a missing address"),
        ("0.0,0.0,52.1,5.1", "the pickup is at 0, 0"),
        ("5.1,52.1,52.1,5.1", "the pickup has its latitude and longitude swapped"),
        ("5.1,52.1,5.2,52.0", "the pickup has its latitude and longitude swapped"),
        ("52.1,5.1,52.1,-5.1", "the delivery .* A minus sign"),
        ("52.1,5.1,0,5.1", "the delivery .* missing address"),
        ("52.1,5.1,-33.9,151.2", "the delivery .* far from all other places"),
    ],
)
@pytest.mark.parametrize("depot", ["52.09,5.12", None])
def test_a_place_across_the_globe_is_refused_with_its_cause(save, trip, cause, depot):
    file = save("log.csv", f"id,{PLACES}\nA,{TRIP}\nB,{trip}\nC,{TRIP}")
    with pytest.raises(InputError, match=rf"^\S+, row 3 \(request B\): {cause}"):
        pdp_gym.read(file, depot=depot, **SOFT)
    assert pdp_gym.read(file, depot=depot, skip_unservable=True, **SOFT).ids == ("A", "C")


def test_the_depot_tells_which_rows_are_swapped_even_if_most_are(save):
    file = save("log.csv", f"{PLACES}\n5.1,52.1,5.1,52.1\n5.2,52.1,5.1,52.2\n{TRIP}")
    assert pdp_gym.read(file, depot="52.09,5.12", skip_unservable=True, **SOFT).ids == (3,)


@pytest.mark.parametrize(
    ("name", "cell"),
    [("tijd", "08.15"), ("tijd", "4 mei 2026 08:15"), ("tijd", "20260504081500"), ("time", "495")],
)
def test_times_that_we_cannot_read_unaided_are_asked_about_too(log, name, cell):
    with pytest.raises(InputError, match=f"--column called_at={name},"):
        log(name, cell)


def test_a_swapped_depot_is_told_once_and_a_long_trip_is_only_noted(save, caplog):
    file = save("log.csv", f"{PLACES}\n{TRIP}\n{TRIP}\n52.1,5.1,48.85,2.35")
    with pytest.raises(InputError, match=r"^[^\n]*swapped, in the depot or in the columns.$"):
        pdp_gym.read(file, depot="5.12,52.09", **SOFT)
    assert len(pdp_gym.read(file, depot="52.09,5.12", **SOFT)) == 3
    assert "row 4 (request 3): the delivery at 48.85, 2.35 is 411 km away" in caplog.text


@pytest.mark.parametrize("label", ["{}", "{}.0", "Day {}", "D{:02}"])
def test_numbered_days_are_held_out_by_their_number(save, label):
    rows = [f"{label.format(number)},{TRIP}" for number in (11, 3, 8, 1)]
    dataset = pdp_gym.read_dataset(save("log.csv", "\n".join([f"day,{PLACES}", *rows])))
    assert [int(re.sub(r"\D", "", day.date)) for day in dataset.test] == [8, 11]


def workbook(path, stored=None):
    book = openpyxl.Workbook()
    book.active.append(["id", "load", "note", *PLACES.split(",")])
    book.active.append(["A", "=1+2", "=1/0", *map(float, TRIP.split(","))])
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(
                name, re.sub(rb"><f>[^<]*</f><v ?(/>|></v>)", stored, data) if stored else data
            )
    return path


@pytest.mark.parametrize("stored", [None, b"><f>1+2</f><v>0</v>"])
def test_a_formula_that_was_never_computed_is_refused(tmp_path, stored):
    with pytest.raises(InputError, match=r"row 2 \(request A\): in the column load, .* formula"):
        pdp_gym.read(workbook(tmp_path / "log.xlsx", stored))


@pytest.mark.parametrize(
    ("stored", "load"), [(b"><f>1+2</f><v>3</v>", 3), (b' t="str"><f>""</f><v></v>', 1)]
)
def test_a_computed_formula_has_its_value(tmp_path, stored, load):
    assert pdp_gym.read(workbook(tmp_path / "log.xlsx", stored)).requests["load"] == [load]


def test_a_promise_is_the_deadline_of_orders_that_have_none(log, save):
    fleet = save("fleet.toml", "within = 40\npickup-within = 15")
    [day] = log("called_at,delivery_until", "08:00,", "09:00,11:00", "23:50,", fleet=fleet)
    closes = day.requests[["pickup_close", "delivery_close"]].tolist()
    assert closes == [(495, 520), (555, 660), (1445, 1470)]


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        (
            "called_at",
            ["2026-10-24T06:00:00Z", "2026-10-24T22:30Z", "2026-10-25T06:00:00.000Z"],
            {},
        ),
        ("called_at", ["1792821600", "1792881000", "1792908000"], {}),
        (
            "called_at",
            ["2026-10-24 02:00-04:00", "2026-10-24 22:30 UTC", "2026-10-25 07:00+01"],
            {},
        ),
        ("called_at (UTC)", ["2026-10-24 06:00", "2026-10-24 22:30", "2026-10-25 06:00"], {}),
        ("called_at", ["24/10/2026 6:00", "24/10/2026 22:30", "25/10/2026 6:00"], {"times": "utc"}),
    ],
)
def test_a_time_zone_on_the_day_that_summer_time_ends(log, header, cells, options):
    days = log(header, *cells, timezone="europe/amsterdam", **options)
    found = [(day.date, day.requests["call"].tolist()) for day in days]
    assert found == [("2026-10-24", [480]), ("2026-10-25", [30, 420])]


@pytest.mark.parametrize(("date", "call"), [("2026-03-29", 110), ("2026-10-25", 170)])
def test_an_order_keeps_its_length_while_the_clocks_change(log, date, call):
    [day] = log(
        "called_at,delivery_until", f"{date}T00:50Z,{date}T01:20Z", timezone="Europe/Amsterdam"
    )
    assert day.requests[["call", "delivery_close"]].tolist() == [(call, call + 30)]


def test_local_times_stay_and_an_unknown_zone_is_refused(log, caplog):
    assert column(log("called_at", "2026-05-12 08:00", timezone="Asia/Tokyo"), "call") == [480]
    assert "--times utc" in caplog.text
    with pytest.raises(InputError, match="Did you mean 'Europe/Amsterdam'"):
        log("called_at", "08:00", timezone="Amsterdam")


@pytest.mark.parametrize("null", ["NULL", "null", "NaN", "nan", "NA", "N/A", "None", r"\N", "NaT"])
def test_words_for_nothing_are_empty_cells(log, save, null):
    header, row = "id,called_at,delivery_until,load,pickup_minutes", "{0},08:00,{0},{0},{0}"
    [empty], [day] = (log(header, row.format(word), "B,09:00,10:00,2,3") for word in ("", null))
    assert (day.ids, day.requests.tolist()) == (empty.ids, empty.requests.tolist())
    with pytest.raises(InputError, match=r"row 3 .* pickup_lon, it is empty"):
        pdp_gym.read(save("log.csv", f"{PLACES}\n{','.join([null] * 4)}\n52,{null},52,5"))


@pytest.mark.parametrize(
    "places",
    [
        "start_lat,start_lng,end_lat,end_lng",
        "Start Station Latitude,Start Station Longitude,End Station Latitude,End Station Longitude",
        "Pickup Centroid Latitude,Pickup Centroid Longitude,"
        "Dropoff Centroid Latitude,Dropoff Centroid Longitude",
        "Restaurant_latitude,Restaurant_longitude,"
        "Delivery_location_latitude,Delivery_location_longitude",
    ],
)  # fmt: skip
@pytest.mark.parametrize("options", [{}, SOFT, {"pickup_within": 10}])
def test_a_trip_export_with_a_trip_just_before_midnight(save, places, options):
    rows = [f"r1,2026-05-12 23:58:41.250,2026-05-13 00:09,{TRIP}", f"r2,2026-05-13 07:00,,{TRIP}"]
    file = save("trips.csv", "\n".join([f"ride_id,started_at,ended_at,{places}", *rows]))
    days = pdp_gym.read_days(file, depot="52.09,5.12", **options)
    assert [(day.date, day.ids) for day in days] == [
        ("2026-05-12", ("r1",)),
        ("2026-05-13", ("r2",)),
    ]
    result = pdp_gym.simulate(days[0])
    assert (result.lateness, result.overtime) == (0, 0)


def test_without_a_header_the_closest_row_is_shown(save):
    file = save("log.csv", f"May\nid,start_lat,start_lng,naar_b,naar_l\nA,{TRIP}")
    with pytest.raises(
        InputError, match=r"delivery_lat, delivery_lon.*row 2, which has: id, start_lat"
    ):
        pdp_gym.read(file)
