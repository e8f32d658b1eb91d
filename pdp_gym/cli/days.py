"""Commands that play or check one day."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import pdp_gym
import pdp_policies
from pdp_gym.cli.common import (
    HistoryPath,
    Json,
    RouterName,
    Seed,
    print_facts,
    print_json,
    printable,
    reads_files,
)

if TYPE_CHECKING:
    from pdp_gym import Instance, Result

File = Annotated[Path, typer.Argument(help="An instance, an order log, or a meal day's folder.")]
Schedule = Annotated[Path | None, typer.Option(help="Write the driven schedule to this CSV file.")]
Routes = Annotated[bool, typer.Option("--routes", help="List each vehicle's visits.")]


def read_day(file: Path, reading: dict[str, Any]) -> "Instance":
    from pdp_gym.data.splits import locate

    return pdp_gym.read(locate(file), **reading)


def read_all_days(path: Path, reading: dict[str, Any]) -> tuple["Instance", ...]:
    return pdp_gym.read_dataset(path, **{k: v for k, v in reading.items() if k != "date"}).days


def read_history(path: Path | None, reading: dict[str, Any], day: "Instance") -> Any:
    """The days at `path`, but never the day itself, its kin, nor later days of a log."""
    if path is None:
        return None
    from pdp_gym.data.histories import days_before

    past = days_before(day, read_all_days(path, reading))
    if not past:
        print(
            printable(f"{path} has no day before {day.name}, so it is not used."), file=sys.stderr
        )
    return past or None


@reads_files
def simulate(
    file: File,
    policy: Annotated[str, typer.Option(help="A name, file or run folder.")] = "drive-first",
    router: RouterName = "insertion",
    history: HistoryPath = None,
    static_share: Annotated[
        float, typer.Option(help="The share of requests known at the start.")
    ] = 0,
    urgency: Annotated[
        float | None, typer.Option(help="Call each request at this share of its latest call time.")
    ] = None,
    seed: Seed = 0,
    schedule: Schedule = None,
    solution: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For meals: write the files of Grubhub's evaluator."),
    ] = None,
    routes: Routes = False,
    json: Json = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Play one day under a policy, and print what it costs.

    Example: pdp-gym simulate orders.csv --fleet fleet.toml --date 2026-01-05 --policy best
    """
    day = read_day(file, reading)
    if solution:
        from pdp_gym.formats.solutions.meals import check_is_meal_day

        check_is_meal_day(day)
    past = read_history(history, reading, day)
    if urgency is not None:
        day = pdp_gym.make_dynamic(day, urgency)
    loaded = pdp_policies.load(policy)
    players = [
        p for p, profile in loaded.bound(day.group) if not profile or profile.kind == day.kind
    ]
    if not (past or day.outlook) and any(p.uses_history and not p.history for p in players):
        print(f"{policy} has no past days to go by; --history gives it some.", file=sys.stderr)
    result = pdp_gym.simulate(day, loaded, router, seed, history=past, static_share=static_share)
    if solution:
        pdp_gym.write_meal_solution(solution, result)
    _show(result, {"policy": policy, "router": router}, schedule, routes, json)


