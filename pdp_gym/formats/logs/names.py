"""The columns of an order log, and the other names that they go by."""

import re

from pdp_gym.formats.tables.axes import AXES, POINT
from pdp_gym.formats.tables.units import KM, LOAD, SECONDS
from pdp_gym.formats.tables.vocabulary import CERTAIN, LIKELY, POSSIBLE, Vocabulary, joined, names

_ENDS = {
    "pickup": "pickup pu pick origin orig source from collection collect sender",
    "delivery": "delivery deliver del dropoff drop do destination dest to recipient",
}
_PER_END = {
    **AXES,
    "from": "from open opens earliest start ready after windowstart twstart earliesttime readytime",
    "until": "until close closes latest end due by before to deadline windowend twend latesttime",
    "minutes": "minutes min mins service servicetime duration serviceminutes durationmin",
    "place": "place node locationid placeid index",
}
_OTHERS = {
    "id": "id order orderid orderno ordernumber request requestid job jobid reference ref",
    "date": "date day orderdate servicedate",
    "called_at": "calledat called call calltime created createdat orderedat ordertime placedat "
    "received receivedat requestedat requesttime release releasetime bookedat timestamp",
    "load": "load weight quantity qty demand size parcels packages units",
}
TIMES = ("pickup_from", "pickup_until", "called_at", "delivery_from", "delivery_until")
DEADLINES = ("pickup_until", "delivery_until")
MOMENTS = (*TIMES, "cancelled_at")
SERVICES = ("pickup_minutes", "delivery_minutes")
OWN_DATES = ("call_date", "pickup_date", "delivery_date")
STOP_TYPE = re.compile(
    r"(?i)(?P<pickup>pick.?up|pick|pu?|collect(ion)?|load(ing)?|return|abholung)"
    r"|delivery?|del|do?|drop(.?off)?|unload(ing)?|lieferung|zustellung"
)

_CALL = (
    "placement placed created creation create ordered order request requested booking booked "
    "called call received submitted submission release released"
)
_CANCEL = "cancelled canceled cancel cancellation"
_LOADS = "weight passengers pax seats riders persons people pallets"
_WINDOW = "window timewindow slot timeslot tw"
_AT = "at time datetime timestamp ts date on"
_SITES = {
    "pickup": "start begin tripstart restaurant store merchant vendor shop shipper src",
    "delivery": "end finish tripend customer consumer client consignee receiver target dst",
}
_SPOT = "- station location centroid point address stop site zone gps geo coord position"
_NAMED = "- station location address stop site zone place"

# What an actual trip's start or a bare time stands for, if nothing better tells of the call.
_names = names(POSSIBLE + 1, date="deliverydate deliveryday dropoffdate") | names(
    POSSIBLE,
    called_at=joined("- tpep lpep", "pickup", _AT.replace(" date ", " "))
    + f" {joined('- trip ride rental', 'start started begin departure pickedup arrival', _AT)}"
    + " time datetime ts start",
    date=joined("pickup trip ride shift work business", "date day")
    + " datum tag fecha dayno daynumber dayid dayindex",
    status="state outcome result",
    id=joined("trip ride rental shipment delivery booking parcel tracking task", "id no number"),
)
_names |= names(
    LIKELY,
    called_at=joined("- order", _CALL, _AT)
    + " placement placed ordered orderplaced ordercreated booked requested",
    pickup_from=joined("- order food", "ready", f"- {_AT}") + " earliestpickuptime",
    delivery_until=joined("- delivery", "due promised promise deadline", f"- by {_AT}")
    + " promiseddelivery promiseddeliverytime latestdeliverytime",
    pickup_until="latestpickuptime",
    cancelled_at=joined("- order", _CANCEL, f"- {_AT}"),
    cancelled=f"{joined('is was', _CANCEL)} {joined(_CANCEL, 'flag reason by')} void voided noshow "
    "deleted isdeleted storniert storno",
    active="active isactive",
    status=joined("- order trip ride delivery booking job shipment request", "status"),
    stop_type=joined("- stop task job order service", "type kind") + " action activity task",
    load=joined("- total gross num n numberof", _LOADS) + " passengercount partysize",
)
for _end, _words in _ENDS.items():
    _all = f"{_words} {_SITES[_end]}"
    _likely = {
        f"{_end}_{axis}": f"{joined(_all, _SPOT, spelt)} {joined(spelt, _all)}"
        for axis, spelt in AXES.items()
    }
    _likely[f"{_end}_place"] = joined(_all, _NAMED, "- id name code").replace(" start ", " ")
    _likely[f"{_end}_place"] += f" {joined(_all, POINT)}"
    _likely[f"{_end}_window"] = joined(_words, _WINDOW)
    _likely[f"{_end}_minutes"] = joined(
        _words, "seconds sec secs s hours h serviceduration dwell dwelltime stoptime handlingtime"
    )
    for _side, _spelt in (("from", "start open earliest"), ("until", "end close latest due")):
        _likely[f"{_end}_{_side}"] = joined(
            _end, "window timewindow tw", f"{_spelt} {_side}", "- time"
        )
    _likely[f"{_end}_until"] += f" {joined(_end, 'due', _AT)}"
    _names |= names(LIKELY, **_likely)
_names |= names(CERTAIN, **_OTHERS, cancelled_at="cancelledat")
for _end, _words in _ENDS.items():
    for _name, _spelt in _PER_END.items():
        _certain = f"{joined(_words, _spelt)} {joined(_spelt, _words)}"
        _names |= names(CERTAIN, **{f"{_end}_{_name}": _certain})
for _name in ("fromto", "tofrom", "fromfrom", "toto"):
    del _names[_name]
_names["delivery"] = "delivery_place", LIKELY  # and not `deliver` with `y`

_also = names(
    LIKELY,
    pickup_place="start",
    cancelled=joined("- order", _CANCEL),
    call_date=joined("- order", _CALL, "date day on"),
    pickup_date=joined("pickup collection", "date day"),
    delivery_date=joined("- requested planned scheduled", "delivery dropoff", "date day"),
)
_UNITS = dict.fromkeys((*MOMENTS, *SERVICES), SECONDS) | {"load": LOAD}
_UNITS |= {f"{end}_{axis}": KM for end in _ENDS for axis in "xy"}
_SPANS = {f"{end}_window": (f"{end}_from", f"{end}_until") for end in _ENDS}
VOCABULARY = Vocabulary("orders", _names, _UNITS, _also, _SPANS)
_bare = names(
    LIKELY,
    **{f"delivery_{axis}": joined(_SPOT, spelt) for axis, spelt in AXES.items()},
    delivery_place=f"place node location locationid placeid stop address {POINT}",
    delivery_from="from open opens earliest windowstart windowopen twstart timewindowstart",
    delivery_until="until to close closes latest windowend windowclose twend timewindowend",
    delivery_minutes="service servicetime serviceminutes serviceduration dwell dwelltime",
    delivery_window=_WINDOW,
)
ONE_STOP = Vocabulary("orders", _names | _bare, _UNITS, _also, _SPANS)
"""For a log with no pickups, whose columns need not say that they are the delivery's."""
