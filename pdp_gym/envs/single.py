"""The Gymnasium environments."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from pdp_gym.core.state.engine import Status
from pdp_gym.envs.batch import INFO, Batch
from pdp_gym.envs.buffers import Autoreset
from pdp_gym.envs.lookahead import forked
from pdp_gym.model.instance import Instance
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.decisions.records import Decision
from pdp_policies.rules.observation import OBSERVATION_NAMES

Step = tuple[Any, float, bool, bool, dict[str, Any]]
METADATA = {"render_modes": ["rgb_array"], "render_fps": 4}


def checked_render_mode(mode: str | None) -> str | None:
    if mode not in (None, "rgb_array"):
        raise unknown("render mode", mode, ["rgb_array"])
    return mode


class _Env(gymnasium.Env[Any, Any]):
    metadata = METADATA
    observation_names: tuple[str, ...] = OBSERVATION_NAMES
    _role: str

    def __init__(
        self, instances: Any = None, render_mode: str | None = None, **options: Any
    ) -> None:
        """Every environment takes these arguments, also all in one mapping, as RLlib gives them.

        Args:
            instances: Days, or paths to them; each episode draws one. By default, generated days.
            render_mode: None or `rgb_array`.
            router: Any router; by default `insertion`.
            history: Past days, or a mapping from each instance to its `History`. By default the
                other days of the class.
            static_share: The share of requests known at the start, or a list to draw it from.
            policy: Makes the decisions that the agent does not. By default `least-commitment`, and
                with scored candidates `proactive`.
            extra_observations: For waiting and standby: five more values, about a real fleet.
            candidates: For assignment: how many vehicles to choose from; by default 4.
            moves: For dispatch: if False, `policy` moves the idle vehicles.
            observation: `vector`; or `dict`, which adds tables of the vehicles and orders.
            max_vehicles: The rows of that table: by default the fleet, and 64 more if it can grow.
            max_orders: Its rows for orders; by default 128. Further orders are left out.
            detailed_info: Put each step's `elapsed` time and `cost_parts` in `info`. By default, if
                there are tables.
            max_episode_steps: Truncates a day.
            workers: The most threads for a vector environment; by default one per core, up to 8.
        """
        if isinstance(instances, Mapping):  # all the arguments in one, as RLlib gives them
            options = {**instances, **options}
            instances, render_mode = (
                options.pop("instances", None),
                options.pop("render_mode", render_mode),
            )
        self.render_mode = checked_render_mode(render_mode)
        self._batch = Batch(self._role, 1, Autoreset.DISABLED, instances, **options)
        self.observation_space = self._batch.observation_space
        self.action_space = self._batch.action_space
        self.observation_names = self._batch.observation_names
        self.reward_scale: float = self._batch.reward_scale
        self._running = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Begin a day.

        Args:
            seed: Fixes the days of this episode and all later ones.
            options: With `{"instance": i, "static_share": s, "seed": n}`, the episode is the very
                day of `simulate(instances[i], static_share=s, seed=n)`.

        Returns:
            The first observation, and its `info`.
        """
        super().reset(seed=seed)
        self._batch.reset([seed], options)
        self._running = True
        return self._batch.observation(0), {}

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
        """Answer the pending decision, and play on to the next.

        Args:
            action: One of `action_space`.

        Returns:
            The observation, the reward, `terminated`, `truncated` and `info`.
        """
        action = self._choice(action) if self._batch.choices else self._number(action)
        if not self._running:
            raise ResetNeeded("No day is running: call reset() before step().")
        batch = self._batch
        info: dict[str, Any] = {}
        buffers = batch.buffers
        buffers.actions[0] = action
        batch.step()
        if batch.detailed:
            elapsed, parts = batch.step_details()
            info["elapsed"] = elapsed.item()
            info["cost_parts"] = {name: part.item() for name, part in parts.items()}
        ended, truncated = buffers.ended.item(0), buffers.truncated.item(0)
        if ended or truncated:
            self._running = False
            info |= zip(INFO, buffers.totals[:, 0].tolist(), strict=False)
            if batch.lists_orders:
                info |= {"delay": buffers.totals.item(-1, 0), **batch.lost_orders(0)}
            info["vehicles"] = int(info["vehicles"])
        return batch.observation(0), buffers.rewards.item(0), ended, truncated, info

    @property
    def instance(self) -> Instance:
        """The day being played. It holds the calls to come, so no agent may read it."""
        return self._batch.instance(0)

    @property
    def instances(self) -> list[Instance]:
        """The days that episodes are drawn from. It can be set to some of those that the
        environment was made with, or to their indices."""
        return [self._batch.days[index] for index in self._batch.draws[0][0]]

    @instances.setter
    def instances(self, chosen: Any) -> None:
        self.set_curriculum(instances=chosen)

    @property
    def static_share(self) -> tuple[float, ...]:
        """The static shares that episodes are drawn from. It can be set."""
        return self._batch.draws[0][1]

    @static_share.setter
    def static_share(self, shares: Any) -> None:
        self.set_curriculum(static_share=shares)

    def set_curriculum(self, instances: Any = None, static_share: Any = None) -> None:
        """Say what episodes are drawn from, beginning with the next one.

        Args:
            instances: Some of the days that the environment was made with, or their indices.
            static_share: One share, or several to draw from.
        """
        self._batch.draw_from([0], instances, static_share)

    def _check_pending(self) -> None:
        if not self._running or self._batch.simulator.batch.controls[0].status == Status.DONE:
            raise ResetNeeded("No decision is pending: call reset().")

    def fork(self, seed: int = 0) -> Self:
        """Copy the environment in mid-day, with a future that is drawn from its history.

        Args:
            seed: Fixes the calls to come, their cancellations, and the times of legs and services.

        Returns:
            An environment at the same decision, which holds nothing of this day's real future.
        """
        self._check_pending()
        return forked(self, seed)

    def rollouts(
        self,
        futures: int = 32,
        seed: int = 0,
        *,
        actions: Sequence[float] | None = None,
        horizon: float = 1.0,
    ) -> np.ndarray:
        """Try each action in the same drawn futures, with the environment's `policy` playing on.

        Args:
            futures: How many are drawn. The first is that of `fork(seed)`.
            seed: Fixes them.
            actions: By default all discrete actions; of a continuous action, -1, 0 and 1.
            horizon: Calls are drawn for this share of the day. A short one is faster.

        Returns:
            For each action, the mean cost of the whole day.
        """
        self._check_pending()
        return self._batch.lookahead.costs(self._batch, 0, futures, seed, actions, horizon).mean(0)

    def render(self) -> Any:
        """A picture of the day so far, if `render_mode` is `rgb_array`."""
        return self.render_mode and self._batch.render(0)


