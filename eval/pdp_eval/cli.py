"""The `pdp-eval` command."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

import pdp_eval
import pdp_gym
from pdp_gym.cli.common import (
    Cluster,
    HistoryPath,
    Json,
    RouterName,
    Seed,
    TestPatterns,
    TestShare,
    Workers,
    new_app,
    print_json,
    printable,
    reads_files,
    run,
)
from pdp_gym.cli.days import File, read_all_days, read_day, read_history
from pdp_gym.cli.stopping import advise

app = new_app(
    "Compare policies, size a fleet, reproduce studies, replay days, and measure speed.\n\n"
    "Example: pdp-eval compare town --policy thrifty --policy best"
)
Policies = Annotated[
    list[str] | None, typer.Option("--policy", help="A name, file or run folder; repeat it.")
]
Quick = Annotated[bool, typer.Option("--quick", help="A small version, to see that it works.")]
Data = Annotated[Path, typer.Argument(help="A file, a folder, or a fetched set's name.")]
Split = Annotated[
    str | None,
    typer.Option(
        metavar="train|test|all", help="The days to play. Default: test, if there are any."
    ),
]
ReportPath = Annotated[Path | None, typer.Option(help="Write an HTML report.")]
_COMPARED = ["drive-first", "wait-first", "variable", "least-commitment", "best"]


@contextlib.contextmanager
def _resumable(out: Path | None) -> Iterator[None]:
    advice = f"The results so far are in {out}; the same command resumes." if out else ""
    advise(lambda: printable(advice) or "With --out DIR, a comparison can be resumed.")
    try:
        yield
    except OSError as error:
        error.add_note(advice)
        raise


@app.command()
@reads_files
def compare(
    data: Data,
    policy: Policies = None,
    router: RouterName = "insertion",
    split: Split = None,
    static_share: Annotated[
        list[float] | None,
        typer.Option(help="The share of requests known at the start; repeat it. Default: 0."),
    ] = None,
    runs: Annotated[
        int | None, typer.Option(min=1, help="Draws per day and share. Default: 1.")
    ] = None,
    protocol: Annotated[
        bool, typer.Option("--protocol", help="The test protocol: shares 0 to 0.9, ten runs each.")
    ] = False,
    history: HistoryPath = None,
    test: TestPatterns = None,
    test_share: TestShare = None,
    hindsight: Annotated[
        bool | None, typer.Option(help="Add the cost with all requests known. Default: in reports.")
    ] = None,
    seed: Seed = 0,
    report: ReportPath = None,
    out: Annotated[
        Path | None, typer.Option(help="Save a row per day here, and resume from it.")
    ] = None,
    workers: Workers = None,
    cluster: Cluster = None,
    json: Json = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Play the same days under several policies, and print what each saves.

    Example: pdp-eval compare town --policy runs/first --policy thrifty --report savings.html
    """
    dataset = pdp_gym.read_dataset(data, test=test or (), test_share=test_share, **reading)
    past = history and read_all_days(history, reading)
    with _resumable(out):
        comparison = pdp_eval.compare(
            dataset,
            policy or _COMPARED,
            router,
            split=split,
            static_shares=static_share or (pdp_eval.PROTOCOL_SHARES if protocol else [0.0]),
            runs=runs or (10 if protocol else 1),
            seed=seed,
            history=past,
            hindsight=bool(report) if hindsight is None else hindsight,
            workers=workers,
            cluster=cluster,
            out=out,
            progress=True,
        )
    if json:
        print_json(comparison.to_dict())
    else:
        print(comparison)
    if report:
        print(f"Report: {comparison.write_report(report)}", file=sys.stderr)


