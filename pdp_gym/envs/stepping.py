"""One compiled call that steps any number of environments."""

import math

from pdp_gym.core.asking import decision_for, slack_of
from pdp_gym.core.day import Book, Day, Slots, open_day
from pdp_gym.core.morning import begin
from pdp_gym.core.randomness import STEP, scramble
from pdp_gym.core.simulator import advance, cost_so_far
from pdp_gym.core.standby import STANDING_BY, stand_by
from pdp_gym.core.world import NONE, State, Status
from pdp_gym.envs.board import Autoreset, Board, Command, Episode, Role
from pdp_gym.envs.crew import (
    CHUNK,
    await_chunks,
    await_step,
    call_step,
    chunk_at,
    chunk_count,
    claim,
    release,
)
from pdp_gym.envs.orders import assign, cost_ahead, set_price, show_order
from pdp_policies._jit import IntArray, compiled, deferred, inlined, prefetch
from pdp_policies.decisions.records import time_to_spare
from pdp_policies.rules.fleet_observation import observe_fleet
from pdp_policies.rules.observation import (
    OBSERVATION_SIZE,
    STANDBY_PAUSE,
    STANDBY_STEP,
    observe,
    standby_for_choice,
    wait_for_action,
)

EXTRA = "extra observations"


@inlined
def _draw(episode: Episode) -> int:
    episode.stream = (episode.stream + STEP) & 0xFFFFFFFF
    return scramble(episode.stream)


@inlined
def _finish(day: Day, board: Board, slot: int) -> None:
    clock, totals = day.world.clock, board.totals
    totals[0, slot], totals[1, slot], totals[2, slot] = cost_so_far(day), clock.used, clock.distance
    totals[3, slot], totals[4, slot], totals[5, slot] = clock.lateness, clock.overtime, clock.delay
    board.episodes[slot].last_job = clock.job
    for request in range(board.outcomes.shape[1]):
        board.outcomes[slot, request] = State.NEW
    for request in range(0 if day.world.rules.simple else clock.known):
        board.outcomes[slot, day.calls[request].source] = day.world.orders[request].state
    for index in range(board.observations.shape[1]):
        board.last_observations[slot, index] = board.observations[slot, index]


@deferred(EXTRA)
def _observe_fleet(day: Day, slack: float) -> None:
    observe_fleet(decision_for(day, day.world.clock.asking, slack), day.work)


@deferred(STANDING_BY)
def _stand_by(day: Day, choice: int, slack: float) -> None:
    vehicle = day.world.clock.asking
    decision = decision_for(day, vehicle, slack)
    stand_by(day, vehicle, standby_for_choice(decision, choice, STANDBY_STEP, STANDBY_PAUSE))


@inlined
def _act(day: Day, board: Board, slot: int) -> float:
    """Carry out the action; the result is the wait to go on with."""
    role, episode, action = board.setup[0].role, board.episodes[slot], board.actions[slot]
    episode.steps += 1
    if role == Role.WAITING:
        return wait_for_action(action, episode.spare, episode.slack)
    if day.world.clock.status == Status.DONE:
        return 0.0
    if role == Role.STANDBY:
        _stand_by(day, int(action), episode.slack)
    elif role == Role.ASSIGNMENT:
        assign(day, board.candidates[slot], board.masks[slot], int(action))
    else:
        set_price(day, action)
    return 0.0


@inlined
def _observe(day: Day, board: Board, slot: int) -> None:
    setup, episode, out = board.setup[0], board.episodes[slot], board.observations[slot]
    if day.world.clock.status == Status.DONE:
        for index in range(len(out)):
            out[index] = index == 0
    elif setup.asks == Status.ASK_ORDER:
        show_order(day, board.candidates[slot], board.masks[slot])
        for index in range(len(out)):
            out[index] = day.work[index]
    else:
        episode.slack = slack_of(day, day.world.clock.asking)
        decision = decision_for(day, day.world.clock.asking, episode.slack)
        episode.spare = time_to_spare(decision)
        observe(decision, out)
        if setup.extra:
            _observe_fleet(day, episode.slack)
            for index in range(OBSERVATION_SIZE, len(out)):
                out[index] = day.work[index - OBSERVATION_SIZE]


