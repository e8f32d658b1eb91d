"""One compiled call that steps any number of environments."""

import math

from pdp_gym.core.events.decisions import pending_decision
from pdp_gym.core.events.standby import stand_by
from pdp_gym.core.state.engine import Engine, Status, cost_so_far
from pdp_gym.core.state.randomness import STEP, scramble
from pdp_gym.envs.buffers import Autoreset, Command, EnvBuffers, Episode, Role
from pdp_gym.envs.candidates import make_move, show_moves, show_offers, take_offer
from pdp_gym.envs.details import account_step, show_tables
from pdp_gym.envs.orders import assign, cost_ahead, set_price, show_order
from pdp_gym.envs.workers import (
    CHUNK,
    await_chunks,
    await_step,
    call_step,
    chunk_at,
    chunk_count,
    claim,
    release,
)
from pdp_gym.play.event_queue import FIRST
from pdp_gym.play.loop import advance
from pdp_gym.play.storage import (
    ProblemData,
    StateBatch,
    begin,
    clear_slot,
    make_room,
    open_engine,
    open_source,
)
from pdp_policies._jit import IntArray, clear, compiled, deferred, inlined, prefetch
from pdp_policies._jit.binding import opened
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

EXTRA, STANDBY_DECISIONS = "extra observations", "standby decisions"


@inlined
def _draw(episode: Episode) -> int:
    episode.stream = (episode.stream + STEP) & 0xFFFFFFFF
    return scramble(episode.stream)


@inlined
def _finish(engine: Engine, buffers: EnvBuffers, slot: int) -> None:
    totals, out = engine.totals, buffers.totals
    out[0, slot], out[1, slot], out[2, slot] = cost_so_far(engine), totals.vehicles, totals.distance
    out[3, slot], out[4, slot], out[5, slot] = totals.lateness, totals.overtime, totals.delay
    if buffers.outcomes.shape[1]:
        clear(buffers.outcomes[slot])
        for request in range(engine.world.clock.known):
            buffers.outcomes[slot, engine.tickets[request]] = engine.world.orders[request].state
    for index in range(buffers.observations.shape[1]):
        buffers.last_observations[slot, index] = buffers.observations[slot, index]
    for index in range(buffers.tables.shape[1]):
        buffers.tables[len(buffers.episodes) + slot, index] = buffers.tables[slot, index]


@deferred(EXTRA)
def _observe_fleet(engine: Engine) -> None:
    observe_fleet(pending_decision(engine), engine.work)


@deferred(STANDBY_DECISIONS)
def _stand_by(engine: Engine, choice: int) -> None:
    answer = standby_for_choice(pending_decision(engine), choice, STANDBY_STEP, STANDBY_PAUSE)
    stand_by(engine, engine.control.asking, answer)


@inlined
def act(engine: Engine, buffers: EnvBuffers, slot: int) -> float:
    """Carry out the action; the result is the wait to go on with."""
    role, episode, action = buffers.setup[0].role, buffers.episodes[slot], buffers.actions[slot]
    episode.steps += 1
    if role == Role.WAITING:
        return wait_for_action(action, episode.spare, episode.slack)
    if engine.control.status == Status.DONE:
        return 0.0
    if role == Role.STANDBY:
        _stand_by(engine, int(action))
    elif role == Role.ASSIGNMENT:
        assign(engine, buffers.candidates[slot], buffers.masks[slot], int(action))
    elif role == Role.HOLDING:
        set_price(engine, action)
    else:  # an action that the mask rules out is the first
        choice = int(action) * buffers.masks[slot, int(action)]
        if engine.control.status == Status.ASK_ORDER:
            take_offer(engine, buffers.candidates[slot, choice], episode)
        else:
            make_move(engine, buffers.candidates[slot, choice], choice, episode)
    return 0.0


