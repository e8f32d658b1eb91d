"""The checker must be able to fail."""

from dataclasses import replace

import pytest

import pdp_gym
from pdp_gym import Fleet, InputError, TravelMatrix, Vehicle, check
from pdp_gym.audit.noise import factor, key_of
from tests.helpers import day_of, random_day, random_meals, request

DAY = day_of(
    request(10, 30, window=(0, 50), load=2),
    request(20, 40, load=2, call=5),
    fleet=Fleet(capacity=4),
)


@pytest.mark.parametrize(
    ("day", "message"),
    [
        (DAY.replace(fleet=Fleet(capacity=3)), "above the capacity"),
        (DAY.replace(call=[0, 15]), "before its call"),
        (DAY.replace(pickup_service=1), "before it is free"),
        (DAY.replace(pickup_x=[11, 20]), "starts at 10, not at 11"),
        (
            DAY.replace(delivery_close=[30, 39.5], call=0, delivery_x=[30, 39]),
            "after its window closes",
        ),
        (DAY.replace(end=999), "after the day's end"),
        (DAY.replace(ids=(1, 3)), "Request 3 is not served"),
        (DAY.replace(costs=pdp_gym.Costs(1)), "The cost is given as"),
    ],
)
def test_a_result_does_not_fit_another_day(day, message):
    result = pdp_gym.simulate(DAY)
    assert check(DAY, result) == []
    assert message in " ".join(check(day, result))


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        ("Route 1 : 2 1 3 4", "without its pickup"),
        ("Route 1 : 1 3 4\nRoute 2 : 2", "picked up and not delivered"),
        ("Route 1 : 1 2 3 4 3 4", "made twice"),
        ("Route 1 : 3 4 1 2", "after its window closes"),
        ("Route 1 : 1 2 3 9", "no node 9"),
        ("Solution", "no line starts with Route"),
    ],
)
def test_a_bad_solution_file_is_refused(tmp_path, routes, message):
    (tmp_path / "a.sol").write_text(routes)
    with pytest.raises(InputError, match=message):
        pdp_gym.read_solution(tmp_path / "a.sol", DAY)


@pytest.mark.parametrize("setting", ["hard", "open", "soft-end", "matrix"])
def test_a_solution_reads_back_at_its_cost(tmp_path, setting):
    result = pdp_gym.solve(random_day(1, setting), "tabu:iterations=50")
    file = pdp_gym.write_solution(tmp_path / "a.sol", result)
    assert pdp_gym.read_solution(file, result.instance).cost == pytest.approx(result.cost)


def claim(day, *routes, **fields):
    """The faults of routes of (kind, request or x, leave, start), whose totals are not given."""

    def plain(kind, what, leave, start):
        named = {"x": what, "y": 0} if kind == "standby" else {"request": what}
        return {"kind": kind, "leave": leave, "start": start, **named}

    return " ".join(check(day, {"routes": [[plain(*v) for v in r] for r in routes], **fields}))


def later(result, minutes, route=0, first=0):
    """The plain result without its totals, with a route's visits from `first` on put back."""
    data = result.to_dict()
    for visit in data["routes"][route][first:]:
        visit["leave"] += minutes
        visit["start"] += minutes
    return {name: data[name] for name in ("routes", "seed", "vehicle_numbers", "cancelled")}


def draw(day, id, name, count=0, seed=0):
    """The random factor of a request by its id; of the first vehicle for None."""
    return factor(day, seed, 0 if id is None else key_of(id), name, count)


ONE_VAN = Fleet(size=1, ceiling=True)
NOISY = Fleet(size=1, ceiling=True, open_routes=True, noise=0.3)


@pytest.mark.parametrize(
    ("windows", "settings", "last"),
    [
        ({}, {}, 980),
        ({"window": (0, 50)}, {}, 50),
        ({"due": (0, 70), "pickup_service": 5}, {}, 45),
        ({"due": (0, 70)}, {"fleet": Fleet(vehicles=[Vehicle(1), Vehicle(2, speed=2)])}, 60),
        ({"due": (0, 70)}, {"fleet": Fleet(size=1, ceiling=True, speeds={60: 0.5})}, 45),
        ({"window": (0, 2000), "due": (0, 2000)}, {}, 1000),
        ({"window": (0, 50)}, {"fleet": NOISY}, 50),
        ({"window": (0, 50)}, {"windows": "soft"}, 1000),
    ],
)
def test_a_cancellation_excuses_an_order_only_while_it_can_be_picked_up(windows, settings, last):
    day = day_of(request(10, 30, **windows), **{"fleet": ONE_VAN} | settings)
    assert claim(day.replace(cancelled_at=[last]), cancelled=[1]) == ""
    assert "too late to pick it up" in claim(day.replace(cancelled_at=[last + 0.1]), cancelled=[1])


def test_under_soft_windows_an_order_stays_open_while_a_vehicle_works_overtime():
    orders = request(60, window=(0, 9), due=(0, 9)), request(10, window=(0, 9))
    day = day_of(*orders, end=100, fleet=Fleet(size=1), windows="soft")
    route = [("pickup", 1, 0, 60), ("delivery", 1, 60, 60), ("depot", None, 60, 120)]
    assert claim(day.replace(cancelled_at=[None, 120]), route, cancelled=[2]) == ""
    assert "too late" in claim(day.replace(cancelled_at=[None, 121]), route, cancelled=[2])


