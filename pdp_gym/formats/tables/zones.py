"""Time zones, by their names and as timestamps write them."""

import difflib
import re
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone, tzinfo

from pdp_gym.formats.text.numbers import AmbiguityError
from pdp_policies.common.errors import InputError

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+−])(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE)
_HOURS = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2},
    **{"EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
    **{"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}
"""Not CST, IST or BST, each of which is in use in several parts of the world."""
_AFTER_CLOCK = re.compile(
    r"(?:\d:\d\d|\d\.\d\d\.\d\d|T\d{4})[\d.,]*(?: ?[AaPp][Mm])? ?\(?"
    r"((?:UTC|GMT)? ?[-+−]\d\d?(?::?\d\d)?(?![\d/.-])|[A-Z][A-Za-z]+/[\w/-]+"
    r"|(?![AP]M|UHR|H\b|JAN|FEB|MA[RY]|APR|JU[NL]|AUG|SEP|OCT|NOV|DEC)[A-Z]{1,5}\b|utc|gmt|z\b)"
    r"(\)| ?[(\[].*[)\]]| [A-Z]{3,5}$)?"
)


def zone_named(name: str) -> tzinfo:
    """A zone by its name in any case, or an offset such as `+02:00`."""
    if found := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(offset if found[1] == "+" else -offset)
    import zoneinfo

    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        known = {key.casefold(): key for key in sorted(zoneinfo.available_timezones())}
        wanted = name.strip().casefold().replace(" ", "_")
        if wanted in known:
            return zoneinfo.ZoneInfo(known[wanted])
        close = [key for key in known if key.endswith(f"/{wanted}")]
        close += difflib.get_close_matches(wanted, known, 1, 0.8)
        hint = f"Did you mean {known[close[0]]!r}?" if close else "Name one such as Europe/Vienna."
        raise InputError(f"Unknown time zone {name!r}. {hint}") from None


def split_zone(cell: str) -> tuple[str, str]:
    """A timestamp without its zone, and the zone. dateutil would read `GMT+1` as -01:00."""
    if not (found := _AFTER_CLOCK.search(cell[:100])):
        return cell, ""
    return cell[: found.start(1)].rstrip("(") + " " + cell[found.end() :], found[1]


class ZoneParser:
    """Reads the zones in one file's timestamps. `local` is the fleet's."""

    def __init__(self, cells: Iterable[str], local: tzinfo | None) -> None:
        self._local, self._written = local, {split_zone(cell)[1] for cell in cells} - {""}
        seasons = (datetime(2026, month, 1, tzinfo=local) for month in (1, 7))
        self._own = {season.tzname() for season in seasons} - {"UTC", "GMT"}
        self.names_local = not self._own.isdisjoint(self._written)

    def parse(self, text: str) -> tzinfo | None:
        """None for a time that is local."""
        if not text or text in self._own:
            return None
        if text.upper() in _HOURS:
            return timezone(timedelta(hours=_HOURS[text.upper()]))
        if not text.isalpha():
            return zone_named(text.strip())
        # With no zone to turn them into, the summer and winter times of one place stay as they are.
        if not self._local and all(other[0] == text[0] for other in self._written):
            return None
        raise AmbiguityError(
            f"{text!r} does not tell us the time zone. If it is the fleet's, name that with "
            "--timezone; or else write it as an offset, such as -06:00."
        )
