"""The Gymnasium environments."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from pdp_gym.core.world import Status
from pdp_gym.envs.batch import INFO, Batch
from pdp_gym.envs.stepping import Autoreset
from pdp_gym.model.instance import Instance
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.decisions.records import Decision
from pdp_policies.rules.observation import OBSERVATION_NAMES, STANDBY_CHOICES

Step = tuple[np.ndarray, float, bool, bool, dict[str, Any]]
METADATA = {"render_modes": ["rgb_array"], "render_fps": 4}


def checked_render_mode(mode: str | None) -> str | None:
    if mode not in (None, "rgb_array"):
        raise unknown("render mode", mode, ["rgb_array"])
    return mode


class _Env(gymnasium.Env[np.ndarray, Any]):
    metadata = METADATA
    observation_names = OBSERVATION_NAMES
    _role: str

    def __init__(
        self, instances: Any = None, render_mode: str | None = None, **options: Any
    ) -> None:
        self.render_mode = checked_render_mode(render_mode)
        self._batch = Batch(self._role, 1, Autoreset.DISABLED, instances, **options)
        self.observation_space = self._batch.observation_space
        self.action_space = self._batch.action_space
        self.reward_scale: float = self._batch.reward_scale
        self._started = self._running = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        self._batch.reset([seed], options)
        self._started = self._running = True
        return self._batch.board.observations[0].copy(), {}

    def _step(self, action: float) -> Step:
        if not self._running:
            raise ResetNeeded("No day is running: call reset() before step().")
        board = self._batch.board
        board.actions[0] = action
        self._batch.step()
        if not board.ended[0]:
            return board.observations[0].copy(), board.rewards.item(0), False, False, {}
        self._running = False
        info: dict[str, Any] = dict(zip(INFO, board.totals[:, 0].tolist(), strict=True))
        info["vehicles"] = int(info["vehicles"])
        return board.observations[0].copy(), board.rewards.item(0), True, False, info

    @property
    def instance(self) -> Instance:
        """The day being played. It holds the calls to come, so no agent may read it."""
        return self._batch.instance(0)

    @property
    def decision(self) -> Decision:
        """The pending decision in the instance's units, as a policy gets it."""
        if not self._running or self._batch.machine.slots.clocks[0].status == Status.DONE:
            raise ResetNeeded("No decision is pending: call reset().")
        return self._batch.machine.decision()

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        if not self._started:
            raise ResetNeeded("Call reset() before render().")
        from pdp_gym.envs.rendering import render

        return render(self._batch, 0)


class WaitingEnv(_Env):
    """`PDPWaiting-v0`: one step is one waiting decision of one vehicle.

    | Action, `Box(-1, 1, (1,))` | The vehicle |
    |---|---|
    | -1 | leaves now |
    | 0 | leaves so as to arrive just as its next window opens |
    | +1 | uses all its slack |

    | | |
    |---|---|
    | Observation | The values of `observation_names`, each from 0 to 1 |
    | Reward | The cost incurred since the last step, times `-reward_scale` |
    | Terminated | At the end of the day; `info` has `cost`, `vehicles`, `distance`, and so on |
    | Truncated | Never |

    | Argument | Default | Meaning |
    |---|---|---|
    | `instances` | generated days | Instances or paths; each episode draws one |
    | `router` | `insertion` | |
    | `history` | the class's other days | Past days, for the observations of demand |
    | `static_share` | 0 | One share, or several to draw from |
    | `policy` | `least-commitment` | Makes the decisions that the agent does not |

    `reset(options={"instance": i, "static_share": s, "seed": n})` plays the very day of
    `simulate(instances[i], static_share=s, seed=n)`.
    """

    _role = "waiting"

    def step(self, action: Any) -> Step:
        try:
            value = float(
                action.item() if type(action) is np.ndarray else np.asarray(action).item()
            )
        except (TypeError, ValueError):
            raise InputError(
                f"The action must be one number from -1 to 1, not {action!r}."
            ) from None
        return self._step(value)

    def action_for(self, wait: float) -> np.ndarray:
        """The action that makes the pending vehicle wait this long."""
        episode = self._batch.board.episodes[0]
        spare, slack = episode.spare, episode.slack
        if wait <= 0 or wait >= slack:
            return np.array([-1.0 if wait <= 0 else 1.0])
        return np.array([wait / spare - 1 if wait <= spare else (wait - spare) / (slack - spare)])


class StandbyEnv(_Env):
    """`PDPStandby-v0`: one step says where a vehicle with no stops goes next.

    | Action, `Discrete(3)` | The vehicle |
    |---|---|
    | 0 | stays, for 2% of the day |
    | 1 | drives toward the depot, for 0.5% of the day |
    | 2 | drives toward the place where the history expects most demand, as long |

    It is then asked again, unless it has been given work. `policy` decides the waits. All else is
    as in `WaitingEnv`.
    """

    _role = "standby"

    def step(self, action: Any) -> Step:
        if np.size(action) != 1 or np.asarray(action).item() not in range(len(STANDBY_CHOICES)):
            raise InputError(f"The action must be 0, 1 or 2, not {action!r}.")
        return self._step(np.asarray(action).item())
