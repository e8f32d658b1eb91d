"""MkDocs hooks: the home page is the README, and the reference comes from the code."""

import functools
import html
import importlib
import inspect
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import public
import yaml
from mkdocs.structure.files import File, Files
from pygments.formatters import HtmlFormatter

from pdp_gym.cli.common import READING_PANELS
from pdp_policies.formulas.inputs import GLOSSARY, INPUTS

ROOT = Path(__file__).parents[2]
_FULL_ENVIRONMENTS = ("WaitingEnv", "WaitingVectorEnv")  # the others show only what they add
_CODE = re.compile(r"^```.*?^```|^#[^\n]*|\[[^\]\n]*\]|`([\w.]+)`", re.M | re.S)


def on_files(files: Files, config: Any) -> Files:
    pages = {
        "index.md": _from_root("README.md"),
        "code.css": HtmlFormatter().get_style_defs(".highlight"),
        "CONTRIBUTING.md": _from_root("CONTRIBUTING.md"),
        "reference/commands.md": _commands(),
        "reference/formula-inputs.md": _formula_inputs(),
        **{f"reference/{module}.md": _module(module) for module in public.MODULES},
    }
    for path, text in pages.items():
        files.append(File.generated(config, path, content=text))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Link the public names in the prose to their entries."""

    def linked(found: re.Match[str]) -> str:
        return f"[{found[0]}][{path}]" if (path := _entries().get(found[1])) else found[0]

    return markdown if page.url.startswith("reference/") else _CODE.sub(linked, markdown)


@functools.cache
def _entries() -> dict[str, str]:
    """By the ways to write each. A plain word such as `load` may mean something else."""
    entries = {}
    for module in reversed(public.MODULES):
        for name in importlib.import_module(module).__all__:
            entries[f"{module}.{name}"] = f"{module}.{name}"
            if not re.fullmatch("[a-z]+", name) or name in ("simulate", "solve"):
                entries[name] = f"{module}.{name}"
    return entries


def _from_root(name: str) -> str:
    return (ROOT / name).read_text("utf-8").replace("](docs/", "](")


def _from_source(path: str, **options: Any) -> str:
    """What mkdocstrings fills in."""
    settings = yaml.safe_dump({"options": options}, default_flow_style=None, width=10_000)
    return "\n    ".join([f"::: {path}", *settings.splitlines()])


def _module(path: str) -> str:
    module = importlib.import_module(path)
    parts = [f"# {path}", _from_source(path, members=False, show_root_heading=False)]
    for name in sorted(module.__all__, key=lambda n: (n not in _FULL_ENVIRONMENTS, n.isupper())):
        if path == public.NEEDS_TORCH:
            parts.append(_from_source(f"{path}.{name}", members=False))
        else:
            parts.append(_entry(f"{path}.{name}", getattr(module, name)))
    return "\n\n".join(parts)


def _entry(path: str, value: Any) -> str:
    name = path.rpartition(".")[2]
    heading = f"[](){{ #{path} }}\n\n## `{name}`\n\n"
    if name.isupper() or name == "FloatArray":
        return f"{heading}`{value!r}`"
    if name.endswith("_rule"):  # one class makes the four decorators, and their docstrings
        text = re.sub(r"^    (\S+): ", r"\n- `\1`: ", value.__doc__, flags=re.M)
        return heading + re.sub(r"^(Args|Returns):", r"**\1:**", text, flags=re.M)
    if not inspect.isclass(value):
        return _from_source(path)
    shown, has_signature = public.members(value), public.is_made_by_users(value)
    if name.endswith("Env") and name not in _FULL_ENVIRONMENTS:
        shown, has_signature = [m for m in shown if m in ("action_masks", "decision")], False
    return _from_source(path, members=shown or False, merge_init_into_class=has_signature)


def _table(columns: str, rows: list[list[str]]) -> str:
    lines = [columns, "|".join("---" for _ in columns.split("|")), *map(" | ".join, rows)]
    return "\n".join(f"| {line} |" for line in lines)


def _text(text: str) -> str:
    return html.escape(text).replace("|", "&#124;").replace("*", "&#42;")


def _commands() -> str:
    parts, shared = ["# Commands"], {}
    for name, command in public.commands():
        summary, _, example = inspect.cleandoc(command.help).partition("\n\nExample: ")
        parts += [f"## {name}", summary, f"```sh\n{example}\n```"]
        panels = defaultdict(list)
        for option in command.get_params(command.context_class(command)):
            if option.name != "help":
                panels[option.rich_help_panel or "Arguments"].append(_option(option))
        reading = {panel: panels.pop(panel) for panel in READING_PANELS if panel in panels}
        parts += [_table(f"{panel} | Meaning", rows) for panel, rows in panels.items()]
        parts += ["It also takes the [options for files](#options-for-files)."] * bool(reading)
        shared |= reading
    tables = (_table(f"{panel} | Meaning", rows) for panel, rows in shared.items())
    return "\n\n".join([*parts, "## Options for files", *tables])


def _option(option: Any) -> list[str]:
    typed = option.name.upper()
    if option.param_type_name == "option":
        typed = f"{', '.join([*option.opts, *option.secondary_opts])} {option.metavar}".strip()
    has_default = option.default is not None and option.default is not False
    meaning = option.help + f" Default: {option.default}." * has_default
    return [f"<code>{_text(typed)}</code>", _text(meaning)]


def _formula_inputs() -> str:
    parts = ["# Inputs of formulas", "Times are in the day's own unit, and counts are not scaled."]
    for role, inputs in INPUTS.items():
        rows = [
            [f"`{name}`", "time" if one.is_time else "number", _text(str(one))]
            for name, one in inputs.items()
        ]
        parts += [f"## {role.capitalize()}", _table("Name | Unit | Meaning", rows)]
    return "\n\n".join([*parts, "## Terms", *map(_text, GLOSSARY.values())])
