"""A live day so far, as the `Result` of an `Instance`."""

import dataclasses
from typing import Any

import numpy as np

from pdp_gym.dispatch.day import ReportedDay, with_table
from pdp_gym.dispatch.roster import Roster
from pdp_gym.model.instance import REQUEST
from pdp_gym.model.refusals import RequestFaults
from pdp_gym.model.result import Result
from pdp_gym.model.visits import BREAK_VISIT, CANCELLED, UNSERVED, VISIT
from pdp_policies.common.errors import InputError


def result_of(day: ReportedDay, roster: Roster, seed: int) -> Result:
    listed = [*day.archive.orders(), *((order, day.loss_of(order)) for order in day.orders)]
    if not listed:
        raise InputError("There is no result yet: no plan has had an order.")
    listed.sort(key=lambda each: each[0].serial)
    orders, log = [order for order, _ in listed], day.visits()
    stops, serials = log["stop"], np.array([order.serial for order in orders])
    stops[stops >= 0] = 2 * serials.searchsorted(stops[stops >= 0] // 2) + stops[stops >= 0] % 2
    lost = {index: loss for index, (_, loss) in enumerate(listed) if loss}
    why = {index: orders[index].reason for index in lost}
    rows = [
        (UNSERVED if how == "unserved" else CANCELLED, 2 * index, *[time] * 4, why[index], 0)
        for index, (how, time) in lost.items()
    ]
    original_calls = [order.original_call for order in orders]
    were_earlier = original_calls != [order.request[0] for order in orders]
    fields: dict[str, Any] = {
        "requests": np.array([order.request for order in orders], REQUEST),
        "ids": [order.id for order in orders],
        "cancelled_at": [order.cancelled for order in orders],
        "original_calls": original_calls if were_earlier else (),
        "order_rules": [order.rules for order in orders],
        "part_of": [order.part_of for order in orders],
    }
    like = day.like
    if roster.joined or roster.removed:
        like = with_table(like, roster.table(set(log["vehicle"][stops == BREAK_VISIT].tolist())))
    try:
        instance = like.replace(**fields)
    except RequestFaults:  # only a fleet with a ceiling may leave orders unserved
        fleet = dataclasses.replace(like.fleet, ceiling=True, size=max(len(roster.ids), 1))
        instance = like.replace(**fields, fleet=fleet)
    overtime = {
        index: (log["end"][log["vehicle"] == index] - roster.shift_end(index)).max(initial=0)
        for index in ([] if like.meals else roster.removed)
    }
    totals = day.totals(list(lost.values()), overtime)
    return Result(instance, totals, np.concatenate([log, np.array(rows, VISIT)], dtype=VISIT), seed)
