"""Train the stored players of the named tasks, which `pdp-eval reproduce tasks` plays.

    python training/recipes/tasks.py [TASK ...] [METHOD ...] [SEED ...]

Each method sees a task's training days only, and gets a minute or two of CPU time. What is stored
already is kept: delete a file to make it anew.
"""

import itertools
import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

import pdp_gym
import pdp_training
from pdp_eval.studies.tasks.study import SEEDS, STORED, TRAINED
from pdp_gym.envs import make_sb3_env
from pdp_gym.envs.tasks import TASKS

STOCK_STEPS = 500_000
FLEET_SEARCH = {"policies": ["forecast"], "generations": 25, "batch": 30}
SEARCHES = {"town": FLEET_SEARCH, "manhattan": FLEET_SEARCH | {"batch": 6}}


def stock_ppo(task: str, seed: int, file: Path) -> None:
    """With Stable-Baselines3's defaults and `MlpPolicy`; MaskablePPO where there are masks."""
    import torch
    from sb3_contrib import MaskablePPO
    from stable_baselines3 import PPO

    torch.set_num_threads(1)
    env = make_sb3_env(64, task=task)
    kind = MaskablePPO if env.has_attr("action_masks") else PPO
    model = kind("MlpPolicy", env, n_steps=128, batch_size=1024, seed=seed).learn(STOCK_STEPS)
    actor = [*model.policy.mlp_extractor.policy_net.parameters()]
    actor += model.policy.action_net.parameters()
    np.savez_compressed(file, *(array.detach().numpy().astype(np.float16) for array in actor))


def trained(task: str, method: str, seed: int, file: Path) -> None:
    """What `pdp-train` hands back: the fixed rule, unless it is beaten on the validation days."""
    settings: dict[str, Any] = {"optimizer": method, "seed": seed, "static_shares": (0.0,)}
    settings |= {"standby": True, "assignment": True} if method == "ppo" else SEARCHES.get(task, {})
    days, run = pdp_gym.Dataset(TASKS[task].days.train, ()), Path("runs", "recipes", file.stem)
    result = pdp_training.train(days, out=run, router=TASKS[task].router, workers=1, **settings)
    result.portfolio.changed(history=None).save(file)  # the task gives each day its history


def make(task: str, method: str, seed: int) -> None:
    file = STORED / f"{task}-{method}-{seed}.{'npz' if method == 'stock-ppo' else 'json'}"
    if file.exists() or (task, method) == ("waves", "ppo"):  # in waves, the router picks vehicles
        return
    began = time.process_time()
    if method == "stock-ppo":
        stock_ppo(task, seed, file)
    else:
        trained(task, method, seed, file)
    took, times = round(time.process_time() - began), STORED / "seconds.json"
    seconds = json.loads(times.read_text("utf-8")) | {file.stem: took}
    times.write_text(json.dumps(seconds, indent=1, sort_keys=True) + "\n", "utf-8")


if __name__ == "__main__":
    choices = [list(TASKS), list(TRAINED), list(map(str, SEEDS))]
    if strangers := set(sys.argv[1:]).difference(*choices):
        sys.exit(f"{min(strangers)} is no task, method or seed. They are: {choices}")
    chosen = [[name for name in names if name in sys.argv] or names for names in choices]
    for task, method, seed in itertools.product(*chosen):
        make(task, method, int(seed))
