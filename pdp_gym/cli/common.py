"""What the three commands share: errors without tracebacks, and the options for reading files."""

import contextlib
import functools
import gc
import inspect
import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any, NoReturn, get_type_hints

import typer

from pdp_gym.cli import stopping
from pdp_policies.common.errors import InputError

Seed = Annotated[int, typer.Option(min=0, help="Fixes every random choice.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]
RouterName = Annotated[
    str, typer.Option("--router", help="Plans the routes, as tabu or tabu:iterations=50.")
]
Workers = Annotated[int | None, typer.Option(min=1, help="Threads. Default: one per core.")]
Cluster = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")]
HistoryPath = Annotated[
    Path | None, typer.Option("--history", help="Past days, in place of a policy's own history.")
]
TestPatterns = Annotated[
    list[str] | None, typer.Option("--test", help="Hold out days whose name or date matches this.")
]
TestShare = Annotated[float | None, typer.Option(help="Hold out this last share of each class.")]

_READING: dict[str, tuple[Any, str | None, str]] = {
    "depot": (str, "LAT,LON", "The depot; X,Y for a file in the plane."),
    "speed": (str, "KMH", "The driving speed; or with a unit, as 20mph."),
    "capacity": (str, "Q", "A vehicle's capacity; or with a unit, as 1.2t."),
    "shift": (str, "07:00-19:00", "The working day."),
    "fleet": (Path, "FILE", "A TOML file with these options, the fleet size, windows and costs."),
    "vehicles": (Path, "FILE", "A table of vehicles, each with its start, shift and prices."),
    "staffing": (float, "F", "Keep this share of the vehicles, drawn by the seed."),
    "within": (float, "MINUTES", "The promise from a call to its delivery."),
    "pickup_within": (float, "MINUTES", "The promise from a call to its pickup."),
    "waves": (float, "MINUTES", "Orders loaded at the depot leave in waves, this far apart."),
    "day_seed": (int, "N", "Draw a day in waves from a VRPLIB file, as the competition does."),
    "lifo": (bool, None, "A vehicle can deliver only the order that it picked up last."),
    "split_orders": (bool, None, "Split the orders that no vehicle holds."),
    "places": (Path, "FILE", "The coordinates of the places that orders name, and their docks."),
    "matrix": (Path, "FILE", "Driving minutes: a square, a list of pairs, npy, or an OSRM table."),
    "distances": (Path, "FILE", "Km, to go with --matrix."),
    "column": (list[str], "OURS=YOURS", "Read one of your columns as one of ours; OURS= for none."),
    "ignore": (list[str], "COLUMN", "A column that is neither read nor asked about."),
    "sheet": (str, "NAME", "The sheet to read, of a workbook that has several alike."),
    "date": (str, None, "The day to take from a file that has several."),
    "dates": (str, "dmy|mdy", "Whether the day or the month comes first."),
    "times": (str, "clock|hours|minutes|seconds|days|utc", "What times mean that do not say."),
    "timezone": (str, "NAME", "The fleet's zone, such as Europe/Vienna, for a log in UTC."),
    "decimal": (str, ".|,", "The decimal mark."),
    "encoding": (str, None, "The text encoding, such as cp1250."),
    "skip_unservable": (bool, None, "Leave out, and list, the rows that would be refused."),
}
READING_PANELS = "Your fleet", "Reading files"
_FIRST_ON_FILES = list(_READING).index("places")
_PANELS = {
    "Playing": "policy router method seconds history static_share urgency runs protocol hindsight",
    "Choosing days": "split test test_share",
    "Output": "out json report schedule solution routes plot save_fleet force",
    "Running": "seed quick resume minutes workers cluster",
    "HTTP": "http host rate",
}
"""The groups of `--help`, for the options that name none of their own."""
_WORDS = {"Path": "PATH", "int": "N", "float": "NUMBER"}
_NAMED = {"policy": "POLICY", "policies": "POLICY", "router": "ROUTER", "test": "PATTERN"}


class _App(typer.Typer):
    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return command_of(self)(*arguments, **keywords)


def command_of(app: typer.Typer) -> Any:
    """The command as `--help` and the manual show it."""
    return _with_plain_help(typer.main.get_command(app))


def new_app(help: str) -> typer.Typer:
    return _App(
        help=help,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading options; it gets those that are set in its argument `reading`."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in _READING}
        given["columns"] = assignments(given.pop("column"), "--column pickup_lat=Latitude")
        for name in ("speed", "capacity"):
            with contextlib.suppress(TypeError, ValueError):  # absent, or with a unit
                given[name] = float(given[name])
        reading = {k: v for k, v in given.items() if v not in (None, {}, []) and v is not False}
        if arguments.get("seed") and _is_staffed(reading):
            reading["seed"] = arguments["seed"]
        command(**arguments, reading=reading)

    signature = inspect.signature(command)
    parameters = [p for p in signature.parameters.values() if p.name != "reading"]
    for index, (name, (kind, metavar, text)) in enumerate(_READING.items()):
        flag, panel = f"--{name.replace('_', '-')}", READING_PANELS[index >= _FIRST_ON_FILES]
        option = typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel)
        annotation = Annotated[kind if kind is bool else kind | None, option]  # type: ignore[valid-type]
        default = False if kind is bool else None
        parameters.append(
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
            )
        )
    vars(wrapper)["__signature__"] = signature.replace(parameters=parameters)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def _is_staffed(reading: dict[str, Any]) -> bool:
    """Only then does reading depend on the seed. A run stores its reading options."""
    from pdp_gym.formats.options import ReadOptions

    return ReadOptions.of(**reading).staffing is not None


def assignments(items: Sequence[str] | None, example: str) -> dict[str, str]:
    """Repeated `NAME=VALUE` options as a mapping."""
    for item in items or ():
        if "=" not in item:
            raise InputError(f"{item!r} needs an equals sign, as in {example}.")
    return dict(item.partition("=")[::2] for item in items or ())


def printable(text: object) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return "".join(
        char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in str(text)
    )


def print_json(data: Any) -> None:
    print(json.dumps(data, allow_nan=False))


def print_facts(facts: dict[str, Any]) -> None:
    width = max(map(len, facts))
    print(printable("\n".join(f"{name:<{width}}  {value}" for name, value in facts.items())))


def _fail(message: str) -> NoReturn:
    print(printable(message), file=sys.stderr, flush=True)
    sys.exit(1)


def _with_plain_help(command: Any) -> Any:
    """Group the options, and say what to type where help would name a type such as `<bool>`."""
    hints = get_type_hints(command.callback) if command.callback else {}
    listed = command.get_params

    def get_params(context: Any) -> Any:
        for option in (options := listed(context)):
            hint = str(hints.get(option.name))
            word = next((word for kind, word in _WORDS.items() if kind in hint), "TEXT")
            if option.param_type_name == "argument":
                option.display_type_rich = lambda ctx, word=word: word
                continue
            if option.metavar is None:
                option.metavar = "" if option.is_flag else _NAMED.get(option.name, word)
            for panel, names in _PANELS.items():
                if option.name in names.split():
                    option.rich_help_panel = option.rich_help_panel or panel
        return options

    command.get_params = get_params
    for inner in getattr(command, "commands", {}).values():
        _with_plain_help(inner)
    return command


def run(app: typer.Typer) -> None:
    """Run a command, and turn what can go wrong into one message and an exit status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    stopping.watch()
    # Importing Numba makes many objects and no garbage; collecting would slow a short run.
    gc.set_threshold(100_000)
    try:
        try:
            app()
        finally:  # whatever error the interruption has turned into
            if stopping.asked.is_set():
                stopping.leave()
    except InputError as error:
        _fail("\n".join([f"Error: {error}", *getattr(error, "__notes__", [])]))
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}." if error.filename else str(error)
        _fail("\n".join([f"Error: {cause}", *getattr(error, "__notes__", [])]))
    except MemoryError:
        _fail("Error: out of memory. Try fewer workers, or a simpler router.")
    except SystemExit:
        gc.freeze()
        raise
