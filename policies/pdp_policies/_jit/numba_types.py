"""Numba's types for our annotations."""

import enum
import functools
from typing import Any, get_args, get_origin, get_type_hints

import numba
from numba import extending
from numba.core.typing.templates import AttributeTemplate

from pdp_policies._jit.bundles import BUNDLES, BundleType
from pdp_policies._jit.records import FloatArray, FloatTable, IntArray, Records, dtype_of

types: Any = numba.types
_PLAIN = {
    None: types.none,
    type(None): types.none,
    bool: types.boolean,
    int: types.int64,
    float: types.float64,
    FloatArray: types.float64[::1],
    FloatTable: types.float64[:, ::1],
    IntArray: types.int64[::1],
}


@functools.cache
def numba_type(kind: Any) -> Any:
    if kind in _PLAIN:
        return _PLAIN[kind]
    if get_origin(kind) is Records:
        return numba_type(get_args(kind)[0])[::1]
    if get_origin(kind) is tuple:
        return types.BaseTuple.from_types(list(map(numba_type, get_args(kind))))
    if issubclass(kind, enum.IntEnum):
        return types.IntEnumMember(kind, types.int64)
    if hasattr(kind, "_fields"):
        fields = get_type_hints(kind, include_extras=True).values()
        whole = types.BaseTuple.from_types(list(map(numba_type, fields)), kind)
        return BundleType(whole) if kind in BUNDLES else whole
    return numba.from_dtype(dtype_of(kind))


class ParametersType(numba.types.Array):
    """`Parameters` with given names. In memory, and so in a call, it is a plain array."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self.names = names
        super().__init__(types.float64, 1, "C", name=f"parameters({', '.join(names)})")

    @property
    def key(self) -> Any:
        return self.names

    def __repr__(self) -> str:
        return str(self.name)  # the cache goes by this, and an array's would leave out the names

    def can_convert_to(self, context: Any, other: Any) -> Any:
        if isinstance(other, ParametersType):  # its names would mean other numbers
            return None
        return super().can_convert_to(context, other)


@extending.lower_cast(ParametersType, types.Array)
def _as_array(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return value


extending.register_model(ParametersType)(extending.models.ArrayModel)


@extending.infer_getattr
class _Names(AttributeTemplate):
    key = ParametersType

    def generic_resolve(self, kind: ParametersType, name: str) -> Any:
        return types.float64 if name in kind.names else None


@extending.lower_getattr_generic(ParametersType)
def _read(context: Any, builder: Any, kind: ParametersType, value: Any, name: str) -> Any:
    plain = _PLAIN[FloatArray]
    if name not in kind.names:
        return context.get_getattr(plain, name)(context, builder, plain, value, name)
    data = context.make_array(plain)(context, builder, value).data
    index = context.get_constant(types.intp, kind.names.index(name))
    return builder.load(builder.gep(data, [index]))


# A parameter's name wins over an array's attribute.
for _name in ("size", "shape", "strides", "flat", "real", "T"):
    extending.lower_getattr(ParametersType, _name)(functools.partial(_read, name=_name))
