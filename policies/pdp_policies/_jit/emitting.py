"""LLVM code for calls and for arrays, in far fewer instructions than Numba uses."""

from typing import Any

from llvmlite import ir
from numba.core import callconv


def stack_room(builder: Any, kind: Any) -> Any:
    """Unlike Numba's, it is not cleared each time that the function begins."""
    own = ir.IRBuilder()
    own.position_at_start(builder.function.entry_basic_block)
    room = own.alloca(kind)
    builder.position_at_end(builder.block)  # its block may have grown
    return room


def call(context: Any, builder: Any, callee: Any, signature: Any, given: Any) -> Any:
    """What the callee raises goes straight to the caller's caller: no `try` can catch it."""
    answer = stack_room(builder, callee.function_type.args[0].pointee)
    packed = context.get_arg_packer(signature.args).as_arguments(builder, given)
    code = builder.call(callee, [answer, builder.function.args[1], *packed])
    usual = callconv.RETCODE_OK, callconv.RETCODE_NONE
    has_failed = builder.and_(*(builder.icmp_signed("!=", code, one) for one in usual))
    with builder.if_then(has_failed, likely=False):
        builder.ret(code)
    return context.get_returned_value(builder, signature.return_type, builder.load(answer))


def call_at(context: Any, builder: Any, address: Any, signature: Any, given: Any) -> Any:
    shape = context.call_conv.get_function_type(signature.return_type, signature.args)
    return call(context, builder, builder.inttoptr(address, shape.as_pointer()), signature, given)


def array_at(context: Any, builder: Any, kind: Any, data: Any, shape: Any) -> Any:
    """A contiguous array that counts no reference."""
    size = shape.type.element(context.get_abi_sizeof(data.type.pointee))
    count, strides = builder.extract_value(shape, kind.ndim - 1), shape.type([size] * kind.ndim)
    for axis in reversed(range(kind.ndim - 1)):
        strides = builder.insert_value(strides, builder.mul(count, size), axis)
        count = builder.mul(count, builder.extract_value(shape, axis))
    parts = {"nitems": count, "itemsize": size, "data": data, "shape": shape, "strides": strides}
    model = context.data_model_manager[kind]
    array = model.get_value_type()(None)
    for name, value in parts.items():
        array = builder.insert_value(array, value, model.get_field_position(name))
    return array
