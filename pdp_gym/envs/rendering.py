"""A picture of a running day: the vehicles and their planned routes."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from pdp_gym.core.day import view_day
from pdp_gym.core.routes import open_stops
from pdp_gym.core.world import Status
from pdp_gym.envs.batch import Batch


def render(batch: Batch, slot: int) -> np.ndarray:
    """Squares are vehicles, hollow while they drive there or serve; a ring marks the one asked."""
    day, instance = (
        view_day(batch.machine.programme.book, batch.machine.slots, slot),
        batch.instance(slot),
    )
    clock, stops = day.world.clock, day.world.stops
    figure = Figure((4.8, 4.8), dpi=100, layout="tight")
    axes = figure.subplots()
    for end in ("pickup", "delivery"):  # invisible, to keep the frame still
        axes.plot(instance.requests[f"{end}_x"], instance.requests[f"{end}_y"], alpha=0)
    known = stops[: 2 * clock.known]
    axes.plot(known["x"], known["y"], ".", color="0.8")
    homes = [instance.vehicle(index).start for index in range(len(instance.fleet.vehicles))]
    axes.plot(*zip(*homes or [instance.fleet.depot], strict=True), "k*", markersize=14)
    for vehicle in np.flatnonzero(day.fleet["active"][: clock.opened]).tolist():
        route, colour = day.plan.routes[vehicle], f"C{vehicle % 10}"
        ahead = np.array(open_stops(day.plan, vehicle), dtype=np.int64)
        axes.plot([route.x, *stops["x"][ahead]], [route.y, *stops["y"][ahead]], color=colour, lw=1)
        for kind, marker in enumerate("^v"):
            axes.plot(
                *(stops[axis][ahead[ahead % 2 == kind]] for axis in "xy"), marker, color=colour
            )
        face = colour if route.ready <= clock.now else "white"
        axes.plot(route.x, route.y, "s", color=colour, markerfacecolor=face)
        if vehicle == clock.asking and clock.status != Status.DONE:
            axes.plot(route.x, route.y, "ko", markersize=16, fillstyle="none")
    title = f"time {instance.time(round(clock.now))}, {clock.known} calls, {clock.used} vehicles"
    axes.set(title=title, aspect="equal", xticks=[], yticks=[])
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()
