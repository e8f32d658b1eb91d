"""The decorators."""

import functools
import sys
import types
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from pdp_policies._jit.internals import CACHING, COMPILING, FRAGMENTS, is_ours
from pdp_policies._jit.records import Level, holds_records

if CACHING:
    from pdp_policies._jit.cache import Cache, digest
if FRAGMENTS:
    from pdp_policies._jit.fragments import FragmentCompiler, WholeCompiler

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile a function that creates no array."""
    return _compile(function, _nrt=False, forceinline=False)  # or else it is as its first caller


def inlined(function: Function) -> Function:
    """Compile a small helper into its callers."""
    # Numba passes a record back as a copy, so one that returns references is spliced in as source.
    if holds_records(function.__annotations__.get("return")):
        return _compile(function, _nrt=False, inline="always")
    return _compile(function, _nrt=False, forceinline=True)


def allocating(function: Function) -> Function:
    """Compile a function that creates arrays."""
    return _compile(function, _nrt=True)


def in_python(function: Function) -> Function:
    """The uncompiled form of a compiled function."""
    return getattr(function, "py_func", function)


def _compile(function: Function, **options: Any) -> Function:
    return cast(Function, Compiled(in_python(function), options)) if COMPILING else function


class Compiled:
    """A function that is compiled when first needed.

    The code that unpacks Python's arguments takes long to build, so compiled callers get a form
    without it.
    """

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self.py_func, self.targetoptions = function, options
        self._builds: dict[Level, Compiled] = {}

    @functools.cached_property
    def digest(self) -> str:
        return digest(self.py_func, self.targetoptions)

    def _dispatcher(self, **more: Any) -> Any:
        function, options = self.py_func, self.targetoptions | more
        own = {"pipeline_class": WholeCompiler} if FRAGMENTS else {}
        jit = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **own | options)
        dispatcher = jit(function)
        # A user's function may depend on what no digest can see, so it is compiled in each process.
        if CACHING and is_ours(function) and "pipeline_class" not in more:
            dispatcher._cache = Cache(function, options, self.digest)
        return dispatcher

    @functools.cached_property
    def for_python(self) -> Any:
        return self._dispatcher()

    def at_level(self, level: Level) -> "Compiled":
        """A faster build, for arguments that use no field above this level."""
        if level == Level.RARE or not FRAGMENTS or self.targetoptions["_nrt"]:
            return self
        if level not in self._builds:
            copy: Any = types.FunctionType(self.py_func.__code__, self.py_func.__globals__)
            copy.__name__ = copy.__qualname__ = f"{self.py_func.__name__}_{level.name.lower()}"
            copy.level, self._builds[level] = level, Compiled(copy, self.targetoptions)
        return self._builds[level]

    @functools.cached_property
    def for_address(self) -> Any:
        return self._dispatcher(no_cpython_wrapper=True)

    @functools.cached_property
    def for_compiled_code(self) -> Any:
        if not FRAGMENTS:
            return self.for_address
        return self._dispatcher(no_cpython_wrapper=True, pipeline_class=FragmentCompiler)

    @property
    def _numba_type_(self) -> Any:
        return numba.types.Dispatcher(self.for_compiled_code)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._callable(*arguments, **keywords)

    @functools.cached_property
    def _callable(self) -> Any:
        """Code that counts no references cannot hand an array back to Python."""
        answer = str(self.py_func.__annotations__.get("return"))
        gives_arrays = "ndarray" in answer or "Records" in answer
        return self.py_func if gives_arrays and not self.targetoptions["_nrt"] else self.for_python

    def __reduce__(self) -> Any:
        name, module = self.py_func.__name__, sys.modules.get(self.py_func.__module__)
        if getattr(module, name, None) is self and self.py_func.__module__ != "__main__":
            return name
        return type(self), (self.py_func, self.targetoptions)
