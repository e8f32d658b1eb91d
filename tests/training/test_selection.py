"""The default run: searches that start from the best fixed rule, and must beat it to be kept."""

import numpy as np
import pytest

import pdp_eval
import pdp_gym
from pdp_eval import Saving
from pdp_eval.execution.executor import Executor
from pdp_gym.generators.call_times import latest_calls
from pdp_policies import InputError, assignment_rule, load
from pdp_training import Config, Kind, Searched, Span, train
from pdp_training.data import default_days
from pdp_training.data.task import Task
from pdp_training.kinds import KINDS, has_ceiling
from pdp_training.reports.idle_map import idle_map
from pdp_training.search.optimizers import Averaged, NoisyES
from pdp_training.search.spaces import KindSpace
from pdp_training.selection.candidates import MemberChoice
from pdp_training.selection.fixed_rules import rank
from pdp_training.selection.significance import Evidence, sample
from tests.helpers import day_of, needs_data, request

SMALL = {"static_shares": [0], "vary": 0, "batch": 5, "generations": 8}


def couriers(count, group):
    """Days on which keeping vehicles free pays: Mitrović-Minić, Krishnamurti and Laporte (2004)."""
    days = pdp_gym.generate("mitrovic", count, len(group))
    return [day.replace(group=group, name=f"{group} {day.name}") for day in days]


@pytest.mark.parametrize(
    "name", [name for name in KINDS if KINDS[name].suits is not has_ceiling and name != "docks"]
)
@pytest.mark.parametrize("fixed", ["least-commitment+drift", "variable", "drive-first"])
def test_a_search_starts_at_the_fixed_rule(days, name, fixed):
    space = KindSpace(load(fixed), KINDS[name])
    found = pdp_gym.simulate_many(days, space.policy(space.start), history=days)
    assert [r.cost for r in found] == [r.cost for r in pdp_gym.simulate_many(days, fixed)]


def test_the_search_for_factory_days_starts_at_the_prices_of_queue_aware():
    fixed = load("queue-aware")
    space = KindSpace(fixed, KINDS["docks"])
    found = space.policy(space.start).assignment.parameters
    assert found == pytest.approx(fixed.assignment.parameters)


def test_the_search_for_a_fleet_starts_at_thrifty():
    day, space = pdp_gym.generate("fleet", 1)[0], KindSpace(load("thrifty"), KINDS["dispatch"])
    found = pdp_gym.simulate(day, space.policy(space.start))
    assert found.cost == pdp_gym.simulate(day, "thrifty").cost


def test_the_es_finds_a_minimum_under_noise_as_large_as_the_whole_gain():
    space, rng = KindSpace(load("variable"), KINDS["assignment"]), np.random.default_rng(0)
    optimizer, target = Averaged(NoisyES(space, space.start, 16, rng)), np.linspace(-1, 1, 8)
    gain = (target**2).sum()
    for _ in range(150):
        values = np.array([space.values(vector) for vector in optimizer.ask()])
        optimizer.tell((((values - target) ** 2).sum(1) + rng.normal(0, gain, 16)).tolist())
    assert ((space.values(optimizer.favourites()[0]) - target) ** 2).sum() < 0.25 * gain


def test_a_trained_member_needs_enough_days_and_the_table_is_what_compare_finds(tmp_path):
    days = couriers(50, "<b>many</b>") + couriers(4, "few")
    kind = Kind("busy", (Searched("assignment", "linear", {"busy_before": Span(0, 1, 0.2)}),))
    trained = train(days, out=tmp_path, policies=[kind], **SMALL)
    many, few = trained.portfolio.members.values()
    assert (many.assignment.rule, few.assignment) == ("linear", None)
    assert trained.portfolio.fallback.waiting.rule in ("variable", "location", "distance")
    assert "more days of few (1 could be set aside" in str(trained.verdict)
    assert "<b>many" not in (tmp_path / "report.html").read_text()

    row = trained.verdict.to_dict()["classes"][0]
    rules = [row["best_fixed"], tmp_path]
    fixed, own = pdp_eval.compare(days[35:50], rules).to_dict()["policies"]
    assert row["saving_interval"] == pytest.approx(own["saving_interval"])
    assert row["saving_on_best_fixed"] == pytest.approx(1 - own["cost"] / fixed["cost"])


