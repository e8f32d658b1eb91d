"""Calls through a function's address.

The simulator reaches rules and routers this way. It is therefore compiled once, each of them is
compiled on its own, and a new one needs no change to it. An address is valid in one process only.
"""

import contextlib
import functools
import gc
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar, cast

import numba

from pdp_policies._jit.compiling import compiled
from pdp_policies._jit.internals import CACHING, COMPILING
from pdp_policies._jit.records import FloatArray, Level, named

if COMPILING:
    from numba.extending import intrinsic

    from pdp_policies._jit.emitting import call_at
    from pdp_policies._jit.numba_types import ParametersType, numba_type
if CACHING:
    from pdp_policies._jit.cache import digest

Shown = TypeVar("Shown")
Answer = TypeVar("Answer")
Names = tuple[str, ...]
_uncompiled: list[Callable[..., Any]] = []


class Hook(Generic[Shown, Answer]):
    """The signature `function(shown, parameters) -> answer`."""

    def __init__(self, shown: type[Shown], answer: type[Answer] | None) -> None:
        kinds: tuple[Any, Any] = answer, shown
        self._types = tuple(map(numba_type, kinds)) if COMPILING else (None, None)
        self.call: Callable[[int, Shown, FloatArray], Answer] = (
            self._jump() if COMPILING else lambda address, *given: _uncompiled[address - 1](*given)
        )
        """`call(address, shown, values)`. Compiled code needs it under a module-level name."""

    def _signature(self, names: Names) -> Any:
        answer, shown = cast(Any, self._types)
        return answer(shown, ParametersType(names))

    @functools.cache  # noqa: B019 - hooks live as long as the process
    def address(self, function: Any, names: Names) -> int:
        """Compile `function` for parameters of these names, or load it from the cache. Never 0."""
        if not COMPILING:
            _uncompiled.append(self.entry_point(function, names))
            return len(_uncompiled)
        return address_of(function, self._signature(names))

    @functools.cache  # noqa: B019
    def entry_point(self, function: Any, names: Names) -> Callable[[Shown, FloatArray], Answer]:
        """`function` for Python callers. Their arrays must be contiguous and of the right type."""
        if COMPILING:
            return function.for_python.compile(self._signature(names))
        return lambda shown, values: function(shown, named(values, names))

    def _jump(self) -> Any:
        expected = self._signature(())
        arguments = (expected.args[0], numba_type(FloatArray))

        @intrinsic
        def jump(_: Any, address: Any, shown: Any, values: Any) -> Any:
            def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
                called = expected.return_type(*arguments)
                return call_at(context, builder, given[0], called, given[1:])

            return expected.return_type(numba_type(int), *arguments), generate

        jump.digest = digest(expected.return_type, arguments) if CACHING else None
        return jump


@functools.cache
def chained(first: Any, second: Any) -> Any:
    """`second(first(given), parameters)`, compiled as one function. So whatever `first` makes and
    `second` does not read is left out."""

    def chain(given: Any, parameters: Any) -> Any:
        return second(first(given), parameters)

    chain.__module__ = second.__module__
    chain.__name__ = chain.__qualname__ = f"{second.__name__}_of_{first.__name__}"
    return compiled(chain)


@contextlib.contextmanager
def _no_collection() -> Iterator[None]:
    """The compiler makes so many objects that looking for garbage would slow it down."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # they count as old, and wait for a full collection
            gc.freeze()
            gc.unfreeze()
        if was_on:
            gc.enable()


def address_of(function: Any, signature: Any) -> int:
    """Compile a function for compiled callers, or load it from the cache."""
    dispatcher = function.for_address
    with _no_collection():
        dispatcher.compile(signature)
    result = dispatcher.overloads[signature.args]
    if result.signature != signature:
        raise TypeError(f"{function.__name__} must return {signature.return_type}")
    return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


def entry_point(function: Any, *example: Any, level: Level = Level.RARE) -> Callable[..., Any]:
    """`function` without the type dispatch, for callers that always pass the example's types;
    and no fields above the `level`."""
    if not COMPILING:
        return function
    with _no_collection():
        return function.at_level(level).for_python.compile(tuple(map(numba.typeof, example)))
