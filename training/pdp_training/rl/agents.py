"""PPO and SAC from Stable-Baselines3, in rounds that each end with validation and a checkpoint."""

from typing import Any

import numpy as np

from pdp_gym.envs import make_sb3_env
from pdp_policies import Network, Part, Policy
from pdp_policies.common.errors import missing_extra
from pdp_training.config import stream
from pdp_training.data.task import Task
from pdp_training.rl.actors import network_of
from pdp_training.runs.folder import RunFolder, file_name

try:
    from stable_baselines3 import PPO, SAC
    from stable_baselines3.common.logger import Logger

    from pdp_training.rl.checkpoints import one_thread, restore_agent, save_agent
    from pdp_training.rl.shaping import BaselineReward
except ImportError:
    raise missing_extra("Training with PPO or SAC", "rl") from None

_ENVIRONMENTS = {"ppo": 64, "sac": 8}
_ROUND = {"ppo": 32_768, "sac": 2_048}


def reinforce(task: Task, folder: RunFolder) -> tuple[Policy, float]:
    """Learn the waits and then, if asked, the standby moves. Returns the policy and its cost on the
    selection days."""
    with one_thread():
        policy, cost = _learn(task, "waiting", Policy(Part("least-commitment")), folder)
        return _learn(task, "standby", policy, folder) if task.config.standby else (policy, cost)


def _agent(task: Task, role: str, base: Policy, seed: int) -> Any:
    config, name = task.config, str(task.config.optimizer)
    env = make_sb3_env(
        _ENVIRONMENTS[name],
        standby=role == "standby",
        instances=list(dict.fromkeys(day for family in task.families for day in family)),
        history=task.histories,
        router=task.router,
        static_share=config.static_shares,
        policy=base,
    )
    env, layers = BaselineReward(env, base, str(task.router)), list(config.hidden or ())
    options: dict[str, Any] = {"seed": seed, "device": "cpu"}
    if name == "sac":
        options |= {"gradient_steps": 4, "ent_coef": "auto_0.01", "learning_starts": 512}
        return SAC("MlpPolicy", env, policy_kwargs={"net_arch": layers}, **options)
    shape = {"net_arch": {"pi": layers, "vf": [64, 64]}, "log_std_init": -1.5}
    steps = min(128, max(-(-int(config.steps or 0) // env.num_envs), 2))
    options |= {"n_steps": steps, "batch_size": env.num_envs * steps // (8 if steps == 128 else 1)}
    options["gamma"], options["gae_lambda"] = (0.998, 0.98) if role == "standby" else (0.99, 0.95)
    return PPO("MlpPolicy", env, learning_rate=1e-3, n_epochs=5, policy_kwargs=shape, **options)


def _learn(task: Task, role: str, base: Policy, folder: RunFolder) -> tuple[Policy, float]:
    config = task.config
    name = f"{'neural' if role == 'waiting' else 'neural-standby'}/{task.name}"
    state, steps = folder.state(name), int(config.steps or 0)
    file = folder.path / "agents" / file_name(name).with_suffix(".pt")

    def policy(network: Network) -> Policy:
        return base.changed(**{role: Part("neural", network=network)})

    done = state["log"][-1]["step"] if state else 0
    model = _agent(task, role, base, int(stream(config, name, done).integers(2**31)))
    model.set_logger(Logger(None, []))
    if state:
        restore_agent(model, file)
        model.num_timesteps = done
    with folder.logging(name, task, steps) as record:
        while done < steps:
            if state:  # the first round only rates the untrained agent
                count = min(_ROUND[str(config.optimizer)], steps - done)
                model.learn(count, reset_num_timesteps=False)
            done, network = model.num_timesteps, network_of(model)
            totals, update = task.play([policy(network)], task.selection)[0].tolist(), {}
            if not state or totals[0] < state["totals"][0]:
                update = {"network": network.to_data(), "totals": totals}
            logged = model.logger.name_to_value.items()
            scalars = {k: float(v) for k, v in logged if k.startswith("train/") and np.isfinite(v)}
            save_agent(model, file)
            record(
                {"step": done, "scalars": scalars | {"cost/current": totals[0]}}, update, now=True
            )
    folder.finish(name, state["log"][0]["scalars"]["cost/current"])
    return policy(Network.from_data(state["network"])), state["totals"][0]
