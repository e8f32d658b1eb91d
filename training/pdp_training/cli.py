"""The `pdp-train` command."""

import os
import shlex
import shutil
import sys
import sysconfig
import time
from pathlib import Path
from typing import Annotated, Any

import typer

import pdp_training
from pdp_gym.cli.common import (
    Cluster,
    Json,
    TestPatterns,
    TestShare,
    Workers,
    new_app,
    print_json,
    printable,
    reads_files,
    run,
)
from pdp_gym.cli.stopping import advise
from pdp_policies.common.errors import InputError

app = new_app("")
_RUNS = Path("runs")


def _option(panel: str, text: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, help=text, rich_help_panel=panel, **more)


@app.command()
@reads_files
def train(
    data: Annotated[
        Path | None,
        typer.Argument(help="A file, a folder or a fetched set. Default: generated days."),
    ] = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND",
            help="What to train; repeat it. Default: those that suit the days, of "
            "floored-intensity, floored-stochastic, assignment, dispatch, forecast, value and "
            "prices. Or formula, intensity, stochastic, neural, or a rule's name.",
            rich_help_panel="Policy",
        ),
    ] = None,
    optimizer: Annotated[
        str | None,
        _option("Search", "How to search. Default: es; cma for neural.", metavar="es|cma|ppo|sac"),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="The run folder. Default: a new one in runs.")
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Fixes the result. Default: 0.")] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on with --out, or the last run.")
    ] = False,
    minutes: Annotated[
        float | None, typer.Option(help="End within about this time, with the best found by then.")
    ] = None,
    workers: Workers = None,
    cluster: Cluster = None,
    json: Json = False,
    standby: Annotated[
        bool | None, _option("Policy", "Also learn where to stand by.", "--standby")
    ] = None,
    assignment: Annotated[
        bool | None, _option("Policy", "Also learn which vehicle gets a request.", "--assignment")
    ] = None,
    hidden: Annotated[
        list[int] | None, _option("Policy", "A hidden layer's width; repeat it.")
    ] = None,
    pooled: Annotated[
        bool | None,
        _option(
            "Policy", "One search for all classes. Default: if neural.", "--pooled/--per-class"
        ),
    ] = None,
    history: Annotated[
        str | None, _option("Policy", "What it keeps of past days.", metavar="calls|aggregate|none")
    ] = None,
    router: Annotated[
        str | None, _option("Search", "Plans the routes. Default: insertion.")
    ] = None,
    generations: Annotated[
        int | None,
        _option(
            "Search", "Of each search. Default: up to 40; 100 if neural; 50 for the paper's rules."
        ),
    ] = None,
    population: Annotated[
        int | None, _option("Search", "Candidates in a generation. Default: 16.")
    ] = None,
    batch: Annotated[
        int | None,
        _option("Search", "Days per candidate. Default: up to 50, by a day's size; 200 if neural."),
    ] = None,
    steps: Annotated[
        int | None,
        _option(
            "Search", "An agent's steps. Default: 500,000; 2,000,000 with --assignment; sac 30,000."
        ),
    ] = None,
    paper_protocol: Annotated[
        bool | None,
        _option(
            "Choosing days", "Train exactly as Vonolfen and Affenzeller do.", "--paper-protocol"
        ),
    ] = None,
    static_share: Annotated[
        list[float] | None,
        _option("Choosing days", "The share known at the start; repeat it. Default: 0 to 0.9."),
    ] = None,
    vary: Annotated[
        int | None,
        _option(
            "Choosing days", "Variants of each day. Default: to make 150 a class; 40 if neural."
        ),
    ] = None,
    generated: Annotated[
        int | None, _option("Choosing days", "Generated days per class to add.")
    ] = None,
    validation_share: Annotated[
        float | None,
        _option(
            "Choosing days", "The share kept to choose the winner on. Default: 0.4; 0.25 if neural."
        ),
    ] = None,
    test: TestPatterns = None,
    test_share: TestShare = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Train a policy, and print what it saves on days that it has not seen.

    Example: pdp-train orders.csv --fleet fleet.toml --minutes 5 --out runs/mine
    """
    reading = {k: str(v.resolve()) if isinstance(v, Path) else v for k, v in reading.items()}
    given = {
        "policies": policy, "optimizer": optimizer, "seed": seed, "standby": standby,
        "assignment": assignment, "hidden": hidden, "pooled": pooled, "history": history,
        "router": router, "generations": generations, "population": population, "batch": batch,
        "steps": steps, "paper_protocol": paper_protocol, "static_shares": static_share,
        "vary": vary, "generated": generated, "validation_share": validation_share, "test": test,
        "test_share": test_share, "reading": reading or None,
    }  # fmt: skip
    settings: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    out = out or (_last_run() if resume else _new_run())
    command = shlex.join(["pdp-train", *sys.argv[1:]])
    advise(lambda: printable(_how_to_resume(out, cluster)))
    try:
        trained = pdp_training.train(
            data,
            out=out,
            resume=resume,
            minutes=minutes,
            workers=workers,
            cluster=cluster,
            progress=True,
            command=command,
            **settings,
        )
    except OSError as error:
        error.add_note(_how_to_resume(out, cluster))
        raise
    portfolio, report = out / "portfolio.json", out / "report.html"
    if json:
        held_out = trained.held_out.to_dict() if trained.held_out else {}
        files = {"portfolio": str(portfolio), "report": str(report)}
        print_json(files | held_out | trained.verdict.to_dict())
        return
    print(f"{trained.verdict.summary()}\n")
    print(printable(f"Policy:      {portfolio}\nAll tables:  {report}"))
    print(
        printable(f"TensorBoard: {_tensorboard()} --logdir {shlex.quote(str(out / 'tensorboard'))}")
    )


def _tensorboard() -> str:
    """A command that starts the TensorBoard which was installed with us."""
    own = shutil.which("tensorboard", path=sysconfig.get_path("scripts"))
    if own is None:
        return f"{_short(sys.executable)} -m tensorboard.main"
    return "tensorboard" if shutil.which("tensorboard") == own else _short(own)


def _short(program: str) -> str:
    """Its path from here if it lies below, as in a clone; else in full, with no `..` to count."""
    path = Path(program)
    below = path.is_relative_to(Path.cwd()) and path.parent != Path.cwd()
    return shlex.quote(str(path.relative_to(Path.cwd()) if below else path))


def _how_to_resume(out: Path, cluster: str | None) -> str:
    if not os.path.exists(out / "config.json"):
        return "The run had not begun; give the same command again."
    flags = ["--out", str(out), "--resume", *(["--cluster", cluster] if cluster else [])]
    return f"To go on: {shlex.join(['pdp-train', *flags])}"


def _new_run() -> Path:
    stamp = time.strftime("%Y%m%d-%H%M%S")
    return _RUNS / (f"{stamp}-{os.getpid()}" if (_RUNS / stamp).exists() else stamp)


def _last_run() -> Path:
    configs = list(_RUNS.glob("*/config.json"))
    if not configs:
        raise InputError(f"There is no run in {_RUNS} to resume. Name its folder with --out.")
    return max(configs, key=lambda path: path.stat().st_mtime).parent


def main() -> None:
    run(app)
