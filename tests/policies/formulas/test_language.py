"""The parser, the printer, the simplifier and the interpreter."""

import math
import os

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pdp_policies import Formula, InputError
from pdp_policies._jit import compiled
from pdp_policies.formulas.interpreter import REGISTERS, assemble, run
from pdp_policies.formulas.parser import MOST_CHARACTERS, MOST_DEPTH, parse
from pdp_policies.formulas.simplifier import simplified
from pdp_policies.formulas.tree import FUNCTIONS, Operation, evaluate, size, written

NAMES = ["a", "b", "c"]
FUZZ = settings(max_examples=int(os.environ.get("PDP_GYM_FUZZ", 200)))
FINITE = st.floats(allow_nan=False, allow_infinity=False)


def trees(constants, symbols=tuple(FUNCTIONS)):
    return st.recursive(
        constants | st.sampled_from(NAMES),
        lambda below: st.builds(Operation, st.sampled_from(symbols), below, below),
        max_leaves=20,
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * a", 5),
        ("(1 + 2) * a", 6),
        ("c - b - a", 0),
        ("12 / a / b", 2),
        ("-a * -b", 6),
        ("a - - -b", -1),
        ("min(c, b, a) + max(a, .5e1)", 7),
        ("a + 2 < c", 1),
        ("(a > a) + 2 * (a >= a) + 4 * (a <= a) + 8 * (b <= a) + 16 * (b > a)", 22),
        ("c / (a - 2)", 0),
        ("\ufeff2 × a\u00a0− b ÷ 3\r\n", 3),
    ],
)
def test_values_worked_out_by_hand(text, value):
    assert evaluate(parse(text, NAMES), {"a": 2, "b": 3, "c": 5}) == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 * slak", "waiting formula, at character 5: Unknown name 'slak'. Did you mean 'slack'"),
        ("Time_To_Spare", "Did you mean 'time_to_spare'"),
        ("sqrt(slack)", "Unknown function 'sqrt'"),
        ("__import__('os')", "Unknown function"),
        ("slack.real", r"character 6: an operator must come here, but there is '\.'"),
        ("slack ** 2", r"write x \* x"),
        ("2 slack", "To multiply"),
        ("0,5 * slack", "Decimals take a point"),
        ("0 < slack < 5", "two comparisons"),
        ("slack == 0", "The comparisons are"),
        ("slack if at_depot else 0", "A comparison is 1 or 0"),
        ("min(slack)", "two values or more"),
        ("min slack", r"'\(' must come here"),
        ("(slack", "but the formula ends"),
        ("slack +", "a number, a name"),
        ("1e999", "too large"),
        (" \n", "is empty"),
        (3, "must be text, not int"),
        pytest.param("1" * (MOST_CHARACTERS + 1), "limit of 5,000 characters", id="long"),
        pytest.param("(" * 2000 + "1" + ")" * 2000, "nested deeper", id="nested"),
        pytest.param("1" + "+1" * (MOST_DEPTH + 1), "deeper than the limit", id="deep"),
        pytest.param("+".join(["(1*1*1*1)"] * 26), "limit of 200", id="large"),
    ],
)
def test_an_error_names_the_place_and_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        Formula.parse("waiting", text)


PIECES = [*NAMES, *"+-*/(),<>= .e1", "min", "max", "min(", "0.5", "1e308", "<=", "²", "٣", "\0"]


@FUZZ
@given(st.text(max_size=30) | st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
@example("-" * 4000 + "a")
@example("-(" * MOST_DEPTH + "a" + ")" * MOST_DEPTH)
def test_any_text_is_refused_or_is_a_formula_that_prints(text):
    try:
        tree = parse(text, NAMES)
    except InputError as error:
        assert str(error).startswith("The formula")
    else:
        assert parse(written(tree), NAMES) == tree


@FUZZ
@given(trees(FINITE))
def test_printing_and_parsing_gives_the_same_tree(tree):
    assert parse(written(tree), NAMES) == tree


@FUZZ
@given(trees(st.integers(-3, 3).map(float), ("+", "-", "*", "min", "max", "<")))
def test_python_reads_a_printed_formula_as_we_do(tree):
    inputs = {"a": 2.0, "b": -3.0, "c": 0.5}
    assert eval(written(tree), dict(inputs)) == evaluate(tree, inputs)


@compiled
def interpret(program, work, columns):
    return run(program, work, columns)


def balanced(leaves):
    if leaves == 1:
        return 1.5
    return Operation("-+"[leaves % 2], balanced(leaves // 2), balanced(leaves - leaves // 2))


@FUZZ
@given(trees(FINITE), st.lists(st.tuples(st.floats(), st.floats(), st.floats()), min_size=1))
@example(balanced(100), [(0, 0, 0)])
@example(Operation("min", "a", "b"), [(math.nan, 1, 0), (1, math.nan, 0)] * 20)
def test_the_interpreter_follows_the_definitions(tree, cases):
    work = np.vstack([np.full((REGISTERS, len(cases)), np.nan), np.array(cases, float).T]).ravel()
    with np.errstate(all="ignore"):
        start = interpret(assemble(tree, NAMES), work, len(cases))
    wanted = [evaluate(tree, dict(zip(NAMES, case, strict=True))) for case in cases]
    np.testing.assert_array_equal(work[start : start + len(cases)], wanted)


@pytest.mark.parametrize(
    ("text", "simple"),
    [
        ("a * 1 + 0 * b - 0", "a"),
        ("2 * (3 * a) + a - b / 4", "7 * a - 0.25 * b"),
        ("(a + b) - (b + c)", "a - c"),
        ("2 * (3 * a + 4 * b)", "6 * a + 8 * b"),
        ("2 * (a + b + c)", "2 * (a + b + c)"),
        ("min(min(a, 3), min(2, a))", "min(a, 2)"),
        ("(a * 2) * (b / 4) / c", "0.5 * a * b / c"),
        ("b / (1 - 1) + (a < a) + max(1, 2)", "2"),
        ("a / a", "a / a"),
    ],
)
def test_simplifications(text, simple):
    assert written(simplified(parse(text, NAMES))) == simple


@FUZZ
@given(trees(st.sampled_from([0.0, 1.0, -1.0, 2.0, 0.5])))
def test_simplifying_keeps_the_value_and_adds_no_node(tree):
    simple = simplified(tree)
    assert size(simple) <= size(tree)
    for inputs in ({"a": 2, "b": -8, "c": 0.25}, {"a": 0, "b": 1, "c": 4}):
        assert evaluate(simple, inputs) == pytest.approx(evaluate(tree, inputs))
