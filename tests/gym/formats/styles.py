"""Writes one clean log and roster in many styles. A style is one choice for each aspect."""

import csv
import io
from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple

import numpy as np

FIRST = datetime(2026, 6, 15)  # a Monday
SUMMER = timezone(timedelta(hours=2))
FLEET = {"depot": "52.09,5.12", "speed": 25, "timezone": "Europe/Amsterdam"}
# id, day, from, until, capacity in kg, count
ROSTER = [("van", 0, 8, 17, 900, 2), ("bike", 0, 10, 19, 150, 1), ("van", 1, 8, 18, 900, 1)]


def clean_orders(seed):
    rng = np.random.default_rng(seed)
    for number in range(12):
        call = FIRST + timedelta(number % 2, minutes=int(rng.integers(8 * 60, 14 * 60)))
        opens = call + timedelta(minutes=int(rng.integers(30, 90)))
        pickup, delivery = (rng.uniform(-0.04, 0.04, (2, 2)) + (52.09, 5.12)).round(4).tolist()
        yield {
            "id": f"A{number}",
            "call": call,
            "window": (opens, opens + timedelta(hours=2)),
            "pickup": pickup,
            "delivery": delivery,
            "kg": 50 * int(rng.integers(2, 12)),
        }


class Question(NamedTuple):
    """A style that is to be refused, with these words, and whose way out must then work."""

    write: object
    cause: str


def _stamp(spelling, zone=None):
    def write(order):
        call = order["call"].replace(tzinfo=SUMMER)
        return {"called_at": call.astimezone(zone or SUMMER).strftime(spelling)}

    return write


def _points(spell, pickup="pickup_location", delivery="dropoff_location"):
    return lambda o: {pickup: spell.format(*o["pickup"]), delivery: spell.format(*o["delivery"])}


def _axes(*names):
    return lambda order: dict(zip(names, order["pickup"] + order["delivery"], strict=True))


def _window(spelling, *names):
    if len(names) == 1:
        return lambda order: {names[0]: spelling.format(*order["window"])}
    return lambda o: {n: f"{t:{spelling}}" for n, t in zip(names, o["window"], strict=True)}


def _marked(name, kept, cancelled):
    return lambda order: {name: cancelled if order["id"] == "gone" else kept}


def _shift(spelling, off, *names):
    def write(row):
        if row[2] is None:
            return dict.fromkeys(names, off)
        times = [FIRST + timedelta(row[1], hours=hour) for hour in row[2:4]]
        cells = [spelling(time) if callable(spelling) else f"{time:{spelling}}" for time in times]
        return dict(zip(names, cells, strict=True)) if names[1:] else {names[0]: "-".join(cells)}

    return write


def _day(name, spelling):
    return lambda row: {name: f"{FIRST + timedelta(row[1]):{spelling}}"}


def _extra(**cells):
    return lambda row: cells


