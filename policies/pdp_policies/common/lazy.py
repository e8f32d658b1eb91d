"""Names that are imported on first use, so that `--help` never waits for Numba."""

import ast
import functools
import importlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any


def resolve(target: str) -> Any:
    """The object named by `module:attribute`."""
    module, _, attribute = target.partition(":")
    return getattr(importlib.import_module(module), attribute)


def exports(package: str) -> Callable[[str], Any]:
    """A module-level `__getattr__` for the names that a package imports under `TYPE_CHECKING`."""
    module = sys.modules[package]

    @functools.cache
    def homes() -> dict[str, str]:
        tree = ast.parse(Path(str(module.__file__)).read_text("utf-8"))
        imports = (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom))
        return {alias.name: str(node.module) for node in imports for alias in node.names}

    def lookup(name: str) -> Any:
        if name not in module.__all__:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        try:
            value = resolve(f"{homes()[name]}:{name}")
        except AttributeError as error:  # Python would report a missing name, and hide the cause
            raise ImportError(f"{package}.{name} could not be imported: {error}") from error
        setattr(module, name, value)
        return value

    vars(module)["__dir__"] = lambda: sorted(module.__all__)
    return lookup
