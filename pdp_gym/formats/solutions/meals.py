"""A day of meal delivery as the three files that Grubhub's evaluator reads."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pdp_gym.model.instance import Instance
from pdp_gym.model.result import Result
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import PathLike, write_atomically


def write_meal_solution(folder: PathLike, result: Result) -> Path:
    """Write the assignments, the orders and the couriers' moves, for Grubhub's evaluator.

    Args:
        folder: Where the three files go.
        result: A day of meal delivery as it was played.

    Returns:
        That folder.
    """
    day, folder = result.instance, Path(folder)
    check_is_meal_day(day)
    assert day.meals
    columns = day.requests[["call", "pickup_open", "pickup_x", "pickup_y", "pickup_place"]].tolist()
    requests = dict(zip(day.ids, columns, strict=True))
    names = dict(enumerate(day.meals.restaurants))
    kitchens = {id: names.get(int(row[4]), f"r{row[4]:.0f}") for id, row in requests.items()}
    at_place = {requests[id][2:4]: name for id, name in kitchens.items()}
    assignments: list[Sequence[Any]] = [["assignment_time", "pickup_time", "courier", "orders"]]
    orders: list[Sequence[Any]] = [
        ["order", "placement_time", "ready_time", "pickup_time", "dropoff_time", "courier"]
    ]
    moves: list[Sequence[Any]] = [["courier", "departure_time", "origin", "destination"]]
    for courier, route in zip(result.vehicle_ids, result.routes, strict=True):
        here: Any = 0
        loaded, bundle = 0, []
        for visit in route:
            there: Any = visit.request
            if visit.kind != "delivery":
                there = kitchens[there] if visit.kind == "pickup" else at_place[visit.x, visit.y]
            # A courier who stands at the restaurant "arrives" when told of the first order.
            if visit.kind == "delivery" or not loaded:
                moves.append([courier, visit.leave, here, there])
                here = there
            if visit.kind == "pickup":  # a bundle's times are those of its last order
                loaded, assigned, pickup = loaded + 1, visit.leave, visit.start
            elif visit.kind == "delivery":
                bundle.append(visit.request)
                orders.append([there, *requests[there][:2], pickup, visit.start, courier])
                if not (loaded := loaded - 1):
                    assignments.append([assigned, pickup, courier, *bundle])
                    bundle = []
    texts = {"assignments": _text(assignments), "orders": _text(orders), "couriers": _text(moves)}
    for name, text in texts.items():
        write_atomically(folder / f"solution_info_{name}.txt", text)
    return folder


def check_is_meal_day(day: Instance) -> None:
    if not day.meals:
        raise InputError(
            f"{day.name} is no day of meal delivery, which --solution is for. --schedule writes "
            "the visits of any day."
        )


def _text(rows: list[Sequence[Any]]) -> str:
    def word(cell: Any) -> str:
        if re.search(r"\s", text := f"{cell:.12g}" if isinstance(cell, float) else str(cell)):
            raise InputError(f"The id {text!r} holds a space, which the evaluator cannot read.")
        return text

    return "".join(" ".join(map(word, row)) + "\n" for row in rows)
