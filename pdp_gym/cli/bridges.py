"""Commands that take a policy to other simulators."""

import os
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

import pdp_policies
from pdp_gym.cli.common import Seed
from pdp_policies.common.errors import InputError, missing_extra, unknown

Policy = Annotated[str, typer.Argument(help="A policy's name, file or run folder.")]
_PROTOCOLS = ("waiting", "dispatch", "ortec", "icaps")


def serve(
    policy: Policy,
    protocol: Annotated[
        str,
        typer.Option(
            help="dispatch for a whole dispatcher, waiting if you have your own router, ortec "
            "for the EURO Meets NeurIPS 2022 controller, or icaps for the ICAPS 2021 simulator."
        ),
    ] = "waiting",
    router: Annotated[
        str | None,
        typer.Option(
            help="Plans the routes. Default: insertion; for ortec, sisr for all the time; for "
            "icaps, sisr:seconds=0.5."
        ),
    ] = None,
    warm_up: Annotated[
        float, typer.Option(min=0, help="For ortec: the most seconds to compile before reset.")
    ] = 90,
    seed: Seed = 0,
    journal: Annotated[
        Path | None, typer.Option(help="For dispatch: a file from which a restart goes on.")
    ] = None,
    http: Annotated[
        int | None,
        typer.Option(min=0, max=65535, metavar="PORT", help="For dispatch: serve HTTP instead."),
    ] = None,
    host: Annotated[
        str, typer.Option(help="For HTTP. Any other address needs a token in PDP_GYM_TOKEN.")
    ] = "127.0.0.1",
    rate: Annotated[float, typer.Option(min=1, help="For HTTP: the most calls a second.")] = 2000,
    folder: Annotated[Path | None, typer.Option(help="For icaps: the simulator's folder.")] = None,
) -> None:
    """Dispatch, or answer waiting questions, as JSON lines on standard input and output.

    Example: pdp-gym serve best --protocol dispatch --journal today.jsonl --http 8000
    """
    source: Any = sys.stdin.buffer
    if protocol not in _PROTOCOLS:
        raise unknown("protocol", protocol, _PROTOCOLS)
    if (protocol == "icaps") != bool(folder):
        raise InputError("--protocol icaps and --folder SIMULATOR go together.")
    if protocol == "dispatch":
        _serve_dispatch((policy, router or "insertion", seed, journal), host, http, rate)
    elif journal or http is not None:
        raise InputError("--journal and --http go with --protocol dispatch.")
    elif folder:
        from pdp_gym.icaps.serving import serve_icaps

        serve_icaps(policy, router or "sisr:seconds=0.5", seed, folder)
    elif protocol == "ortec":
        from pdp_gym.ortec.serving import serve_ortec

        serve_ortec((policy, router or "sisr", seed), warm_up, source, sys.stdout)
    elif router:
        raise InputError(
            "--router goes with --protocol ortec or dispatch, or icaps: waiting questions bring "
            "their routes."
        )
    else:
        from pdp_policies.bridges.json_lines import Conversation, serve

        serve(Conversation(policy), source, sys.stdout)


def _serve_dispatch(settings: tuple[Any, ...], host: str, port: int | None, rate: float) -> None:
    from pdp_gym.dispatch.service.session import DispatchSession
    from pdp_policies.bridges.json_lines import serve

    if port is None:
        source: Any = sys.stdin.buffer
        sink = sys.stdout
        with redirect_stdout(sys.stderr):  # what a user's rule prints is no answer
            serve(DispatchSession(*settings), source, sink)
        return
    try:
        from pdp_gym.dispatch.service.http import TOKEN_VARIABLE, serve_http
    except ImportError:
        raise missing_extra("--http", "server") from None
    serve_http(DispatchSession(*settings), host, port, os.environ.get(TOKEN_VARIABLE), rate)


def export(
    policy: Policy,
    out: Annotated[
        Path, typer.Option(help="A .py, .js or .java file for formulas, or an ONNX file.")
    ] = Path("policy.onnx"),
    member: Annotated[str | None, typer.Option(help="A portfolio's member.")] = None,
    role: Annotated[
        str | None,
        typer.Option(help="For ONNX: waiting, standby or assignment. Default: the first network."),
    ] = None,
) -> None:
    """Write a policy's formulas as source code, or a neural policy as an ONNX model.

    Example: pdp-gym export least-commitment+drift --out policy.py
    """
    from pdp_policies.formulas.languages import LANGUAGES

    loaded = pdp_policies.load(policy)
    members = loaded.members.values() if isinstance(loaded, pdp_policies.Portfolio) else [loaded]
    parts = [part for one in members for part in (one.waiting, one.standby, one.assignment) if part]
    has_only_formulas = any(one.formulas for one in members) and not any(p.network for p in parts)
    if out.suffix.lower() not in LANGUAGES and not has_only_formulas:
        written = pdp_policies.export_onnx(loaded, out, member, role)
    elif role:
        raise InputError("--role goes with ONNX: a source file holds all of a policy's formulas.")
    else:
        written = pdp_policies.export_formulas(loaded, out, member)
    print(f"Wrote {written}.")
