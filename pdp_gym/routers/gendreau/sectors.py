"""Gendreau et al. (2006), section 3.2.2: split a plan by the polar angle of its routes."""

import numpy as np

from pdp_gym.core.schedule.plan import refresh_all
from pdp_gym.core.state.randomness import uniform
from pdp_gym.core.state.world import Plan, World, in_service
from pdp_gym.routers.gendreau.ejection import MOST_LAYERS, search_chains
from pdp_gym.routers.gendreau.notes import Notes, no_notes
from pdp_gym.routers.steps.edits import angle, sort_in
from pdp_policies._jit import allocating

_ROUTES_PER_SECTOR = 5
_FEWEST_BUSY = 3
_MOST_STOPS = 300  # in one search, whose time grows with their cube
UNTIL_STUCK = 1_000_000


@allocating
def search_sectors(world: World, plan: Plan, split: bool, iterations: int, notes: Notes) -> float:
    """Search each sector in turn, from a random starting angle, and return the saving.

    Unless `split`, the plan is one sector if it is small enough.
    """
    vehicles, keys = np.empty(world.clock.opened, np.int64), np.empty(world.clock.opened)
    count, busy, stops, offset = 0, 0, 0, uniform(world.clock)
    for vehicle in range(world.clock.opened):
        if not in_service(world, plan, vehicle):
            continue
        route = plan.routes[vehicle]
        x, y, stop = route.x, route.y, plan.links[route.head].next
        while stop != route.tail:
            x, y, stop = x + world.stops[stop].x, y + world.stops[stop].y, plan.links[stop].next
        # Empty routes sort last, and are dealt out over the sectors.
        key = (angle(world, x / (route.length + 1), y / (route.length + 1)) + offset) % 1.0
        sort_in(keys, vehicles, count, key + (route.length == 0), vehicle)
        count, busy, stops = count + 1, busy + (route.length > 0), stops + route.length
    sectors = min(count // _ROUTES_PER_SECTOR, busy // _FEWEST_BUSY) if split else 1
    sectors = max(sectors, 1 + count // (MOST_LAYERS - 2), min(1 + stops // _MOST_STOPS, busy // 2))
    saving, chosen = 0.0, np.empty(count, np.int64)
    for sector in range(sectors):
        size = 0
        for index in range(count):
            if (index * sectors // busy if index < busy else index % sectors) == sector:
                chosen[size] = vehicles[index]
                size += 1
        saving += search_chains(world, plan, chosen[:size], iterations, notes)
    return saving


@allocating
def descend(world: World, plan: Plan) -> None:
    """Take improving ejection chains up to the first local minimum."""
    refresh_all(world, plan)
    search_sectors(world, plan, False, UNTIL_STUCK, no_notes())
