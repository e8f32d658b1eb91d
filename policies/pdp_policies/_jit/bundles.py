"""Named tuples of many arrays, which compiled code passes by reference.

By value, each call would copy hundreds of words, and take long to compile.
"""

from collections.abc import Iterable
from typing import Any, TypeVar

import numba

from pdp_policies._jit.internals import COMPILING

Bundle = TypeVar("Bundle")
BUNDLES: set[type] = set()


def bundle(cls: type[Bundle]) -> type[Bundle]:
    """Declare a `NamedTuple` as one. Its fields are read by name only."""
    BUNDLES.add(cls)
    if COMPILING:
        extending.typeof_impl.register(cls)(_type_of)
    return cls


def pin(made: Bundle) -> Bundle:
    """Where compiled code makes a bundle: it is valid until the calling function returns.

    It holds no reference. Arrays that this function created are freed after their last other use,
    so make the bundle in a function that is handed them.
    """
    return made


if COMPILING:
    from llvmlite import ir
    from numba import extending
    from numba.core import cgutils, imputils
    from numba.core.typing.templates import AttributeTemplate

    from pdp_policies._jit.emitting import array_at, stack_room

    _WORD = ir.IntType(64)

    class BundleType(numba.types.Type):
        def __init__(self, whole: Any) -> None:
            self.whole = whole
            super().__init__(whole.instance_class.__name__)

        @property
        def key(self) -> Any:
            return self.whole

        def __hash__(self) -> int:
            return hash(self.name)  # that of all its fields would slow the compiler down

    def _type_of(value: Any, _: Any) -> BundleType:
        fields = [numba.typeof(field) for field in value]
        return BundleType(numba.types.BaseTuple.from_types(fields, type(value)))

    def _is_slim(field: Any) -> bool:
        """Of a contiguous array, a bundle holds only the address and the shape."""
        return isinstance(field, numba.types.Array) and field.layout == "C"

    @extending.register_model(BundleType)
    class _Pointer(extending.models.PrimitiveModel):
        def __init__(self, manager: Any, kind: BundleType) -> None:
            def held(field: Any) -> Any:
                if not _is_slim(field):
                    return manager[field].get_value_type()
                data = manager[field.dtype].get_data_type().as_pointer()
                return ir.LiteralStructType([data, ir.ArrayType(_WORD, field.ndim)])

            fields = ir.LiteralStructType(list(map(held, kind.whole)))
            super().__init__(manager, kind, fields.as_pointer())

    @extending.infer_getattr
    class _Fields(AttributeTemplate):
        key = BundleType

        def generic_resolve(self, kind: BundleType, name: str) -> Any:
            return dict(zip(kind.whole.fields, kind.whole, strict=True)).get(name)

    def _load_constant(builder: Any, pointer: Any) -> Any:
        """A bundle never changes. Told so, the compiler need not read it again after each write."""
        loaded = builder.load(pointer)
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
        return loaded

    @extending.lower_getattr_generic(BundleType)
    def _read(context: Any, builder: Any, kind: BundleType, pointer: Any, name: str) -> Any:
        index = kind.whole.fields.index(name)
        field, slot = kind.whole[index], cgutils.gep_inbounds(builder, pointer, 0, index)
        value = _load_constant(builder, slot)
        if not _is_slim(field):
            return imputils.impl_ret_borrowed(context, builder, field, value)
        return array_at(context, builder, field, *cgutils.unpack_tuple(builder, value))

    def _write(context: Any, builder: Any, kind: BundleType, values: Iterable[Any]) -> Any:
        """Returns the bundle's address. That passes through an empty instruction, so that the
        compiler moves no constant load ahead of the writing."""
        pointer = stack_room(builder, context.get_value_type(kind).pointee)
        for index, (field, value) in enumerate(zip(kind.whole, values, strict=True)):
            parts: dict[tuple[int, ...], Any] = {(): value}
            if _is_slim(field):
                model = context.data_model_manager[field]
                parts = {(0,): model.get(builder, value, "data")}
                parts[1,] = model.get(builder, value, "shape")
            for path, part in parts.items():
                builder.store(part, cgutils.gep_inbounds(builder, pointer, 0, index, *path))
        shape = ir.FunctionType(pointer.type, [pointer.type])
        return builder.asm(shape, "", "=r,0,~{memory}", [pointer], True)

    def _unbox_arrays(kind: BundleType, given: Any, boxer: Any) -> Any:
        """Numba's way with so many arrays takes long to compile."""
        builder, python, arrays, failed = boxer.builder, boxer.pyapi, [], ir.IntType(32)(0)
        for index, field in enumerate(kind.whole):
            array = stack_room(builder, boxer.context.get_value_type(field))
            room, item = builder.bitcast(array, python.voidptr), python.tuple_getitem(given, index)
            failed = builder.or_(failed, python.numba_array_adaptor(item, room))
            arrays.append(builder.load(array))
        is_error = builder.icmp_signed("!=", failed, failed.type(0))
        with builder.if_then(is_error, likely=False):
            python.err_set_string("PyExc_TypeError", f"{kind} must hold arrays")
        return extending.NativeValue(_write(boxer.context, builder, kind, arrays), is_error)

    @extending.unbox(BundleType)
    def _unbox(kind: BundleType, given: Any, boxer: Any) -> Any:
        builder, context = boxer.builder, boxer.context
        if all(map(_is_slim, kind.whole)) and not context.enable_nrt:
            return _unbox_arrays(kind, given, boxer)
        native = boxer.unbox(kind.whole, given)
        whole = cgutils.alloca_once_value(builder, native.value, zfill=True)

        def clean_up() -> None:
            if native.cleanup:
                native.cleanup()
            if context.enable_nrt:
                context.nrt.decref(builder, kind.whole, builder.load(whole))

        pointer = _write(context, builder, kind, cgutils.unpack_tuple(builder, native.value))
        return extending.NativeValue(pointer, native.is_error, clean_up)

    extending.type_callable(pin)(lambda _: lambda made: BundleType(made))

    @extending.lower_builtin(pin, numba.types.Any)
    def _pin(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        values = cgutils.unpack_tuple(builder, given[0])
        return _write(context, builder, signature.return_type, values)
