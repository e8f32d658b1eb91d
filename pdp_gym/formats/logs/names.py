"""The columns of an order log, and the other names that they go by."""

from pdp_gym.formats.tables.axes import AXES
from pdp_gym.formats.tables.header import CERTAIN, LIKELY, POSSIBLE, Vocabulary, joined, names
from pdp_gym.formats.tables.units import SECONDS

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
COLUMNS = (*_OTHERS, "cancelled_at", *(f"{end}_{name}" for end in _ENDS for name in _PER_END))
TIMES = ("pickup_from", "pickup_until", "called_at", "delivery_from", "delivery_until")
"""A timestamp's day is that of the first of these: an order may be booked the day before."""
MOMENTS = (*TIMES, "cancelled_at")
SERVICES = ("pickup_minutes", "delivery_minutes")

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
    id=joined("trip ride rental shipment delivery booking parcel tracking task", "id no number"),
)
_names |= names(
    LIKELY,
    called_at=joined(
        "- order",
        "placement placed created creation create ordered order request requested booking booked "
        "called call received submitted submission release released",
        _AT,
    )
    + " placement placed ordered orderplaced ordercreated booked requested",
    pickup_from=joined("- order food", "ready", f"- {_AT}") + " earliestpickuptime",
    delivery_until=joined("- delivery", "due promised promise deadline", f"- by {_AT}")
    + " promiseddelivery promiseddeliverytime latestdeliverytime",
    pickup_until="latestpickuptime",
    cancelled_at=joined("- order", "cancelled canceled cancel cancellation", f"- {_AT}"),
)
for _end, _words in _ENDS.items():
    _all = f"{_words} {_SITES[_end]}"
    _likely = {
        f"{_end}_{axis}": f"{joined(_all, _SPOT, spelt)} {joined(spelt, _all)}"
        for axis, spelt in AXES.items()
    }
    _likely[f"{_end}_place"] = joined(_all, _NAMED, "- id name code").replace(" start ", " ")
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

_UNITS = dict.fromkeys((*MOMENTS, *SERVICES), SECONDS)
VOCABULARY = Vocabulary(COLUMNS, _names, _UNITS)
ONE_STOP = Vocabulary(
    COLUMNS,
    _names
    | names(
        LIKELY,
        **{f"delivery_{axis}": joined(_SPOT, spelt) for axis, spelt in AXES.items()},
        delivery_place="place node location locationid placeid stop address",
        delivery_from="from open opens earliest windowstart windowopen twstart timewindowstart",
        delivery_until="until to close closes latest windowend windowclose twend timewindowend",
        delivery_minutes="service servicetime serviceminutes serviceduration dwell dwelltime",
    ),
    _UNITS,
)
"""For a log with no pickups, whose columns need not say that they are the delivery's."""