@inlined
def _observe(engine: Engine, buffers: EnvBuffers, slot: int) -> None:
    setup, episode, out = buffers.setup[0], buffers.episodes[slot], buffers.observations[slot]
    if engine.control.status == Status.DONE:
        for index in range(len(out)):
            out[index] = index == 0
    elif setup.role >= Role.ASSIGNMENT:
        candidates, mask = buffers.candidates[slot], buffers.masks[slot]
        if setup.role < Role.SITES:
            show_order(engine, candidates, mask)
        elif engine.control.status == Status.ASK_ORDER:
            show_offers(engine, buffers.rule_parameters, candidates, mask)
        else:
            show_moves(engine, buffers.rule_parameters, candidates, mask)
        for index in range(len(out)):
            out[index] = engine.work[index]
    else:
        decision = pending_decision(engine)
        episode.spare, episode.slack = time_to_spare(decision), decision.slack
        observe(decision, out)
        if setup.extra:
            _observe_fleet(engine)
            for index in range(OBSERVATION_SIZE, len(out)):
                out[index] = engine.work[index - OBSERVATION_SIZE]
    if setup.table_vehicles:
        candidates, mask = buffers.candidates[slot], buffers.masks[slot]
        show_tables(engine, candidates, mask, setup.table_vehicles, buffers.tables[slot])


@inlined
def _look_ahead(data: ProblemData, batch: StateBatch, slot: int, count: int) -> None:
    """Many days outgrow the processor's cache, so fetch the next ones' while this one is played.
    Each stage reads only what the one before has fetched."""
    first, end = min(slot + 3, count - 1), min(slot + 4, count)
    prefetch(batch.clocks, first, end)
    prefetch(batch.controls, first, end)
    prefetch(batch.sources, first, end)
    prefetch(batch.totals, first, end)
    if slot + 2 < count:
        clock, state = batch.clocks[slot + 2], batch.sources[slot + 2]
        prefetch(batch.routes[slot + 2], 0, clock.opened)
        prefetch(batch.changed[slot + 2], 0, 1)
        prefetch(batch.queue[slot + 2], 0, 2 * state.leaves)
        prefetch(batch.sequence[slot + 2], state.told, state.told + 2)
    if slot + 1 < count:
        clock = batch.clocks[slot + 1]
        control = batch.controls[slot + 1]
        state = batch.sources[slot + 1]
        job, links = data.jobs[state.job], batch.links[slot + 1]
        member = data.members[job.first_member + control.member]
        prefetch(data.numbers, member.demand_at, member.demand_at + 8)  # its header
        if state.told < state.calls:
            at = data.recordings[job.instance].requests_at + batch.sequence[slot + 1, state.told]
            prefetch(data.requests, at, at + 1)
            prefetch(data.scenarios, at, at + 2)
        prefetch(batch.fleet[slot + 1], 0, clock.opened)
        first, end = max(clock.known - 8, 0), clock.known + 1
        prefetch(batch.stops[slot + 1], 2 * first, 2 * end)
        prefetch(links, 2 * first, 2 * end)
        prefetch(batch.seen[slot + 1], 2 * first, 2 * end)
        prefetch(batch.orders[slot + 1], first, end)
        prefetch(batch.calls[slot + 1], control.calls, control.calls + 1)
        for vehicle in (max(control.asking, 0), batch.queue[slot + 1][FIRST].vehicle):
            head = batch.routes[slot + 1][vehicle].head
            prefetch(links, head, head + 1)
            prefetch(batch.stops[slot + 1], head, head + 1)
            prefetch(batch.legs[slot + 1], vehicle, vehicle + 1)
            prefetch(batch.true_legs[slot + 1], vehicle, vehicle + 1)
            prefetch(batch.vehicles[slot + 1], vehicle, vehicle + 1)