@inlined
def _look_ahead(book: Book, slots: Slots, slot: int, count: int) -> None:
    """Many days outgrow the processor's cache, so fetch the next ones' while this one is played.
    Each stage reads only what the one before has fetched."""
    prefetch(slots.clocks, min(slot + 3, count - 1), min(slot + 4, count))
    if slot + 2 < count:
        clock = slots.clocks[slot + 2]
        prefetch(slots.routes[slot + 2], 0, clock.opened)
        prefetch(slots.drivers[slot + 2], 0, clock.opened)
        prefetch(slots.calls[slot + 2], clock.known, clock.known + 2)
    if slot + 1 < count:
        clock, calls, links = slots.clocks[slot + 1], slots.calls[slot + 1], slots.links[slot + 1]
        rules, member = book.rules[book.jobs[clock.job].instance], book.members[clock.member]
        prefetch(book.numbers, member.demand_at, member.demand_at + 8)  # its header
        if clock.known < rules.requests:
            request = rules.requests_at + calls[clock.known].source
            prefetch(book.requests, request, request + 1)
        prefetch(slots.fleet[slot + 1], 0, clock.opened)
        first, end = max(2 * clock.known - 16, 0), 2 * clock.known + 2
        prefetch(slots.stops[slot + 1], first, end)
        prefetch(links, first, end)
        prefetch(slots.told[slot + 1], first, end)
        prefetch(calls, first // 2, clock.known)
        if clock.asking != NONE:
            head = slots.routes[slot + 1][clock.asking].head
            prefetch(links, head, head + 1)


@inlined
def _step_some(book: Book, slots: Slots, board: Board, first: int, end: int) -> int:
    """Step a chunk, and return how many of its environments need Python's help."""
    setup, waiting = board.setup[0], 0
    for slot in range(first, min(first + CHUNK, end)):
        episode, clock = board.episodes[slot], slots.clocks[slot]
        _look_ahead(book, slots, slot, end)
        order, wait = episode.order, board.actions[slot]
        episode.order, over = Command.ACT, board.ended[slot] or board.truncated[slot]
        if order == Command.ACT and over and setup.autoreset == Autoreset.NEXT_STEP:
            order = Command.RESET
        if order != Command.SKIP and order != Command.RESUME:
            board.rewards[slot] = 0.0
            if over:
                board.ended[slot] = board.truncated[slot] = False
                for row in range(len(board.totals)):
                    board.totals[row, slot] = 0.0
        while order != Command.SKIP:
            if order == Command.RESET:
                clock.job = _draw(episode) * len(book.jobs) >> 32
                episode.share = board.shares[_draw(episode) * len(board.shares) >> 32]
                episode.draw = episode.seed = _draw(episode)
            day = open_day(book, slots, slot)
            if order == Command.RESET or order == Command.REPLAY:
                begin(day, episode.share, episode.draw, episode.seed)
                episode.paid, episode.fresh, episode.steps = 0.0, 1, 0
            elif order == Command.ACT:
                wait = _act(day, board, slot)
            status, order = advance(day, wait), Command.SKIP
            if status != setup.asks and status != Status.DONE:
                episode.order, waiting = Command.RESUME, waiting + 1
                break
            _observe(day, board, slot)
            if not episode.fresh:
                cost = cost_so_far(day)
                if status == Status.ASK_ORDER:
                    cost += cost_ahead(day, setup.role == Role.ASSIGNMENT)
                board.rewards[slot], episode.paid = (episode.paid - cost) * setup.reward_scale, cost
                if status == Status.DONE or episode.steps == setup.most_steps:
                    _finish(day, board, slot)
                    board.ended[slot] = status == Status.DONE
                    board.truncated[slot] = episode.steps == setup.most_steps
                    order = (
                        Command.RESET if setup.autoreset == Autoreset.SAME_STEP else Command.SKIP
                    )
            episode.fresh = 0
    return waiting


@compiled
def step(book: Book, slots: Slots, board: Board, cells: IntArray, thread: int) -> int:
    """Carry out each episode's order. Returns the number of environments that need Python's help
    to go on, or -1, with nothing changed, if an action is NaN.

    Any `thread` but 0 is a helper, which takes part in steps for as long as they keep coming.
    """
    count, number = len(board.episodes), 0
    for slot in range(0 if thread else count):
        if math.isnan(board.actions[slot]):
            return -1
    while True:
        number = await_step(cells, number) if thread else call_step(cells)
        if not number:
            return 0
        for turn in range(chunk_count(cells)):
            chunk = chunk_at(cells, thread, turn)
            if claim(cells, chunk, number):
                release(cells, chunk, number, _step_some(book, slots, board, chunk * CHUNK, count))
        if not thread:
            return await_chunks(cells, number)
