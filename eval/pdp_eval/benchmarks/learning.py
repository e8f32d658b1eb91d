"""Stock PPO on our environment, beside the same PPO on CartPole."""

import functools
from typing import Any

import gymnasium

from pdp_eval.benchmarks.timing import Bench
from pdp_eval.reports.tables import Figure, Table
from pdp_gym.envs import make_sb3_env
from pdp_policies.common.errors import missing_extra

_STEPS, _MANY = 2048, 16


def ppo(bench: Bench) -> Table:
    try:
        from stable_baselines3 import PPO
        from stable_baselines3.common.env_util import make_vec_env
    except ImportError:
        raise missing_extra("This benchmark", "rl") from None
    days, rows = bench.dataset.test, []
    pairs: dict[int, tuple[Any, Any]] = {
        1: (gymnasium.make("PDPWaiting-v0", instances=days), gymnasium.make("CartPole-v1")),
        _MANY: (make_sb3_env(_MANY, instances=days), make_vec_env("CartPole-v1", _MANY)),
    }
    for count, envs in pairs.items():
        steps = _STEPS // 8 if bench.quick else _STEPS
        agents = [PPO("MlpPolicy", env, n_steps=steps // count, seed=0) for env in envs]
        works = {str(i): functools.partial(agent.learn, steps) for i, agent in enumerate(agents)}
        ours, theirs = (steps / seconds for seconds in bench.seconds(works, 5).values())
        rows.append([count, Figure(ours, ",.0f"), Figure(theirs, ",.0f"), ours / theirs])
    columns = ["Environments", "PDPWaiting-v0", "CartPole-v1", "Ratio"]
    note = f"Steps learned per second, with an update after every {steps}."
    return Table("Stock PPO", columns, rows, note)