@app.command()
@reads_files
def fleet(
    data: Data,
    policy: Policies = None,
    router: RouterName = "insertion",
    service: Annotated[
        float, typer.Option(min=0, max=100, help="The share of orders to serve, as 0.95 or 95.")
    ] = 0.95,
    size: Annotated[
        list[int] | None,
        typer.Option(min=1, help="A number of vehicles to try; repeat it. Default: a search."),
    ] = None,
    split: Split = None,
    runs: Annotated[
        int, typer.Option(min=1, help="Runs per day, each with other random times.")
    ] = 1,
    history: HistoryPath = None,
    test: TestPatterns = None,
    test_share: TestShare = None,
    seed: Seed = 0,
    plot: Annotated[Path, typer.Option(help="The picture to write: PNG, SVG or PDF.")] = Path(
        "fleet.png"
    ),
    report: ReportPath = None,
    workers: Workers = None,
    json: Json = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Plot cost and service against the number of vehicles, and say how many each policy needs.

    Example: pdp-eval fleet town --policy best --service 98
    """
    sizing = pdp_eval.size_fleet(
        pdp_gym.read_dataset(data, test=test or (), test_share=test_share, **reading),
        policy or ["drive-first", "least-commitment", "best"],
        router,
        service=service / 100 if service > 1 else service,
        sizes=size or (),
        split=split,
        runs=runs,
        seed=seed,
        history=history and read_all_days(history, reading),
        workers=workers,
    )
    if json:
        print_json(sizing.to_dict())
    else:
        print(sizing)
    print(f"Plot: {sizing.write_plot(plot)}", file=sys.stderr)
    if report:
        print(f"Report: {sizing.write_report(report)}", file=sys.stderr)


@app.command()
def reproduce(
    study: Annotated[
        str,
        typer.Argument(
            help="vonolfen, learning, mitrovic, lau-liang, gendreau, karami, soft-waiting, "
            "meals, waves, icaps, tasks; or one task, as task-town."
        ),
    ],
    data: Annotated[
        Path | None,
        typer.Option(help="The study's files, or a folder of sets. Default: as fetched."),
    ] = None,
    out: Annotated[Path | None, typer.Option(help="The folder. Default: studies/STUDY.")] = None,
    quick: Quick = False,
    seed: Seed = 0,
    workers: Workers = None,
    cluster: Cluster = None,
) -> None:
    """Run a study, and write a report with our figures beside the published ones.

    Example: pdp-eval reproduce karami --quick
    """
    out = out or Path("studies", study + "-quick" * quick)
    with _resumable(out):
        where: dict[str, Any] = {"workers": workers, "cluster": cluster}
        report = pdp_eval.reproduce(
            study, out, data, quick=quick, seed=seed, progress=True, **where
        )
    tables = report.tables if study == "tasks" else report.tables[:1]
    print(
        *(table.text() for table in tables),
        *report.findings,
        f"Report: {out / 'report.html'}",
        sep="\n\n",
    )


@app.command()
@reads_files
def replay(
    file: File,
    policy: Policies = None,
    router: RouterName = "insertion",
    history: HistoryPath = None,
    static_share: Annotated[float, typer.Option(help="The share known at the start.")] = 0,
    seed: Seed = 0,
    out: Annotated[Path, typer.Option(help="The page to write.")] = Path("replay.html"),
    *,
    reading: dict[str, Any],
) -> None:
    """Write a page that plays a day under one or two policies.

    Example: pdp-eval replay days/RC1/rc1-001.json --policy drive-first --policy best
    """
    day = read_day(file, reading)
    past = read_history(history, reading, day)
    day = pdp_gym.with_static_share(day, static_share, seed)
    names = policy or ["drive-first", "least-commitment"]
    results = {name: pdp_gym.simulate(day, name, router, seed, history=past) for name in names}
    print(f"Replay: {pdp_eval.write_replay(out, results)}")


@app.command()
def bench(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            help="days, workers, env, startup (the default four), scale, history, static, "
            "deliveries, fleets, constraints, taxis, area, formulas, dispatch, ppo, "
            "cluster, scaling, logs, release."
        ),
    ] = None,
    data: Annotated[
        Path | None, typer.Option(help="A folder of sets. Default: as fetched.")
    ] = None,
    quick: Quick = False,
    json: Json = False,
    against: Annotated[
        Path | None, typer.Option(help="For `release`: a checkout of the version to compare with.")
    ] = None,
) -> None:
    """Measure speed and memory beside peers, in one run.

    Example: pdp-eval bench days env
    """
    from pdp_eval.benchmarks.registry import run_benchmarks

    tables = []
    for table in run_benchmarks(names, data, quick, against):
        tables.append({"title": table.title, "rows": table.records(), "note": table.note})
        print(table.text() + "\n", file=sys.stderr if json else sys.stdout, flush=True)
    if json:
        print_json({"benchmarks": tables})


def main() -> None:
    run(app)
