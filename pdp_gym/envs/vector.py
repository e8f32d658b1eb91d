"""Native Gymnasium vector environments: one compiled call steps them all."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from pdp_gym.core.state.engine import Status
from pdp_gym.envs.batch import Batch
from pdp_gym.envs.buffers import Autoreset
from pdp_gym.envs.lookahead import forked
from pdp_gym.envs.single import METADATA, checked_render_mode
from pdp_gym.model.arguments import whole
from pdp_gym.model.instance import Instance
from pdp_policies.common.errors import InputError
from pdp_policies.rules.observation import OBSERVATION_NAMES

SETTABLE = ("instances", "static_share")
_ALL = slice(None)


def check_settable(name: str) -> None:
    if name not in SETTABLE:
        raise InputError(
            f"Setting {name!r} would have no effect. Only {' and '.join(SETTABLE)} can be changed "
            "in running environments; for anything else, make new ones."
        )


class _NamesTheAlternative(type):
    """Stable-Baselines3 refuses these environments with a message that shows only their class."""

    def __repr__(cls) -> str:
        return f"<class {cls.__name__!r}: for Stable-Baselines3, use pdp_gym.envs.make_sb3_env>"


class _VectorEnv(VectorEnv[Any, np.ndarray, np.ndarray], metaclass=_NamesTheAlternative):
    metadata = {**METADATA, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012
    observation_names: tuple[str, ...] = OBSERVATION_NAMES
    _role: str

    def __init__(
        self,
        num_envs: Any = 1,
        instances: Any = None,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **options: Any,
    ) -> None:
        """Every vector environment takes these arguments, also all in one mapping.

        Args:
            num_envs: How many environments.
            instances: Days, or paths to them; each episode draws one. By default, generated days.
            render_mode: None or `rgb_array`.
            autoreset_mode: Any of Gymnasium's three.
            **options: The other arguments of `WaitingEnv`.
        """
        if isinstance(num_envs, Mapping):  # all the arguments in one
            _VectorEnv.__init__(self, **{**num_envs, **options})
            return
        mode = AutoresetMode(autoreset_mode)
        self.metadata, self._mode = {**METADATA, "autoreset_mode": mode}, Autoreset[mode.name]
        self.render_mode = checked_render_mode(render_mode)
        self._batch = Batch(self._role, num_envs, self._mode, instances, **options)
        self.num_envs, self.reward_scale = int(num_envs), self._batch.reward_scale
        self.single_observation_space = self._batch.observation_space
        self.single_action_space = self._batch.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_names = self._batch.observation_names
        self._choices = frozenset(range(self._batch.choices))

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        """Begin a day in each environment.

        Args:
            seed: One spawns an independent stream of days for each. A list gives each the stream of
                a single environment with that seed.
            options: As in `WaitingEnv.reset`. `reset_mask` picks the environments to reset.

        Returns:
            The first observations, and their `info`.
        """
        seeds: Sequence[Any] = []
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seeds = np.random.SeedSequence(seed).spawn(self.num_envs)
        elif seed is not None:
            seeds = seed
        options = dict(options or {})
        mask = np.asarray(options.pop("reset_mask", np.ones(self.num_envs)), dtype=bool)
        if len(seeds) not in (0, self.num_envs) or mask.shape != (self.num_envs,):
            raise InputError(f"A list of seeds, or a reset_mask, needs {self.num_envs} entries.")
        if not self._batch.started and not mask.all():
            raise ResetNeeded("The first reset() must reset all environments.")
        self._batch.reset(seeds, options, mask)
        return self._batch.observation(_ALL), {}

    def step(self, actions: np.ndarray) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        """Answer each environment's pending decision.

        Args:
            actions: One for each.

        Returns:
            The observations, the rewards, `terminated`, `truncated` and `info`.
        """
        buffers = self._batch.buffers
        if not self._batch.started or (
            self._mode is Autoreset.DISABLED and (buffers.ended | buffers.truncated).any()
        ):
            raise ResetNeeded("An environment has no day running: call reset() before step().")
        try:
            buffers.actions[:] = np.asarray(actions).reshape(self.num_envs)
        except (TypeError, ValueError):
            raise InputError(f"The actions must be {self.num_envs} numbers.") from None
        if self._batch.choices and not self._choices.issuperset(buffers.actions.tolist()):
            buffers.actions[:] = 0
            raise InputError(f"Each action must be {self._batch.choices_in_words}.")
        self._batch.step()
        ended, truncated = buffers.ended.copy(), buffers.truncated.copy()
        over = ended | truncated
        info = self._info(over) if 1 in over.tobytes() else {}
        if self._batch.detailed:
            (elapsed, parts), every = self._batch.step_details(), np.ones(self.num_envs, bool)
            parts |= {f"_{name}": every for name in parts}
            info |= {
                "elapsed": elapsed,
                "cost_parts": parts,
                "_elapsed": every,
                "_cost_parts": every,
            }
        return self._batch.observation(_ALL), buffers.rewards.copy(), ended, truncated, info

    def _info(self, over: np.ndarray) -> dict[str, Any]:
        batch, totals = self._batch, self._batch.buffers.totals.copy()
        # Spelt out, since this runs at nearly every step of a large batch.
        info: dict[str, Any] = {
            "cost": totals[0], "vehicles": totals[1].astype(int), "distance": totals[2],
            "lateness": totals[3], "overtime": totals[4], "_cost": over, "_vehicles": over,
            "_distance": over, "_lateness": over, "_overtime": over,
        }  # fmt: skip
        if batch.lists_orders:
            info["delay"] = totals[5]
            info["unserved"], info["cancelled"] = np.full((2, self.num_envs), None, dtype=object)
            info["_delay"] = info["_unserved"] = info["_cancelled"] = over
            for slot in np.flatnonzero(over).tolist():
                for name, ids in batch.lost_orders(slot).items():
                    info[name][slot] = ids
        if self._mode is not Autoreset.SAME_STEP:
            return info
        last = np.full(self.num_envs, None, dtype=object)
        for slot in np.flatnonzero(over).tolist():
            last[slot] = batch.observation(slot, last=True)
        return {"final_obs": last, "_final_obs": over, "final_info": info, "_final_info": over}

    def close_extras(self, **options: Any) -> None:
        self._batch.close()

    def episode(self, index: int) -> tuple[Instance, float, int]:
        """Look up the day being played. It reveals the calls to come, so it is not for agents.

        Args:
            index: The environment's.

        Returns:
            Its instance, static share and seed.
        """
        episode = self._batch.buffers.episodes[index]
        return self._batch.instance(index), float(episode.share), int(episode.seed)

    def set_curriculum(
        self, instances: Any = None, static_share: Any = None, indices: Any = None
    ) -> None:
        """Say what episodes are drawn from, beginning with each environment's next one.

        Args:
            instances: Some of the days that the environments were made with, or their indices.
            static_share: One share, or several to draw from.
            indices: The environments to change; by default all.
        """
        self._batch.draw_from(self._slots(indices), instances, static_share)

    def _slots(self, indices: Any) -> list[int]:
        if indices is None:
            return list(range(self.num_envs))
        given, last = np.ravel(indices).tolist(), self.num_envs - 1
        return [whole("An environment's index", index, 0, last) for index in given]

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Read an attribute, as in Gymnasium's `SyncVectorEnv`.

        Args:
            name: Such as `instances`.

        Returns:
            Its value for each environment.
        """
        days, draws = self._batch.days, self._batch.draws
        if name == "instances":
            return tuple([days[index] for index in own] for own, _ in draws)
        if name == "static_share":
            return tuple(shares for _, shares in draws)
        return (getattr(self, name),) * self.num_envs

    def set_attr(self, name: str, values: Any) -> None:
        """Change what episodes are drawn from, as in Gymnasium's `SyncVectorEnv`.

        Args:
            name: `instances` or `static_share`.
            values: A list or a tuple has one for each environment; anything else is for all.
        """
        check_settable(name)
        if not isinstance(values, list | tuple):
            self.set_curriculum(**{name: values})
        elif len(values) != self.num_envs:
            raise InputError(
                f"A list needs a value for each of the {self.num_envs} environments. To give all "
                f"the same list, call set_curriculum({name}=...)."
            )
        else:
            for slot, value in enumerate(values):
                self.set_curriculum(**{name: value}, indices=slot)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in SETTABLE:
            self.set_curriculum(**{name: value})
        else:
            super().__setattr__(name, value)

    def _check_pending(self, slots: list[int]) -> None:
        if (self._batch.simulator.batch.controls["status"][slots] == Status.DONE).any():
            raise ResetNeeded("An environment has no decision pending: step or reset it first.")

    def fork(self, seed: int = 0) -> Self:
        """Copy all environments, as `WaitingEnv.fork` does.

        Args:
            seed: Fixes the futures.

        Returns:
            A vector environment in which each has a future of its own.
        """
        self._check_pending(self._slots(None))
        return forked(self, seed)

    def rollouts(
        self,
        futures: int = 32,
        seed: int = 0,
        *,
        actions: Sequence[float] | None = None,
        horizon: float = 1.0,
        indices: Any = None,
    ) -> np.ndarray:
        """Try each action in drawn futures.

        Args:
            futures: As in `WaitingEnv.rollouts`.
            seed: Likewise.
            actions: Likewise.
            horizon: Likewise.
            indices: The environments to do this for; by default all.

        Returns:
            A row for each of them, with each action's mean cost of the whole day.
        """
        self._check_pending(slots := self._slots(indices))
        costs, batch = self._batch.lookahead.costs, self._batch
        return np.array([costs(batch, s, futures, seed, actions, horizon).mean(0) for s in slots])

    def render(self) -> Any:
        """A picture for each environment, if `render_mode` is `rgb_array`."""
        return self.render_mode and tuple(map(self._batch.render, range(self.num_envs)))


