"""Bundles that are handed to compiled code many times.

Each call from Python takes a bundle's arrays apart anew, which for some dozens of them costs more
than an environment's step. A kept bundle is taken apart once, and is then passed as one address.
"""

from typing import Any

import numba
import numpy as np

from pdp_policies._jit.bundles import Bundle
from pdp_policies._jit.internals import COMPILING


class _Kept:
    """A bundle of arrays as it lies in memory. It counts no references, and holds the arrays."""

    def __init__(self, arrays: Any) -> None:
        assert all(array.flags["C"] for array in arrays)
        words = [word for array in arrays for word in (array.ctypes.data, *array.shape)]
        self.arrays, self.words = arrays, np.array(words, np.intp)
        self.address = self.words.ctypes.data


def kept(arrays: Bundle) -> Bundle:
    """A bundle that holds only arrays, for a compiled function that begins with `opened`."""
    return _Kept(arrays) if COMPILING else arrays  # type: ignore[return-value]


def opened(arrays: Bundle) -> Bundle:
    """In compiled code: the bundle that `kept` was given."""
    return arrays


if COMPILING:
    from numba import extending

    from pdp_policies._jit.bundles import BundleType

    class _KeptType(numba.types.Type):
        def __init__(self, whole: Any) -> None:
            self.whole = whole
            super().__init__(f"kept {whole.instance_class.__name__}")

        @property
        def key(self) -> Any:
            return self.whole

    extending.typeof_impl.register(_Kept)(lambda it, _: _KeptType(numba.typeof(it.arrays).whole))
    extending.register_model(_KeptType)(extending.models.OpaqueModel)

    @extending.unbox(_KeptType)
    def _unbox(kind: _KeptType, given: Any, boxer: Any) -> Any:
        number = boxer.pyapi.object_getattr_string(given, "address")
        address = boxer.pyapi.long_as_voidptr(number)
        boxer.pyapi.decref(number)
        return extending.NativeValue(address)

    @extending.intrinsic
    def opened(_: Any, arrays: Any) -> Any:
        kind = BundleType(arrays.whole)

        def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            return builder.bitcast(given[0], context.get_value_type(kind))

        return kind(arrays), generate