def test_under_noise_a_standby_move_takes_the_time_of_its_own_draw():
    day = day_of(request(10), fleet=NOISY)
    first, second = (10 * draw(day, None, "standby", count) for count in range(2))

    def faults(*times):
        route = [("standby", x, 100 * at, 100 * at + time) for at, (x, time) in enumerate(times)]
        return claim(day, route, unserved=[1])

    assert faults((10, first), (20, second)) == ""
    for wrong in [(10, 0)], [(10, second)], [(10, first), (20, first)], [(0, 0), (10, second)]:
        assert "a standby visit starts at" in faults(*wrong)


@pytest.mark.parametrize("on_matrix", [False, True])
def test_a_leg_to_a_cancelled_order_takes_that_stop_s_time(on_matrix):
    travel = TravelMatrix([[0, 10, 30], [10, 0, 20], [30, 20, 0]]) if on_matrix else None
    order = request(10, 30, call=5, pickup_place=1, delivery_place=2)
    day = day_of(order, fleet=NOISY, travel=travel, cancelled_at=[6])
    there = 5 + 10 * draw(day, 1, "pickup leg")
    route = [("standby", 10, 5, there), ("standby", 30, 50, 50 + 20 * draw(day, 1, "delivery leg"))]
    assert claim(day, route[:1], cancelled=[1]) == ""
    assert (claim(day, route, cancelled=[1]) == "") == on_matrix
    assert "starts at" in claim(day, route[:1], unserved=[1])
    assert "starts at" in claim(day, [("standby", 10, 0, there - 5)], cancelled=[1])


def test_a_turned_leg_takes_its_share_of_the_time_to_the_stop_ahead():
    day = day_of(request(10), fleet=replace(NOISY, divert=True))
    time = 4 * draw(day, 1, "pickup leg")
    assert claim(day, [("standby", 4, 0, time)], unserved=[1]) == ""
    assert "starts at" in claim(day, [("standby", -4, 0, time)], unserved=[1])
    assert "starts at" in claim(day.replace(fleet=NOISY), [("standby", 4, 0, time)], unserved=[1])


def test_a_loaded_vehicle_cannot_swap_a_leg_s_draw_for_a_standby_move_s():
    day = day_of(request(0, 10), fleet=NOISY)
    time = 10 * draw(day, None, "standby")
    route = [("pickup", 1, 0, 0), ("standby", 10, 0, time), ("delivery", 1, time, time)]
    assert "with orders on board" in claim(day, route)


def test_leaving_late_is_not_bad_luck():
    day = day_of(request(10, 30, window=(0, 50)), fleet=Fleet(noise=0.01))
    result = pdp_gym.simulate(day)
    faults = " ".join(check(day, later(result, 5000)))
    assert "after its window closes at 50, by more than random times explain" in faults
    assert "after the day's end at 1000, by more than random times explain" in faults
    assert "after the day's end" in " ".join(check(day, later(result, 1, first=2)))


@pytest.mark.parametrize("speeds", [{}, {100: 0.25}])
def test_an_overrun_explains_just_as_much_lateness_as_it_can_cause(speeds):
    """The first order's service overruns, and the second is picked up at the same place."""
    orders = request(0, pickup_service=50), request(0, window=(0, 200))
    day = day_of(*orders, fleet=replace(NOISY, size=2, speeds=speeds))
    seed = next(seed for seed in range(99) if 1.2 < draw(day, 1, "pickup service", 0, seed) < 2)
    end = 50 * draw(day, 1, "pickup service", 0, seed)
    most = 200 + (end - 50) * (4 if speeds else 1)
    first = [("pickup", 1, 0, 0), ("delivery", 1, end, end)]

    def second(pickup, delivery):
        return [("pickup", 2, pickup, pickup), ("delivery", 2, delivery, delivery)]

    for start, is_explained in (most, True), (most + 0.1, False):
        assert (claim(day, first + second(start, start), seed=seed) == "") == is_explained
        assert (claim(day, first, second(start, start), seed=seed) == "") == is_explained
        cancelled = day.replace(cancelled_at=[None, start])
        assert (claim(cancelled, first, cancelled=[2], seed=seed) == "") == is_explained
    # It cannot have delayed an order that was called after it, or was on board another vehicle.
    assert "explain" in claim(day.replace(call=[0, 150]), first + second(most, most), seed=seed)
    due = day.replace(delivery_close=[1000, 200])
    assert "explain" in claim(due, first, second(0, most), seed=seed)


def test_a_further_vehicle_that_starts_at_the_depot_is_known_to_even_after_a_short_leg():
    fleet = Fleet(starts=[(25, 0)], noise=1)
    day = day_of(request(10, window=(12, 12)), fleet=fleet)
    seed = next(seed for seed in range(99) if draw(day, 1, "pickup leg", 0, seed) < 0.7)
    result = pdp_gym.simulate(day, seed=seed)
    assert (result.distance, check(day, result)) == (20, [])


@pytest.mark.parametrize(
    "measure", ["score", "click_to_door", "ready_to_pickup", "undelivered", "courier_pay"]
)
def test_the_measures_of_meal_delivery_are_added_up_too(measure):
    day = random_meals(2)
    data = pdp_gym.simulate(day).to_dict()
    assert check(day, data) == []
    assert f"The {measure} is given as" in check(day, data | {measure: data[measure] - 0.01})[0]


def test_a_result_cannot_invent_a_vehicle_or_a_kind_of_visit():
    day = day_of(request(0), fleet=Fleet(vehicles=[Vehicle("a", open_route=True)]))
    route = [("pickup", 1, 0, 0), ("delivery", 1, 0, 0)]
    assert claim(day, route, vehicle_numbers=[0]) == ""
    assert "no vehicle number -1" in claim(day, route, vehicle_numbers=[-1])
    assert "no kind of visit 'jump'" in claim(day, [("jump", None, 0, 0), *route])
    with pytest.raises(InputError, match="The result: the field 'routes' is missing"):
        check(day, {})
