"""The studies by name."""

from pathlib import Path

from pdp_eval.experiments.runner import ExperimentRunner, open_executor
from pdp_eval.experiments.store import notes_on_revisions, open_store
from pdp_eval.reports.page import Report
from pdp_eval.studies.options import StudyOptions, find_set
from pdp_gym.envs.tasks import TASKS
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.common.lazy import resolve
from pdp_policies.common.storage import PathLike

# The module, and the public set that it plays.
_STUDIES = {
    "vonolfen": ("vonolfen.study", "pankratz"),
    "learning": ("vonolfen.learning", "pankratz"),
    "mitrovic": ("mitrovic.study", "mitrovic"),
    "lau-liang": ("lau_liang.study", "solomon"),
    "gendreau": ("gendreau.study", "gendreau"),
    "karami": ("karami.study", ""),
    "soft-waiting": ("gendreau.soft_waiting", "gendreau"),
    "meals": ("meals", "grubhub"),
    "waves": ("waves", "ortec"),
    "icaps": ("icaps.study", "icaps"),
    "tasks": ("tasks.study", "manhattan"),
    **{f"task-{name}": ("tasks.study", "manhattan" * (name == "manhattan")) for name in TASKS},
}
# A study's revision rises when a correction changes what its stored rows would be.
_REVISIONS = {"mitrovic": 2, "lau-liang": 2, "gendreau": 2, "karami": 2, "soft-waiting": 2}
_CAN_DO_WITHOUT = ("mitrovic", "karami", "tasks")


def reproduce(
    study: str,
    out: PathLike,
    data: PathLike | None = None,
    *,
    quick: bool = False,
    seed: int = 0,
    workers: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
) -> Report:
    """Run a study, and write its report. The same call resumes one that was stopped.

    Args:
        study: Its name, such as `"vonolfen"`. `pdp-eval reproduce --help` lists them.
        out: The folder for `results.csv`, `report.html` and its tables.
        data: The study's public set, or a folder that holds it; by default the fetched one.
        quick: Play a sample that is too small to conclude from.
        seed: Fixes every random choice.
        workers: The number of threads; by default one per core.
        cluster: The address of a Dask scheduler to play on.
        progress: Show a bar.

    Returns:
        The report, with its `title`, `findings` and `tables`.
    """
    if study not in _STUDIES:
        raise unknown("study", study, _STUDIES)
    module, name = _STUDIES[study]
    files = find_set(name, data) if name else None
    if name and files is None and study not in _CAN_DO_WITHOUT:
        raise InputError(
            f"This study needs the set {name}. Run `pdp-gym fetch {name}`, or give --data."
        )
    setting = StudyOptions(files, quick, seed)
    stored = {"study": study, "quick": quick, "seed": seed, "files": setting.digest()}
    if study in _REVISIONS:
        stored["revision"] = _REVISIONS[study]
    with open_executor(workers, cluster) as executor, open_store(out, stored, progress) as store:
        run = resolve(f"pdp_eval.studies.{module}:run")
        only = [study.removeprefix("task-")] if study.startswith("task-") else []
        report: Report = run(ExperimentRunner(executor, store), setting, *only)
        if quick:
            report.lead += (
                " This is the quick version, whose samples are too small to conclude from."
            )
        report.findings += notes_on_revisions(Path(out))
        report.write(Path(out) / "report.html")
    return report
