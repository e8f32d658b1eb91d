"""Train the policies that ship with the packages.

    pdp-gym fetch pankratz
    python training/recipes/make.py [NAME ...]

Each recipe is the `pdp-train` command in the folder of its name here. Its run folder goes to
runs/recipes, its config beside the command, and its policy into the package that loads it. After
`best`, run dispatch.py, waves.py, factories.py and other_kinds.py, which add its other members.
`best` has no assignment term: under tabu search that made the training days 0.3% dearer.
"""

import os
import shlex
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pdp_gym
from pdp_policies import Policy, Portfolio, load
from pdp_policies.portfolio.selection import Profile

RECIPES = Path(__file__).resolve().parent
SHIPPED = RECIPES.parents[1] / "policies/pdp_policies/shipped"
FOR_STUDIES = RECIPES.parents[1] / "eval/pdp_eval/studies/policies"
RUNS = Path("runs", "recipes")
SOFT_DAYS = RUNS / "soft-days"


def write_soft_days() -> None:
    """Generated days of Gendreau's three scenarios, each a class."""
    for minutes, rate in ((450, 24), (240, 24), (240, 33)):
        for day in pdp_gym.generate("gendreau", 100, minutes=minutes, rate=rate):
            pdp_gym.write(day, SOFT_DAYS / f"{minutes}_{rate}" / f"{day.name}.json")


def add_to_best(members: Mapping[str, Policy], profiles: Mapping[str, Profile]) -> None:
    """Its other members stay, since they have recipes of their own."""
    best = load(SHIPPED / "best.json")
    assert isinstance(best, Portfolio)
    members, profiles = {**best.members, **members}, {**best.profiles, **profiles}
    replace(best, members=members, profiles=profiles).save(SHIPPED / "best.json")


def make(name: str) -> None:
    command = (RECIPES / name / "command.txt").read_text("utf-8")
    if SOFT_DAYS.as_posix() in command and not SOFT_DAYS.exists():
        write_soft_days()
    subprocess.run(shlex.split(command), check=True)
    portfolio = load(RUNS / name)
    assert isinstance(portfolio, Portfolio)
    if "--history aggregate" not in command:  # the calls are rows of the benchmark files
        portfolio = portfolio.changed(history=None)
    if "--paper-protocol" in command:
        portfolio = portfolio.by_class()
    if name == "best":
        add_to_best(portfolio.members, portfolio.profiles)
    else:
        portfolio.save((SHIPPED if name.startswith("best") else FOR_STUDIES) / f"{name}.json")
    config = (RUNS / name / "config.json").read_text("utf-8").replace(os.getcwd() + os.sep, "")
    (RECIPES / name / "config.json").write_text(config, "utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(file.parent.name for file in RECIPES.glob("*/command.txt")):
        make(name)
