"""Things that compiled code cannot say by itself."""

import ctypes
import time
from typing import Any

import numpy as np

from pdp_policies._jit.internals import COMPILING
from pdp_policies._jit.records import FloatArray, IntArray, Item, dtype_of, unset_records


def record_at(numbers: FloatArray, at: int, cls: type[Item]) -> Item:
    """The numbers from `at` on, as a record of floats."""
    return numbers[at : at + dtype_of(cls).itemsize // 8].view(dtype_of(cls))[0]


def prefetch(array: Any, start: int, end: int) -> None:
    """Have these elements of a row brought into the processor's cache, without waiting for them."""


def fetch(cells: IntArray, at: int) -> int:
    """Read a cell that other threads write. What they wrote before it is then seen too."""
    return int(cells[at])


def replace(cells: IntArray, at: int, old: int, new: int) -> bool:
    """Write `new` if the cell holds `old`, in one step; return whether it did."""
    found = cells[at] == old
    cells[at] = new if found else cells[at]
    return bool(found)


def lowest_bit(number: int) -> int:
    """The position of the lowest bit that is set. There must be one."""
    return int(number & -number).bit_length() - 1


def clear(array: Any) -> None:
    """Set all of a row's bytes to 0."""
    array.view(np.uint8)[:] = 0


def part(array: Any, start: int, end: int) -> Any:
    """`array[start:end]`, for bounds that are known to lie within it. It counts no reference, so
    it is not for `allocating` code."""
    return array[start:end]


def seconds() -> float:
    """The wall clock."""
    return time.perf_counter()


if COMPILING:
    import llvmlite.binding
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils
    from numba.extending import intrinsic, lower_builtin, overload, type_callable

    @intrinsic
    def record_at(_: Any, numbers: Any, at: Any, cls: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            data = context.make_array(numbers)(context, builder, given[0]).data
            pointer = context.get_value_type(signature.return_type)
            return builder.bitcast(builder.gep(data, [given[1]]), pointer)

        return cls.dtype(numbers, types.intp, cls), generate

    @intrinsic
    def prefetch(_: Any, array: Any, start: Any, end: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
            data = context.make_array(array)(context, builder, given[0]).data
            word, byte = ir.IntType(32), ir.IntType(8).as_pointer()
            first, last = (builder.ptrtoint(builder.gep(data, [at]), at.type) for at in given[1:])
            shape = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
            hint = builder.module.declare_intrinsic("llvm.prefetch", [byte], shape)
            first, line = builder.and_(first, first.type(-64)), first.type(64)
            with cgutils.for_range_slice(builder, first, last, line) as (at, _):
                builder.call(hint, [builder.inttoptr(at, byte), word(0), word(3), word(1)])

        return types.none(array, types.intp, types.intp), generate

    def _cell(context: Any, builder: Any, cells: Any, given: Any) -> Any:
        return builder.gep(context.make_array(cells)(context, builder, given[0]).data, [given[1]])

    @intrinsic
    def fetch(_: Any, cells: Any, at: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            return builder.load_atomic(_cell(context, builder, cells, given), "acquire", 8)

        return types.int64(cells, types.intp), generate

    @intrinsic
    def replace(_: Any, cells: Any, at: Any, old: Any, new: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            cell = _cell(context, builder, cells, given)
            return builder.extract_value(builder.cmpxchg(cell, *given[2:], "seq_cst"), 1)

        return types.boolean(cells, types.intp, types.int64, types.int64), generate

    @intrinsic
    def lowest_bit(_: Any, number: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            return builder.cttz(given[0], ir.IntType(1)(1))

        return types.int64(types.int64), generate

    @intrinsic
    def clear(_: Any, array: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
            row, byte = context.make_array(array)(context, builder, given[0]), ir.IntType(8)
            size, start = builder.mul(row.nitems, row.itemsize), row.data
            fill = builder.module.declare_intrinsic("llvm.memset", [byte.as_pointer(), size.type])
            start = builder.bitcast(start, byte.as_pointer())
            builder.call(fill, [start, byte(0), size, ir.IntType(1)(0)])

        return types.none(array), generate

    @type_callable(part)
    def _part_type(_: Any) -> Any:
        return lambda array, start, end: array if array.ndim == 1 else None

    @lower_builtin(part, types.Array, types.Integer, types.Integer)
    def _part(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        row = context.make_array(signature.args[0])(context, builder, given[0])
        row.data, row.nitems = builder.gep(row.data, [given[1]]), builder.sub(given[2], given[1])
        row.shape = builder.insert_value(row.shape, row.nitems, 0)
        return row._getvalue()

    overload(dtype_of)(lambda cls: lambda cls: cls)
    overload(unset_records)(lambda cls, count: lambda cls, count: np.empty(count, cls))

    # Called by name and not by address, so that its callers can be cached.
    _callback = ctypes.CFUNCTYPE(ctypes.c_double)(time.perf_counter)
    _address = ctypes.cast(_callback, ctypes.c_void_p).value
    llvmlite.binding.add_symbol("pdp_gym_seconds", _address)
    _external = types.ExternalFunction("pdp_gym_seconds", types.float64())
    overload(seconds)(lambda: lambda: _external())
