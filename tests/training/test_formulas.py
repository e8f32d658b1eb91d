import json
import random
import runpy

import numpy as np
import pytest

import pdp_gym
import pdp_policies
from pdp_policies import Formula, Policy, formula, load
from pdp_policies.formulas.tree import written
from pdp_training import train
from pdp_training.runs.folder import RunFolder
from tests.helpers import python

pytest.importorskip("deap")

from pdp_training.formulas.breeding import Breeder, seeded
from pdp_training.formulas.population import Population
from pdp_training.formulas.seeds import first_generation, inputs_for, roles_for
from pdp_training.formulas.terms import MOST_NODES, removals, size_of, with_tree
from pdp_training.formulas.tuning import ConstantSpace
from pdp_training.selection import formulas as choice

BRIEF = {"policies": ["formula"], "generations": 3, "population": 6, "batch": 2, "vary": 0}
ROUTER = pdp_gym.Router("insertion")


def town():
    return pdp_gym.generate("fleet", 14, requests=25, vehicles=3, pattern=11)


@pytest.mark.parametrize(
    ("kind", "rule", "roles"),
    [
        ("RC1", "dynamic+drift", "waiting standby assignment"),
        ("fleet", "proactive", "waiting standby assignment holding"),
        ("meals", "thrifty", "standby assignment holding"),
        ("waves", "keep-back", "holding"),
    ],
)
def test_every_seed_and_its_descendants_are_small_and_can_be_saved(kind, rule, roles):
    day, base = pdp_gym.generate(kind, 1, requests=20)[0], load(rule)
    assert roles_for(day, base) == roles.split()
    seeds, before = first_generation(base, day, ROUTER), random.getstate()
    breeders = {role: Breeder(role, inputs_for(role, day, ROUTER), 10) for role in roles.split()}
    population, rng = Population.of(seeds, breeders), np.random.default_rng(0)
    with seeded(0):
        for seed in seeds:
            for role in seed.formulas.keys() & breeders.keys():
                breeders[role].mutated(seed.formulas[role].tree)
    for generation in range(12):
        asked = population.ask(8, generation)
        assert len(asked) > 3
        for policy in asked:
            assert max(one.size for one in policy.formulas.values()) <= MOST_NODES
            assert Policy.from_data(policy.to_data()).formulas == policy.formulas
        population.tell([100 + rng.random(4) - 0.1 * size_of(policy) for policy in asked])
    assert random.getstate() == before


def test_the_first_generation_holds_the_fixed_rules_and_intensity(days):
    seeds = first_generation(load("variable+drift"), days[0], ROUTER)
    assert "driving_left" in str(seeds[0].waiting.formula)
    assert str(seeds[0].standby.formula) == "is_depot"
    waits = {str(seed.waiting.formula) for seed in seeds}
    assert {"0", "slack", "time_to_spare"} < waits and any("intensity_share" in w for w in waits)


def test_evolution_finds_an_input_that_is_rewarded_and_drops_terms_that_are_not():
    breeders = {"waiting": Breeder("waiting", ["slack", "transition", "load", "at_depot"], 10)}
    population = Population.of([formula("slack * load + 2 * slack * at_depot + slack")], breeders)
    for generation in range(15):
        asked = population.ask(8, generation)
        wanted = ["transition" in policy.waiting.formula.inputs for policy in asked]
        population.tell([np.full(4, 100.0 - 5 * has) for has in wanted])
    leader = population.members[0].policy.waiting.formula
    assert "transition" in leader.inputs and leader.size <= 3


def test_a_lucky_few_days_do_not_unseat_the_leader():
    population = Population.of([formula("slack")], {"waiting": Breeder("waiting", ["slack"], 10)})
    population.ask(1, 0)
    population.tell([np.full(4, 100.0)])
    leader, _ = population.ask(1, 1)
    population.tell([np.full(4, 100.0), np.array([90.0, 108, 91, 107])])
    assert population.members[0].policy is leader
    _, rival, *_ = asked = population.ask(1, 2)
    population.tell([np.full(400, 100.0 - (policy is rival)) for policy in asked])
    assert population.members[0].policy is rival


def test_breeding_is_the_same_in_every_process():
    code = """if True:
        from pdp_policies import Formula
        from pdp_training.formulas.breeding import Breeder, Number, Time, seeded
        tree = Formula.parse("waiting", "slack * load + 2 * (transition - slack)").tree
        with seeded(0):
            print([Breeder("waiting", ["slack", "load"], 10).crossed(tree, tree) for _ in range(9)])
        assert (hash(Time), hash(Number)) == (4, 6)
    """
    assert python(code, PYTHONHASHSEED="1") == python(code, PYTHONHASHSEED="2")


