"""The Gymnasium environments."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from pdp_gym.core.state.engine import Status
from pdp_gym.envs.batch import INFO, Batch
from pdp_gym.envs.buffers import Autoreset
from pdp_gym.model.instance import Instance
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.decisions.records import Decision
from pdp_policies.rules.observation import OBSERVATION_NAMES

Step = tuple[np.ndarray, float, bool, bool, dict[str, Any]]
METADATA = {"render_modes": ["rgb_array"], "render_fps": 4}


def checked_render_mode(mode: str | None) -> str | None:
    if mode not in (None, "rgb_array"):
        raise unknown("render mode", mode, ["rgb_array"])
    return mode


class _Env(gymnasium.Env[np.ndarray, Any]):
    metadata = METADATA
    observation_names: tuple[str, ...] = OBSERVATION_NAMES
    _role: str

    def __init__(
        self, instances: Any = None, render_mode: str | None = None, **options: Any
    ) -> None:
        self.render_mode = checked_render_mode(render_mode)
        self._batch = Batch(self._role, 1, Autoreset.DISABLED, instances, **options)
        self.observation_space = self._batch.observation_space
        self.action_space = self._batch.action_space
        self.observation_names = self._batch.observation_names
        self.reward_scale: float = self._batch.reward_scale
        self._running = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        self._batch.reset([seed], options)
        self._running = True
        return self._batch.buffers.observations[0].copy(), {}

    def _number(self, action: Any) -> float:
        try:
            return float(action.item() if type(action) is np.ndarray else np.asarray(action).item())
        except (TypeError, ValueError):
            raise InputError(
                f"The action must be one number from -1 to 1, not {action!r}."
            ) from None

    def _choice(self, action: Any) -> int:
        if np.size(action) != 1 or np.asarray(action).item() not in range(self._batch.choices):
            raise InputError(f"The action must be {self._batch.choices_in_words}, not {action!r}.")
        return np.asarray(action).item()

    def step(self, action: Any) -> Step:
        action = self._choice(action) if self._batch.choices else self._number(action)
        if not self._running:
            raise ResetNeeded("No day is running: call reset() before step().")
        buffers = self._batch.buffers
        buffers.actions[0] = action
        self._batch.step()
        if not buffers.ended[0]:
            return buffers.observations[0].copy(), buffers.rewards.item(0), False, False, {}
        self._running = False
        info: dict[str, Any] = dict(zip(INFO, buffers.totals[:, 0].tolist(), strict=False))
        if self._batch.lists_orders:
            info |= {"delay": buffers.totals.item(-1, 0), **self._batch.lost_orders(0)}
        info["vehicles"] = int(info["vehicles"])
        return buffers.observations[0].copy(), buffers.rewards.item(0), True, False, info

    @property
    def instance(self) -> Instance:
        """The day being played. It holds the calls to come, so no agent may read it."""
        return self._batch.instance(0)

    def render(self) -> Any:
        return self.render_mode and self._batch.render(0)


class _VehicleEnv(_Env):
    @property
    def decision(self) -> Decision:
        """The pending decision in the instance's units, as a policy gets it."""
        if not self._running or self._batch.simulator.batch.controls[0].status == Status.DONE:
            raise ResetNeeded("No decision is pending: call reset().")
        return self._batch.simulator.decision()


class WaitingEnv(_VehicleEnv):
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
    | `extra_observations` | False | Five more values, about a real fleet, after the 21 |

    `reset(options={"instance": i, "static_share": s, "seed": n})` plays the very day of
    `simulate(instances[i], static_share=s, seed=n)`.
    """

    _role = "waiting"

    def action_for(self, wait: float) -> np.ndarray:
        """The action that makes the pending vehicle wait this long."""
        episode = self._batch.buffers.episodes[0]
        spare, slack = episode.spare, episode.slack
        if wait <= 0 or wait >= slack:
            return np.array([-1.0 if wait <= 0 else 1.0])
        return np.array([wait / spare - 1 if wait <= spare else (wait - spare) / (slack - spare)])


class StandbyEnv(_VehicleEnv):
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


class AssignmentEnv(_Env):
    """`PDPAssignment-v0`: one step says who gets an order that some vehicle can take.

    | Action, `Discrete(candidates + 2)` | The order |
    |---|---|
    | 0 to `candidates` - 1 | goes to the cheapest vehicle, the second cheapest, ... |
    | `candidates` | is held, for at most 2% of the day, and is then asked about again |
    | `candidates` + 1 | is turned away, at the price of an unserved order |

    `action_masks()` and `info["action_mask"]` say which are possible; any other takes the cheapest
    vehicle. The observation describes the order, and then each candidate. `candidates` is 4 by
    default, and the days are generated ones with a tight fleet. A reward counts a cost when it is
    planned, and corrects that later, so that a day's rewards add up to its cost. All else is as in
    `WaitingEnv`.
    """

    _role = "assignment"

    def action_masks(self) -> np.ndarray:
        return self._batch.buffers.masks[0].astype(bool)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        observation, _ = super().reset(seed=seed, options=options)
        return observation, {"action_mask": self.action_masks().astype(np.int8)}

    def step(self, action: Any) -> Step:
        step = super().step(action)
        step[4]["action_mask"] = self.action_masks().astype(np.int8)
        return step


class HoldingEnv(_Env):
    """`PDPHolding-v0`: one step prices one order that could wait, before each run of the router.

    | Action, `Box(-1, 1, (1,))` | The order |
    |---|---|
    | -1 | is held |
    | between | is sent if it adds less than 2% of the day in driving, times exp(4 × action) |
    | +1 | is sent |

    The observation describes the order, and the company that it can expect in later waves. The days
    are by default generated ones in waves. Rewards are as in `AssignmentEnv`, and all else is as in
    `WaitingEnv`.
    """

    _role = "holding"
