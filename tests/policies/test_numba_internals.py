"""The parts of Numba that `_jit` leans on: all are listed, and we run without any of them."""

import ast
import importlib
import types
from pathlib import Path

import llvmlite.ir
import pytest

from pdp_policies._jit import internals
from tests.helpers import python

LISTS = {
    "plain Python": internals.FOR_COMPILING,
    "compiles anew": internals.FOR_CACHING,
    "takes longer": internals.FOR_FRAGMENTS,
}
PARTS = [
    (consequence, module, path)
    for consequence, needs in LISTS.items()
    for module, paths in needs.items()
    for path in paths.split()
]
# Numba also uses these words for things in C, Python or llvmlite, so they cannot be renamed in it.
SHARED_WORDS = {"Dispatcher", "_cache", "codegen", "compile", "dumps", "finalize", "flags"}
SHARED_WORDS |= {"initialize", "library", "nrt", "overloads", "signature", "state"}
SHARED_WORDS |= {"alloca", "cast", "get", "get_function"}

# A Numba whose every use of some names has been renamed, as a release might do.
RENAMED_NUMBA = """
import importlib.machinery, types

def renamed(thing):
    if isinstance(thing, types.CodeType):
        parts = "co_names", "co_consts", "co_varnames", "co_cellvars", "co_freevars"
        return thing.replace(**{part: renamed(getattr(thing, part)) for part in parts})
    if isinstance(thing, tuple):
        return tuple(map(renamed, thing))
    return thing + "_moved" if isinstance(thing, str) and thing in NAMES else thing

loader = importlib.machinery.SourceFileLoader
get_code = loader.get_code
loader.get_code = lambda self, name: (
    renamed(get_code(self, name)) if name.startswith("numba") else get_code(self, name)
)
"""
# It uses a record, a bundle, a deferred function and a call by address.
PROGRAM = """
import warnings
from typing import NamedTuple
import numpy as np

with warnings.catch_warnings(record=True) as said:
    from pdp_policies import _jit as jit
jit.internals.OWN_PACKAGES.add("__main__")

@jit.record
class Stop:
    time: float

@jit.bundle
class Route(NamedTuple):
    stops: jit.Records[Stop]
    weights: jit.FloatArray

@jit.deferred("doubling")
def doubled(value: float) -> float:
    return 2 * value

@jit.compiled
def rule(value, params):
    return value + params.extra

hook = jit.Hook(float, float)
call = hook.call

@jit.inlined
def time_of(route, index):
    return route.stops[index].time

@jit.compiled
def total(route, address):
    return call(address, doubled(time_of(route, 1)), route.weights)

jit.load_feature("doubling")
route = Route(jit.new_records(Stop, 2, time=[1.0, 20.0]), np.array([2.0]))
print(total(route, hook.address(rule, ("extra",))), *(one.message for one in said))
"""


def test_this_numba_has_every_part():
    assert all(internals.are_present(needs, "") for needs in LISTS.values())


@pytest.mark.parametrize(("consequence", "module", "path"), PARTS)
def test_the_absence_of_each_part_is_noticed(consequence, module, path, monkeypatch):
    real = importlib.import_module(f"numba.core.{module}")
    owner, _, name = path.rpartition(".")
    without = types.SimpleNamespace(**vars(real))
    if owner:
        kept = (p.rpartition(".") for p in LISTS[consequence][module].split() if p != path)
        setattr(without, owner, type(owner, (), {n: None for o, _, n in kept if o == owner}))
    else:
        delattr(without, name)
    monkeypatch.setattr(
        internals,
        "import_module",
        lambda wanted: without if wanted == real.__name__ else importlib.import_module(wanted),
    )
    with pytest.warns(RuntimeWarning, match=f"has no {path}.*{consequence}"):
        assert not internals.are_present(LISTS[consequence], consequence)


@pytest.mark.parametrize("consequence", LISTS)
def test_with_all_parts_of_a_list_renamed_in_numba_it_warns_and_runs(consequence, tmp_path):
    def names(wanted):
        return {path.rpartition(".")[2] for own, _, path in PARTS if own == wanted}

    moved = names(consequence) - SHARED_WORDS
    if consequence != "plain Python":
        moved -= names("plain Python")
    said = python(f"NAMES = {moved}{RENAMED_NUMBA}{PROGRAM}", NUMBA_CACHE_DIR=str(tmp_path))
    assert said.startswith("42.0 Numba")
    assert consequence in said


def test_a_day_costs_the_same_where_numba_has_moved_what_compiling_needs():
    day = "random_day(0), 'variable', 'tabu:iterations=3'"
    code = f"from tests.helpers import *\nprint(pdp_gym.simulate({day}).cost)"
    moved = f"NAMES = {{'no_cpython_wrapper'}}{RENAMED_NUMBA}"
    assert float(python(moved + code)) == float(python(code))


def test_every_part_that_the_source_uses_is_listed():
    listed = {word for _, module, path in PARTS for word in f"{module}.{path}".split(".")}
    trees = [ast.parse(f.read_text("utf-8")) for f in Path(internals.__file__).parent.glob("*.py")]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    imported = {
        alias.name
        for node in nodes
        if isinstance(node, ast.ImportFrom) and node.module.startswith("numba.core")
        for alias in node.names
    }
    # What the source calls the objects that Numba hands to it.
    objects = {"call_conv", "context", "convention", "dispatcher", "flags", "fndesc", "library"}
    objects |= {"nrt", "result", "state", "status", "targetctx"}
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    used = {
        node.attr
        for node in attributes
        if ast.unparse(node.value).rpartition(".")[2] in imported | objects
    }
    ours = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    ours |= {node.attr for node in attributes if isinstance(node.ctx, ast.Store)} | {"_dtype"}
    private = {node.attr for node in attributes if node.attr[0] == "_" and node.attr[1] != "_"}
    # llvmlite's public module is called `ir` too.
    assert (imported | used | (private - ours)) - listed <= set(dir(llvmlite.ir))
