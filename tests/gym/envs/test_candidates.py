"""Scored candidates: the environments, the compiled rules and the ONNX model all choose alike."""

from itertools import pairwise

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import pdp_gym
from pdp_gym import Costs, Fleet, InputError, simulate
from pdp_gym.envs import CANDIDATE_COLUMNS
from pdp_policies import Network, Part, Policy, export_onnx, load
from pdp_policies.rules.observation import CANDIDATE_FEATURES
from tests.gym.dispatch.outside import Outside, assert_same_day, dispatcher_for
from tests.helpers import day_of, request

DAY, *PAST = pdp_gym.generate(
    "fleet", 9, requests=60, vehicles=5, noise=0, cancel_rate=0, pattern=11
)
NAMES = ["PDPStandby-v1", "PDPDispatch-v0"]
RULE = load("proactive").changed(holding=None)


def network(scale):
    rng, widths = np.random.default_rng(0), pairwise((len(CANDIDATE_FEATURES), 8, 8, 1))
    layers = [(scale * rng.normal(size=(b, a)), scale * rng.normal(size=b)) for a, b in widths]
    return Network(layers, "relu", inputs=CANDIDATE_FEATURES)


def scoring(env, scale):
    batch = env.unwrapped._batch
    parts = {role: Part("scoring", batch.imitation()[role], network(scale)) for role in batch.parts}
    return batch.policy.changed(**parts, history=pdp_gym.history_of(PAST))


def play(env, choose):
    seen, info = env.reset(options={"instance": 0})
    total, over, actions = 0.0, False, set()
    while not over:
        action = choose(seen)
        assert info["action_mask"][action] and env.observation_space.contains(seen)
        seen, reward, over, _, info = env.step(action)
        total, actions = total + reward, actions | {action}
    assert total == pytest.approx(-info["cost"] * env.unwrapped.reward_scale)
    return info["cost"], actions


def rows(seen):
    return dict(zip(CANDIDATE_COLUMNS, seen.reshape(9, -1).T, strict=True))


def as_the_rule(seen):
    return int(np.where(rows(seen)["is_possible"], rows(seen)["rule_score"], -99).argmax())


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "policy", [RULE, load("thrifty+forecast").changed(holding=None), load("least-commitment")]
)
def test_the_rule_score_and_a_silent_network_play_the_policy(name, policy):
    env = gymnasium.make(name, instances=[DAY], history=PAST, policy=policy)
    check_env(env.unwrapped, skip_render_check=True)
    cost = simulate(DAY, policy, history=PAST).cost
    assert play(env, as_the_rule)[0] == pytest.approx(cost)
    assert simulate(DAY, scoring(env, 0)).cost == pytest.approx(cost)


@pytest.mark.parametrize("name", NAMES)
def test_a_saved_policy_and_its_onnx_model_choose_alike(name, tmp_path):
    runtime = pytest.importorskip("onnxruntime")
    env = gymnasium.make(name, instances=[DAY], history=PAST, policy=RULE)
    file = scoring(env, 0.7).save(tmp_path / "policy.json")
    model = runtime.InferenceSession(export_onnx(file, tmp_path / "policy.onnx"))
    cost, actions = play(env, lambda seen: model.run(None, {"observation": [seen]})[0].argmax())
    assert len(actions) > 5 and cost != pytest.approx(simulate(DAY, RULE, history=PAST).cost)
    assert simulate(DAY, file).cost == pytest.approx(cost)


def test_the_dispatcher_plays_a_scoring_policy():
    policy = scoring(gymnasium.make(NAMES[1], instances=[DAY], history=PAST), 0.7)
    assert_same_day(Outside(DAY, dispatcher_for(DAY, policy)).run(), simulate(DAY, policy))


def test_a_vehicle_can_go_to_a_site_that_no_rule_would_pick():
    fleet = Fleet(size=1, ceiling=True, open_routes=True)
    settings = {"fleet": fleet, "costs": Costs(0, unserved=500)}
    east, south = (request(at, call=400, window=(400, 410)) for at in ((60, 1), (0, -60)))
    past = [day_of(*[east] * 20, *[south] * 5, **settings)]
    day = day_of(request(0), south, **settings)
    env = gymnasium.make(NAMES[0], instances=[day], history=past)
    mask = env.reset()[1]["action_mask"]
    assert np.flatnonzero(mask).tolist() == [0, 1, 3, 7]
    assert play(env, lambda seen: 7 * int(rows(seen)["is_possible"][7]))[0] == pytest.approx(60)
    assert play(env, as_the_rule)[0] > 500


def test_rollouts_of_the_rules_own_choice_are_those_of_the_rule():
    env = gymnasium.make(NAMES[1], instances=[DAY], history=PAST, policy=RULE).unwrapped
    seen, kinds = env.reset()[0], set()
    for step in range(200):
        if step > 150 and rows(seen)["is_offer"][0] not in kinds:
            kinds.add(rows(seen)["is_offer"][0])
            chosen, own = env.rollouts(2, actions=[as_the_rule(seen), None])
            assert chosen == pytest.approx(own)
        seen = env.step(as_the_rule(seen))[0]
    assert kinds == {0, 1}


def test_a_network_for_other_inputs_is_refused():
    with pytest.raises(InputError, match="other inputs"):
        Policy(Part("neural", network=network(0)))
    with pytest.raises(InputError, match="other inputs"):
        RULE.changed(standby=Part("scoring", network=Network.zeros(1)))
