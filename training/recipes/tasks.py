"""Train the stored players of the named tasks, which `pdp-eval reproduce tasks` plays.

    python training/recipes/tasks.py [TASK ...] [METHOD ...] [SEED ...]

Each method sees a task's training days only. It gets a fixed number of generations or steps, which
take one to four minutes of one core. What is stored already is kept: delete a file to make it anew.
"""

import itertools
import json
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import pdp_gym
import pdp_training
from pdp_eval.studies.tasks.study import NOT_APPLICABLE, SEEDS, STORED, TRAINED
from pdp_gym.envs import make_sb3_env
from pdp_gym.envs.tasks import TASKS
from pdp_policies import load
from pdp_training.kinds import KINDS

STOCK_STEPS = 500_000
# An agent of the task `classes` only waits, so the standby rule is not searched there.
WAITS = replace(KINDS["floored-intensity"], parts=KINDS["floored-intensity"].parts[:1])
SEARCHES: dict[str, dict[str, Any]] = {
    "classes": {"policies": [WAITS], "generations": 25, "batch": 180, "pooled": True},
    "town": {"policies": ["forecast"], "generations": 25, "batch": 30},
    "manhattan": {"policies": ["forecast"], "generations": 25, "batch": 6},
    "meals": {"policies": ["dispatch"], "generations": 25, "batch": 15},
    "waves": {"policies": ["prices"], "generations": 20, "batch": 4},
}
"""For ES and CMA-ES, with 16 candidates in a generation. Our PPO has `pdp-train`'s own steps."""


def stock_ppo(task: str, seed: int, file: Path) -> None:
    """With Stable-Baselines3's defaults and `MlpPolicy`; MaskablePPO where there are masks."""
    import torch
    from sb3_contrib import MaskablePPO
    from stable_baselines3 import PPO

    torch.set_num_threads(1)
    env = make_sb3_env(64, task=task, workers=1)
    kind = MaskablePPO if env.has_attr("action_masks") else PPO
    model = kind("MlpPolicy", env, n_steps=128, batch_size=1024, seed=seed).learn(STOCK_STEPS)
    actor = [*model.policy.mlp_extractor.policy_net.parameters()]
    actor += model.policy.action_net.parameters()
    np.savez_compressed(file, *(array.detach().numpy().astype(np.float16) for array in actor))


def trained(task: str, **settings: Any) -> Any:
    """What `pdp-train` hands back: the fixed rule, unless it is beaten on the validation days."""
    days = pdp_gym.Dataset(TASKS[task].days.train, ())
    settings |= {"router": TASKS[task].router, "static_shares": (0.0,), "vary": 0}
    with tempfile.TemporaryDirectory() as run:
        result = pdp_training.train(days, out=run, workers=1, **settings)
    return result.portfolio.changed(history=None)  # the task gives each day its history


def our_ppo(task: str, seed: int, file: Path) -> None:
    if TASKS[task].kind == "Waiting":  # all members have the same network
        member = next(iter(trained(task, optimizer="ppo", seed=seed).members.values()))
        load(TASKS[task].rule).changed(waiting=member.waiting).save(file)
    else:
        trained(task, optimizer="ppo", seed=seed, standby=True, assignment=True).save(file)
    shorten(file)


def shorten(file: Path) -> None:
    """Four digits of each number make a network's file a third as long."""
    data = json.loads(file.read_text("utf-8"), parse_float=lambda text: float(f"{float(text):.4g}"))
    file.write_text(json.dumps(data, separators=(",", ":")) + "\n", "utf-8")


def make(task: str, method: str, seed: int) -> None:
    file = STORED / f"{task}-{method}-{seed}.{'npz' if method == 'stock-ppo' else 'json'}"
    if file.exists() or (task, method) in NOT_APPLICABLE:
        return
    print(f"{file.stem}, on {len(TASKS[task].days.train)} days", flush=True)  # reading is not timed
    began = time.process_time()
    if method == "stock-ppo":
        stock_ppo(task, seed, file)
    elif method == "ppo":
        our_ppo(task, seed, file)
    else:
        trained(task, optimizer=method, seed=seed, **SEARCHES[task]).save(file)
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
