"""The manual's `python` and `sh` examples run, page by page. Slow ones are marked `bash`."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
GOES_ON_IN = {"tutorial-orders.md": ROOT / "docs/tutorial-simulator.md"}


def examples(page):
    """In order, with the Python ones of a page joined, since they build on each other."""
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    python = "\n".join(code for kind, code in blocks if kind == "python")
    python = re.sub(r"\.learn\([\d_]+\)", ".learn(1)", python)  # one round shows that it works
    shell = [["bash", "-ec", code] for kind, code in blocks if kind == "sh"]
    later = examples(GOES_ON_IN[page.name]) if page.name in GOES_ON_IN else []
    return shell + [[sys.executable, "-c", python]] * bool(python) + later


def run(example, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        example, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, (example[-1], done.stderr)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if examples(page) and page not in GOES_ON_IN.values()],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, tmp_path):
    if "from sb3_contrib" in page.read_text("utf-8"):
        pytest.importorskip("sb3_contrib")
    for example in examples(page):
        run(example, tmp_path)


def test_the_router_that_calls_pyvrp_runs(tmp_path):
    pytest.importorskip("pyvrp")
    run([sys.executable, ROOT / "docs/examples/pyvrp_router.py"], tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_pictures_are_pictures():
    assert {file.read_bytes()[:4] for file in ROOT.glob("docs/*.png")} == {b"\x89PNG"}
