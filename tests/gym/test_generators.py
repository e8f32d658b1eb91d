import numpy as np
import pytest

import pdp_gym
from pdp_gym import InputError, generate, history_of
from tests.helpers import DATA, needs_data


def pooled(days, name):
    return np.concatenate([day.requests[name] for day in days])


@pytest.mark.parametrize("kind", ["RC2", "orders", "mitrovic", "gendreau", "karami"])
def test_a_day_depends_on_its_seed_and_number_only(kind):
    one, many, other = generate(kind, 1, 7), generate(kind, 3, 7), generate(kind, 1, 8)
    assert one[0].requests.tolist() == many[0].requests.tolist() != other[0].requests.tolist()


def test_the_days_of_a_class_share_a_pattern():
    base, *others = (
        history_of(generate("C1", 20, seed, pattern=p)) for seed, p in ((0, 0), (1, 0), (1, 1))
    )
    same, other = (
        np.corrcoef(*(base.counts(h.points, 3, 5).ravel() for h in (base, o)))[0, 1] for o in others
    )
    assert same > 0.9 > 0.5 > other


def test_mitrovics_mixes():
    for mix, expected in (
        ("narrow", {60: 0.2, 120: 0.3, 240: 0.5}),
        ("wide", {120: 0.3, 240: 0.4, 360: 0.3}),
    ):
        days = generate("mitrovic", 5, requests=1000, mix=mix)
        calls = np.histogram(pooled(days, "call"), 4, (0, 600))[0]
        assert calls == pytest.approx(1250, rel=0.1)
        allowed = (pooled(days, "delivery_close") - pooled(days, "call")).round()
        assert {hours: (allowed == hours).mean() for hours in expected} == pytest.approx(
            expected, abs=0.02
        )
        late = allowed[pooled(days, "call") > 450]
        assert {hours: (late == hours).mean() for hours in expected} == pytest.approx(
            expected, abs=0.04
        )


@needs_data
def test_mitrovics_requests_leave_as_much_time_to_spare_as_in_the_authors_files():
    def least_spare(days):
        reach = np.concatenate([day.travel_times("depot", "pickup") for day in days])
        return np.min(pooled(days, "pickup_close") - pooled(days, "call") - reach)

    theirs = [pdp_gym.read(file) for file in (DATA / "mitrovic/rnd8").glob("*_500_*")]
    ours = generate("mitrovic", 10, requests=500)
    assert least_spare(ours) == pytest.approx(least_spare(theirs), abs=1)


@needs_data
def test_gendreaus_generator_resembles_his_days():
    theirs = [pdp_gym.read(file) for file in (DATA / "gendreau").glob("*_240_33*")]
    ours = generate("gendreau", 20, rate=33)
    assert np.mean(list(map(len, ours))) == pytest.approx(np.mean(list(map(len, theirs))), rel=0.1)
    leads = [
        np.mean((pooled(days, "pickup_open") - pooled(days, "call")) / (240 - pooled(days, "call")))
        for days in (ours, theirs)
    ]
    assert leads[0] == pytest.approx(leads[1], rel=0.1)


@needs_data
@pytest.mark.parametrize(("minutes", "rate"), [(450, 24), (240, 24), (240, 33)])
def test_gendreaus_calls_come_when_they_do_in_his_days(minutes, rate):
    theirs = [pdp_gym.read(file) for file in (DATA / "gendreau").glob(f"*_{minutes}_{rate}*")]
    ours = generate("gendreau", 20, minutes=minutes, rate=rate)
    periods = np.array([0, 2, 4, 5, 7]) * minutes / 9
    one, other = (
        np.histogram(pooled(days, "call"), periods)[0] / np.diff(periods) / len(days)
        for days in (ours, theirs)
    )
    assert one == pytest.approx(other, abs=0.08)


