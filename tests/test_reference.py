"""What the reference is made from: each public docstring is complete, and its examples run."""

import doctest
import importlib
import inspect
import re

import numpy as np
import pytest

from docs.tools import public
from pdp_gym.envs.batch import Batch


def described(docstring, *sections):
    """The names that have an entry in these sections."""
    text = inspect.cleandoc(docstring or "") + "\n"
    bodies = re.findall(rf"^(?:{'|'.join(sections)}):\n((?:    .*\n)+)", text, re.M)
    return set(re.findall(r"^    \*{0,2}(\w+): \S", "".join(bodies), re.M))


def arguments(function):
    return set(inspect.signature(function).parameters) - {"self"}


def gaps_of_function(function, shared=frozenset()):
    text = inspect.getdoc(function) or ""
    if compiled := getattr(function, "py_func", None):  # a sentence, beside its module's list
        function, text = compiled, inspect.getdoc(compiled) or ""
        given, has_result = shared | set(re.findall(r"`(\w+)`", text)), "return" in text.lower()
    else:
        given, has_result = described(text, "Args"), "\nReturns:\n" in text
        yield from (f"has no {name}" for name in given - arguments(function))
    yield from arguments(function) - given
    returns = inspect.signature(function).return_annotation is not None
    if not text or (returns and arguments(function) and not has_result):
        yield "its result"


def gaps_of_class(cls):
    if not vars(cls).get("__doc__") or cls.__doc__.startswith(f"{cls.__name__}("):
        yield "a docstring"
    if public.is_made_by_users(cls) and not issubclass(cls, Exception | np.ndarray):
        given = described(cls.__doc__, "Args", "Attributes")
        given |= described(cls.__init__.__doc__, "Args")
        wanted = arguments(cls)
        if cls.__name__.endswith("Env") and "Vector" not in cls.__name__:
            wanted = (wanted | arguments(Batch)) - {"options", "role", "count", "autoreset"}
        yield from wanted - given
    for name in public.members(cls):
        member = getattr(cls, name)
        if callable(member):
            yield from (f"{name}: {gap}" for gap in gaps_of_function(member))
        elif not inspect.getdoc(member):
            yield name


def public_objects(path):
    if path == public.NEEDS_TORCH:
        pytest.importorskip("sb3_contrib")
    module = importlib.import_module(path)
    found = {name: getattr(module, name) for name in module.__all__ if name != "FloatArray"}
    return module, {name: value for name, value in found.items() if callable(value)}


@pytest.mark.parametrize("path", public.MODULES)
def test_every_argument_and_result_is_described(path):
    module, objects = public_objects(path)
    shared = described(module.__doc__, "Args")
    gaps = {
        name: sorted(gaps_of_class(own) if inspect.isclass(own) else gaps_of_function(own, shared))
        for name, own in objects.items()
    }
    assert {name: own for name, own in gaps.items() if own} == {}


def test_a_gap_is_found():
    def plan(day, seed) -> int:
        """Plan.

        Args:
            day: The day.
            luck: Since renamed.
        """

    assert set(gaps_of_function(plan)) == {"seed", "has no luck", "its result"}


def test_the_examples_run():
    finder, runner, with_examples = doctest.DocTestFinder(), doctest.DocTestRunner(), set()
    for path in (path for path in public.MODULES if path != public.NEEDS_TORCH):
        objects = public_objects(path)[1]
        for name, value in objects.items():
            for test in finder.find(value, name, module=False, globs=objects):
                runner.run(test)
                with_examples.update([name] * bool(test.examples))
    assert runner.failures == 0
    assert with_examples >= {"simulate", "Dispatcher", "WaitingEnv", "load", "compare"}


def test_every_command_has_an_example_that_parses_and_describes_each_option():
    for name, command in public.commands():
        example = inspect.cleandoc(command.help).partition(f"\n\nExample: {name} ")[2]
        assert example, name
        context = command.make_context(name, example.split())
        assert [option.name for option in command.get_params(context) if not option.help] == []