@pytest.mark.parametrize(
    ("low", "samples", "member"),
    [(0.001, 5, "found"), (-0.001, 50, "variable"), (0.1, 4, "variable")],
)
def test_the_fixed_rule_stays_unless_enough_days_speak_against_it(low, samples, member):
    evidence = Evidence(Saving(0.2, low, 0.4 - low), samples, 0.8)
    assert MemberChoice("variable", {"found": load("depot")}, "found", evidence).name == member


def test_the_days_needed_are_those_of_students_interval():
    # Differences with a deviation of 5%: t(99) = 1.984, and 1.984 × 5% / √n is 1% at n = 98.4.
    margin = 2.2622 * 0.05 / np.sqrt(10)
    assert Evidence(Saving(0, -margin, margin), 10, 0.95).samples_needed() == 99


def test_no_search_sees_a_validation_day_and_no_day_is_its_own_history():
    days, config = pdp_gym.generate("C1", 10), Config(vary=2, validation_share=0).resolved()
    split = pdp_gym.Dataset.of(days, 0.4)
    assert split.test == tuple(days[6:])
    twins = [day.replace(kin=str(number % 5)) for number, day in enumerate(days)]
    assert [day.kin for day in pdp_gym.Dataset.of(twins, 0.4).test] == ["3", "4", "3", "4"]
    task = Task("C1", split.train, config, Executor())

    def calls(day):
        return set(
            zip(
                day.requests["pickup_x"],
                day.requests["pickup_y"],
                day.requests["pickup_open"],
                strict=True,
            )
        )

    for day in split.train:
        known = set(map(tuple, task.histories[day].points[:, 1:4]))
        assert known
        assert known.isdisjoint(set().union(*map(calls, [day, *split.test])))
    shares = [scenario.share for scenario in sample(days, config, 50)]
    assert {shares.count(share) for share in pdp_eval.PROTOCOL_SHARES} == {5}


@needs_data
def test_the_best_fixed_rule_depends_on_the_data(pankratz):
    config = Config(batch=10).resolved()
    assert set(rank(pankratz.train, config, Executor()).by_class.values()) == {
        "least-commitment+drift"
    }
    assert "+" not in rank(pdp_gym.generate("mitrovic", 5), config, Executor()).finalists[0]


def test_a_users_own_rule_is_trained_and_its_run_resumes(tmp_path):
    @assignment_rule(parameters={"weight": 0.0})
    def keep_free(offer, params):
        return params.weight * offer.busy_after / 4

    days = couriers(50, "")
    trained = train(days, out=tmp_path, policies=[keep_free], **SMALL)
    assert trained.portfolio.members[""].assignment.parameters["weight"] > 0
    assert trained.verdict.rows[0].on_fixed.saving.share > 0
    with pytest.raises(InputError, match="give `policies` again"):
        train(days, out=tmp_path, resume=True)
    assert train(days, out=tmp_path, policies=[keep_free], resume=True).verdict == trained.verdict


def test_the_early_days_have_the_same_requests_away_from_the_depot(monkeypatch):
    monkeypatch.setattr(default_days, "_MANY_DAYS", 1)
    days = default_days.default_days(Config().resolved())
    for usual, early in zip(days[:6], days[6:], strict=True):
        assert early.group == f"early/{usual.group}"
        assert (early.requests["pickup_x"] > early.fleet.depot[0] + 10).all()
        assert early.requests["call"] == pytest.approx(latest_calls(early) / 2, abs=0.5)


def test_the_map_adds_up_the_time_that_a_vehicle_stands():
    # It waits at x = 10 from 10 to 590 for its second request, and then idles at 20 until 980.
    day = day_of(request(10, window=(0, 10), due=(0, 10)), request(20, window=(600, 700)))
    found = idle_map([pdp_gym.simulate(day, "least-commitment")])
    assert found.times.sum((2, 3)).tolist() == [[240, 250, 90, 0], [0, 0, 150, 230]]
    assert set(found.x[0][found.times[0] > 0]) == {10}
