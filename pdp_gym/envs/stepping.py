"""One compiled call that steps any number of environments."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from pdp_gym.core.asking import decision_for, slack_of
from pdp_gym.core.day import Book, Day, Slots, open_day
from pdp_gym.core.morning import begin
from pdp_gym.core.moves import stand_by
from pdp_gym.core.randomness import STEP, scramble
from pdp_gym.core.simulator import advance, cost_so_far
from pdp_gym.core.world import Status
from pdp_policies._jit import FloatArray, Records, compiled, inlined, record
from pdp_policies.decisions.records import time_to_spare
from pdp_policies.rules.observation import (
    OBSERVATION_SIZE,
    STANDBY_PAUSE,
    STANDBY_STEP,
    observe,
    standby_for_choice,
    wait_for_action,
)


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


@record
class Episode:
    paid: float  # the cost already rewarded
    spare: float  # of the pending decision
    slack: float
    share: float
    order: Command
    fresh: int  # until its first observation
    stream: int  # the state from which new days are drawn
    draw: int
    seed: int


@record
class Setup:
    reward_scale: float
    asks: Status  # the decisions that the agent makes
    autoreset: Autoreset


class Board(NamedTuple):
    """The environments' inputs and outputs."""

    setup: Records[Setup]
    shares: FloatArray
    episodes: Records[Episode]
    actions: FloatArray
    observations: np.ndarray
    rewards: FloatArray
    ended: np.ndarray
    totals: FloatArray
    """Rows of cost, vehicles, distance, lateness and overtime; a column per environment."""


@inlined
def _draw(episode: Episode) -> int:
    episode.stream = (episode.stream + STEP) & 0xFFFFFFFF
    return scramble(episode.stream)


@inlined
def _finish(day: Day, board: Board, slot: int) -> None:
    clock, totals = day.world.clock, board.totals
    totals[0, slot], totals[1, slot], totals[2, slot] = cost_so_far(day), clock.used, clock.distance
    totals[3, slot], totals[4, slot], board.ended[slot] = clock.lateness, clock.overtime, True


@compiled
def step(book: Book, slots: Slots, board: Board) -> int:
    """Carry out each episode's order. Returns the number of environments that need Python's help
    to go on, or -1, with nothing changed, if an action is NaN."""
    setup, waiting, waits = board.setup[0], 0, board.setup[0].asks == Status.ASK_WAIT
    for slot in range(len(board.actions)):
        if math.isnan(board.actions[slot]):
            return -1
    for slot in range(len(board.episodes)):
        episode, clock = board.episodes[slot], slots.clocks[slot]
        order, wait = episode.order, board.actions[slot]
        episode.order = Command.ACT
        if order == Command.ACT and board.ended[slot] and setup.autoreset == Autoreset.NEXT_STEP:
            order = Command.RESET
        if order != Command.SKIP and order != Command.RESUME:
            board.rewards[slot], board.ended[slot] = 0.0, False
        while order != Command.SKIP:
            if order == Command.RESET:
                clock.job = _draw(episode) * len(book.jobs) >> 32
                episode.share = board.shares[_draw(episode) * len(board.shares) >> 32]
                episode.draw = episode.seed = _draw(episode)
            day = open_day(book, slots, slot)
            if order == Command.RESET or order == Command.REPLAY:
                begin(day, episode.share, episode.draw, episode.seed)
                episode.paid, episode.fresh = 0.0, 1
            elif order == Command.ACT and waits:
                wait = wait_for_action(wait, episode.spare, episode.slack)
            elif order == Command.ACT and clock.status != Status.DONE:
                decision = decision_for(day, clock.asking, episode.slack)
                answer = standby_for_choice(decision, int(wait), STANDBY_STEP, STANDBY_PAUSE)
                stand_by(day, clock.asking, answer)
            status, order = advance(day, wait), Command.SKIP
            if status != setup.asks and status != Status.DONE:
                waiting += 1
                episode.order = Command.RESUME
                break
            if not episode.fresh:
                cost = cost_so_far(day)
                board.rewards[slot], episode.paid = (episode.paid - cost) * setup.reward_scale, cost
                if status == Status.DONE:
                    _finish(day, board, slot)
                    order = (
                        Command.RESET if setup.autoreset == Autoreset.SAME_STEP else Command.SKIP
                    )
            episode.fresh = 0
            if status == Status.DONE:
                for index in range(OBSERVATION_SIZE):
                    board.observations[slot, index] = index == 0
            else:
                episode.slack = slack_of(day, clock.asking)
                decision = decision_for(day, clock.asking, episode.slack)
                episode.spare = time_to_spare(decision)
                observe(decision, board.observations[slot])
    return waiting