ORDER_STYLES = {
    "call": [
        _stamp("%Y-%m-%d %H:%M"),
        _stamp("%Y-%m-%dT%H:%M:%SZ", UTC),
        _stamp("%Y-%m-%d %H:%M:%S GMT+2"),
        _stamp("%d.%m.%Y %H:%M UTC-05:00", timezone(timedelta(hours=-5))),
        _stamp("%m/%d/%Y %I:%M %p EDT", timezone(timedelta(hours=-4))),
        _stamp("%a %b %d %H:%M:%S CEST %Y"),
        _stamp("%a %b %d %Y %H:%M:%S GMT+0200 (Central European Summer Time)"),
        _stamp("%d-%b-%y %I.%M.%S.000000 %p"),
        _stamp("%d%b%Y:%H:%M:%S"),
        _stamp("%Y-%m-%d-%H.%M.%S.000000"),
        _stamp("%H:%M %d/%m/%Y"),
        _stamp("%Y-%m-%d %H:%M Europe/London", timezone(timedelta(hours=1))),
        lambda order: {"created": f"{order['call'].replace(tzinfo=SUMMER).timestamp():.0f}"},
        lambda o: {"Order Date": f"{o['call']:%d/%m/%Y}", "Order Time": f"{o['call']:%H:%M}"},
        Question(lambda order: {"Eingang": f"{order['call']:%Y-%m-%d %H:%M}"}, "called_at"),
    ],
    "places": [
        _axes("pickup_lat", "pickup_lon", "delivery_lat", "delivery_lon"),
        _axes("Origin Latitude", "Origin Longitude", "Dest Lat", "Dest Lng"),
        _points("{0}, {1}"),
        _points("({0};{1})", "origin", "destination"),
        _points("POINT({1} {0})", "pickup_geom", "delivery_geom"),
        _points("{1},{0}", "pickup_lonlat", "delivery_lonlat"),
    ],
    "window": [
        _window("%H:%M", "delivery_from", "delivery_until"),
        _window("%I:%M %p", "Delivery Window Start", "Delivery Window End"),
        _window("{0:%H:%M}-{1:%H:%M}", "delivery_window"),
        _window("{0:%I:%M %p} to {1:%I:%M %p}", "Delivery Slot"),
        _window("{0:%Y-%m-%d %H:%M} – {1:%H:%M}", "dropoff time window"),
        _window("[{0:%H:%M}, {1:%H:%M}]", "delivery_tw"),
        Question(_window("{0:%H:%M} - {1:%H:%M}", "Zeitfenster"), "a time window"),
        Question(_window("%H:%M", "tw_start", "tw_end"), "a deadline"),
    ],
    "load": [
        lambda order: {"weight (kg)": order["kg"]},
        lambda order: {"weight_t": f"{order['kg'] / 1000:.2f}"},
        lambda order: {"Gross Weight [g]": order["kg"] * 1000},
        lambda order: {"load": f"{order['kg']} kg"},
        Question(lambda order: {"Gewicht kg": order["kg"]}, "a load"),
    ],
    "status": [
        _marked("status", "delivered", "cancelled"),
        _marked("Order Status", "COMPLETED", "CANCELED_BY_CUSTOMER"),
        _marked("state", "done", "void"),
        _marked("cancelled", "0", "1"),
        _marked("is_canceled", "FALSE", "TRUE"),
        _marked("cancel_reason", "", "out of stock"),
        Question(_marked("Zustand", "geliefert", "storniert"), "cancelled orders"),
    ],
    "other": [
        _extra(),
        _extra(notes="ring twice", phone="0612345678", price="12.50", priority="2"),
        _extra(invoice_date="2026-06-20", payment_status="refunded", state_code="UT", skills=""),
        _extra(cancelled_at="0000-00-00 00:00:00", pickup_until="9999-12-31 23:59:59"),
        _extra(setup_minutes="0", service_level="express", volume="3", signature_required="yes"),
        Question(_extra(tw3_start="18:00"), "a third window"),
        Question(_extra(slots="8:00-9:00 or 14:00-15:00"), "two windows in one cell"),
    ],
}
ROSTER_STYLES = {
    "name": [
        lambda row: {"id": row[0]},
        lambda row: {"Vehicle": row[0]},
    ],
    "day": [
        _day("date", "%Y-%m-%d"),
        _day("Work Date", "%d.%m.%Y"),
        _day("day", "%A"),
        _day("weekday", "%a"),
    ],
    "shift": [
        _shift("%H:%M", "", "shift_from", "shift_until"),
        _shift("%I:%M %p", "OFF", "Start", "End"),
        _shift("%H:%M", "day off", "shift"),
        _shift("%I%p", "-", "working hours"),
        _shift(lambda time: str(time.hour), "", "shift_from (h)", "shift_until (h)"),
        _shift(lambda time: str(60 * time.hour), "sick", "shift_from", "shift_until"),
        Question(_shift(lambda time: str(time.hour), "", "shift"), "in hours or"),
        Question(_shift(lambda t: f"{t.hour}00", "", "from", "to"), "hours and minutes"),
        Question(_shift(lambda t: str(3600 * t.hour), "", "on_time", "off_time"), "in seconds"),
    ],
    "capacity": [
        lambda row: {"capacity_kg": row[4]},
        lambda row: {"Payload (t)": f"{row[4] / 1000:.2f}"},
        lambda row: {"max_weight": f"{row[4] / 0.45359237:.6f} lbs"},
        Question(lambda row: {"Nutzlast (kg)": row[4]}, "a capacity"),
    ],
    "count": [
        lambda row: {"count": row[5]},
        lambda row: {"Number of vehicles": row[5]},
        Question(lambda row: {"amount": row[5]}, "a number of vehicles"),
    ],
    "rest": [
        _extra(),
        _extra(colour="white", phone="0612345678", last_inspection="2025-01-07", skills="fridge"),
        _extra(status="active", max_speed_kmh="120", year="2019"),
        Question(_extra(lunch_break="30"), "a break"),
        Question(_extra(max_stops="25"), "a limit on the stops"),
    ],
    "file": [{}, {"delimiter": ";"}, {"delimiter": "\t"}, {"quoting": csv.QUOTE_ALL}],
}
ASPECTS = ORDER_STYLES | ROSTER_STYLES


def write(folder, seed, style):
    """The log's and the roster's paths, and the causes by which they are to be refused."""
    chosen = {aspect: ASPECTS[aspect][style.get(aspect, 0)] for aspect in ASPECTS}
    causes = {one.cause for one in chosen.values() if isinstance(one, Question)}
    writers = {aspect: getattr(one, "write", one) for aspect, one in chosen.items()}
    dialect = writers.pop("file")
    orders = [*clean_orders(seed), next(clean_orders(seed + 1)) | {"id": "gone"}]
    tables = {
        "orders.csv": (orders, ORDER_STYLES, lambda order: {"id": order["id"]}),
        "roster.csv": ([*ROSTER, ("bike", 1, None, None, 150, 1)], ROSTER_STYLES, lambda row: {}),
    }
    for name, (records, aspects, start) in tables.items():
        rows = [start(record) for record in records]
        for aspect in (aspect for aspect in aspects if aspect in writers):
            rows = [row | writers[aspect](one) for row, one in zip(rows, records, strict=True)]
        table = csv.DictWriter(text := io.StringIO(), rows[0], **dialect)
        table.writeheader()
        table.writerows(rows)
        (folder / name).write_bytes(b"Export, June\n\n" * (seed % 2) + text.getvalue().encode())
    return folder / "orders.csv", folder / "roster.csv", causes
