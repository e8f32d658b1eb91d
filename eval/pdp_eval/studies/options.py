"""What every study is given."""

import hashlib
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from pdp_gym import Instance
from pdp_gym.data.catalogue import folder_of
from pdp_gym.data.histories import histories_by_class
from pdp_gym.data.splits import locate
from pdp_policies import load
from pdp_policies.common.storage import PathLike

Value = TypeVar("Value")


def find_set(name: str, data: PathLike | None) -> Path | None:
    """A public set's folder: in `data`, `data` itself, or the fetched one."""
    if data is None:
        return folder_of(name) if folder_of(name).is_dir() else None
    return locate(data) / name if (locate(data) / name).is_dir() else locate(data)


def published_figures(paper: str) -> dict[str, Any]:
    """The figures in `published.toml` of a paper's folder."""
    return tomllib.loads((Path(__file__).parent / paper / "published.toml").read_text("utf-8"))


def trained(name: str) -> Any:
    """A policy that was trained for the studies; `training/recipes` says how."""
    return load(Path(__file__).parent / "policies" / f"{name}.json")


def with_histories(portfolio: Any, days: Sequence[Instance]) -> Any:
    """A portfolio as `pdp-train` writes it: each member with the history of its class."""
    histories = histories_by_class(days)
    members = {
        name: m.changed(history=histories.get(name)) for name, m in portfolio.members.items()
    }
    return replace(portfolio, members=members)


@dataclass(frozen=True)
class StudyOptions:
    files: Path | None
    quick: bool
    seed: int

    @property
    def folder(self) -> Path:
        assert self.files
        return self.files

    def pick(self, full: Value, quick: Value) -> Value:
        return quick if self.quick else full

    def digest(self) -> str | None:
        """Tells whether the files have changed between two runs."""
        if self.files is None:
            return None
        paths = [self.files] if self.files.is_file() else sorted(self.files.rglob("[!.]*"))
        content = b"".join(path.read_bytes() for path in paths if path.is_file())
        return hashlib.sha256(content).hexdigest()[:16]
