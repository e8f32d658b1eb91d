"""A benchmark's table, whose columns have fixed names."""

from collections.abc import Container, Iterable
from pathlib import Path

import numpy as np

from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.tables.fields import TableReader
from pdp_gym.formats.tables.sources import SURE_HEADER, open_table
from pdp_gym.formats.tables.units import bare
from pdp_gym.formats.tables.vocabulary import ColumnMatch
from pdp_gym.formats.text.numbers import AmbiguityError
from pdp_policies.common.errors import InputError


def read_columns(
    path: Path,
    names: list[str],
    options: ReadOptions,
    id: str = "",
    optional: Container[str] = (),
    large: Iterable[str] = (),
) -> TableReader:
    """These columns, however they are spelt, without any row of totals.

    The `id` column must tell the rows apart; if none is named, the first stands in. Only the
    `optional` ones may have empty cells. The `large` ones hold metres or seconds, so that `1.200`
    may well be over a thousand.
    """
    wanted = {bare(name): name for name in names} | ({bare(id): "id"} if id else {})
    source = open_table(path, lambda row: SURE_HEADER * len({*wanted} & {*map(bare, row)}), options)
    header = list(map(bare, source.header.words))
    if missing := [name for name in (id, *names) if name and bare(name) not in header]:
        raise InputError(f"{path}, row {source.header.line}: there is no column {missing[0]}.")
    at = {name: ColumnMatch(name, 0, "", header.index(key)) for key, name in wanted.items()}
    fields = TableReader(source, {"id": ColumnMatch("id", 0, "")} | at, options.decimal)
    fields.drop_totals()
    if not len(fields):
        raise fields.error("there are no rows below the header.")
    for name in at:
        fields.require(name, name not in optional)
    if id:
        codes = fields.columns["id"].distinct[1]
        is_repeated = np.unique(codes, return_index=True)[1][codes] != np.arange(len(fields))
        fields.refuse(is_repeated, "each row needs an id of its own.")
    for name in () if fields.numerals.marks else large:
        if dotted := [cell for cell in fields.examples([name]) if "." in cell]:
            raise AmbiguityError(
                f"{path}: in the column {name}, {dotted[0]!r} could have a decimal point or a "
                "thousands point. Say which mark is the decimal one with --decimal."
            )
    return fields
