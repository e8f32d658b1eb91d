"""Evolution strategies behind one interface. Given the same costs, each repeats itself."""

import warnings
from typing import Protocol

import numpy as np

from pdp_training.search.spaces import SearchSpace


class Optimizer(Protocol):
    def ask(self) -> list[np.ndarray]:
        """The candidates of the next generation."""

    def tell(self, costs: list[float]) -> None:
        """Their costs, all on the same days."""

    def favourites(self) -> list[np.ndarray]:
        """The vectors that are worth trying on the whole set."""

    def step_sizes(self) -> np.ndarray: ...


class SelfAdaptiveES:
    """The (2, 16) σ-self-adaptive ES of Vonolfen and Affenzeller (2014, Table 1).

    Heuristic recombination (Wright 1991) puts a child beyond the better parent, on the line from
    the worse. Each parameter has its own step size, mutated log-normally (Beyer and Schwefel 2002).
    """

    _PARENTS, _TAU, _TAU_0 = 2, 0.4, 0.4

    def __init__(
        self, space: SearchSpace, start: np.ndarray, population: int, rng: np.random.Generator
    ) -> None:
        self._space, self._population, self._rng = space, population, rng
        self._parents = np.tile(start, (self._PARENTS, 1))
        self._steps = np.full(self._parents.shape, space.step_size)
        # The paper's rates are for five parameters; in theory they fall with the dimension.
        ratio = min(5 / space.size, 1)
        self._rates = self._TAU * ratio**0.25, self._TAU_0 * ratio**0.5

    def _mutated_steps(self, count: int) -> np.ndarray:
        noise = self._rates[0] * self._rng.normal(size=(count, self._space.size))
        noise += self._rates[1] * self._rng.normal(size=(count, 1))
        return self.step_sizes() * np.exp(noise)

    def ask(self) -> list[np.ndarray]:
        rng, (better, worse), shape = self._rng, self._parents, (self._population, self._space.size)
        self._child_steps = self._mutated_steps(shape[0]).clip(1e-4, 2 * self._space.step_size)
        children = better + rng.random((shape[0], 1)) * (better - worse)
        children += self._child_steps * rng.normal(size=shape)
        self._children = np.array([self._space.clip(child) for child in children])
        return list(self._children)

    def tell(self, costs: list[float]) -> None:
        best = np.argsort(costs, kind="stable")[: self._PARENTS]
        self._parents, self._steps = self._children[best], self._child_steps[best]

    def favourites(self) -> list[np.ndarray]:
        return list(self._parents)

    def step_sizes(self) -> np.ndarray:
        return self._steps.mean(0)


class NoisyES(SelfAdaptiveES):
    """The same ES for gains that are small beside the noise in a generation's costs.

    Its children come in mirrored pairs around the mean of the best quarter (intermediate
    recombination), where a step beyond the better parent would follow the noise. Its steps do not
    shrink to where the noise would hide all differences.
    """

    _LEAST_STEP = 0.4  # of the first

    def ask(self) -> list[np.ndarray]:
        first, pairs = self._space.step_size, -(-self._population // 2)
        steps = self._mutated_steps(pairs).clip(self._LEAST_STEP * first, 2 * first)
        moves = steps * self._rng.normal(size=steps.shape)
        children = self._parents.mean(0) + np.vstack([moves, -moves])[: self._population]
        self._children, self._child_steps = self._space.clip(children), np.vstack([steps, steps])
        return list(self._children)

    def tell(self, costs: list[float]) -> None:
        best = np.argsort(costs, kind="stable")[: max(self._population // 4, 1)]
        if min(costs) < max(costs):
            self._parents, self._steps = self._children[best], self._child_steps[best]

    def favourites(self) -> list[np.ndarray]:
        return [self._parents.mean(0)]

    def step_sizes(self) -> np.ndarray:
        return np.exp(np.log(self._steps).mean(0))


class Averaged:
    """An optimizer whose favourite is the mean of those of the later half of its generations, which
    evens out their noise (Polyak averaging)."""

    def __init__(self, optimizer: Optimizer) -> None:
        self._optimizer = optimizer
        self._path: list[np.ndarray] = []

    def ask(self) -> list[np.ndarray]:
        return self._optimizer.ask()

    def tell(self, costs: list[float]) -> None:
        self._optimizer.tell(costs)
        self._path.append(self._optimizer.favourites()[0])

    def favourites(self) -> list[np.ndarray]:
        return [np.mean(self._path[len(self._path) // 2 :], axis=0)]

    def step_sizes(self) -> np.ndarray:
        return self._optimizer.step_sizes()


class CMAES:
    """CMA-ES from pycma. Its stopping rules are not used: a flat generation is common here."""

    def __init__(
        self, space: SearchSpace, start: np.ndarray, population: int, rng: np.random.Generator
    ) -> None:
        with warnings.catch_warnings(action="ignore"):
            import cma

        # Its random numbers come from `rng`, and not from NumPy's global generator.
        options = {"seed": np.nan, "randn": lambda *shape: rng.standard_normal(shape)}
        options |= {"popsize": population, "CMA_diagonal": space.size > 30, "CMA_mirrors": 0}
        options |= {"verbose": -9, "verb_log": 0, "signals_filename": ""}
        if space.bounds and space.size > 1:  # pycma's bounds fail in one dimension; `clip` holds
            options["bounds"] = space.bounds
        self._space = space
        self._strategy = cma.CMAEvolutionStrategy(start, space.step_size, options)

    def ask(self) -> list[np.ndarray]:
        self._asked = self._strategy.ask()
        return [self._space.clip(candidate) for candidate in self._asked]

    def tell(self, costs: list[float]) -> None:
        with warnings.catch_warnings(action="ignore"):
            self._strategy.tell(self._asked, costs)

    def favourites(self) -> list[np.ndarray]:
        return [self._space.clip(self._strategy.result.xfavorite)]

    def step_sizes(self) -> np.ndarray:
        return np.asarray(self._strategy.stds)
