"""From a formula's text to its tree, by recursive descent. Nothing in the text is executed.

formula = sum [("<" | ">" | "<=" | ">=") sum]
sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = {"+" | "-"} (number | name | "(" formula ")" | call)
call    = ("min" | "max") "(" formula "," formula {"," formula} ")"
"""

import math
import re
from collections.abc import Callable, Collection
from typing import NamedTuple

from pdp_policies.common.errors import InputError, unknown
from pdp_policies.formulas.tree import Operation, Tree, depth

MOST_CHARACTERS, MOST_NODES, MOST_DEPTH = 5000, 200, 50
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)|(?P<symbol>\*\*|[<>=!]=|\S)"
)
# As word processors and web pages write them.
_TYPESET = str.maketrans("−–×·⋅÷\u200b\ufeff", "--***/  ")
_COMPARISONS = {"<": "<", ">": ">", "<=": "<=", ">=": ">=", "≤": "<=", "≥": ">="}
_NO_POWERS = "There are no powers: write x * x."
_NO_EQUALS = "The comparisons are <, >, <= and >=."
_HINTS = {
    **dict.fromkeys(("**", "^"), _NO_POWERS),
    **dict.fromkeys(("=", "==", "!="), _NO_EQUALS),
    **dict.fromkeys(_COMPARISONS, "For two comparisons at once, write (a < b) * (b < c)."),
    **dict.fromkeys(("if", "?"), "A comparison is 1 or 0, so write (a < b) * x."),
    ",": "Decimals take a point, as in 0.5.",
}


class _Token(NamedTuple):
    kind: str
    text: str
    at: int


def parse(text: str, names: Collection[str], place: str = "The formula") -> Tree:
    """The tree of a formula in these names. An error's message starts with `place`."""
    if not isinstance(text, str):
        raise InputError(f"{place} must be text, not {type(text).__name__}.")
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"{place} is longer than the limit of {MOST_CHARACTERS:,} characters.")
    tree = _Parser(text, names, place).whole()
    if depth(tree) > MOST_DEPTH:
        raise InputError(f"{place} is deeper than the limit of {MOST_DEPTH} operations.")
    return tree


class _Parser:
    def __init__(self, text: str, names: Collection[str], place: str) -> None:
        found = _TOKEN.finditer(text.translate(_TYPESET))
        tokens = [_Token(str(one.lastgroup), one.group(), one.start()) for one in found]
        self._ahead = [_Token("end", "", len(text)), *reversed(tokens)]
        self._names, self._place, self._operations, self._brackets = names, place, 0, 0

    def whole(self) -> Tree:
        if self._next.kind == "end":
            raise InputError(f"{self._place} is empty.")
        tree = self._formula()
        self._expect("", "an operator")
        return tree

    @property
    def _next(self) -> _Token:
        return self._ahead[-1]

    def _take(self, *wanted: str) -> str:
        """The next token's text if it is one of these, and otherwise nothing."""
        return self._ahead.pop().text if self._next.text in wanted else ""

    def _error(self, token: _Token, cause: object) -> InputError:
        return InputError(f"{self._place}, at character {token.at + 1}: {cause}")

    def _unexpected(self, wanted: str, hint: str = "") -> InputError:
        token = self._next
        found = "the formula ends" if token.kind == "end" else f"there is {token.text[:40]!r}"
        return self._error(token, f"{wanted} must come here, but {found}. {hint}".rstrip())

    def _expect(self, text: str, wanted: str) -> None:
        """After an operand."""
        if self._next.text != text:
            is_operand = self._next.kind in ("number", "name") or self._next.text == "("
            hint = _HINTS.get(self._next.text, "To multiply, write *." * is_operand)
            raise self._unexpected(wanted, hint)
        self._ahead.pop()

    def _operation(self, symbol: str, left: Tree, right: Tree) -> Tree:
        self._operations += 1
        if 2 * self._operations + 1 > MOST_NODES:
            raise InputError(
                f"{self._place} has more than the limit of {MOST_NODES} numbers, names and "
                "operations."
            )
        return Operation(symbol, left, right)

    def _formula(self) -> Tree:
        left = self._sum()
        if not (symbol := _COMPARISONS.get(self._take(*_COMPARISONS))):
            return left
        right = self._sum()
        less = self._operation("<", *((left, right) if symbol in ("<", ">=") else (right, left)))
        return self._operation("-", 1.0, less) if "=" in symbol else less

    def _chain(self, operand: Callable[[], Tree], *symbols: str) -> Tree:
        tree = operand()
        while symbol := self._take(*symbols):
            tree = self._operation(symbol, tree, operand())
        return tree

    def _sum(self) -> Tree:
        return self._chain(self._product, "+", "-")

    def _product(self) -> Tree:
        return self._chain(self._signed, "*", "/")

    def _signed(self) -> Tree:
        is_negative = False
        while sign := self._take("+", "-"):
            is_negative ^= sign == "-"
        tree = self._operand()
        if not is_negative:
            return tree
        return 0.0 - tree if isinstance(tree, float) else self._operation("-", 0.0, tree)

    def _operand(self) -> Tree:
        token = self._next
        if token.text == "(":
            return self._bracketed(token)
        if token.kind not in ("number", "name"):
            raise self._unexpected("a number, a name or '('")
        self._ahead.pop()
        if token.kind == "number":
            if not math.isfinite(float(token.text)):
                raise self._error(token, "this number is too large.")
            return float(token.text)
        if token.text in self._names:
            return token.text
        if token.text in ("min", "max"):
            return self._bracketed(token)
        if self._next.text == "(":
            raise self._error(token, unknown("function", token.text[:40], ("min", "max")))
        raise self._error(token, unknown("name", token.text[:40], self._names))

    def _bracketed(self, token: _Token) -> Tree:
        """What is in brackets; after `min` or `max`, that function of it."""
        self._brackets += 1
        if self._brackets > MOST_DEPTH:
            raise self._error(token, f"brackets are nested deeper than the limit of {MOST_DEPTH}.")
        if not self._take("("):
            raise self._unexpected("'('")
        tree = self._formula()
        if token.kind == "name" and self._next.text == ")":
            raise self._error(token, f"{token.text} needs two values or more.")
        while token.kind == "name" and self._take(","):
            tree = self._operation(token.text, tree, self._formula())
        self._expect(")", "an operator or ')'")
        self._brackets -= 1
        return tree
