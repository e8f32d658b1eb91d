"""The columns of a vehicle table, and the other names that they go by."""

from pdp_gym.formats.tables.axes import AXES
from pdp_gym.formats.tables.header import CERTAIN, LIKELY, Vocabulary, joined, names
from pdp_gym.formats.tables.units import KM, KMH, SECONDS

ENDS = {
    "start": "start starting origin from begin",
    "end": "end ending finish return to destination",
}
SHIFT = ("shift_from", "shift_until")
COLUMNS = (
    "id",
    *(f"{end}_{name}" for end in ENDS for name in (*AXES, "place")),
    *SHIFT,
    *("shift", "date", "capacity", "speed", "vehicle_cost", "distance_cost", "open_route"),
)
_WHO = "vehicle driver courier rider van truck car"
_PLACE = "place placeid location locationid depot node station address"
_WORKING = "shift work working available duty"
_HOME = "- depot home base garage"

_names = names(
    LIKELY,
    id=f"{joined(_WHO, '- name')} name plate licenseplate registration",
    start_place=f"{_PLACE} home base garage depotid start origin from",
    end_place="end destination to",
    **{f"start_{axis}": joined(_HOME, words) for axis, words in AXES.items()},
)
_names |= names(
    CERTAIN,
    id=f"id {joined(_WHO, 'id no number')}",
    date="date day shiftdate",
    shift="shift workinghours",
    shift_from=joined(_WORKING, "from start begin starts", "- time at")
    + " starttime ontime earlieststart twstart",
    shift_until=joined(_WORKING, "until end to till ends", "- time at")
    + " endtime offtime latestend twend until",
    capacity=joined("- vehicle max load", "capacity cap") + " maxload payload seats",
    speed=joined("- vehicle avg average", "speed") + " kmh mph",
    vehicle_cost=joined("vehicle fixed daily day", "cost costs price rate") + " costperday",
    distance_cost=joined("distance km variable", "cost costs price rate")
    + f" {joined('cost price rate', 'perkm km permile perdistance')}",
    open_route="openroute openroutes openend",
)
for _end, _words in ENDS.items():
    _names |= names(CERTAIN, **{f"{_end}_place": joined(_words, _PLACE)})
    for _axis, _spelt in AXES.items():
        _all = f"{joined(_words, '- location depot', _spelt)} {joined(_spelt, _words)}"
        _names |= names(CERTAIN, **{f"{_end}_{_axis}": _all})

VOCABULARY = Vocabulary(
    COLUMNS, _names, {"speed": KMH, "distance_cost": KM, **dict.fromkeys(SHIFT, SECONDS)}
)
TIMES_IF_CLOCKS = {"start": SHIFT[0], "from": SHIFT[0], "end": SHIFT[1], "to": SHIFT[1]}
"""Headers that can stand over places or over times."""
