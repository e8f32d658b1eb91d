"""The folders of the set `cases`, each with the value that its `expected.md` gives."""

import re

import pytest

import pdp_gym
from pdp_gym import InputError
from tests.helpers import DATA

pytestmark = pytest.mark.skipif(not (DATA / "cases").is_dir(), reason="needs the set cases")
PLANE = "depot=0,0 speed=60"
TUESDAY = f"{PLANE} date=2026-03-03"


def read(case, words):
    folder = (DATA / "cases" / case).parent
    options = dict(word.split("=") for word in words.split())
    options |= {name: float(options[name]) for name in {"speed", "capacity"} & set(options)}
    options |= {name: True for name in {"skip_unservable"} & set(options)}
    options |= {name: folder / v for name, v in options.items() if re.search(r"\.[a-z]+$", str(v))}
    return pdp_gym.read_days(DATA / "cases" / case, **options)


@pytest.mark.parametrize(
    ("case", "options", "cost"),
    [
        ("blank-call/orders.csv", f"{PLANE} within=30 skip_unservable=1", 3040),
        ("cancelled-flag/status.csv", PLANE, 3040),
        ("cancelled-flag/flag.csv", PLANE, 3040),
        ("day-of-48-hours/orders.csv", f"{PLANE} capacity=1", 3 * 3000 + 1940),
        ("delivery-date/orders.csv", TUESDAY, 3020),
        ("delivery-date/dates.csv", TUESDAY, 3020),
        ("first-vehicle-lost/orders.csv", "places=places.csv speed=60 vehicles=base.csv", 9120),
        ("first-vehicle-lost/orders.csv", "places=places.csv speed=60 vehicles=vans.csv", 9120),
        ("first-vehicle-lost/orders.csv", f"{PLANE} vehicles=weights.csv", 9120),
        ("load-units/orders.csv", f"{PLANE} vehicles=tonnes.csv", 3040),
        ("load-units/orders.csv", f"{PLANE} vehicles=cell.csv", 3040),
        ("load-units/orders.csv", f"{PLANE} vehicles=pounds.csv", 10_000),
        ("load-units/orders.csv", f"{PLANE} vehicles=suffix.csv", 10_000),
        ("matrix-diagonal/orders.csv", "matrix=small.csv", 3040),
        ("matrix-diagonal/orders.csv", "matrix=large.csv", 3040),
        ("missing-rules/ride.csv", PLANE, 3050),
        ("missing-rules/bulky.csv", f"{PLANE} vehicles=hold.csv", 3060),
        ("missing-rules/cold.csv", f"{PLANE} vehicles=skills.csv", 140),
        ("split-shift/orders.csv", f"{PLANE} vehicles=ids.csv", 3080),
        ("split-shift/orders.csv", f"{PLANE} vehicles=drivers.csv", 3080),
        ("vrplib-silent/range.vrp", "", 40),
        ("vrplib-silent/duration.vrp", "", 40),
        ("night-shift/orders.csv", f"{PLANE} vehicles=vans.csv date=2026-03-02", 6080),
        ("night-shift/orders.csv", f"{TUESDAY} vehicles=vans.csv", 3040),
        ("numbered-start/orders.csv", f"{PLANE} places=places.csv", 3034.14),
        ("passengers/rides.csv", f"{PLANE} vehicles=cars.csv", 3060),
        ("pickups-only/orders.csv", PLANE, 3020),
        ("routing-replies/orders.csv", "matrix=km.json", 3007.5),
        ("routing-replies/canal.csv", "matrix=snapped.json", 3015),
        ("routing-replies/orders.csv", "matrix=far.json", 3015),
        ("routing-replies/orders.csv", "matrix=negative.json", 3004.5),
        ("several-rows-an-order/stops.csv", PLANE, 3034.14),
        ("several-rows-an-order/mixed.csv", f"{PLANE} capacity=6", 3040),
        ("two-values-in-a-cell/latlon.csv", "", 3013.66),
        ("two-values-in-a-cell/wkt.csv", "", 3013.66),
        ("vehicle-count/orders.csv", f"{PLANE} vehicles=types.csv", 9120),
        ("vrplib-refused/lower-diag.vrp", "", 140),
        ("vrplib-refused/upper.vrp", "", 140),
        ("vrplib-refused/order.vrp", "", 140),
        ("vrplib-refused/twins.vrp", "", 2 * 447),
        ("vrplib-silent/exact.vrp", "", 33.5),
        ("vrplib-silent/diagonal.vrp", "", 10),
        ("xy-metres/orders.csv", PLANE, 3040),
    ],
)
def test_the_cost(case, options, cost):
    [day] = read(case, options)
    assert pdp_gym.simulate(day).cost == pytest.approx(cost, abs=0.01)


