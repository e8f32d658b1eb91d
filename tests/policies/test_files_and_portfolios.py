import json
import pickle
import zipfile

import numpy as np
import pytest

import pdp_eval
import pdp_gym
from pdp_gym.data.histories import profile_of
from pdp_policies import InputError, Part, Policy, Portfolio, load
from tests.helpers import ROOT, SAMPLES, driven, needs_data, random_day, random_learned


def test_a_policy_reads_back_and_plays_the_same(tmp_path, days):
    policy = random_learned(0, days[1:3])
    assert driven(pdp_gym.simulate(days[0], policy.save(tmp_path / "p.json"))) == driven(
        pdp_gym.simulate(days[0], policy)
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:200], "cut off"),
        (lambda text: text.replace('"version": 1', '"version": 99'), "newer than this release"),
        (lambda text: text.replace('"neural"', '"os.system"'), "Unknown .* rule 'os.system'"),
        (lambda text: text.replace('"step"', '"stride"'), "'step' of the standby rule is missing"),
        (
            lambda text: text.replace('"biases": [', '"biases": [1, '),
            "weights for each of its biases",
        ),
        (lambda text: text.replace('"slack"', '"luck"'), "inputs are not"),
        (lambda text: "[" * 100_000, "not JSON"),
        (lambda text: "", "empty"),
    ],
)
def test_a_damaged_policy_is_refused(tmp_path, change, message):
    (tmp_path / "p.json").write_text(change((SAMPLES / "version-1/portfolio.json").read_text()))
    with pytest.raises(InputError, match=f"p.json.*{message}"):
        load(tmp_path / "p.json")


def test_a_pickle_is_never_run(tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    (tmp_path / "p.json").write_bytes(pickle.dumps(Marker()))
    with pytest.raises(InputError, match="JSON"):
        load(tmp_path / "p.json")
    assert not (tmp_path / "ran").exists()


def test_what_cannot_be_a_policy_is_refused(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'variable'"):
        load("varable")
    with pytest.raises(InputError, match="finite number"):
        load("dynamic", area=np.nan)
    with pytest.raises(InputError, match="holds no code"):
        load(lambda decision: 0).save(tmp_path / "p.json")


@pytest.fixture(scope="module")
def portfolio():
    """Two classes with the same day length, told apart only by their calls."""
    classes = {
        "tight": pdp_gym.generate("C1", 10),
        "wide": [d.replace(end=1200) for d in pdp_gym.generate("R2", 10)],
    }
    members = {"tight": Policy(Part("drive-first")), "wide": Policy(Part("location"))}
    return Portfolio(
        members,
        {name: profile_of(days) for name, days in classes.items()},
        Policy(Part("wait-first")),
    )


def test_the_selector_picks_by_the_calls_and_not_the_label(portfolio):
    for kind, rule in (("C1", "drive-first"), ("R2", "location")):
        day = pdp_gym.generate(kind, 1, seed=9)[0].replace(
            end=1200, group="tight" if kind == "R2" else "wide"
        )
        assert driven(pdp_gym.simulate(day, portfolio)) == driven(pdp_gym.simulate(day, rule))
        assert driven(pdp_gym.simulate(day, portfolio.by_class())) != driven(
            pdp_gym.simulate(day, rule)
        )


def test_strange_days_get_the_fallback(portfolio):
    day = pdp_gym.generate("C1", 1, seed=9)[0]
    moved = {f"{end}_x": day.requests[f"{end}_x"] + 500 for end in ("pickup", "delivery")}
    elsewhere = day.replace(**moved, fleet=pdp_gym.Fleet((550, 50), 200))
    for strange in (elsewhere, day.replace(end=9000), day.replace(costs=pdp_gym.Costs(0))):
        assert driven(pdp_gym.simulate(strange, portfolio)) == driven(
            pdp_gym.simulate(strange, "wait-first")
        )


def test_best_saves_on_days_that_it_never_saw_and_is_safe_elsewhere():
    days = pdp_gym.generate(days=15, seed=77, pattern=3)
    best, fixed = (
        sum(r.cost for r in pdp_gym.simulate_many(days, p))
        for p in ("best", "least-commitment+depot")
    )
    assert best < fixed
    soft = random_day(0, "soft")
    assert driven(pdp_gym.simulate(soft, "best")) == driven(
        pdp_gym.simulate(soft, "least-commitment")
    )


@pytest.mark.parametrize(
    ("kind", "rule"),
    [
        ("mitrovic", "distance"),
        ("C2", "least-commitment+drift"),
        ("R2", "least-commitment+drift"),
        ("karami", "least-commitment"),
    ],
)
def test_best_plays_the_best_fixed_rule_of_a_kind_that_it_was_not_trained_on(kind, rule):
    days = pdp_gym.generate(kind, 10, seed=78)
    best, fixed = (sum(r.cost for r in pdp_gym.simulate_many(days, p)) for p in ("best", rule))
    assert best == pytest.approx(fixed, rel=0.003)


def test_best_plays_its_member_for_fleets_in_every_town():
    member = load("best").members["fleet"]
    days = [pdp_gym.generate("fleet", 1, pattern=town, requests=30)[0] for town in range(12)]
    found, wanted = ([r.cost for r in pdp_gym.simulate_many(days, p)] for p in ("best", member))
    assert found == wanted


def test_shipped_policies_hold_only_histograms_and_each_has_its_recipe():
    files = [
        *ROOT.glob("policies/pdp_policies/shipped/*.json"),
        *ROOT.glob("eval/pdp_eval/studies/policies/*.json"),
    ]
    untrained = ("thrifty", "proactive", "queue-aware")
    files = [file for file in files if file.stem not in untrained]
    assert len(files) > 10
    for file in files:
        assert (
            (ROOT / "training/recipes" / file.stem / "command.txt")
            .read_text()
            .startswith("pdp-train")
        )
        for member in json.loads(file.read_text())["members"].values():
            points = np.reshape(member.get("history", {}).get("points", []), (-1, 5))
            assert all(len(set(column)) <= 5 for column in points.T[:4])


def test_drift_may_follow_a_name_a_file_or_a_rule_with_parameters(tmp_path):
    file = load("variable").save(tmp_path / "mine.json")
    assert load(f"{file}+drift").standby.rule == "drift"
    assert {member.standby.rule for member in load("best+drift").members.values()} == {"drift"}
    assert load("dynamic+drift", area=25).waiting.parameters == {"area": 25}


def test_a_stable_baselines_model_given_as_a_policy_says_how_to_convert_it(tmp_path):
    with zipfile.ZipFile(tmp_path / "model.zip", "w") as archive:
        archive.writestr("policy.pth", b"weights")
    with pytest.raises(InputError, match=r"model\.zip.*policy_from_sb3"):
        load(tmp_path / "model.zip")


@needs_data
def test_drifting_home_is_what_best_has_learned(pankratz):
    policies = ["least-commitment+drift", "best"]
    found = pdp_eval.compare(pankratz, policies, static_shares=pdp_eval.PROTOCOL_SHARES, runs=10)
    costs = [found.outcomes[name].mean("cost") for name in policies]
    assert costs[0] <= 54_000
    assert costs[0] == pytest.approx(costs[1], rel=0.005)