class _MaskedEnv(_Env):
    def action_masks(self) -> np.ndarray:
        """For each action, whether it is possible now."""
        return self._batch.buffers.masks[0].astype(bool)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, _ = super().reset(seed=seed, options=options)
        return observation, {"action_mask": self.action_masks().astype(np.int8)}

    def step(self, action: Any) -> Step:
        step = super().step(action)
        step[4]["action_mask"] = self.action_masks().astype(np.int8)
        return step


class _VehicleEnv(_Env):
    @property
    def decision(self) -> Decision:
        """The pending decision in the instance's units, as a policy gets it."""
        self._check_pending()
        return self._batch.simulator.decision()


class WaitingEnv(_VehicleEnv):
    """`PDPWaiting-v0`: one step is one waiting decision of one vehicle.

    | Action, `Box(-1, 1, (1,))` | The vehicle |
    |---|---|
    | -1 | leaves now |
    | 0 | leaves so as to arrive just as its next window opens |
    | +1 | uses all its slack; between these three, the wait is linear |

    The observation has the 21 `observation_names`, each from 0 to 1. A duration d is shown as d /
    (d + h), with h a tenth of the day in the first row and a twentieth otherwise.

    | About | Names |
    |---|---|
    | Time in hand | `slack`, `time_to_spare` (before the next window), `driving_left` |
    | Places | `travel_to_next`, `travel_to_depot`, `next_to_depot`, `at_depot` |
    | The route | `stops_left`, `idle`, `next_is_pickup`, `load` |
    | The day | `time_of_day`, `demand_here`, `demand_at_next`, `demand_ahead`, `call_rate` |
    | Fleet | `others`, `others_idle`, `idle_at_depot`, `others_waiting_nearby`, `nearest_waiting` |
    | Extra | `shift_left`, `orders_waiting`, `speed_factor`, `calls_near`, `calls_near_next` |

    The reward is the cost since the last step, times `-reward_scale`. A leg counts as it begins.
    The scale makes one vehicle worth -1, or a tenth of a day's driving if that costs more. The day
    ends with `terminated`, and `info` then has `cost`, `vehicles`, `distance`, `lateness` and
    `overtime`; with a real fleet also `delay`, and the ids of the `unserved` and `cancelled`
    orders.

    Example:
        >>> env = WaitingEnv(static_share=0.5)
        >>> observation, info = env.reset(seed=0)
        >>> env.step([0.0])[0].shape
        (21,)
    """

    _role = "waiting"

    def action_for(self, wait: float) -> np.ndarray:
        """Turn a policy's answer into an action.

        Args:
            wait: How long the pending vehicle is to stay.

        Returns:
            The action that makes it do so.
        """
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

    def action_masks(self) -> np.ndarray:
        """All actions are possible."""
        return np.ones(self._batch.choices, bool)