def test_karamis_delivery_windows_lie_anywhere_in_the_rest_of_the_day():
    # Van Lon's rule: the opening is uniform from the earliest arrival to ten minutes before the
    # last start that gets the vehicle home in time, and the close uniform over what is left.
    day = generate("karami", 1, requests=4000, urgency=5)[0]
    day = day.subset(np.flatnonzero(day.requests["call"] < 500))
    opens, closes = day.requests["delivery_open"], day.requests["delivery_close"]
    first = day.requests["pickup_open"] + 5 + day.travel_times("pickup", "delivery")
    last = 600 - 5 - day.travel_times("delivery", "depot")
    for shares in (
        (opens - first) / (last - 10 - first),
        (closes - opens - 10) / (last - opens - 10),
    ):
        assert np.quantile(shares, [0, 0.25, 0.5, 1]) == pytest.approx([0, 0.25, 0.5, 1], abs=0.03)


def test_office_hours_leave_time_for_every_delivery():
    # 600 minutes less the window, two services, and one and a half diagonals of 16.97 minutes.
    day = generate("karami", 1, dynamism=1, urgency=45, calls="office-hours")[0]
    assert day.requests["call"].max() == pytest.approx(519.5 * 179 / 180, abs=0.1)
    home = day.requests["delivery_close"] + 5 + day.travel_times("delivery", "depot")
    assert home.max() <= 600


@pytest.mark.parametrize("dynamism", [0, 0.2, 0.5, 0.9, 1])
def test_karamis_generator_hits_both_levels(dynamism):
    day = generate("karami", 1, dynamism=dynamism, urgency=35)[0]
    assert pdp_gym.dynamism(day) == pytest.approx(dynamism, abs=0.005)
    assert (pdp_gym.urgency(day), len(day), day.fleet.size) == pytest.approx((35, 180, 10))


@needs_data
@pytest.mark.parametrize("name", ["R103", "RC201", "C101"])
def test_lau_and_liangs_pairs_keep_the_solution_feasible_and_the_capacity_tight(tmp_path, name):
    day = generate("lau-liang", 1, source=DATA / "solomon" / f"{name}.txt")[0]
    dummies = {
        str(pickup): f"{pickup} {delivery}" for pickup, delivery in day.nodes if delivery > 100
    }
    *routes, cost = (DATA / "solomon" / f"{name}.sol").read_text().strip().splitlines()
    file = tmp_path / "paired.sol"
    file.write_text(
        "\n".join(" ".join(dummies.get(word, word) for word in line.split()) for line in routes)
    )
    assert pdp_gym.read_solution(file, day).distance == pytest.approx(float(cost.split()[1]))
    with pytest.raises(InputError, match="above the capacity"):
        pdp_gym.read_solution(
            file, day.replace(fleet=pdp_gym.Fleet(day.fleet.depot, day.fleet.capacity - 1))
        )


@needs_data
@pytest.mark.parametrize(
    ("name", "vehicles", "distance"), [("R103", 13, 1292.67), ("RC201", 4, 1406.94)]
)
def test_li_and_lims_routes_are_the_ones_that_lau_and_liang_paired(
    tmp_path, name, vehicles, distance
):
    solution = DATA / "li-lim/100" / f"l{name.lower()}.sol"
    day = generate("lau-liang", 1, source=DATA / "solomon" / f"{name}.txt", solution=solution)[0]
    dummies = {str(pickup): f"{pickup} {dummy}" for pickup, dummy in day.nodes if dummy > 100}
    routes = [line.split()[3:] for line in solution.read_text().splitlines() if line[:5] == "Route"]
    (tmp_path / "paired.sol").write_text(
        "".join(
            f"Route 1 : {' '.join(dummies.get(n, n) for n in route if int(n) <= 100)}\n"
            for route in routes
        )
    )
    found = pdp_gym.read_solution(tmp_path / "paired.sol", day)
    # The paper's best published figures. Ours have each leg cut to one decimal.
    assert (found.vehicles, found.distance) == (vehicles, pytest.approx(distance - 5, abs=5))


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("C3", {}, "Unknown kind"),
        ("C1", {"request": 5}, "Did you mean 'requests'"),
        ("C1", {"requests": 10**9}, "at most"),
        ("lau-liang", {}, "needs the option source"),
        ("karami", {"calls": "office-hours", "minutes": 60}, "must be above 60.5"),
        ("gendreau", {"rate": 25}, "Known: 24, 33"),
    ],
)
def test_bad_options_are_refused(kind, options, message):
    with pytest.raises(InputError, match=message):
        generate(kind, **options)
