"""Released modules that live elsewhere now. Programs and pickles may still name them."""

import importlib
import sys
from collections.abc import Mapping
from importlib.machinery import ModuleSpec
from types import ModuleType


class _Finder:
    def __init__(self, paths: Mapping[str, str]) -> None:
        self._paths = paths

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self._paths else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(self._paths[module.__name__])


def keep_paths(package: str, **homes: str) -> None:
    """Make `import package.key` give the module `package.value`."""
    paths = {f"{package}.{old}": f"{package}.{new}" for old, new in homes.items()}
    sys.meta_path.insert(0, _Finder(paths))