@pytest.mark.parametrize(
    ("case", "options", "deliveries"),
    [
        ("day-from-deadline/never.csv", PLANE, {"A": "08:20", "B": "14:20", "C": "15:20"}),
        ("day-from-deadline/midnight.csv", PLANE, {"A": "08:20", "C": "15:20"}),
        ("day-from-deadline/nextday.csv", PLANE, {"A": "09:20"}),
        ("missing-rules/ride.csv", PLANE, {"A": "08:20", "B": "09:05"}),
        ("missing-rules/noon.csv", f"{PLANE} vehicles=break.csv", {"A": "13:20"}),
        ("missing-rules/windows.csv", PLANE, {"A": "14:00"}),
        ("missing-rules/setup.csv", PLANE, {"A": "08:32", "B": "08:32"}),
        ("traffic/orders.csv", f"{PLANE} fleet=table.toml", {"A": "08:40"}),
        ("roster-day-off/orders.csv", f"{TUESDAY} vehicles=blank.csv", {"B": "12:20"}),
        ("roster-day-off/orders.csv", f"{TUESDAY} vehicles=off.csv", {"B": "12:20"}),
        ("roster-day-off/orders.csv", f"{TUESDAY} vehicles=weekdays.csv", {"B": "12:20"}),
        ("time-zones-in-cells/gmt.csv", f"{PLANE} timezone=Europe/Vienna", {"A": "08:50"}),
        (
            "time-zones-in-cells/letters.csv",
            f"{PLANE} timezone=America/Chicago",
            {"A": "10:50", "B": "10:50"},
        ),
        ("time-zones-in-cells/oracle.csv", f"{PLANE} date=2026-03-02", {"A": "08:50"}),
        ("traffic/early.csv", f"{PLANE} fleet=night.toml", {"A": "02:10"}),
        ("two-values-in-a-cell/window.csv", PLANE, {"A": "09:00"}),
        ("workbook-sheets/hidden.xlsx", PLANE, {"A": "08:50"}),
        ("workbook-sheets/days.xlsx", f"{PLANE} sheet=Tue", {"B": "09:50"}),
        ("zero-for-none/unix.csv", PLANE, {"A": "08:20"}),
        ("zero-for-none/mysql.csv", PLANE, {"A": "08:20"}),
        ("zero-for-none/epoch.csv", PLANE, {"A": "08:20"}),
    ],
)
def test_the_deliveries(case, options, deliveries):
    routes = [(day, r) for day in read(case, options) for r in pdp_gym.simulate(day).routes]
    visits = [(day, visit) for day, route in routes for visit in route if visit.kind == "delivery"]
    assert {visit.request: day.time(visit.start) for day, visit in visits} == deliveries


@pytest.mark.parametrize(
    ("case", "options", "cause"),
    [
        ("bad-hints/times.csv", PLANE, "--column called_at=platform_order_time"),
        ("blank-call/orders.csv", f"{PLANE} within=30", r"row 3 \(request B\): it has no call"),
        ("hours-read-as-minutes/orders.csv", "vehicles=dash.csv", "--times hours"),
        ("hours-read-as-minutes/orders.csv", "vehicles=past24.csv", "--times hours"),
        ("hours-read-as-minutes/orders.csv", "vehicles=military.csv", "--times clock"),
        ("hours-read-as-minutes/orders.csv", "vehicles=seconds.csv", "--times seconds"),
        ("load-units/orders.csv", "vehicles=cents.csv", "per hour"),
        ("several-rows-an-order/items.csv", "capacity=4 skip_unservable=1", "the load 5 is above"),
        ("traffic/orders.csv", "fleet=hours.toml", "could be in hours or"),
        ("traffic/orders.csv", "fleet=military.toml", "could be in hours and minutes"),
    ],
)
def test_the_refusal(case, options, cause):
    with pytest.raises(InputError, match=cause):
        read(case, options)


@pytest.mark.parametrize(
    ("case", "options", "note"),
    [
        ("bad-hints/place.csv", "", "columns not used: pickup_time"),
        ("blank-call/orders.csv", PLANE, "no call, so it is known from the start (1 of 2 rows)"),
        ("day-of-48-hours/orders.csv", PLANE, "for the sake of the request Z"),
        ("matrix-units/orders.csv", "matrix=minutes.csv distances=metres.csv", "in metres"),
        ("matrix-units/orders.csv", "matrix=seconds.csv places=places.csv", "in seconds"),
        ("matrix-units/orders.csv", "matrix=minutes.csv distances=no-road.csv", "for no road"),
        ("traffic/orders.csv", f"{PLANE} fleet=kmh.toml", "not km/h"),
        ("workbook-sheets/days.xlsx", PLANE, '--sheet "Tue"'),
        ("xy-degrees/orders.csv", "depot=5.10,52.10 speed=30", "look like degrees"),
    ],
)
def test_the_note(case, options, note, caplog):
    read(case, options)
    assert note in caplog.text
