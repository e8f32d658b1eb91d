"""The days of a run that is given none."""

from pdp_gym import generate, make_dynamic
from pdp_gym.model.instance import ENDS, Instance
from pdp_training.config import Config

_DAYS, _MANY_DAYS = 30, 200  # of each class
CITY = "city"
_URGENCY = 0.5
_SHIFT = 50.0  # a class's places lie within 38 of its depot, so this leaves the depot outside


def default_days(config: Config) -> list[Instance]:
    """The six generated classes. Searches from the fixed rule get each in two kinds: with calls at
    the last moment that a vehicle can serve, and `early` with the depot away from the demand."""
    if not config.starts_from_fixed_rule:
        return generate(days=_DAYS, seed=config.seed)
    days = generate(days=_MANY_DAYS, seed=config.seed)
    return days + [_early(day) for day in days]


def city_days(config: Config) -> list[Instance]:
    """A city with a tight fleet and rush hours."""
    return [day.replace(group=CITY) for day in generate("fleet", _MANY_DAYS, config.seed)]


def _early(day: Instance) -> Instance:
    """The town moves east. The day gains the time to get there and back."""
    requests, drive = day.requests.copy(), _SHIFT / day.fleet.speed
    for end in ENDS:
        requests[f"{end}_x"] += _SHIFT
        requests[f"{end}_open"] += drive
        requests[f"{end}_close"] += drive
    names = {"name": f"early-{day.name}", "group": f"early/{day.group}"}
    return make_dynamic(day.replace(requests=requests, end=day.end + 2 * drive, **names), _URGENCY)
