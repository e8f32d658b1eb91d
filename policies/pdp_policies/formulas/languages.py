"""Formulas as a source file in Python, JavaScript or Java that imports nothing."""

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from pdp_policies.formulas.formula import Formula
from pdp_policies.formulas.inputs import GLOSSARY, INPUTS
from pdp_policies.formulas.interpreter import LARGEST
from pdp_policies.formulas.tree import written

MOST_LINES = 150
_WIDTH = 92


class _Language(NamedTuple):
    comment: str
    opening: str
    """Of a function, before its inputs."""
    parameter: str
    body: str
    """What follows the inputs."""
    choice: str
    """The conditional expression."""
    infinity: str
    helpers: str
    best_site: str
    file: str


LANGUAGES = {
    ".py": _Language(
        "#",
        "def {role}(",
        "{name}",
        "):\n    value = (\n{value}\n    )\n    return {answer}\n",
        "{yes} if {test} else {no}",
        'float("inf")',
        "def div(a, b):\n    return a / b if b != 0 else 0.0\n\n\n"
        "def less(a, b):\n    return 1.0 if a < b else 0.0\n",
        """\
def best_site(scores):
    best, most = 0, -float("inf")
    for site, score in enumerate(scores):
        if score > most:
            best, most = site, score
    return best
""",
        "{code}",
    ),
    ".js": _Language(
        "//",
        "function {role}({{",
        "{name}",
        "}}) {{\n    const value =\n{value};\n    return {answer};\n}}",
        "{test} ? {yes} : {no}",
        "Infinity",
        "const div = (a, b) => (b !== 0 ? a / b : 0);\n"
        "const less = (a, b) => (a < b ? 1 : 0);\n"
        "const min = (a, b) => (b < a ? b : a);\n"
        "const max = (a, b) => (b > a ? b : a);",
        """\
function best_site(scores) {
    let best = 0, most = -Infinity;
    scores.forEach((score, site) => { if (score > most) [best, most] = [site, score]; });
    return best;
}""",
        '{code}\nif (typeof module !== "undefined") module.exports = {{ {functions} }};\n',
    ),
    ".java": _Language(
        "//",
        "public static double {role}(",
        "double {name}",
        ") {{\n    double value =\n{value};\n    return {answer};\n}}",
        "{test} ? {yes} : {no}",
        "1.0 / 0.0",
        "private static double div(double a, double b) { return b != 0 ? a / b : 0; }\n"
        "private static double less(double a, double b) { return a < b ? 1 : 0; }\n"
        "private static double min(double a, double b) { return b < a ? b : a; }\n"
        "private static double max(double a, double b) { return b > a ? b : a; }",
        """\
public static int best_site(double[] scores) {
    int best = 0;
    double most = -1.0 / 0.0;
    for (int site = 0; site < scores.length; site++) {
        if (scores[site] > most) { best = site; most = scores[site]; }
    }
    return best;
}""",
        "{access}final class {name} {{\n{indented}}}\n",
    ),
}
"""By the file's suffix."""

_ANSWERS = {
    "waiting": ("value > 0.0", "min(value, max(slack, 0.0))", "0.0"),
    "assignment": ("value == value", f"min(max(value, {-LARGEST}), {LARGEST})", "0.0"),
    "holding": ("value == value", f"max(value, {-LARGEST})", "{infinity}"),
}
"""A test, and the answers if it holds and if not, as each role's rule makes its value legal."""
_PURPOSES = {
    "waiting": "How long a vehicle stays before it leaves for its next stop.",
    "standby": "A site's score for a vehicle with no stops. Score its own place, then the depot, "
    "then the places that calls come from. If best_site is its own place, it stays for a pause; "
    "else it drives that way for a step. Then ask again.",
    "assignment": "What to add to the cost of giving an order to a vehicle. The vehicle with the "
    "least sum gets the order.",
    "holding": "What it is worth to send an order now. It is held if serving it now costs more, "
    "unless no later wave can take it.",
}


def source_file(
    formulas: Sequence[Formula], suffix: str, stem: str, remarks: Mapping[str, str]
) -> str:
    """The file's text. `remarks` are comments by role, also for roles that have no formula."""
    language, roles = LANGUAGES[suffix], [formula.role for formula in formulas]
    lead = "A dispatching policy, written by pdp-gym. Times are in the unit of the days that it "
    lead += "was made for, and costs are driving times. A division by zero gives 0."
    lead = " ".join([lead, *(text for role, text in remarks.items() if role not in roles)])
    name = stem[:1].upper() + stem[1:] if re.fullmatch(r"[A-Za-z]\w*", stem, re.A) else "Policy"

    def text(is_dense: bool) -> str:
        blocks = [_comment(language, lead, is_dense), language.helpers]
        for formula in formulas:
            remark = remarks.get(formula.role, "")
            blocks.append("\n".join(_function(language, formula, remark, is_dense)))
        code = "\n\n".join(blocks + [language.best_site] * ("standby" in roles)).rstrip() + "\n"
        return language.file.format(
            code=code,
            indented=textwrap.indent(code, "    "),
            functions=", ".join(roles + ["best_site"] * ("standby" in roles)),
            access="public " * (name == stem),  # a public class must be called as its file is
            name=name,
        )

    return roomy if (roomy := text(False)).count("\n") <= MOST_LINES else text(True)


def _wrapped(text: str, indent: str, is_dense: bool) -> str:
    if is_dense:
        return indent + text
    lines = textwrap.wrap(
        text, _WIDTH - len(indent), break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(indent + line for line in lines)


def _comment(language: _Language, text: str, is_dense: bool) -> str:
    return _wrapped(text, f"{language.comment} ", is_dense)


def _function(language: _Language, formula: Formula, remark: str, is_dense: bool) -> Iterator[str]:
    """If it `is_dense`, nothing is wrapped, and two inputs share a line."""
    role, known = formula.role, INPUTS[formula.role]
    used = [
        name for name in known if name in formula.inputs or (role, name) == ("waiting", "slack")
    ]
    meanings = " ".join(f"{known[name].source} {known[name].meaning}" for name in used)
    terms = [text for word, text in GLOSSARY.items() if word in meanings]
    yield _comment(language, " ".join(filter(None, [_PURPOSES[role], remark, *terms])), is_dense)
    yield language.opening.format(role=role)
    for first in range(0, len(used), 1 + is_dense):
        names = used[first : first + 1 + is_dense]
        declared = ", ".join(language.parameter.format(name=name) for name in names)
        comma = "," * (names[-1] != used[-1])
        comments = [f"{name}: " * is_dense + str(known[name]) for name in names]
        yield f"    {declared}{comma}  {language.comment} {'. '.join(comments)}"
    answer = "value"
    if role in _ANSWERS:
        test, yes, no = _ANSWERS[role]
        answer = language.choice.format(test=test, yes=yes, no=no.format(**language._asdict()))
    value = written(formula.tree, {"/": "div", "<": "less"}, repr)
    yield language.body.format(value=_wrapped(value, 8 * " ", is_dense), answer=answer)
