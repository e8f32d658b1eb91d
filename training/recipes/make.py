"""Train the policies that ship with the packages.

    pdp-gym fetch pankratz
    python training/recipes/make.py [NAME ...]

Each recipe is one `pdp-train` command. Its run folder goes to runs/recipes, its config and command
to the folder of its name here, and its policy into the package that loads it. After `best`, run
dispatch.py and waves.py, which add its members for meals, tight fleets and waves.
"""

import os
import shlex
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pdp_gym
import pdp_policies

ROOT = Path(__file__).resolve().parents[2]
RUNS = Path("runs", "recipes")
SOFT_DAYS = RUNS / "soft-days"
NETWORK = "pankratz --policy neural --history aggregate"
SEARCH = "--generations 50 --batch 600 --vary 100 --generated 1"
SOFT = f"{SOFT_DAYS} --static-share 0 --history aggregate --per-class"
SHIPPED = {
    # No assignment term: under tabu search it made the training days 0.3% dearer.
    "best": f"{NETWORK} {SEARCH} --standby",
    "best-waiting": f"{NETWORK} {SEARCH}",
}
FOR_STUDIES = {
    "paper-intensity": "pankratz --policy intensity --paper-protocol",
    "paper-stochastic": "pankratz --policy stochastic --paper-protocol",
    "intensity": "pankratz --policy intensity",
    "waiting-es": f"{NETWORK} {SEARCH} --optimizer es",
    "standby-es": f"{NETWORK} {SEARCH} --optimizer es --standby",
    "assignment-es": f"{NETWORK} {SEARCH} --optimizer es --standby --assignment",
    "assignment-cma": f"{NETWORK} {SEARCH} --standby --assignment",
    "waiting-ppo": f"{NETWORK} --optimizer ppo --steps 2000000",
    "standby-ppo": f"{NETWORK} --optimizer ppo --steps 2000000 --standby",
    "soft-intensity": f"{SOFT} --policy intensity --generations 30 --batch 20",
    "soft-neural": f"{SOFT} --policy neural --generations 60 --batch 20 --vary 0",
}


def write_soft_days() -> None:
    """Generated days of Gendreau's three scenarios, each a class."""
    for minutes, rate in ((450, 24), (240, 24), (240, 33)):
        for day in pdp_gym.generate("gendreau", 100, minutes=minutes, rate=rate):
            pdp_gym.write(day, SOFT_DAYS / f"{minutes}_{rate}" / f"{day.name}.json")


def make(name: str, options: str, home: Path) -> None:
    run = RUNS / name
    if options.startswith(SOFT) and not SOFT_DAYS.exists():
        write_soft_days()
    subprocess.run(["pdp-train", *shlex.split(options), "--out", str(run), "--resume"], check=True)
    portfolio = pdp_policies.load(run)
    assert isinstance(portfolio, pdp_policies.Portfolio)
    if "--history aggregate" not in options:  # the calls are rows of the benchmark files
        members = {key: member.changed(history=None) for key, member in portfolio.members.items()}
        portfolio = replace(portfolio, members=members)
    if name == "best":  # its members for other kinds of day have recipes of their own
        shipped = pdp_policies.load("best")
        assert isinstance(shipped, pdp_policies.Portfolio)
        members, profiles = (
            {**shipped.members, **portfolio.members},
            {**shipped.profiles, **portfolio.profiles},
        )
        portfolio = replace(portfolio, members=members, profiles=profiles)
    (portfolio.by_class() if "--paper-protocol" in options else portfolio).save(
        home / f"{name}.json"
    )
    recipe = Path(__file__).parent / name
    recipe.mkdir(exist_ok=True)
    shutil.copy(run / "command.txt", recipe)
    config = (run / "config.json").read_text("utf-8").replace(os.getcwd() + os.sep, "")
    (recipe / "config.json").write_text(config, "utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:] or [*SHIPPED, *FOR_STUDIES]:
        if name in SHIPPED:
            make(name, SHIPPED[name], ROOT / "policies/pdp_policies/shipped")
        else:
            make(name, FOR_STUDIES[name], ROOT / "eval/pdp_eval/studies/policies")