def test_the_terms_of_a_formula():
    tree = Formula.parse("waiting", "min(slack, 9) - load * (transition + 1)").tree
    assert [(text, written(rest)) for text, _, rest in removals(tree)] == [
        ("min(slack, 9)", "-1 * load * (transition + 1)"),
        ("the bound 9", "slack - load * (transition + 1)"),
        ("load * (transition + 1)", "min(slack, 9)"),
        ("transition", "min(slack, 9) - load"),
    ]
    term = Formula.parse("assignment", "2 + free_in - 3 + approach").tree
    assert str(with_tree(formula(), "assignment", term).assignment.formula) == "free_in + approach"


def test_tuning_scales_the_constants_and_the_parameters_that_matter():
    space = ConstantSpace(formula("0.5 * slack", "share_to_win / (1 + 2 * is_depot)"))
    assert space.names == [
        "waiting-1", "standby-2", "standby-reach", "standby-crowd", "standby-step", "standby-pause",
    ]  # fmt: skip
    tuned = space.policy(np.array([1, -1, 0, 0, -8, 0]))
    texts = ["0.75 * slack", "share_to_win / (1 + 1.3 * is_depot)"]
    assert list(map(str, tuned.formulas.values())) == texts
    assert tuned.standby.parameters["step"] == 0.1


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return train(town(), out=tmp_path_factory.mktemp("formulas") / "run", workers=1, **BRIEF)


def test_a_run_writes_its_formulas_logs_and_report(finished, tmp_path):
    policy = load(finished.folder / "formula.json").members["fleet"]
    page = (finished.folder / "report.html").read_text("utf-8")
    assert "Cost against size" in page and "what each term is worth" in page
    for one in policy.formulas.values():
        assert str(one).replace("<", "&lt;") in page
    assert list(finished.folder.glob("tensorboard/formula/fleet/events*"))
    assert list(finished.folder.glob("tensorboard/formula-tuned/fleet/events*"))
    file = pdp_policies.export_formulas(finished.folder / "formula.json", tmp_path / "policy.py")
    assert set(policy.formulas) <= set(runpy.run_path(str(file)))


@pytest.mark.parametrize("stop_at", [2, 5], ids=["while evolving", "while tuning"])
def test_an_interrupted_run_resumes_to_the_same_formulas(finished, tmp_path, monkeypatch, stop_at):
    checkpoint, steps = RunFolder.checkpoint, iter(range(1, 10**6))

    def interrupting(folder, now=False):
        if next(steps) == stop_at:
            raise KeyboardInterrupt
        checkpoint(folder, now)

    monkeypatch.setattr(RunFolder, "checkpoint", interrupting)
    with pytest.raises(KeyboardInterrupt):
        train(town(), out=tmp_path / "run", workers=2, **BRIEF)
    train(town(), out=tmp_path / "run", resume=True, workers=2)
    for name in ("formula.json", "checkpoint.json"):
        ours, theirs = (
            json.loads((f / name).read_text()) for f in (tmp_path / "run", finished.folder)
        )
        assert ours == theirs


def test_a_cluster_finds_the_same_formulas(finished, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "processes": False,
        "protocol": "tcp",
    }
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        train(town(), out=tmp_path / "run", cluster=cluster.scheduler_address, **BRIEF)
    ours, theirs = ((f / "formula.json").read_text() for f in (tmp_path / "run", finished.folder))
    assert ours == theirs


def test_terms_without_effect_and_infinite_prices_are_dropped(tmp_path, monkeypatch):
    found = formula("time_to_spare + 9 * (slack < 0)", holding="1e300 * time_of_day + age")
    evolve = choice.evolve_formulas
    monkeypatch.setattr(choice, "evolve_formulas", lambda *a: evolve(*a) and [("tuned", found)])
    trained = train(town(), out=tmp_path / "run", workers=1, **BRIEF | {"generations": 1})
    policy = load(trained.folder / "formula.json").members["fleet"]
    assert policy.formulas == formula("time_to_spare").formulas


def test_waves_get_a_holding_formula(tmp_path):
    days = pdp_gym.generate("waves", 6, requests=20)
    trained = train(days, out=tmp_path / "run", router="insertion", **BRIEF | {"generations": 1})
    [policy] = load(trained.folder / "formula.json").members.values()
    assert policy.holding.formula and not policy.standby and not policy.assignment
