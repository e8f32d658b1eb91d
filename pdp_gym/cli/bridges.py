"""Commands that take a policy to other simulators."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import pdp_policies
from pdp_gym.cli.common import Seed
from pdp_policies.common.errors import InputError, unknown

Policy = Annotated[str, typer.Argument(help="A policy's name or file.")]


def serve(
    policy: Policy,
    protocol: Annotated[
        str, typer.Option(help="waiting, or ortec for the EURO Meets NeurIPS 2022 controller.")
    ] = "waiting",
    router: Annotated[
        str | None, typer.Option(help="For ortec. Default: sisr, for all of a wave's time.")
    ] = None,
    warm_up: Annotated[
        float, typer.Option(min=0, help="For ortec: the most seconds to compile before reset.")
    ] = 90,
    seed: Seed = 0,
) -> None:
    """Answer waiting questions, or dispatch waves, as JSON lines on standard input and output."""
    source: Any = sys.stdin.buffer
    if protocol == "ortec":
        from pdp_gym.ortec.serving import serve_ortec

        serve_ortec((policy, router or "sisr", seed), warm_up, source, sys.stdout)
    elif protocol != "waiting":
        raise unknown("protocol", protocol, ["waiting", "ortec"])
    elif router:
        raise InputError(
            "--router goes with --protocol ortec: waiting questions bring their routes."
        )
    else:
        from pdp_policies.bridges.json_lines import Conversation, serve

        serve(Conversation(policy), source, sys.stdout)


def export(
    policy: Policy,
    out: Annotated[Path, typer.Option(help="The ONNX file to write.")] = Path("policy.onnx"),
    member: Annotated[str | None, typer.Option(help="A portfolio's member.")] = None,
    role: Annotated[str, typer.Option(help="Which network: waiting or standby.")] = "waiting",
) -> None:
    """Write a neural policy as an ONNX model."""
    print(f"Wrote {pdp_policies.export_onnx(policy, out, member, role)}.")
