"""Mitrović-Minić and Laporte (2004), sections 5.3 to 5.5: wait only between service zones.

A zone is a run of consecutive stops whose enclosing rectangle, its base, is no larger than `area`.
Each stop's notes hold its zone: a number, the base, and when service in it began. A served stop
keeps its part in the base. Stops that joined the route since the last decision are added one at a
time, in the order of their calls, by the paper's procedure; so are stops that a router has moved.
"""

import math

from pdp_policies._jit import Parameters, compiled, inlined, record, record_at
from pdp_policies.decisions.records import Decision
from pdp_policies.rules.rule import waiting_rule

_HERE = -1  # as a position in the route: the stop at which the vehicle stands
Box = tuple[float, float, float, float]


@record
class _Note:
    zone: float  # its number; 0 for none yet
    west: float  # the zone's base
    east: float
    south: float
    north: float
    start: float  # of this stop's service, as planned
    end: float
    began: float  # when service in the zone began


@inlined
def _note(decision: Decision, position: int) -> _Note:
    key = decision.key if position == _HERE else decision.route[position].key
    return record_at(decision.notes[key], 0, _Note)


@compiled
def _zone(decision: Decision, position: int) -> float:
    """The zone's number; 0 for a stop that has none yet, and beyond the ends of the route."""
    if not (_HERE if decision.key >= 0 else 0) <= position < decision.stops_left:
        return 0.0
    return _note(decision, position).zone


@compiled
def _neighbour(decision: Decision, position: int, step: int) -> int:
    """The nearest position in one direction that has a zone, or one beyond the route's end."""
    position += step
    while _HERE <= position < decision.stops_left and _zone(decision, position) == 0.0:
        position += step
    return position


@compiled
def _edge(decision: Decision, position: int, step: int) -> int:
    """The first (`step` -1) or last (+1) position of the zone at `position`."""
    while _zone(decision, _neighbour(decision, position, step)) == _zone(decision, position):
        position = _neighbour(decision, position, step)
    return position


@inlined
def _base(decision: Decision, position: int) -> Box:
    note = _note(decision, position)
    return note.west, note.east, note.south, note.north


@inlined
def _point(decision: Decision, position: int) -> Box:
    if position == _HERE:
        return decision.x, decision.x, decision.y, decision.y
    stop = decision.route[position]
    return stop.x, stop.x, stop.y, stop.y


@inlined
def _union(a: Box, b: Box) -> Box:
    return min(a[0], b[0]), max(a[1], b[1]), min(a[2], b[2]), max(a[3], b[3])


@inlined
def _area(box: Box) -> float:
    return (box[1] - box[0]) * (box[3] - box[2])


@compiled
def _mark(decision: Decision, position: int, zone: float, base: Box) -> None:
    note = _note(decision, position)
    note.zone = zone
    note.west, note.east, note.south, note.north = base


@compiled
def _unused_number(decision: Decision) -> float:
    highest = 0.0
    for position in range(_HERE, decision.stops_left):
        highest = max(highest, _zone(decision, position))
    return highest + 1.0


@compiled
def _form_zone(decision: Decision, first: int, last: int) -> None:
    """Make the zoned stops from `first` to `last` a zone of their own, with a tight base."""
    base = _point(decision, first)
    for position in range(first, last + 1):
        if _zone(decision, position) != 0.0:
            base = _union(base, _point(decision, position))
    zone = _unused_number(decision)
    for position in range(first, last + 1):
        if _zone(decision, position) != 0.0:
            _mark(decision, position, zone, base)


@compiled
def _join(decision: Decision, new: int, member: int, area: float) -> bool:
    """Add `new` to the zone at `member`, if the base stays small enough."""
    zone = _zone(decision, member)
    base = _union(_base(decision, member), _point(decision, new))
    if _area(base) > area:
        return False
    _mark(decision, new, zone, base)
    for position in range(_edge(decision, new, -1), _edge(decision, new, 1) + 1):
        if _zone(decision, position) != 0.0:
            _mark(decision, position, zone, base)
    return True


