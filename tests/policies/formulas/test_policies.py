import json
import math

import pytest

import pdp_gym
from pdp_policies import Advisor, Formula, InputError, Move, Part, Policy, Portfolio, formula, load
from pdp_policies.decisions.records import compilable, lone_decision
from pdp_policies.formulas.inputs import INPUTS
from pdp_policies.portfolio.imitations import as_formula, imitated
from pdp_policies.rules.fleet_observation import FLEET_OBSERVATION_NAMES, ORDER_OBSERVATION_NAMES
from pdp_policies.rules.observation import OBSERVATION_NAMES
from tests.helpers import ROOT, driven
from tests.policies.formulas.recording import USUAL

NAN, HUGE = "1e300 * 1e300 * 0", "1e300 * 1e300"


@pytest.fixture(scope="module")
def town():
    *past, day = pdp_gym.generate("fleet", 11, requests=50, vehicles=5, pattern=11)
    return day, pdp_gym.history_of(past)


def imitation(policy, role):
    return policy.changed(**{role: as_formula(role, getattr(policy, role))})


@pytest.mark.parametrize("rule", imitated("waiting"))
def test_a_waiting_rule_and_its_formula_wait_alike(rule, days):
    policy, waits = Policy(Part(rule), history=pdp_gym.history_of(days[1:])), []
    written = imitation(policy, "waiting")

    def both(decision):
        waits.append((policy(decision), written(decision)))
        return waits[-1][0]

    pdp_gym.simulate(days[0], both)
    ours, theirs = zip(*waits, strict=True)
    assert theirs == pytest.approx(ours) and (max(ours) > 0 or rule == "drive-first")


@pytest.mark.parametrize(
    ("name", "role"),
    [
        ("thrifty", "assignment"),
        ("proactive", "assignment"),
        ("least-commitment+drift", "standby"),
        ("least-commitment+depot", "standby"),
    ],
)
def test_other_rules_and_their_formulas_play_alike(town, name, role):
    day, policy = town[0], load(name).changed(history=town[1])
    ours, theirs = (pdp_gym.simulate(day, one) for one in (policy, imitation(policy, role)))
    assert theirs.cost == pytest.approx(ours.cost)
    assert ours.cost != pdp_gym.simulate(day, policy.changed(**{role: None})).cost


@pytest.mark.parametrize("name", ["thrifty", "proactive"])
@pytest.mark.parametrize("has_history", [False, True])
def test_a_rule_and_its_formula_head_for_the_same_site(town, name, has_history):
    policy, ways = load(name), []

    def both(decision):
        shown = compilable(decision, policy.demand)
        pair = policy, imitation(policy, "standby")
        answers = [one.rule("standby").answer(shown, one.params("standby")) for one in pair]
        if answers[1].move != Move.TO_DEPOT and not shown.at_depot:  # a site of the formula only
            ways.extend(math.atan2(y - shown.y, x - shown.x) if m else 9 for m, x, y, _ in answers)
        return 0

    pdp_gym.simulate(town[0], both, history=town[1] if has_history else None)
    assert ways[1::2] == pytest.approx(ways[::2]) and len(set(ways)) > 30


@pytest.mark.parametrize("rule", imitated("holding"))
def test_a_holding_rule_and_its_formula_send_the_same_orders(rule):
    day, policy = pdp_gym.generate("waves", 1, requests=40)[0], load(rule)
    ours, theirs = (pdp_gym.simulate(day, one) for one in (policy, imitation(policy, "holding")))
    assert driven(theirs) == driven(ours)


def test_the_inputs_include_what_the_environments_show():
    assert {*OBSERVATION_NAMES, *FLEET_OBSERVATION_NAMES} <= set(INPUTS["waiting"])
    assert set(ORDER_OBSERVATION_NAMES) <= set(INPUTS["holding"])


