"""All that knows Numba's insides. The rest of the project needs four decorators:

- `compiled`, for a function that creates no array. This is the usual one.
- `inlined`, for a small helper in a hot loop: it is compiled into its callers.
- `allocating`, for a function that creates arrays. It counts references, which costs more than a
  routing step, so it allocates and then hands over to `compiled` ones.
- `deferred`, for a feature that many days lack. It is compiled apart from its callers, and only
  when `load_feature` asks, so that the other days do not wait for it.

Python can call any of them. Their data is declared with `record` and `bundle`. A field that most
days leave at 0 is declared with its `Level`, and is a constant in the builds for those days.
"""

from pdp_policies._jit.bundles import bundle, pin
from pdp_policies._jit.compiling import allocating, compiled, in_python, inlined
from pdp_policies._jit.deferring import allow_level, deferred, load_feature
from pdp_policies._jit.hooks import Hook, chained, entry_point
from pdp_policies._jit.internals import COMPILING
from pdp_policies._jit.primitives import (
    clear,
    fetch,
    lowest_bit,
    part,
    prefetch,
    record_at,
    replace,
    seconds,
)
from pdp_policies._jit.records import (
    Extra,
    ExtraAmount,
    FloatArray,
    FloatTable,
    Int32,
    IntArray,
    Level,
    Parameters,
    Rare,
    RareAmount,
    Records,
    dtype_of,
    level_of,
    named,
    new_records,
    record,
    records_of,
    unset_records,
)

__all__ = [
    "COMPILING",
    "Extra",
    "ExtraAmount",
    "FloatArray",
    "FloatTable",
    "Hook",
    "Int32",
    "IntArray",
    "Level",
    "Parameters",
    "Rare",
    "RareAmount",
    "Records",
    "allocating",
    "allow_level",
    "bundle",
    "chained",
    "clear",
    "compiled",
    "deferred",
    "dtype_of",
    "entry_point",
    "fetch",
    "in_python",
    "inlined",
    "level_of",
    "load_feature",
    "lowest_bit",
    "named",
    "new_records",
    "part",
    "pin",
    "prefetch",
    "record",
    "record_at",
    "records_of",
    "replace",
    "seconds",
    "unset_records",
]
