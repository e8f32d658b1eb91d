"""What a set of days holds, in numbers, words and a picture."""

import dataclasses
import io
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pdp_gym.data.splits import Dataset
from pdp_gym.model.combinations import SIDE_CONSTRAINTS, features_of
from pdp_gym.model.instance import ENDS, Instance, by_group
from pdp_gym.model.measures import dynamism, urgency
from pdp_policies.common.errors import unknown
from pdp_policies.common.storage import write_atomically


def _column(days: Sequence[Instance], name: str) -> np.ndarray:
    return np.concatenate([day.requests[name] for day in days])


def summarise(dataset: Dataset) -> dict[str, Any]:
    """Plain data. Settings are those of the first day; widths are medians."""
    days, first = dataset.days, dataset.days[0]
    widths = {end: _column(days, f"{end}_close") - _column(days, f"{end}_open") for end in ENDS}
    known = sum(int((day.requests["call"] <= day.start).sum()) for day in days)
    return {
        "days": len(days),
        "train": [day.name for day in dataset.train],
        "test": [day.name for day in dataset.test],
        "classes": {name: len(group) for name, group in by_group(days).items() if name},
        "requests": sum(map(len, days)),
        "static_share": known / sum(map(len, days)),
        "units": "km and minutes" if first.in_km else "the file's own",
        "start": min(day.start for day in days),
        "end": max(day.end for day in days),
        "windows": first.windows,
        **{f"{end}_window": float(np.median(widths[end])) for end in ENDS},
        "dynamism": float(np.mean([dynamism(day) for day in days])),
        "urgency": float(np.mean([urgency(day) for day in days])),
        "vehicles": first.fleet.count,
        "vehicle_ids": [vehicle.id for vehicle in first.fleet.vehicles],
        **{name: getattr(first.fleet, name) for name in ("ceiling", "divert", "speeds", "noise")},
        "cancelled": sum(int(np.isfinite(day.cancelled_at).sum()) for day in days),
        "cancel_rate": first.cancel_rate,
        "loaded_at_depot": all(map(_is_loaded_at_depot, days)),
        "waves": first.waves and dataclasses.asdict(first.waves),
    }


def _is_loaded_at_depot(day: Instance) -> bool:
    x, y = day.fleet.depot
    return bool(((day.requests["pickup_x"] == x) & (day.requests["pickup_y"] == y)).all())


def _span(values: Iterable[float], show: Callable[[float], str] = "{:g}".format) -> str:
    least, most = min(values := list(values)), max(values)
    return show(least) if least == most else f"{show(least)} to {show(most)}"


def _table(day: Instance) -> str:
    """A table of vehicles, by the range of each column."""
    vehicles: list[Any] = [day.vehicle(index) for index in range(day.fleet.size)]
    starts = len({(vehicle.start, vehicle.start_place) for vehicle in vehicles})
    speeds = (vehicle.speed * (60 if day.in_km else 1) for vehicle in vehicles)
    open_routes = sum(vehicle.open_route for vehicle in vehicles)
    facts = [
        f"{day.fleet.count} from {starts} start{'s' * (starts > 1)}",
        f"on duty from {_span((vehicle.shift[0] for vehicle in vehicles), day.time)}",
        f"until {_span((vehicle.shift[1] for vehicle in vehicles), day.time)}",
        f"capacity {_span(vehicle.capacity for vehicle in vehicles)}",
        f"speed {_span(speeds, '{:.4g}'.format)}{' km/h' * day.in_km}",
        f"vehicle cost {_span(vehicle.vehicle_cost for vehicle in vehicles)}",
        f"distance cost {_span(vehicle.distance_cost for vehicle in vehicles)}",
    ]
    return ", ".join(facts + [f"{open_routes} with no end"] * bool(open_routes))


