"""A policy's formulas as a file of source code."""

import logging
from pathlib import Path

from pdp_policies.common.errors import InputError, unknown
from pdp_policies.common.storage import PathLike, write_atomically
from pdp_policies.files.loading import PolicyLike, load
from pdp_policies.formulas.languages import LANGUAGES, source_file
from pdp_policies.portfolio.imitations import as_formula
from pdp_policies.portfolio.members import Portfolio
from pdp_policies.portfolio.policy import ROLES, Part, Policy
from pdp_policies.rules.registry import find_rule
from pdp_policies.rules.standby.formula import UNIT_WITHOUT_FORECAST


def export_formulas(policy: PolicyLike, path: PathLike, member: str | None = None) -> Path:
    """Write a policy as one file of Python, JavaScript or Java, with a function for each part.

    A built-in rule is written as a formula if it can be. Any other part is left out, and a warning
    and a comment in the file say so.

    Args:
        policy: A policy, or its name, file or run folder.
        path: The file to write. It ends in `.py`, `.js` or `.java`.
        member: Picks from a portfolio whose members differ.

    Returns:
        The file's path.
    """
    file, loaded = Path(path), load(policy)
    suffix = file.suffix.lower()
    if suffix not in LANGUAGES:
        raise InputError(f"{file}: formulas go into a file that ends in {', '.join(LANGUAGES)}.")
    members = dict(loaded.members) if isinstance(loaded, Portfolio) else {"": loaded}
    if member is not None and member not in members:
        raise unknown("member", member, members)
    forms = [_parts(one) for name, one in members.items() if member in (None, name)]
    if not any(part for form in forms for part in form.values()):
        raise InputError(
            "This policy has no formula, and none of its rules can be written as one. "
            "A neural policy can be exported to a file that ends in .onnx."
        )
    texts = {_text(form, suffix, file.stem) for form in forms}
    if len(texts) > 1:
        raise InputError(f"Its members differ. Pick one with --member: {', '.join(members)}.")
    for role in (role for role, part in forms[0].items() if not part):
        logging.getLogger("pdp_gym").warning(_left_out(role))
    return write_atomically(file, texts.pop())


def _parts(policy: Policy) -> dict[str, Part | None]:
    """Each of its parts as a formula, or None if it cannot be one."""
    return {role: as_formula(role, part) for role in ROLES if (part := getattr(policy, role))}


def _left_out(role: str) -> str:
    return f"The policy's {role} rule is no formula, and is left out."


def _remark(role: str, part: Part | None) -> str:
    """For a formula, the parameters on which its inputs and its answer depend."""
    if not (part and part.formula):
        return _left_out(role)
    values = {**find_rule(role, "formula").parameters, **part.parameters}
    matter = part.formula.parameters
    times = [f"{name} {values[name]:g}" for name in matter if name != "crowd"]
    unit = "response times"
    if not part.formula.reads("forecast"):
        unit = f"units of {UNIT_WITHOUT_FORECAST:.0%} of the day"
    crowd = f" The crowd is {values['crowd']:g}." if "crowd" in matter else ""
    return f"In {unit}: {', '.join(times)}.{crowd}" if times else ""


def _text(parts: dict[str, Part | None], suffix: str, stem: str) -> str:
    formulas = [part.formula for part in parts.values() if part and part.formula]
    return source_file(
        formulas, suffix, stem, {role: _remark(role, p) for role, p in parts.items()}
    )
