"""A benchmark's table, whose columns have fixed names."""

from collections.abc import Container
from pathlib import Path

from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.tables.fields import TableReader
from pdp_gym.formats.tables.sources import SURE_HEADER, open_table
from pdp_gym.formats.tables.units import bare
from pdp_gym.formats.tables.vocabulary import ColumnMatch
from pdp_policies.common.errors import InputError


def read_columns(
    path: Path, names: list[str], options: ReadOptions, id: str = "", optional: Container[str] = ()
) -> TableReader:
    """These columns, however they are spelt. The `id` is by default an unnamed first one. Only the
    `optional` ones may have empty cells."""
    wanted = {bare(name): name for name in names} | ({id: "id"} if id else {})
    source = open_table(path, lambda row: SURE_HEADER * len({*wanted} & {*map(bare, row)}), options)
    header = list(map(bare, source.header.words))
    if missing := [name for name in (id, *names) if name and bare(name) not in header]:
        raise InputError(f"{path}, row {source.header.line}: there is no column {missing[0]}.")
    if not source.first_rows:
        raise InputError(f"{path}: there are no rows below the header.")
    at = {name: ColumnMatch(name, 0, "", header.index(key)) for key, name in wanted.items()}
    index = {} if header[0] else {"id": ColumnMatch("id", 0, "")}
    fields = TableReader(source, index | at, options.decimal)
    for name in at:
        fields.require(name, name not in optional)
    return fields
