"""Types that a reader, mypy, NumPy and Numba all take from one declaration."""

import functools
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import Annotated, Any, Protocol, TypeVar, cast, get_type_hints, overload

import numba
import numpy as np
from numba.extending import typeof_impl

from pdp_policies._jit.internals import COMPILING

FloatArray = np.ndarray[Any, np.dtype[np.float64]]
IntArray = np.ndarray[Any, np.dtype[np.int64]]
FloatTable = Annotated[FloatArray, "rows and columns"]
Int32 = Annotated[int, "half the size"]
Item = TypeVar("Item")


class Level(IntEnum):
    """How much a day uses. Code that is built for a level takes the fields above it to be 0."""

    PLAIN = 0
    EXTRA = 1
    RARE = 2


Extra = Annotated[int, Level.EXTRA]
ExtraAmount = Annotated[float, Level.EXTRA]
Rare = Annotated[int, Level.RARE]
RareAmount = Annotated[float, Level.RARE]
LEVELS: dict[tuple[str, ...], dict[str, Level]] = {}
"""By the names of a record's fields: those that have a level."""


class _RecordClass(type):
    """To compiled code, such a class stands for its dtype."""


if COMPILING:
    typeof_impl.register(_RecordClass)(lambda cls, _: numba.typeof(dtype_of(cls)))


def record(cls: type[Item]) -> type[Item]:
    """Declare the elements of an array. A field is a `float`, an `int`, an `IntEnum`, or a short
    array of a fixed length, as `Annotated[FloatArray, ("f8", 4)]`.

    The class is never instantiated. An element is a reference into its array, and its fields are
    attributes both in compiled code and in plain Python.
    """
    codes: dict[Any, Any] = {float: "f8", ExtraAmount: "f8", RareAmount: "f8", Int32: "i4"}
    hints = get_type_hints(cls, include_extras=True)
    noted = {kind: getattr(kind, "__metadata__", [None])[0] for kind in hints.values()}
    codes |= {kind: note for kind, note in noted.items() if isinstance(note, tuple)}
    fields = [(name, codes.get(kind, "i8")) for name, kind in hints.items()]
    if taken := [name for name, _ in fields if hasattr(np.record, name)]:
        raise TypeError(f"NumPy's records have an attribute {taken[0]}; name the field otherwise.")
    levels = {name: noted[kind] for name, kind in hints.items()}
    LEVELS[tuple(hints)] = {name: own for name, own in levels.items() if isinstance(own, Level)}
    dtype = np.dtype((np.record, fields), align=True)
    return cast(type[Item], _RecordClass(cls.__name__, (), {**vars(cls), "_dtype": dtype}))


def dtype_of(cls: Any) -> np.dtype[Any]:
    """A record class as NumPy's type. It works in compiled code too."""
    return cls._dtype


def level_of(*arrays: Any) -> Level:
    """The highest of the fields that are not 0. All fields of these records must be of 8 bytes."""
    used = [array.view(np.int64).reshape(len(array), -1).any(0) for array in arrays]
    return Level(
        _levels(*(array.dtype.names for array in arrays))[np.concatenate(used)].max(initial=0)
    )


@functools.cache
def _levels(*records: tuple[str, ...]) -> IntArray:
    return np.array([LEVELS[names].get(name, 0) for names in records for name in names])


class Records(Protocol[Item]):
    """A NumPy array of a `record` class. A field's name gives that field's column."""

    @overload
    def __getitem__(self, key: int, /) -> Item: ...
    @overload
    def __getitem__(self, key: slice, /) -> "Records[Item]": ...
    @overload
    def __getitem__(self, key: str | tuple[Any, ...], /) -> Any: ...
    def __setitem__(self, key: Any, value: Any, /) -> None: ...
    def __iter__(self) -> Iterator[Item]: ...
    def __len__(self) -> int: ...
    def copy(self) -> "Records[Item]": ...


def new_records(cls: type[Item], count: int = 1, **columns: Any) -> Records[Item]:
    """An array of records, from a value or a column for each field. Other fields are 0."""
    array: Any = np.zeros(count, dtype_of(cls))
    for name, values in columns.items():
        array[name] = values
    return array


def records_of(cls: type[Item], rows: Any) -> Records[Item]:
    """An array of records, from such an array or a tuple of all fields for each."""
    return cast(Any, np.ascontiguousarray(rows, dtype_of(cls)))


def unset_records(cls: type[Item], count: int) -> Records[Item]:
    """Room for records. It works in `allocating` code too."""
    return cast(Any, np.empty(count, dtype_of(cls)))


class Parameters(np.ndarray[Any, np.dtype[np.float64]]):
    """A rule's parameters or a router's options: an array whose first numbers also have names.

    `params.epsilon` and `params[3]` both work, in compiled code as in Python.
    """

    def __getattribute__(self, name: str) -> Any:
        lookup: Any = super().__getattribute__
        names = lookup("__dict__").get("_names", ())
        return self[names.index(name)] if name in names else lookup(name)


def named(values: FloatArray, names: Sequence[str]) -> Parameters:
    parameters = values.view(Parameters)
    vars(parameters)["_names"] = tuple(names)
    return parameters


@functools.cache
def holds_records(kind: Any) -> bool:
    """Whether an annotation is a record, or a named tuple with one inside."""
    inner = get_type_hints(kind).values() if hasattr(kind, "_fields") else ()
    return hasattr(kind, "_dtype") or any(map(holds_records, inner))