@reads_files
def solve(
    file: File,
    method: Annotated[str, typer.Option(help="Any router, with its options.")] = "sisr",
    seconds: Annotated[
        float | None, typer.Option(help="Search this long, not for a fixed amount of work.")
    ] = None,
    seed: Seed = 0,
    out: Annotated[Path | None, typer.Option(help="Write the solution in SINTEF's format.")] = None,
    schedule: Schedule = None,
    routes: Routes = False,
    json: Json = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Plan a day with every request known.

    Example: pdp-gym solve days/RC1/rc1-001.json --seconds 5 --out plan.sol
    """
    result = pdp_gym.solve(read_day(file, reading), method, seconds, seed)
    _show(result, {"method": method}, schedule, routes, json)
    if out:
        pdp_gym.write_solution(out, result)


@reads_files
def check(
    file: File,
    solution: Annotated[
        Path,
        typer.Argument(
            help="In SINTEF's format or Cordeau's; for a factory day, a table of visits."
        ),
    ],
    json: Json = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Check a solution of the static problem, and print what it costs.

    Example: pdp-gym check days/RC1/rc1-001.json plan.sol
    """
    from pdp_gym.data.splits import locate

    day = read_day(file, reading)
    if day.factories and locate(file).is_dir():
        from pdp_gym.formats.benchmarks.icaps_plans import read_factory_plan

        result = read_factory_plan(locate(solution), locate(file), pdp_gym.ReadOptions())
    else:
        result = pdp_gym.read_solution(locate(solution), day.replace(call=day.start))
    _show(result, {"solution": "feasible"}, None, False, json)


def _listed(ids: list[Any], total: int) -> str:
    more = ", ... (--schedule and --json list all)" * (len(ids) > 10)
    return f"{len(ids)} of {total}: {', '.join(map(str, ids[:10]))}{more}" if ids else "none"


def _show(
    result: "Result", facts: dict[str, Any], schedule: Path | None, routes: bool, json: bool
) -> None:
    day = result.instance
    if schedule:
        pdp_gym.write_schedule(schedule, result)
    if json:
        print_json(result.to_dict())
        return
    km, minutes = (" km", " min") if day.in_km else ("", "")
    facts = {"day": f"{day.name}, {len(day)} requests", **facts, "vehicles": result.vehicles}
    if day.windows == "hard" and 0 < day.fleet.size < result.vehicles:
        facts["vehicles"] = f"{result.vehicles}, which is more than the fleet of {day.fleet.size}"
    facts |= {
        "distance": f"{result.distance:,.2f}{km}",
        "driving": f"{result.travel_time:,.2f}{minutes}",
    }
    if day.fleet.ceiling:
        facts["vehicles"] = f"{result.vehicles} of {day.fleet.count}"
    if day.windows != "hard" or day.fleet.noise or result.lateness or result.overtime:
        facts |= {
            name: f"{getattr(result, name):,.2f}{minutes}" for name in ("lateness", "overtime")
        }
    if meals := result.meals:
        facts["click-to-door"] = f"{meals['click_to_door']:.2f} min"
        facts["ready-to-pickup"] = f"{meals['ready_to_pickup']:.2f} min"
        facts["undelivered"] = f"{meals['undelivered']:.2%}"
        facts["score"], facts["courier pay"] = (
            f"{meals['score']:.2f}",
            f"{meals['courier_pay']:,.2f}",
        )
    elif day.costs.delay:
        each = result.delay / max(len(day) - len(result.lost), 1)
        facts["delay"] = f"{result.delay:,.2f}{minutes}; {each:,.2f} for each order delivered"
    if day.fleet.ceiling or result.unserved:
        facts["unserved"] = _listed(result.unserved, len(day))
    for reason in dict.fromkeys(result.reasons.values()) if day.is_constrained else ():
        kept_out = [id for id, own in result.reasons.items() if own == reason]
        facts[f"  {reason}"] = _listed(kept_out, len(result.unserved))
    if result.cancelled:
        facts["cancelled"] = _listed(result.cancelled, len(day))
    served = [visit for route in result.routes for visit in route if visit.request is not None]
    if day.clock and served:
        first, last = min(visit.leave for visit in served), max(visit.end for visit in served)
        facts["at work"] = f"{day.time(round(first))} to {day.time(round(last))}"
    facts["cost"] = f"{result.cost:,.2f}"
    if result.bound is not None:
        facts["bound"] = (
            "proved optimal" if result.optimal else f"{result.bound:,.2f}; not proved optimal"
        )
    print_facts(facts)
    names = result.vehicle_ids if day.fleet.vehicles else range(1, result.vehicles + 1)
    for name, shifts in zip(names, result.shifts if routes else (), strict=False):
        print(printable(f"\nVehicle {name}: leave, start, visit"))
        for row, visits in shifts.items():
            if day.fleet.count < day.fleet.size:
                print("  Shift from {} to {}".format(*map(day.time, day.vehicle(row).shift or ())))
            for visit in visits:
                what = visit.kind if visit.request is None else f"{visit.kind} {visit.request}"
                what += f" until {day.time(visit.end)}" * (visit.kind == "break")
                print(printable(f"  {day.time(visit.leave):>9} {day.time(visit.start):>9}  {what}"))