@pytest.mark.parametrize(
    ("text", "wait"),
    [
        ("min(slack, 2 * time_to_spare)", 30),
        ("transition + driving_left", 37),
        ("100 * slack", 40),
        ("-slack", 0),
        ("slack / 0", 0),
        (NAN, 0),
        (HUGE, 40),
        ("load", 0),
    ],
)
def test_waits_worked_out_by_hand(text, wait):
    stop = (10, 0, 30, 55, 0, 10, 0, 1)
    fields = {"now": 5.0, "slack": 40.0, "day_end": 100.0, "pace": 1.0, "home_travel": 2.0}
    decision = lone_decision(**fields, stops_left=1, route=[stop], load_share=math.nan)
    assert formula(text)(decision) == wait


@pytest.mark.parametrize("text", [NAN, HUGE, f"-{HUGE}", "1 / 0", "-day_length", "1e150"])
def test_any_formula_gives_a_legal_day(town, text):
    policy = formula(text, text, text, text)
    for day in (town[0], pdp_gym.generate("waves", 1, requests=30)[0]):
        result = pdp_gym.simulate(day, policy)
        assert pdp_gym.check(day, result) == [] and math.isfinite(result.cost)


def test_a_file_holds_the_text_and_plays_the_same(town, tmp_path):
    policy = formula(**USUAL, history=town[1], step=0.3)
    portfolio = Portfolio({"fleet": policy, "other": load("thrifty")})
    wanted = driven(pdp_gym.simulate(town[0], policy))
    for source in (portfolio, policy):
        assert driven(pdp_gym.simulate(town[0], source.save(tmp_path / "p.json"))) == wanted
    document = json.loads((tmp_path / "p.json").read_text())
    assert document["version"] == 3 and not document["policy"]["history"]["points"]
    assert document["policy"]["holding"]["formula"] == USUAL["holding"]
    document["policy"]["holding"]["formula"] = "alowed"
    (tmp_path / "p.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=r"p\.json.*holding formula.*Did you mean 'allowed'"):
        load(tmp_path / "p.json")


def test_only_a_formula_that_needs_a_history_takes_one(town):
    assert not formula("slack", "share_to_win").uses_history
    assert formula("demand_here").uses_calls and not formula("calls_expected").uses_calls
    blind, informed = (formula("slack * calls_expected", history=h) for h in (None, town[1]))
    routes = [driven(pdp_gym.simulate(town[0], one)) for one in (formula("0"), blind, informed)]
    assert routes[0] == routes[1] != routes[2]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: formula(waitng="slack"), "Did you mean 'waiting'"),
        (lambda: formula(step=1), "parameter of the parts given, 'step'"),
        (lambda: formula(standby="is_depot", stepp=1), "Did you mean 'step'"),
        (lambda: formula(history=[]), "history_of"),
        (lambda: Policy(Part("formula")), "needs a Formula for waiting"),
        (lambda: Policy(Part("formula", formula="slack")), "needs a Formula"),
        (lambda: Policy(Part("formula", formula=Formula.parse("holding", "age"))), "for waiting"),
        (lambda: Policy(Part("depot", formula=Formula.parse("waiting", "0"))), "needs no formula"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_stored_file_keeps_its_meaning():
    policy = load(ROOT / "tests/samples/version-3/formula.json")
    stop, fields = (10, 0, 30, 55, 0, 10, 0, 1), {"slack": 50.0, "day_end": 100.0, "pace": 1.0}
    assert policy(lone_decision(**fields, stops_left=1, route=[stop])) == 40
    assert policy.params("standby")[:6].tolist() == [0.5, 0, 3, 2, 0.3, 0.25]
    assert list(policy.formulas) == ["waiting", "standby", "assignment", "holding"]


def test_the_advisor_answers_from_formulas():
    advisor = Advisor(formula("slack / 4", standby="-to_depot"), depot=(0, 0), end=100)
    assert advisor.advise(0, (0, 0), [{"x": 10, "y": 0, "open": 30, "close": 50}]).leave_at == 10
    assert advisor.advise(0, (0, 20)).standby == pytest.approx(
        {"kind": "standby", "x": 0, "y": 19.2}
    )
