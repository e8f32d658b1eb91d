"""Named tasks: an environment with fixed days to train on, and fixed days to test on."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pdp_gym.data.histories import history_of
from pdp_gym.data.splits import Dataset, read_dataset
from pdp_gym.envs.single import METADATA
from pdp_gym.generators.registry import generate
from pdp_gym.model.instance import Instance, by_group
from pdp_policies.common.errors import unknown
from pdp_policies.common.lazy import resolve
from pdp_policies.demand.history import History

_TRAINING_SEED, _TEST_SEED = 1, 2


def _generated(kind: str, train: int, test: int, **options: Any) -> Callable[[], Dataset]:
    def days(count: int, seed: int, split: str) -> tuple[Instance, ...]:
        made = generate(kind, count, seed, **options)
        return tuple(day.replace(name=f"{split}-{day.name}") for day in made)

    return lambda: Dataset(days(train, _TRAINING_SEED, "train"), days(test, _TEST_SEED, "test"))


@dataclass(frozen=True)
class Task:
    """Changing anything here makes a new version of the task."""

    id: str
    kind: str
    """Of its environment, as in the names of the classes."""
    rule: str
    """The best fixed rule. It also makes the decisions that the agent does not."""
    read: Callable[[], Dataset]
    router: str = "insertion"

    @functools.cached_property
    def days(self) -> Dataset:
        return self.read()

    @functools.cached_property
    def test_histories(self) -> dict[Instance, History]:
        """For each test day, the training days of its class."""
        past = {group: history_of(own) for group, own in by_group(self.days.train).items()}
        return {day: past[day.group] for day in self.days.test}

    def environment(self, split: str, vectorised: bool = False, **options: Any) -> Any:
        """On the `train` or the `test` days. A training day's history is the other such days."""
        if split not in ("train", "test"):
            raise unknown("split", split, ("train", "test"))
        own: dict[str, Any] = {
            "instances": self.days.split(split),
            "policy": self.rule,
            "router": self.router,
        }
        own["history"] = self.test_histories if split == "test" else None
        module, suffix = ("vector", "VectorEnv") if vectorised else ("single", "Env")
        return resolve(f"pdp_gym.envs.{module}:{self.kind}{suffix}")(**own | options)


TASKS = {
    "classes": Task(
        "PDPClasses-v0", "Waiting", "least-commitment+drift", _generated("classes", 100, 30)
    ),
    "town": Task("PDPTown-v0", "Dispatch", "proactive", _generated("fleet", 200, 100, pattern=401)),
    "manhattan": Task(
        "PDPManhattan-v0", "Dispatch", "proactive", lambda: read_dataset("manhattan")
    ),
    "meals": Task("PDPMeals-v0", "Dispatch", "thrifty", _generated("meals", 100, 40)),
    "waves": Task(
        "PDPWaves-v0", "Holding", "keep-back", _generated("waves", 60, 20), "sisr:iterations=10"
    ),
}


def find_task(name: str) -> Task:
    """By its name, or by the id of its environment."""
    by_id = {task.id: task for task in TASKS.values()}
    if name not in TASKS | by_id:
        raise unknown("task", name, TASKS)
    return (TASKS | by_id)[name]


def make(task: str, split: str = "train", **options: Any) -> Any:
    return find_task(task).environment(split, **options)


def make_vector(task: str, split: str = "train", **options: Any) -> Any:
    return find_task(task).environment(split, vectorised=True, **options)


make.metadata = METADATA  # type: ignore[attr-defined]  # Gymnasium looks for the render modes