@inlined
def _step_some(
    data: ProblemData, batch: StateBatch, buffers: EnvBuffers, first: int, end: int
) -> int:
    """Step a chunk, and return how many of its environments need Python's help."""
    setup, waiting = buffers.setup[0], 0
    for slot in range(first, min(first + CHUNK, end)):
        episode, state = buffers.episodes[slot], batch.sources[slot]
        _look_ahead(data, batch, slot, end)
        order, wait = episode.order, buffers.actions[slot]
        episode.order, over = Command.ACT, buffers.ended[slot] or buffers.truncated[slot]
        if order == Command.ACT and over and setup.autoreset == Autoreset.NEXT_STEP:
            order = Command.RESET
        if order != Command.SKIP and order != Command.RESUME:
            buffers.rewards[slot] = 0.0
            for index in range(buffers.accounts.shape[1] // 2):
                buffers.accounts[slot, index] = 0.0
            if over:
                buffers.ended[slot] = buffers.truncated[slot] = False
                for row in range(len(buffers.totals)):
                    buffers.totals[row, slot] = 0.0
        while order != Command.SKIP:
            if order == Command.RESET:
                state.job = buffers.jobs[episode.jobs_at + (_draw(episode) * episode.jobs >> 32)]
                share = episode.shares_at + (_draw(episode) * episode.shares >> 32)
                episode.share = buffers.shares[share]
                episode.seed = _draw(episode)
            is_new = order == Command.RESET or order == Command.REPLAY
            if is_new:
                clear_slot(batch, slot)
            engine, source = open_engine(data, batch, slot), open_source(data, batch, slot)
            if is_new:
                begin(engine, source, episode.share, episode.seed)
                episode.paid, episode.fresh, episode.steps = 0.0, 1, 0
            elif order == Command.ACT:
                wait = act(engine, buffers, slot)
            status, order = advance(engine, source, wait), Command.SKIP
            if status == Status.NO_ROOM and make_room(batch, slot):
                order = Command.RESUME
                continue
            if status != setup.asks and status != setup.also_asks and status != Status.DONE:
                episode.order, waiting = Command.RESUME, waiting + 1
                break
            _observe(engine, buffers, slot)
            cost = cost_so_far(engine)
            if setup.asks == Status.ASK_ORDER and status != Status.DONE and not episode.fresh:
                cost += cost_ahead(engine, buffers.candidates[slot], buffers.masks[slot])
            if setup.accounts:
                account_step(engine, cost, episode.fresh != 0, buffers.accounts[slot])
            if not episode.fresh:
                buffers.rewards[slot], episode.paid = (
                    (episode.paid - cost) * setup.reward_scale,
                    cost,
                )
                if status == Status.DONE or episode.steps == setup.most_steps:
                    _finish(engine, buffers, slot)
                    episode.last_job = state.job
                    buffers.ended[slot] = status == Status.DONE
                    buffers.truncated[slot] = episode.steps == setup.most_steps
                    order = (
                        Command.RESET if setup.autoreset == Autoreset.SAME_STEP else Command.SKIP
                    )
            episode.fresh = 0
    return waiting


@compiled
def step(
    kept_data: ProblemData,
    kept_batch: StateBatch,
    kept_buffers: EnvBuffers,
    cells: IntArray,
    thread: int,
) -> int:
    """Carry out each episode's order. Returns the number of environments that need Python's help
    to go on, or -1, with nothing changed, if an action is NaN.

    Any `thread` but 0 is a helper, which takes part in steps for as long as they keep coming.
    """
    data, batch, buffers = opened(kept_data), opened(kept_batch), opened(kept_buffers)
    count, number = len(buffers.episodes), 0
    for slot in range(0 if thread else count):
        if math.isnan(buffers.actions[slot]):
            return -1
    while True:
        number = await_step(cells, number) if thread else call_step(cells)
        if not number:
            return 0
        for turn in range(chunk_count(cells)):
            chunk = chunk_at(cells, thread, turn)
            if claim(cells, chunk, number):
                release(
                    cells, chunk, number, _step_some(data, batch, buffers, chunk * CHUNK, count)
                )
        if not thread:
            return await_chunks(cells, number)
