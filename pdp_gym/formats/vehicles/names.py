"""The columns of a vehicle table, and the other names that they go by."""

from pdp_gym.formats.tables.axes import AXES, POINT
from pdp_gym.formats.tables.units import KM, KMH, LOAD, SECONDS
from pdp_gym.formats.tables.vocabulary import CERTAIN, LIKELY, Vocabulary, joined, names

ENDS = {
    "start": "start starting origin from begin",
    "end": "end ending finish return to destination",
}
SHIFT = ("shift_from", "shift_until")
_WHO = "vehicle driver courier rider van truck car"
_PLACE = "place placeid location locationid depot node station address"
_WORKING = "shift work working available duty"
_HOME = "- depot home base garage"

_names = names(
    LIKELY,
    id=f"{joined(_WHO, '- name')} name plate licenseplate registration",
    start_place=f"{_PLACE} home base garage depotid start origin from {joined('- start', POINT)}",
    end_place=f"end destination to {joined('end', POINT)}",
    date=joined("work roster duty service", "date day") + " weekday weekdays dayofweek days datum",
    shift="hours shifttime shifthours schedule availability",
    capacity=joined("max", "weight volume passengers pallets parcels kg")
    + " maxpayload passengers"
    + f" {joined('capacity', 'weight volume')} {joined('weight volume seating', 'capacity')}",
    count=joined("number numberof noof num n", "vehicles vans trucks drivers")
    + " vehiclecount count "
    "quantity qty anzahl fleetsize",
    status=joined(f"- {_WHO} shift", "status"),
    available=joined("- is", "available active working onduty inservice enabled"),
    off=joined("- is", "off dayoff absent sick onleave inactive unavailable"),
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

_UNITS = {"speed": KMH, "capacity": LOAD, **dict.fromkeys(("shift", *SHIFT), SECONDS)}
_UNITS |= dict.fromkeys(("distance_cost", "start_x", "start_y", "end_x", "end_y"), KM)
_TIMES = names(LIKELY, shift_from="start from", shift_until="end to")
VOCABULARY = Vocabulary("vehicles", _names, _UNITS, also=_TIMES, spans={"shift": SHIFT})
