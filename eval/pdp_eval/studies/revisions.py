"""A study's revision rises when a correction changes what its stored rows would be."""

from pathlib import Path
from typing import Any

from pdp_eval.experiments.folder import differences, locked
from pdp_eval.experiments.store import VERSION
from pdp_policies.common.storage import open_document, write_document

_OUTPUTS = ("results.csv", "report.html", "report-tables")


def set_aside(folder: Path, settings: dict[str, Any]) -> None:
    """If the folder holds an earlier revision of this study, move that into a folder within it."""
    file = folder / "study.json"
    if "revision" not in settings or not file.exists():
        return
    with locked(folder):
        with open_document(file, "study", VERSION) as document:
            stored = {"revision": 1, **document["settings"]}
            earlier = stored["revision"] < settings["revision"]
        if not earlier or differences(stored, settings | {"revision": stored["revision"]}):
            return
        aside = folder / f"revision-{stored['revision']}"
        aside.mkdir(exist_ok=True)
        for name in _OUTPUTS:
            if (folder / name).exists():
                (folder / name).rename(aside / name)
        write_document(file, "study", VERSION, {"settings": settings})


def notes_on_revisions(folder: Path) -> list[str]:
    return [
        f"The results in {aside} come from before a correction to this study's days or routers. "
        "They are kept, and this report uses none of them."
        for aside in sorted(folder.glob("revision-*"))
    ]
