"""What can play a task's test days: a policy, an agent in its environment, or rollouts."""

import inspect
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from pdp_eval.experiments.scenarios import Scenario
from pdp_gym import simulate
from pdp_gym.envs import RolloutPolicy
from pdp_gym.envs.tasks import Task
from pdp_policies import Policy, Portfolio, load

Player = Callable[[Scenario], dict[str, float]]
"""It returns the day's `cost`, and the CPU `seconds` that playing it took."""
Agent = Callable[[Any, dict[str, Any]], Any]
"""From an observation and its `info` to an action."""
_one_day = threading.Lock()


def policy_player(task: Task, policy: Any) -> Player:
    """`simulate` may play on a thread of its own. So the process is timed, one day at a time."""
    loaded, history = load(policy), task.test_histories

    def play(scenario: Scenario) -> dict[str, float]:
        with _one_day:
            began = time.process_time()
            result = simulate(scenario.day, loaded, task.router, scenario.seed, history=history)
            return {"cost": result.cost, "seconds": time.process_time() - began}

    return play


def _env_player(task: Task, agent_for: Callable[[Any, int], Agent], **options: Any) -> Player:
    """`agent_for` is given each day's environment and seed."""

    def play(scenario: Scenario) -> dict[str, float]:
        env = task.environment("test", instances=[scenario.day], **options)
        agent, over, began = agent_for(env, scenario.seed), False, time.thread_time()
        observation, info = env.reset(options={"seed": scenario.seed})
        while not over:
            observation, _, over, _, info = env.step(agent(observation, info))
        return {"cost": info["cost"], "seconds": time.thread_time() - began}

    return play


def random_player(task: Task, seed: int) -> Player:
    def agent_for(env: Any, day_seed: int) -> Agent:
        env.action_space.seed(seed << 32 | day_seed)
        if hasattr(env, "action_masks"):
            return lambda _, info: env.action_space.sample(info["action_mask"])
        return lambda *_: env.action_space.sample()

    return _env_player(task, agent_for)


def rollout_player(task: Task, seed: int, futures: int) -> Player:
    """Where the agent both moves vehicles and gives out orders, only orders are rolled out, and
    only with the rule's first two vehicles."""
    options, actions = ({"moves": False}, (0, 1)) if task.kind == "Dispatch" else ({}, None)
    policy = RolloutPolicy(futures, seed=seed, actions=actions)
    return _env_player(task, lambda env, _: lambda *_: policy(env), **options)


def stored_agent(path: Path) -> Agent:
    """The deterministic actor of a stock `MlpPolicy`, from its weights and biases in turn."""
    with np.load(path) as file:
        arrays = [file[name].astype(np.float32) for name in file.files]

    def act(observation: Any, info: dict[str, Any]) -> Any:
        values = observation
        for weights, biases in zip(arrays[:-2:2], arrays[1:-2:2], strict=True):
            values = np.tanh(weights @ values + biases)
        values = arrays[-2] @ values + arrays[-1]
        if "action_mask" in info:
            return np.where(info["action_mask"], values, -np.inf).argmax()
        return values.clip(-1, 1)

    return act


def player_for(task: Task, agent: Any, **options: Any) -> Player:
    """For a policy, a model of Stable-Baselines3, or an `Agent`. `options` go to its `env`."""
    if isinstance(agent, str | Path | Policy | Portfolio):
        return policy_player(task, agent)
    if not hasattr(agent, "predict"):
        return _env_player(task, lambda *_: agent, **options)
    takes_masks = "action_masks" in inspect.signature(agent.predict).parameters

    def act(observation: Any, info: dict[str, Any]) -> Any:
        masks = {"action_masks": info.get("action_mask")} if takes_masks else {}
        return agent.predict(observation, deterministic=True, **masks)[0]

    return _env_player(task, lambda *_: act, **options)
