"""A report: one self-contained HTML page, with its tables also as CSV and LaTeX files."""

import base64
import io
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure as Canvas

import pdp_gym
from pdp_eval.reports.tables import Table
from pdp_policies.common.storage import PathLike, write_atomically

PAGES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "pages"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


@dataclass(frozen=True)
class Picture:
    title: str
    canvas: Canvas
    note: str = ""

    @property
    def slug(self) -> str:
        return Table(self.title, (), ()).slug

    def image(self, kind: str = "png") -> bytes:
        stream = io.BytesIO()
        self.canvas.savefig(stream, format=kind, dpi=130)
        return stream.getvalue()


def new_axes(count: int = 1, **options: Any) -> tuple[Canvas, Any]:
    """A canvas with a row of axes."""
    canvas = Canvas((9 if count == 1 else 11, 4), layout="constrained")
    axes = canvas.subplots(1, count, squeeze=False, **options)[0]
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
        one.grid(axis="y", color="0.9")
        one.set_axisbelow(True)
    return canvas, axes[0] if count == 1 else axes


def legend(axes: Any, names: list[str]) -> None:
    """Name the axes' first lines. Names stay text: no maths, and none is dropped."""
    place = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    made = axes.legend(axes.lines[: len(names)], ["-"] * len(names), frameon=False, **place)
    for text, name in zip(made.get_texts(), names, strict=True):
        text.set(text=shortened(name), parse_math=False)


def shortened(name: str, limit: int = 40) -> str:
    """Its end, which tells one path from another."""
    return name if len(name) < limit else "..." + name[4 - limit :]


@dataclass
class Report:
    title: str
    lead: str
    findings: list[str] = field(default_factory=list)
    parts: list[Table | Picture] = field(default_factory=list)

    @property
    def tables(self) -> list[Table]:
        return [part for part in self.parts if isinstance(part, Table)]

    def write(self, path: PathLike) -> Path:
        """Write the page, and beside it a folder of its tables."""
        page = Path(path)
        for table in self.tables:
            folder = page.with_name(f"{page.stem}-tables")
            write_atomically(folder / f"{table.slug}.csv", table.csv())
            write_atomically(folder / f"{table.slug}.tex", table.latex())
        template = PAGES.get_template("report.html")
        return write_atomically(
            page, template.render(report=self, embed=_embed, version=pdp_gym.__version__)
        )


def _embed(content: str | bytes, kind: str) -> str:
    data = content.encode() if isinstance(content, str) else content
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"
