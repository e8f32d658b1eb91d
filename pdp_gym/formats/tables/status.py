"""Columns that say whether a row counts: a cancelled order, or a vehicle that is off duty."""

import re

import numpy as np

from pdp_gym.formats.tables.fields import TableReader
from pdp_gym.formats.tables.units import spaced
from pdp_gym.formats.text.numbers import AmbiguityError
from pdp_gym.model.order_rules import skill_names

is_yes = re.compile(r"y(es)?|t(rue)?|1([.,]0*)?|x|ja?|oui|s[ií]|wahr|✓", re.IGNORECASE).fullmatch
is_no = re.compile(r"no?|f(alse)?|0[0.,:]*|-+|ne(in|e)|non|falsch", re.IGNORECASE).fullmatch
CANCELLED = (
    r"(?<!not.)(?<!non.)\b(cancel(l?ed|l?ation|l?a[dt][oa])?|canc|cxl|cnx|void(ed)?|deleted|aborted"
    r"|withdrawn|no.?show|storn\w+|annul\w+|anulad[oa]|geannuleerd)\b"
)
OFF_DUTY = (
    r"(day.?)?off(.?duty|.?day|line)?|frei|rest.day|absent|sick|krank|leave|holiday|vacation|urlaub"
    r"|pto|rdo|inactive|unavailable|not.(available|working)|out.of.service|maintenance|repair|sold"
)
_USUAL = (
    r"deliver|complet|done|finish|fulfil|success|clos|ship|paid|pick|collect|arriv|dispatch|assign"
    r"|accept|confirm|book|plan|sched|pend|open|new|creat|plac|receiv|read|prepar|process|progress"
    r"|transit|route|late|delay|early|time|fail|return|activ|avail|work|duty|service|idle|use|busy"
    r"|^(ok|on|free)$|own|leas|liefer|zugestellt|erledigt|schlossen|offen|livr|entreg|not cancel"
)


def marked(fields: TableReader, name: str, words: str, yes_means: bool | None) -> np.ndarray:
    """The rows whose cell has one of the `words`, or says yes or no to that effect.

    `yes_means` is what a yes says of a row; None for a status, in which it says nothing.
    """
    header, cells = fields.headers.get(name, ""), fields.examples([name])
    is_reason, has_word = re.search(r"reason|\bby\b", spaced(header)), re.compile(rf"\b({words})\b")
    # A status that never varies tells nothing; in a column of marks, all else is no mark.
    is_plain = (
        len(cells) == 1 if yes_means is None else any(map(has_word.search, map(spaced, cells)))
    )

    def parse(cell: str) -> float:
        if has_word.search(spaced(cell)) or (is_reason and not is_no(cell)):
            return True
        if yes_means is not None and (is_yes(cell) or is_no(cell)):
            return bool(is_yes(cell)) == yes_means
        if is_plain or re.search(_USUAL, spaced(cell)):
            return False
        raise AmbiguityError(
            f"we cannot tell from {cell[:40]!r} whether the row counts. Delete the rows that do "
            f'not; if all do, give --ignore "{header}"'
        )

    return fields.parsed(name, parse) == 1


def skills_in(fields: TableReader) -> np.ndarray:
    """Each row's skills, as text. They may be written as a list, as in `['cold', 'lift']`."""

    def parse(cell: str) -> str:
        is_none = cell.isalpha() and (is_no(cell) or cell.casefold() == "none")
        text = re.sub(r"(?<![\w.])(\d+)\.0\b", r"\1", re.sub(r"[][(){};'\"]", " ", cell))
        return "" if is_none else " ".join(skill_names(text))

    return fields.parsed("skills", parse, "")
