"""Clock times that lie after midnight: an order called at 23:40 and due at 00:25."""

from collections.abc import Callable

import numpy as np

from pdp_gym.formats.logs.layout import DEADLINES

_DAY, _HALF, _QUARTER = 1440, 720, 360
_Columns = dict[str, np.ndarray]


def roll_over(times: _Columns, get: Callable[[str], np.ndarray], clocks: _Columns) -> np.ndarray:
    """Move clock times to the next day where they lie far before what they must follow.

    `get` gives one of the `times`, or NaN. `clocks` marks the cells that were written without a
    date. Returns the rows in which a deadline was moved that lay less than half a day before the
    call, as a mistake might.
    """
    guessed = np.zeros(len(get("called_at")), bool)

    def move(name: str, rows: np.ndarray, days: int = 1) -> np.ndarray:
        rows = rows & clocks.get(name, False)
        if rows.any():
            times[name] = times[name] + days * _DAY * rows
        return rows

    # A clock time for the call, and a timestamp for what follows: the day is the timestamp's.
    for name in DEADLINES:
        if name in times:
            move("called_at", ~clocks[name] & (get("called_at") - times[name] > _HALF), -1)
    call = earlier = get("called_at")
    for end in ("pickup", "delivery"):
        opens, closes = get(f"{end}_from"), get(f"{end}_until")
        late = (earlier - closes > _HALF) | (opens - closes > _HALF)
        doubtful = ~late & (call - closes > _QUARTER)
        moved = move(f"{end}_until", late | doubtful) & (opens <= closes)
        guessed |= doubtful & (get(f"{end}_until") > closes)
        # A window that lies wholly after midnight moves whole.
        move(f"{end}_from", moved)
        earlier = np.fmax(earlier, get(f"{end}_from"))
        if end == "pickup":
            is_tomorrow = moved | (late & ~(opens > closes))
            earlier = np.fmax(earlier, np.where(is_tomorrow, _DAY, np.nan))
    earlier = call
    for end in ("pickup", "delivery"):
        # An opening long before the call is more often a shop's hours than tomorrow's.
        opens = get(f"{end}_from")
        deadline = np.fmin(get(f"{end}_until"), get("delivery_until"))
        fits = np.where(np.isnan(deadline), opens > 0, opens + _DAY <= deadline)
        move(f"{end}_from", fits & (earlier - opens > _DAY - _QUARTER))
        earlier = np.fmax(earlier, get(f"{end}_from"))
    move("cancelled_at", call - get("cancelled_at") > _HALF)
    return guessed