def _operation(day: Instance, facts: dict[str, Any]) -> dict[str, str]:
    """What sets a day apart from one with an endless fleet and no surprises."""
    fleet, waves, unit = day.fleet, day.waves, " min" if day.clock or day.in_km else ""
    cancelled = [f"{facts['cancelled']:,} at known times"] * bool(facts["cancelled"])
    cancelled += [f"{100 * day.cancel_rate:.3g}% at random"] * bool(day.cancel_rate)
    words = {
        "vehicles": fleet.vehicles and _table(day),
        "ceiling": fleet.ceiling and "an order that no vehicle can take is unserved",
        "speeds": ", ".join(f"× {factor:g} from {day.time(at)}" for at, factor in fleet.speeds),
        "noise": fleet.noise and f"driving and service times vary by {100 * fleet.noise:.3g}%",
        "diversion": fleet.divert and "a vehicle on its way can be turned",
        "cancellations": " and ".join(cancelled),
        "side constraints": ", ".join(
            filter(features_of(day).get, dict.fromkeys(SIDE_CONSTRAINTS.values()))
        ),
        "loading": fleet.lifo and "last in, first out",
        "docks": day.docks
        and f"{_span(own.count for own in day.docks)} at {len(day.docks)} of the places",
        "visits": day.factories
        and f"{day.factories.visit_time:g} each, planned every {day.factories.period:g}",
        "pickups": facts["loaded_at_depot"] and "at the depot",
        "waves": waves
        and (f"every {waves.period:g}{unit}" if waves.period else "one decision")
        + f", leaving {waves.lead:g}{unit} later" * bool(waves.lead),
    }
    return {name: str(text) for name, text in words.items() if text}


def in_words(dataset: Dataset) -> dict[str, str]:
    facts, day = summarise(dataset), dataset.days[0]
    fleet, sizes, unit = day.fleet, list(map(len, dataset.days)), " min" if day.in_km else ""
    dates = f", {day.date} to {dataset.days[-1].date}" if day.date else ""
    speed = f"{fleet.speed * 60:.4g} km/h" if day.in_km else f"speed {fleet.speed:.4g}"
    idle = {"unserved": not fleet.ceiling, "delay": not day.costs.delay}
    prices = ", ".join(
        f"{name.replace('_', ' ')} {price:g}"
        for name, price in vars(day.costs).items()
        if not idle.get(name)
    )
    return {
        "days": f"{facts['days']}{dates}: {len(dataset.train)} to train on, "
        f"{len(dataset.test)} held out",
        "classes": ", ".join(f"{name} ({count})" for name, count in facts["classes"].items())
        or "one",
        "requests": f"{facts['requests']:,}: {min(sizes)} to {max(sizes)} a day, "
        f"{facts['static_share']:.0%} known at the start",
        "units": facts["units"] + (", on a map" if day.origin else ""),
        "working day": f"{day.time(facts['start'])} to {day.time(facts['end'])}",
        "travel": f"a matrix of {len(day.travel.times)} places"
        if day.travel
        else f"straight, {speed}",
        "fleet": "depot {:.7g},{:.7g}".format(*(day.origin or fleet.depot))
        + f", capacity {fleet.capacity:g}, {fleet.count or 'any number of'} vehicles"
        + (", open routes" if fleet.open_routes else ""),
        **_operation(day, facts),
        "costs": prices,
        "windows": f"{day.windows}; median width {facts['pickup_window']:.4g}{unit} at pickups, "
        f"{facts['delivery_window']:.4g}{unit} at deliveries",
        "dynamism": f"{facts['dynamism']:.1%}",
        "urgency": f"{facts['urgency']:.4g}{unit} from a call to the close of its pickup window",
    }


def plot_demand(days: Sequence[Instance], path: Path) -> None:
    """A map of the pickups by call time, beside the calls over the day."""
    from matplotlib.figure import Figure

    kind, day = path.suffix.lower().lstrip("."), days[0]
    if kind not in ("png", "svg", "pdf"):
        raise unknown("picture format", kind, ("png", "svg", "pdf"))
    figure = Figure((11, 4.6), dpi=110, layout="constrained")
    space, time = figure.subplots(1, 2)
    scale, label = (60, "hour of the call") if day.clock else (1, "call time")
    calls = np.concatenate([np.maximum(d.requests["call"], d.start) for d in days]) / scale
    shown = slice(None, None, 1 + len(calls) // 20_000)
    x, y = ({end: _column(days, f"{end}_{axis}")[shown] for end in ENDS} for axis in "xy")
    space.scatter(x["delivery"], y["delivery"], 6, "0.8", label="deliveries")
    dots = space.scatter(x["pickup"], y["pickup"], 10, calls[shown], label="pickups")
    space.plot(*day.fleet.depot, "r*", markersize=15, label="depot")
    space.set(aspect="equal", title="Where", xlabel="km" if day.in_km else "x")
    figure.colorbar(dots, label=label)
    figure.legend(loc="outside lower left", ncols=3, frameon=False)
    span = (min(d.start for d in days) / scale, max(calls.max(), *(d.end / scale for d in days)))
    time.hist(calls, 24, span, weights=np.full(len(calls), 1 / len(days)), rwidth=0.9)
    time.set(title="When", xlabel=label, ylabel="calls per day")
    picture = io.BytesIO()
    figure.savefig(picture, format=kind)
    write_atomically(path, picture.getvalue())