class AssignmentEnv(_MaskedEnv):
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


class SiteStandbyEnv(_MaskedEnv, _VehicleEnv):
    """`PDPStandby-v1`: one step says where a vehicle with no stops goes next.

    | Action, `Discrete(9)` | The vehicle |
    |---|---|
    | 0 | stays |
    | 1 | takes a step toward the depot |
    | 2 | takes a step toward the site that the standby rule `forecast` picks |
    | 3 to 8 | takes a step toward the best site in each sixth of the compass |

    Sites are the cells of the forecast. `action_masks()` and `info["action_mask"]` say which
    actions are possible; any other stays. The observation has a row of `CANDIDATE_COLUMNS` for each
    action, with values from -10 to 10 and times in response times. An action changes where and when
    a vehicle is next free, so some columns come with `_before` and with `_after`:

    | About | Columns |
    |---|---|
    | The action | `is_possible`, `rule_score`, `is_offer`, `is_stay`, `is_depot`, `is_rules_move` |
    | The day | `time_of_day`, `calls_per_vehicle` |
    | The vehicle | `pace`, `shift_left`, `way_home`, `stops_left`, `spare` |
    | What it takes | `driving`, `way_home_added`, `pickup_in`, `waiting_added` |
    | Before, after | `free_in`; the `calls` expected near, their `rivals`, `share`, `wide_share` |
    | Moves only | `catch_before`, `catch_gain`: the calls that `forecast` expects for it |

    `rule_score` is highest for what `policy` would do. It follows `proactive`, `thrifty+forecast`
    and `least-commitment` exactly, and other rules roughly. The default days are generated ones
    with a tight fleet. All else is as in `WaitingEnv`.
    """

    _role = "sites"


class DispatchEnv(_MaskedEnv):
    """`PDPDispatch-v0`: one step moves an idle vehicle, or says which vehicle gets an order.

    | `is_offer` in the observation | Action, `Discrete(9)` |
    |---|---|
    | 0 | A move, as in `SiteStandbyEnv` |
    | 1 | One of up to nine vehicles that can take the order, in the order of their `rule_score` |

    `policy` decides the waits, and may hold an order that costs too much. With `moves=False` it
    also moves the idle vehicles. Rewards are as in `AssignmentEnv`, and all else is as in
    `SiteStandbyEnv`.
    """

    _role = "dispatch"