@compiled
def _gap(decision: Decision, new: int, member: int) -> float:
    """The plane distance plus the time distance from a stop to a zone, both as driving time."""
    stop, base = decision.route[new], _base(decision, member)
    dx = max(base[0] - stop.x, stop.x - base[1], 0.0)
    dy = max(base[2] - stop.y, stop.y - base[3], 0.0)
    start = _note(decision, _edge(decision, member, -1)).start
    end = _note(decision, _edge(decision, member, 1)).end
    apart = max(start - stop.close, stop.open - end, 0.0)
    return math.sqrt(dx * dx + dy * dy) * decision.pace + apart


@compiled
def _add(decision: Decision, new: int, area: float) -> None:
    before, after = _neighbour(decision, new, -1), _neighbour(decision, new, 1)
    earlier, later = _zone(decision, before), _zone(decision, after)
    if earlier != 0.0 or later != 0.0:
        nearest = before if earlier != 0.0 else after
        between_zones = earlier != 0.0 and later != 0.0 and earlier != later
        if between_zones and _gap(decision, new, after) < _gap(decision, new, before):
            nearest = after
        if _join(decision, new, nearest, area):
            return
        if earlier == later:  # split the zone, and merge the stop with a half that can take it
            first, last = _edge(decision, before, -1), _edge(decision, after, 1)
            _form_zone(decision, first, before)
            _form_zone(decision, after, last)
            if _join(decision, new, before, area) or _join(decision, new, after, area):
                return
    _mark(decision, new, _unused_number(decision), _point(decision, new))


@compiled
def update_zones(decision: Decision, area: float) -> None:
    """Bring the notes up to date with the route."""
    clock = decision.now
    for position in range(decision.stops_left):
        stop, note = decision.route[position], _note(decision, position)
        note.start = clock + stop.travel
        clock = max(clock + stop.travel, stop.open) + stop.service
        note.end = clock
        # A stop that was moved away from its zone within the route is added afresh.
        zone = note.zone
        if zone != 0.0 and zone != _zone(decision, _neighbour(decision, position, -1)):
            for other in range(_HERE, position):
                if _zone(decision, other) == zone:
                    note.zone = 0.0
    while True:
        new = -1
        for position in range(decision.stops_left):
            unzoned = _zone(decision, position) == 0.0
            if unzoned and (new < 0 or decision.route[position].key < decision.route[new].key):
                new = position
        if new < 0:
            break
        _add(decision, new, area)


@compiled
def _leave_after(decision: Decision, wait: float) -> float:
    """Note when the next stop will be served after this wait, for its zone's time span."""
    stop, note = decision.route[0], _note(decision, 0)
    arrival = decision.now + wait + stop.travel
    inside = _zone(decision, _HERE) == _zone(decision, 0)
    note.began = _note(decision, _HERE).began if inside else arrival
    note.end = max(arrival, stop.open) + stop.service
    return wait


@waiting_rule(parameters={"area": 100.0}, uses_notes=True)
def dynamic(decision: Decision, params: Parameters) -> float:
    """Drive first within a zone, and wait first between zones."""
    update_zones(decision, params.area)
    inside = _zone(decision, _HERE) == _zone(decision, 0)
    return _leave_after(decision, 0.0 if inside else decision.slack)


@waiting_rule(parameters={"area": 100.0}, uses_notes=True)
def advanced_dynamic(decision: Decision, params: Parameters) -> float:
    """After a zone, wait for that zone's share of the time spans of all zones."""
    update_zones(decision, params.area)
    here = _zone(decision, _HERE)
    if here == 0.0 or here == _zone(decision, 0):
        return _leave_after(decision, 0.0)
    span = max(_note(decision, _HERE).end - _note(decision, _HERE).began, 0.0)
    total, first = span, 0
    while first < decision.stops_left:
        last = _edge(decision, first, 1)
        total += _note(decision, last).end - _note(decision, first).start
        first = last + 1
    return _leave_after(decision, decision.slack * span / total if total > 0.0 else 0.0)
