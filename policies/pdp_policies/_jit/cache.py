"""Compiled code on disk, and never a cause for a run to fail.

Numba's own key is the function's file, which keeps stale code when a callee in another file
changes. Ours is a digest of the code as this process holds it, with every function, constant and
record that it reaches: so a file that is edited meanwhile cannot mislabel an entry. An entry is one
file, so processes that compile at once, or are killed, cannot get an index out of step.
"""

import contextlib
import enum
import functools
import hashlib
import opcode
import os
import pickle
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numba
import numpy as np
from numba.core import compiler, runtime, serialize

from pdp_policies._jit.internals import NOT_CACHED, warn
from pdp_policies._jit.records import LEVELS
from pdp_policies.common.storage import write_atomically

_MACHINERY = [file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))]
_COVERED = (f"{__package__}.primitives", f"{__package__}.records", f"{__package__}.bundles")
_LOAD_GLOBAL = opcode.opmap["LOAD_GLOBAL"]
_VERSIONS = sys.version_info[:2], numba.__version__, np.__version__
_SETTING = hashlib.sha256(b"".join(_MACHINERY)).hexdigest(), _VERSIONS, numba.config.BOUNDSCHECK


def digest(*things: Any) -> str:
    return hashlib.sha256(repr(_described(things)).encode()).hexdigest()[:20]


def _described(thing: Any) -> Any:
    """Plain data that differs whenever `thing` would compile differently."""
    if isinstance(thing, tuple | list):
        return list(map(_described, thing))
    if isinstance(thing, numba.types.Type) and hasattr(thing, "whole"):
        return _described(thing.whole)
    if getattr(thing, "__module__", None) in _COVERED and not isinstance(thing, type):
        return thing.__name__
    if isinstance(thing, FunctionType):
        code, known = thing.__code__, thing.__globals__
        used = [known[name] for name in _names(code) if name in known]
        cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        return _described([thing.__module__, code, thing.__defaults__, used, cells])
    if isinstance(thing, CodeType):
        return thing.co_qualname, thing.co_code, thing.co_names, _described(thing.co_consts)
    if isinstance(thing, numba.types.BaseTuple):
        return _described([getattr(thing, "instance_class", None), list(thing)])
    if isinstance(thing, numba.types.Array | numba.types.Record):
        return repr(thing), LEVELS.get(tuple(getattr(getattr(thing, "dtype", thing), "fields", ())))
    if isinstance(thing, enum.EnumType):
        return list(thing)
    if isinstance(thing, type):
        layout = [vars(thing).get(name) for name in ("_fields", "_field_defaults", "_dtype")]
        return thing.__module__, thing.__name__, layout
    if isinstance(thing, type(sys)):
        return thing.__name__
    return getattr(thing, "digest", None) or repr(thing)


def _names(code: CodeType) -> Iterator[str]:
    """The globals that the code reads. `dis` would take longer than loading the cache."""
    argument = 0
    for operation, byte in zip(code.co_code[::2], code.co_code[1::2], strict=True):
        argument |= byte
        if operation == _LOAD_GLOBAL:
            yield code.co_names[argument >> 1]
        argument = argument << 8 if operation == opcode.EXTENDED_ARG else 0
    for constant in code.co_consts:
        yield from _names(constant) if isinstance(constant, CodeType) else ()


@functools.cache
def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@functools.cache
def _say_compiling(kept: bool) -> None:
    note = "later runs reuse the result" if kept else "set NUMBA_CACHE_DIR to keep the result"
    print(f"pdp-gym: compiling what this run needs ({note}) ...", file=sys.stderr, flush=True)


class Cache:
    """Takes the place of a dispatcher's cache. Folders are read up to the first writable one."""

    cache_path = None

    def __init__(self, function: Any, options: Any, stamp: str) -> None:
        self._function, self._options, self._stamp = function, options, stamp
        self._beside = Path(function.__code__.co_filename).parent / "__pycache__"
        home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        chosen = [Path(numba.config.CACHE_DIR, "pdp-gym")] if numba.config.CACHE_DIR else []
        self._folders = [*chosen, self._beside, Path(home, "pdp-gym", "compiled")]

    def _name(self, signature: Any, codegen: Any) -> str:
        arguments = getattr(signature, "args", signature)
        variant = digest([type(kind) for kind in arguments], self._options, codegen.magic_tuple())
        family = f"{self._function.__module__}.{self._function.__name__}.{variant}"
        return f"{family}.{digest(_SETTING, self._stamp)}.{digest(arguments)}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        for folder in self._folders:
            with contextlib.suppress(Exception):  # a missing or damaged entry is a miss
                content = (folder / self._name(signature, context.codegen())).read_bytes()
                # Numba would first import its whole compiler, which a hit never uses.
                runtime.rtsys.initialize(context)
                return compiler.CompileResult._rebuild(context, *pickle.loads(content))
            if _writable(folder):
                break
        _say_compiling(_writable(folder))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        folder = next(filter(_writable, self._folders), None)
        try:
            if folder and not result.library.has_dynamic_globals:
                name = self._name(signature, result.codegen)
                write_atomically(folder / name, serialize.dumps(result._reduce()))
                family, stamp = name.rsplit(".", 3)[:2]
                # Other installs may share the other folders; here, other stamps are outdated.
                for file in folder.glob(f"{family}.*") if folder == self._beside else ():
                    if stamp not in file.name:
                        file.unlink()
        except OSError:
            pass
        except (AttributeError, TypeError) as error:
            warn(error, NOT_CACHED)

    def flush(self) -> None:
        pass
