"""What is fixed before a day begins: its rules and prices, its vehicles and its traffic."""

from enum import StrEnum, auto

from pdp_policies._jit import Extra, ExtraAmount, record


class Feature(StrEnum):
    """Code that many days never reach, and that is compiled only for those that can."""

    CONSTANT_TIME = auto()
    SOFT_WINDOWS = auto()
    LEG_BY_LEG = auto()
    TRAFFIC = auto()
    SINGLE_PICKUP_TRIPS = auto()
    DETAILED_LEGS = auto()
    SHORTCUTS = auto()
    GROWING_FLEET = auto()
    LARGE_FLEET = auto()
    RANDOM_TIMES = auto()
    RELAXED_WINDOWS = auto()
    CANCELLATIONS = auto()
    DIVERSION = auto()
    COMMITTED_ROUTES = auto()
    BUFFERING = auto()
    SITES = auto()
    FORECAST = auto()
    SIDE_CONSTRAINTS = auto()
    DOCKS = auto()
    VISITS = auto()
    LIFO = auto()
    PARTS = auto()
    STANDBY = auto()
    ASSIGNMENT = auto()
    BOUNDED_ASSIGNMENT = auto()
    HOLDING = auto()
    PORTFOLIO = auto()
    REPORTS = auto()
    REMOVED_VEHICLES = auto()


@record
class Settings:
    """The rules of a day. A field of type `int` or `Extra` is a switch, unless it says otherwise.
    The event loop has a faster build for days on which all extras are 0."""

    start: float
    end: float
    depot_x: float
    depot_y: float
    pace: float  # time per unit of distance
    speed: float
    vehicle_cost: float
    distance_cost: float
    time_cost: float
    lateness_cost: float
    overtime_cost: float
    straight_cost: float  # of a unit of distance with its time, when travel is by coordinates
    minute_cost: float  # what a rule's answer, which is a driving time, is multiplied by
    unserved_cost: float
    delay_cost: ExtraAmount
    closing: float  # the end of the last shift
    fastest: float  # the highest speed of a vehicle, over the fleet's
    top_factor: float  # the highest on all speeds
    uniform_from: float  # from then on, `leg` is true of every vehicle, and no delay has a price
    time_step: ExtraAmount  # if not 0, legs and waits last a whole number of these
    decision_period: ExtraAmount  # if not 0, orders are planned only at its multiples
    last_decision: float
    lead: float  # from planning a committed route until its first pickup
    visit_time: float  # of each visit, beyond its services
    leg_by_leg: Extra  # the kernel: routes are timed leg by leg, not in constant time
    detailed_legs: Extra  # a leg is more than driving, or is rounded to the time step
    soft: Extra
    late_by_end: Extra
    closed: int  # there are no vehicles beyond `fleet_size`
    ceiling: Extra
    uncertain: Extra  # legs and services may take longer or shorter than planned
    divert: Extra
    committed_routes: Extra  # a route is final once it is planned
    single_pickup_trips: Extra  # a vehicle loads at one place, and only when it is empty
    split_service: Extra  # an order changes hands in the middle of its service
    shift_bounds_pickups: Extra  # and not the deliveries
    stands_at_sites: Extra  # a vehicle stands by only where orders have been picked up
    kind: int  # a number by which a portfolio tells days apart
    fleet_size: int  # the number of vehicles in service from the start
    places: Extra  # the side of the matrix; 0 for travel by coordinates
    specs: int  # their number: for the first vehicles, and one more for all others
    periods: Extra  # their number
    constrained: Extra  # orders or vehicles have side constraints
    load_kinds: int  # the number of further ones
    skill_words: int  # the number that hold any skill
    docks: Extra  # the number of places that have them
    by_visits: Extra  # vehicles are sent to places, and not to stops: see `events/visits.py`
    lifo: Extra  # the order that was loaded last is the only one that can be unloaded
    parts: Extra  # some requests are parts of one order


@record
class VehicleSpec:
    """A vehicle, as the day's settings give it."""

    x: float  # where it starts
    y: float
    end_x: float
    end_y: float
    begin: float  # its shift
    until: float
    capacity: float
    speed: float
    pace: float
    slowness: float  # the factor on a matrix's times
    vehicle_cost: float
    distance_cost: float
    place: int
    end_place: int
    open_route: int
    roams: int  # it may stand by elsewhere before its first order, as that costs no vehicle


@record
class DockedPlace:
    x: float
    y: float
    place: int
    count: int  # of its docks


@record
class Period:
    """Of the traffic. A day has none, or they cover all time."""

    begin: float
    end: float
    factor: float  # on all speeds
