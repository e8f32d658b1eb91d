"""Commands that make, describe and fetch days."""

import json as json_text
import os
import re
from pathlib import Path
from typing import Annotated, Any

import typer

import pdp_gym
from pdp_gym.cli.common import Json, Seed, assignments, print_facts, print_json, reads_files
from pdp_gym.data.catalogue import SETS
from pdp_policies.common.errors import InputError

Force = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]
_KINDS = (
    "classes (all six), C1, C2, R1, R2, RC1, RC2, orders, fleet, meals, waves, factories, "
    "mitrovic, gendreau, karami, lau-liang"
)


def _value(text: str) -> Any:
    try:
        return json_text.loads(text)
    except ValueError:
        return text


def generate(
    kind: Annotated[str, typer.Argument(help=f"One of: {_KINDS}.")] = "classes",
    out: Annotated[Path | None, typer.Option(help="A folder; for orders, a CSV file.")] = None,
    days: Annotated[int, typer.Option(min=1, help="How many days, per class.")] = 10,
    requests: Annotated[int | None, typer.Option(help="Requests per day.")] = None,
    options: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="A generator's option.")
    ] = None,
    seed: Seed = 0,
    force: Force = False,
) -> None:
    """Write generated days: as instance files, or for orders as one order log.

    Example: pdp-gym generate fleet --days 50 --set vehicles=8 --out town
    """
    from pdp_gym.generators.orders import DEPOT, order_log
    from pdp_policies.common.storage import write_atomically

    given = {name: _value(text) for name, text in assignments(options, "--set urgency=0.5").items()}
    if requests is not None:
        given["requests"] = requests
    made = pdp_gym.generate(kind, days, seed, **given)
    out = out or Path("orders.csv" if kind == "orders" else "days")
    paths = [out / day.group / (re.sub(r"[^\w.-]", "_", day.name) + ".json") for day in made]
    for path in [out] if kind == "orders" else paths:
        if path.exists() and not force:
            raise InputError(f"{path} exists. Give another --out, or --force to replace it.")
    if kind == "orders":
        write_atomically(out, order_log(made))
        fleet = f"--depot {DEPOT[0]},{DEPOT[1]} --speed 25 --capacity 12 --shift 07:00-19:00"
        print(f"Wrote {len(made)} days to {out}. Their fleet: {fleet}")
        return
    for day, path in zip(made, paths, strict=True):
        pdp_gym.write(day, path)
    print(f"Wrote {len(made)} days to {out}.")


@reads_files
def describe(
    data: Annotated[Path, typer.Argument(help="A file, a folder, or a fetched set's name.")],
    plot: Annotated[
        Path | None, typer.Option(help="Draw the demand in space and time: PNG, SVG or PDF.")
    ] = None,
    save_fleet: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the options and answers given as a fleet file."),
    ] = None,
    force: Force = False,
    json: Json = False,
    seed: Seed = 0,
    *,
    reading: dict[str, Any],
) -> None:
    """Say what was read: days, requests, units, fleet, meals, windows, dynamism and urgency.

    Example: pdp-gym describe orders.csv --depot 52.09,5.12 --speed 25 --plot demand.png
    """
    from pdp_gym.data.description import in_words, plot_demand, summarise

    dataset = pdp_gym.read_dataset(data, **reading)
    if save_fleet:
        _save_fleet(save_fleet, reading, force)
    if plot:
        plot_demand(dataset.days, plot)
    if json:
        print_json(summarise(dataset))
    else:
        print_facts({**in_words(dataset), "plot": plot or "--plot demand.png draws the demand"})


def _save_fleet(path: Path, reading: dict[str, Any], force: bool) -> None:
    """The settings of any fleet file with the flags on top, but for the choice of one day."""
    import tomli_w

    from pdp_gym.formats.options import FILES, read_fleet_file
    from pdp_policies.common.storage import write_atomically

    if path.exists() and not force:
        raise InputError(f"{path} exists. Give another --save-fleet, or --force to replace it.")
    stored = read_fleet_file(reading["fleet"]) if "fleet" in reading else {}
    table = stored | {name: v for name, v in reading.items() if name not in ("fleet", "date")}
    options = pdp_gym.ReadOptions.of(**reading)
    table |= {name: getattr(options, name) for name in ("columns", "ignore") if name in table}
    for name in set(FILES) & set(table):
        table[name] = Path(os.path.relpath(table[name].resolve(), path.resolve().parent)).as_posix()
    write_atomically(path, tomli_w.dumps(table))


def fetch(
    name: Annotated[str, typer.Argument(metavar="SET", help=f"One of: {', '.join(SETS)}.")],
    mirror: Annotated[str | None, typer.Option(metavar="URL", help="Another host to use.")] = None,
) -> None:
    """Download a public benchmark set. Its name then works wherever data is asked for.

    Example: pdp-gym fetch manhattan
    """
    folder = pdp_gym.fetch(name, mirror)
    terms = {"terms": SETS[name].terms} if SETS[name].terms else {}
    print_facts({"set": name, "folder": folder, "credit": SETS[name].credit, **terms})
