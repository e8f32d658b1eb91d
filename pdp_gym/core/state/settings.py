"""What is fixed before a day begins: its rules and prices, its vehicles and its traffic."""

from enum import StrEnum, auto

from pdp_policies._jit import Extra, ExtraAmount, Rare, RareAmount, record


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
    """The rules of a day. A whole number is a switch, unless it says otherwise. Days on which
    all `Rare` fields are 0, or all `Extra` ones too, are played by faster builds."""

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
    time_step: RareAmount  # if not 0, legs and waits last a whole number of these
    decision_period: RareAmount  # if not 0, orders are planned only at its multiples
    last_decision: float
    lead: float  # from planning a committed route until its first pickup
    visit_time: float  # of each visit, beyond its services
    leg_by_leg: Extra  # the kernel: routes are timed leg by leg, not in constant time
    detailed_legs: Rare  # a leg is more than driving, or is rounded to the time step
    soft: Rare
    late_by_end: Rare
    closed: int  # there are no vehicles beyond `fleet_size`
    ceiling: Extra
    uncertain: Extra  # legs and services may take longer or shorter than planned
    divert: Rare
    committed_routes: Rare  # a route is final once it is planned
    single_pickup_trips: Rare  # a vehicle loads at one place, and only when it is empty
    split_service: Rare  # an order changes hands in the middle of its service
    shift_bounds_pickups: Rare  # and not the deliveries
    stands_at_sites: Rare  # a vehicle stands by only where orders have been picked up
    kind: int  # a number by which a portfolio tells days apart
    fleet_size: int  # the number of vehicles in service from the start
    places: Rare  # the side of the matrix; 0 for travel by coordinates
    specs: int  # their number: for the first vehicles, and one more for all others
    periods: Extra  # their number
    constrained: Rare  # orders or vehicles have side constraints
    load_kinds: int  # the number of further ones
    skill_words: int  # the number that hold any skill
    docks: Rare  # the number of places that have them
    by_visits: Rare  # vehicles are sent to places, and not to stops: see `events/visits.py`
    lifo: Rare  # the order that was loaded last is the only one that can be unloaded
    parts: Rare  # some requests are parts of one order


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
