"""A picture of a running day: the vehicles and their planned routes."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from pdp_gym.core.schedule.plan import open_stops
from pdp_gym.core.state.engine import Engine, Status
from pdp_gym.model.instance import Instance


def render(engine: Engine, instance: Instance) -> np.ndarray:
    """Squares are vehicles, hollow while they drive there or serve; a ring marks the one asked."""
    clock, stops = engine.world.clock, engine.world.stops
    figure = Figure((4.8, 4.8), dpi=100, layout="tight")
    axes = figure.subplots()
    known = stops[: 2 * clock.known]
    axes.plot(known["x"], known["y"], ".", color="0.8")
    homes = [instance.vehicle(index).start for index in range(len(instance.fleet.vehicles))]
    axes.plot(*zip(*homes or [instance.fleet.depot], strict=True), "k*", markersize=14)
    for vehicle in np.flatnonzero(engine.fleet["active"][: clock.opened]).tolist():
        route, colour = engine.plan.routes[vehicle], f"C{vehicle % 10}"
        ahead = np.array(open_stops(engine.plan, vehicle), dtype=np.int64)
        axes.plot([route.x, *stops["x"][ahead]], [route.y, *stops["y"][ahead]], color=colour, lw=1)
        for kind, marker in enumerate("^v"):
            own = stops[ahead[ahead % 2 == kind]]
            axes.plot(own["x"], own["y"], marker, color=colour)
        face = colour if route.ready <= clock.now else "white"
        axes.plot(route.x, route.y, "s", color=colour, markerfacecolor=face)
        if vehicle == engine.control.asking and engine.control.status != Status.DONE:
            axes.plot(route.x, route.y, "ko", markersize=16, fillstyle="none")
    time, used = instance.time(round(clock.now)), engine.totals.vehicles
    title = f"time {time}, {clock.known} calls, {used} vehicles"
    axes.set(title=title, aspect="equal", xticks=[], yticks=[])
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()
