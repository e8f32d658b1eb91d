"""Functions that their callers reach through a pointer, and that are compiled only on request."""

import ctypes
import itertools
import threading
from collections import defaultdict
from collections.abc import Callable
from typing import Any, cast, get_type_hints

import numba

from pdp_policies._jit.compiling import Compiled, Function
from pdp_policies._jit.hooks import address_of
from pdp_policies._jit.internals import CACHING, COMPILING
from pdp_policies._jit.records import Level

if COMPILING:
    import llvmlite.binding
    from llvmlite import ir
    from numba import extending
    from numba.core.typing.templates import make_concrete_template

    from pdp_policies._jit.emitting import call_at
    from pdp_policies._jit.numba_types import numba_type
if CACHING:
    from pdp_policies._jit.cache import digest

_waiting: dict[str, list["_Deferred"]] = defaultdict(list)
_loading = threading.Lock()


def deferred(feature: str, allocates: bool = False) -> Callable[[Function], Function]:
    """Compile a function, for its annotated types, when `load_feature` asks for its feature."""

    def decorate(function: Function) -> Function:
        if not COMPILING:
            return function
        _waiting[feature].append(_Deferred(Compiled(function, {"_nrt": allocates})))
        return cast(Function, _waiting[feature][-1])

    return decorate


def load_feature(feature: str) -> None:
    """Make the functions of a feature ready for compiled callers."""
    with _loading:
        for function in _waiting[feature]:
            if not function.cell.value:
                function.load()


def allow_level(level: Level) -> None:
    """Features are built for the highest level among the days so far."""
    with _loading:
        if level > _Deferred.level:
            for function in itertools.chain(*_waiting.values()):
                if function.cell.value:
                    function.load(level)
            _Deferred.level = level


class _Deferred:
    level = Level.PLAIN

    def __init__(self, compiled: Compiled) -> None:
        self.compiled, self.py_func, self.cell = compiled, compiled.py_func, ctypes.c_void_p()
        self.__name__ = f"{self.py_func.__module__}.{self.py_func.__name__}"
        *arguments, answer = get_type_hints(self.py_func, include_extras=True).values()
        self.signature = numba_type(answer)(*map(numba_type, arguments))
        # Callers find the cell by name and not by address, so they can be cached.
        llvmlite.binding.add_symbol(self.__name__, ctypes.addressof(self.cell))
        template = make_concrete_template(self.__name__, self.py_func, [self.signature])
        self._numba_type_ = numba.types.Function(template)
        extending.lower_builtin(self.py_func, *self.signature.args)(self._generate)

    def load(self, level: Level = Level.PLAIN) -> None:
        self.cell.value = address_of(self.compiled.at_level(max(level, self.level)), self.signature)

    @property
    def digest(self) -> str:
        return (
            digest(self.__name__, self.signature.return_type, self.signature.args)
            if CACHING
            else ""
        )

    def _generate(self, context: Any, builder: Any, _: Any, given: Any) -> Any:
        module, name = builder.module, self.__name__
        word = context.get_value_type(numba.types.intp)
        cell = module.globals.get(name) or ir.GlobalVariable(module, word, name)
        address = builder.load(cell)
        with builder.if_then(builder.icmp_unsigned("==", address, word(0)), likely=False):
            context.call_conv.return_user_exc(builder, RuntimeError, (f"{name} is not loaded",))
        return call_at(context, builder, address, self.signature, given)

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)
