"""The courier days of Gendreau et al. (2006) and of Mitrović-Minić et al. (2004)."""

import re

from pdp_gym.formats.drafts import Draft, named
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.text.words import BenchmarkText, TextRow
from pdp_gym.model.instance import ENDS
from pdp_gym.model.presets import gendreau_settings, mitrovic_settings
from pdp_policies.common.errors import InputError

_COLUMNS = "call " + " ".join(f"{e}_service {e}_x {e}_y {e}_open {e}_close" for e in ENDS)


def read_gendreau(sheet: BenchmarkText, options: ReadOptions) -> Draft:
    """Seconds become minutes, and requests are numbered from 1."""
    found = re.search(r"rapide_\d+_(\d{1,5})_\d+", sheet.path.name, re.IGNORECASE)
    if not found and not (options.shift and options.size):
        raise InputError(
            "a Gendreau file's day is in its name, as in req_rapide_1_240_24. Restore the name, "
            "or give the shift and the fleet size."
        )
    rows = sheet.below_title()
    if not rows[-1].words[0].startswith(("-", "−")) or len(rows) < 2:
        raise sheet.error(
            rows[-1], "the closing row, with a negative time, is missing. Is the file cut off?"
        )
    rows = [row for row in rows if not row.words[0].startswith(("-", "−"))]
    columns = named(_COLUMNS, [sheet.numbers(row, 11) for row in rows])
    for name in columns:
        columns[name] = columns[name] / (1 if name.endswith(("_x", "_y")) else 60)
    settings = gendreau_settings(int(found[1]) if found else 0)
    return Draft(columns, range(1, len(rows) + 1), [row.line for row in rows], settings)


def read_mitrovic(sheet: BenchmarkText, options: ReadOptions) -> Draft:
    heading = sheet.rows[sheet.find("NUMBER")]
    count = sheet.numbers(TextRow(heading.line, heading.words[-1:]), 1)[0]
    rows = sheet.below_title(sheet.find("NUMBER"))
    table = [sheet.numbers(row, 12) for row in rows]
    if len(rows) != count:
        raise sheet.error(
            heading, f"it announces {count:g} requests, and has {len(rows)}. Is it cut off?"
        )
    numbered = zip(rows, table, strict=True)
    ids = [sheet.whole(row, numbers[0], "a request's number") for row, numbers in numbered]
    columns = named(f"_ {_COLUMNS}", table)
    return Draft(columns, ids, [row.line for row in rows], mitrovic_settings(len(rows)))
