"""PPO on assignment and standby, from the best fixed rule, in rounds that end with a checkpoint."""

import statistics
from typing import Any

import numpy as np

from pdp_gym import Instance
from pdp_gym.envs import make_sb3_env
from pdp_policies import Network, Part, Policy
from pdp_policies.common.errors import missing_extra
from pdp_training.config import stream
from pdp_training.data.task import Task
from pdp_training.runs.folder import RunFolder, file_name

try:
    from stable_baselines3.common.logger import Logger

    from pdp_training.rl.checkpoints import one_thread, restore_agent, save_agent
    from pdp_training.rl.credit import CreditPPO
except ImportError:
    raise missing_extra("Training with PPO", "rl") from None

NAME = "neural"
_ENVIRONMENTS, _ROLLOUT_STEPS, _MINIBATCHES = 64, 512, 16
_ROUND = 8  # rollouts
_WARM_UP = 3  # rollouts, and at most half of all
_LEARNING_RATE, _LAST_RATE = 1e-2, 0.1  # it falls evenly, to that share of itself
_HORIZON = 8.0  # response times
_LOGGED = {
    f"train/{name}"
    for name in ("approx_kl", "clip_fraction", "entropy_loss", "critic_loss", "vehicle_account")
}
_CURVE_ORDERS = 6000  # in the days that draw the learning curve


def _response_time(task: Task, day: Instance) -> float:
    forecast = task.histories[day].expected
    return (forecast and forecast.response_time) or 0.04 * (day.end - day.start)


def _agent(task: Task, rule: Policy, seed: int) -> CreditPPO:
    config, firsts = task.config, [family[0] for family in task.families]
    env = make_sb3_env(
        _ENVIRONMENTS,
        role="dispatch",
        instances=list(dict.fromkeys(day for family in task.families for day in family)),
        history=task.histories,
        router=task.router,
        static_share=config.static_shares,
        policy=rule,
        moves=config.standby,
    )
    losses = [day.costs.unserved if day.fleet.ceiling else day.costs.vehicle for day in firsts]
    steps = int(config.steps or 0)
    length = int(np.clip(steps // (_ROUND * _ENVIRONMENTS), 2, _ROLLOUT_STEPS))
    rollout = length * _ENVIRONMENTS
    agent: CreditPPO = CreditPPO(
        env,
        horizon=_HORIZON * statistics.median(_response_time(task, day) for day in firsts),
        loss=statistics.median(losses) or 1 / env.get_attr("reward_scale")[0],
        warm_up=min(_WARM_UP * rollout, steps // 2),
        n_steps=length,
        batch_size=rollout // _MINIBATCHES,
        n_epochs=2,
        gae_lambda=0.95,
        ent_coef=0.04,
        policy_kwargs={"net_arch": {"pi": list(config.hidden or ()), "vf": []}},
        seed=seed,
        device="cpu",
    )
    agent.lr_schedule = lambda _: _LEARNING_RATE * max(1 - agent.num_timesteps / steps, _LAST_RATE)
    agent.set_logger(Logger(None, []))
    return agent


def learn_dispatch(task: Task, rule: Policy, folder: RunFolder) -> dict[str, Policy]:
    """The last round's policy. Its caller keeps the fixed `rule` unless this one beats it."""
    with one_thread():
        return {NAME: _learn(task, rule, folder)}


def _learn(task: Task, rule: Policy, folder: RunFolder) -> Policy:
    name, steps = f"{NAME}/{task.name}", int(task.config.steps or 0)
    state, file = folder.state(name), folder.path / "agents" / file_name(name).with_suffix(".pt")
    done = state["log"][-1]["step"] if state.get("log") else 0
    agent: Any = _agent(task, rule, int(stream(task.config, name, done).integers(2**31)))
    batch = agent.env.native._batch

    def policy(network: Network) -> Policy:
        own = batch.imitation()
        return rule.changed(**{role: Part("scoring", own[role], network) for role in batch.parts})

    task.selection = task.selection[: max(_CURVE_ORDERS // len(task.selection[0].day), 4)]
    start = task.play([rule], task.selection)[0, 0]
    if state.get("log"):
        restore_agent(agent, file)
        agent.num_timesteps = done
    if done < steps:
        agent.stagger()
    with folder.logging(name, task, steps) as record:
        while not state.get("log") or (done < steps and not folder.is_stopped(name)):
            if state.get("log"):  # the first round only rates the start
                count = min(_ROUND * agent.n_steps * agent.n_envs, steps - done)
                agent.learn(count, reset_num_timesteps=False)
                folder.advance(count / steps)
            done, network = agent.num_timesteps, agent.policy.scoring_network()
            totals = task.play([policy(network)], task.selection)[0].tolist()
            logged = agent.logger.name_to_value.items()
            scalars = {k: float(v) for k, v in logged if k in _LOGGED and np.isfinite(v)}
            scalars["cost/current"], scalars["cost/fixed_rule"] = totals[0], float(start)
            scalars["saving/on_fixed_rule"] = float(100 * (1 - totals[0] / (start or 1)))
            update = {
                "network": network.to_data(),
                "totals": min(totals, state.get("totals", totals)),
            }
            save_agent(agent, file)
            record({"step": done, "scalars": scalars}, update, now=True)
    folder.finish(name, float(start))
    return policy(Network.from_data(state["network"]))
