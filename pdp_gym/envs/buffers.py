"""What the environments' Python side and their compiled side share."""

from enum import IntEnum
from typing import Any, NamedTuple

from pdp_gym.core.state.engine import Status
from pdp_policies._jit import FloatArray, FloatTable, IntArray, Records, bundle, record


class Command(IntEnum):
    """What to do with an environment."""

    ACT = 0
    SKIP = 1
    RESET = 2
    REPLAY = 3  # start the day that its episode names
    RESUME = 4  # go on, now that Python has helped


class Autoreset(IntEnum):
    NEXT_STEP = 0
    SAME_STEP = 1
    DISABLED = 2


class Role(IntEnum):
    """The part of a policy that the agent plays."""

    WAITING = 0
    STANDBY = 1
    ASSIGNMENT = 2
    HOLDING = 3
    SITES = 4  # standby, as a choice among scored moves
    DISPATCH = 5  # that, and assignment as a choice among scored offers


@record
class Candidate:
    """An `Insertion` or a standby move that the agent can choose."""

    cost: float
    vehicle: int
    before_pickup: int
    before_delivery: int
    price: float  # by which insertions are ranked
    x: float  # of a move
    y: float
    step: float


@record
class Episode:
    paid: float  # the cost already rewarded
    spare: float  # of the pending decision
    slack: float
    share: float
    own_cost: float  # what the last choice among scored candidates added to its vehicle's route
    actor: int  # that vehicle; NONE if the order was held
    order: Command
    fresh: int  # until its first observation
    stream: int  # the state from which new days are drawn
    seed: int
    steps: int
    last_job: int  # of the episode that ended last
    jobs_at: int  # where the jobs lie that it draws from
    jobs: int
    shares_at: int
    shares: int


@record
class Setup:
    reward_scale: float
    asks: Status  # the decisions that the agent makes
    also_asks: Status  # the same, unless it makes two kinds
    role: Role
    autoreset: Autoreset
    most_steps: int  # after which an episode is truncated; 0 for no limit
    extra: int  # the observations of a real fleet follow the others
    accounts: int  # each step's time and the parts of its cost are written
    table_vehicles: int  # the rows of the vehicles' table; 0 for no tables


@bundle
class EnvBuffers(NamedTuple):
    """The environments' inputs and outputs."""

    setup: Records[Setup]
    jobs: IntArray
    shares: FloatArray
    episodes: Records[Episode]
    actions: FloatArray
    observations: Any
    rewards: FloatArray
    ended: Any
    truncated: Any
    last_observations: Any
    """Of episodes that have just ended."""
    totals: FloatTable
    """Rows of cost, vehicles, distance, lateness, overtime and delay; a column per environment,
    which is 0 unless its episode has just ended."""
    outcomes: Any
    """Per environment and request, in the instance's order: its `State` at the end."""
    candidates: Any
    masks: Any
    rule_parameters: FloatArray
    """Of the fixed rules that score moves, and then offers."""
    accounts: FloatTable
    tables: FloatTable
    """A row per environment, and then a row each for the episodes that have just ended."""
