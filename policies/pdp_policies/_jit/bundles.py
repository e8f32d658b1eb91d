"""Named tuples of many arrays, which compiled code passes by reference.

By value, each call would copy hundreds of words, and take long to compile.
"""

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

    class BundleType(numba.types.Type):
        def __init__(self, whole: Any) -> None:
            self.whole = whole
            super().__init__(whole.instance_class.__name__)

        @property
        def key(self) -> Any:
            return self.whole

    def _type_of(value: Any, _: Any) -> BundleType:
        fields = [numba.typeof(field) for field in value]
        return BundleType(numba.types.BaseTuple.from_types(fields, type(value)))

    @extending.register_model(BundleType)
    class _Pointer(extending.models.PrimitiveModel):
        def __init__(self, manager: Any, kind: BundleType) -> None:
            super().__init__(manager, kind, manager[kind.whole].get_value_type().as_pointer())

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

    def _sealed(builder: Any, pointer: Any) -> Any:
        """The address of a bundle that has just been written. It passes through an empty
        instruction, so that the compiler moves no constant load ahead of that."""
        shape = ir.FunctionType(pointer.type, [pointer.type])
        return builder.asm(shape, "", "=r,0,~{memory}", [pointer], True)

    @extending.lower_getattr_generic(BundleType)
    def _read(context: Any, builder: Any, kind: BundleType, pointer: Any, name: str) -> Any:
        index = kind.whole.fields.index(name)
        field, slot = kind.whole[index], cgutils.gep_inbounds(builder, pointer, 0, index)
        if isinstance(field, numba.types.Array):
            at = context.data_model_manager[field].get_field_position("data")
            data = _load_constant(builder, cgutils.gep_inbounds(builder, slot, 0, at))
            value = builder.insert_value(builder.load(slot), data, at)
        else:
            value = _load_constant(builder, slot)
        return imputils.impl_ret_borrowed(context, builder, field, value)

    def _unbox_arrays(kind: BundleType, given: Any, boxer: Any) -> Any:
        """Each array is taken apart where it belongs. Numba's way takes long to compile."""
        builder, python, failed = boxer.builder, boxer.pyapi, ir.IntType(32)(0)
        pointer = cgutils.alloca_once(builder, boxer.context.get_value_type(kind.whole))
        for index in range(len(kind.whole)):
            slot = builder.bitcast(cgutils.gep_inbounds(builder, pointer, 0, index), python.voidptr)
            array = python.tuple_getitem(given, index)
            failed = builder.or_(failed, python.numba_array_adaptor(array, slot))
        is_error = builder.icmp_signed("!=", failed, failed.type(0))
        with builder.if_then(is_error, likely=False):
            python.err_set_string("PyExc_TypeError", f"{kind} must hold arrays")
        return extending.NativeValue(_sealed(builder, pointer), is_error)

    @extending.unbox(BundleType)
    def _unbox(kind: BundleType, given: Any, boxer: Any) -> Any:
        only_arrays = all(isinstance(field, numba.types.Array) for field in kind.whole)
        if only_arrays and not boxer.context.enable_nrt:
            return _unbox_arrays(kind, given, boxer)
        native = boxer.unbox(kind.whole, given)

        def clean_up() -> None:
            if native.cleanup:
                native.cleanup()
            if boxer.context.enable_nrt:
                boxer.context.nrt.decref(boxer.builder, kind.whole, boxer.builder.load(pointer))

        pointer = cgutils.alloca_once_value(boxer.builder, native.value, zfill=True)
        return extending.NativeValue(_sealed(boxer.builder, pointer), native.is_error, clean_up)

    extending.type_callable(pin)(lambda _: lambda made: BundleType(made))

    @extending.lower_builtin(pin, numba.types.Any)
    def _pin(context: Any, builder: Any, _: Any, given: Any) -> Any:
        return _sealed(builder, cgutils.alloca_once_value(builder, given[0]))