class _MaskedVectorEnv(_VectorEnv):
    def action_masks(self) -> np.ndarray:
        """For each environment and action, whether it is possible now."""
        return self._batch.buffers.masks.astype(bool)

    def _masks(self) -> dict[str, Any]:
        masks = self._batch.buffers.masks.astype(np.int8)
        return {"action_mask": masks, "_action_mask": np.ones(self.num_envs, bool)}

    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        return super().reset(seed=seed, options=options)[0], self._masks()

    def step(self, actions: np.ndarray) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        step = super().step(actions)
        step[4].update(self._masks())
        return step


class WaitingVectorEnv(_VectorEnv):
    """`WaitingEnv` for `num_envs` days at once, with the same arguments and an `autoreset_mode`."""

    _role = "waiting"


class StandbyVectorEnv(_VectorEnv):
    """`StandbyEnv` for `num_envs` days at once, with the same arguments and an `autoreset_mode`."""

    _role = "standby"

    def action_masks(self) -> np.ndarray:
        """All actions are possible."""
        return np.ones((self.num_envs, self._batch.choices), bool)


class AssignmentVectorEnv(_MaskedVectorEnv):
    """`AssignmentEnv` for `num_envs` days at once, with its arguments and an `autoreset_mode`."""

    _role = "assignment"


class HoldingVectorEnv(_VectorEnv):
    """`HoldingEnv` for `num_envs` days at once, with the same arguments and an `autoreset_mode`."""

    _role = "holding"


class SiteStandbyVectorEnv(_MaskedVectorEnv):
    """`SiteStandbyEnv` for `num_envs` days at once, with its arguments and an `autoreset_mode`."""

    _role = "sites"


class DispatchVectorEnv(_MaskedVectorEnv):
    """`DispatchEnv` for `num_envs` days at once, with its arguments and an `autoreset_mode`."""

    _role = "dispatch"
