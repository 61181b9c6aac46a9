"""Expressions in the coefficients, such as "exp(x)" or "-a / (2*b)", read into quantities."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial

from hullfit.display.wording import find_name, quote, spelling, suggest
from hullfit.errors import InputError
from hullfit.language.formulas.expressions import Pi
from hullfit.language.formulas.functions import FUNCTIONS
from hullfit.language.quantities import (
    Affine,
    Composed,
    SeveralQuantities,
    Statistic,
    Value,
    added,
    applied,
    core_of,
    number,
    power,
    product,
    quotient,
)
from hullfit.language.syntax import NUMBER, Token, TokenTree, literal

LONGEST_TEXT = 5000
_MOST_NESTED_CALLS = 12
_NAMES_LISTED = 12

_OF_A_FORM, _OF_THE_FIT = ("se", "t", "p"), ("sigma", "r2")
_FUNCTIONS = {name: function for name, function in FUNCTIONS.items() if name != "I"}
_SYMBOLS = {"≤": "<=", "≥": ">=", "−": "-", "=": "==", "^": "**"}
_SYMBOL = re.compile(r"[<>=!]=|\*\*|[-+*/()<>=≤≥−]")
_SYMBOL_OR_CARET = re.compile(rf"{_SYMBOL.pattern}|\^")
_NUMBER = re.compile(rf"{NUMBER}(?![\w.])")
_TO_A_NUMBER = re.compile(rf"\^\s*{_NUMBER.pattern}")
_CALL = re.compile(r"([\w.]+)\s*\((.*)\)", re.DOTALL)
_WRAPPED = re.compile(r"I\((.+)\)", re.DOTALL)
_SUPPORTED = (
    'it must be linear, as in "2*x1 - x2", or a ratio of two linear expressions, or a function of '
    "one such quantity or of one statistic"
)


class UnknownName(InputError):
    """A name that is neither a coefficient nor a function."""


class ExpressionReader:
    """The `root` of a text's syntax tree, and the value of any node of it."""

    def __init__(self, text: str, names: Sequence[str], depth: int = 0) -> None:
        if not isinstance(text, str) or len(text) > LONGEST_TEXT:
            raise InputError(f"it must be text of at most {LONGEST_TEXT} characters")
        if depth > _MOST_NESTED_CALLS:
            raise InputError(f"its functions are nested more than {_MOST_NESTED_CALLS} deep")
        self._names, self._depth = names, depth
        tokens = list(_tokens(text, names))
        _refuse_ambiguity(tokens, names)
        self.tree = TokenTree(tokens)
        self.root = self.tree.root

    def text(self, node: ast.expr) -> str:
        return re.sub(r"t\d+", lambda found: self.tree.token(found[0]).text, ast.unparse(node))

    def value(self, node: ast.expr) -> Value:
        try:
            return self._value(node)
        except SeveralQuantities:
            raise InputError(_SUPPORTED + _remedy(self.text(node))) from None
        except RecursionError:
            raise InputError("it is nested too deeply") from None

    def _value(self, node: ast.expr) -> Value:
        count = len(self._names)
        match node, self.tree.leaf(node):
            case _, Token("number", text):
                return number(literal(text), count)
            case _, Token("name", text):
                return self._named(text)
            case ast.UnaryOp(op, operand), _:
                value, minus = self._value(operand), number(Fraction(-1), count)
                return product(value, minus, count) if isinstance(op, ast.USub) else value
            case ast.BinOp(left, ast.Add() | ast.Sub() as op, right), _:
                sign = 1 if isinstance(op, ast.Add) else -1
                return added(self._value(left), self._value(right), sign, count)
            case ast.BinOp(_, ast.Mult() | ast.Div(), _), _:
                return self._product(node)
            case ast.BinOp(left, ast.Pow(), right), _:
                return power(self._value(left), self._value(right), count)
        raise InputError(f"{quote(self.text(node))} is not an arithmetic expression")

    def _product(self, node: ast.expr) -> Value:
        """Constants come last, so that log(2)*a/b is a multiple of the ratio a/b."""
        factors = [(self._value(each), divides) for each, divides in _factors(node, False)]
        factors.sort(key=lambda factor: (core_of(factor[0]) is None, factor[1]))
        value: Value = number(Fraction(1), len(self._names))
        for k, (factor, divides) in enumerate(factors):
            combine = partial(quotient if divides else product, count=len(self._names))
            value = combine(value, factor) if k or divides else factor
        return value

    def _named(self, name: str) -> Value:
        """A coefficient's own name comes before any other meaning."""
        names = self._names
        if len(found := find_name(name, names)) == 1:
            return Affine(tuple(Fraction(k == found[0]) for k in range(len(names))))
        if found:
            raise InputError(f"{quote(name)} names more than one term; rename a column")
        if spelling(name) == "pi" and "`" not in name:
            return Composed(Pi(), None)
        call = _CALL.fullmatch(name)
        if call and (function := spelling(call[1])) in (*_FUNCTIONS, *_OF_A_FORM, *_OF_THE_FIT):
            try:
                return self._called(function, call[2])
            except UnknownName:
                if not suggest(name, names):
                    raise
        raise _unknown(name, names, is_call=bool(call))

    def _called(self, function: str, text: str) -> Value:
        if function in _OF_THE_FIT:
            if text.strip():
                raise InputError(f"{function} is of the whole fit; write {function}()")
            return Statistic(function, None)
        if not text.strip():
            raise InputError(f"{function}() needs a coefficient between its brackets")
        inner = ExpressionReader(text, self._names, self._depth + 1)
        argument = inner.value(inner.root)
        if function in _FUNCTIONS:
            return applied(_FUNCTIONS[function], [argument], len(self._names))
        if not (isinstance(argument, Affine) and argument.leading):
            raise InputError(
                f"{function} takes a coefficient or a linear combination of them, as in "
                f"{function}(x1 - x2)"
            )
        return Statistic(function, argument)


def parse_expression(text: str, names: Sequence[str]) -> Value:
    try:
        reader = ExpressionReader(text, names)
        if isinstance(reader.root, ast.Compare):
            raise InputError("it is a claim; give it to `--check` / `check`")
        return fitted(reader.value(reader.root))
    except InputError as fault:
        raise InputError(f"Cannot read the expression {quote(text)}: {fault}.") from None


def fitted(value: Value) -> Value:
    """The value, unless it is a constant."""
    if core_of(value) is None:
        raise InputError("it does not depend on the fit")
    return value


def _factors(node: ast.expr, divides: bool) -> Iterator[tuple[ast.expr, bool]]:
    """A quotient that divides stays whole, since a / (b/c) needs c ≠ 0."""
    if isinstance(node, ast.BinOp) and isinstance(
        node.op, ast.Mult if divides else ast.Mult | ast.Div
    ):
        yield from _factors(node.left, divides)
        yield from _factors(node.right, divides or isinstance(node.op, ast.Div))
    else:
        yield node, divides


def _tokens(text: str, names: Sequence[str], symbol: re.Pattern[str] = _SYMBOL) -> Iterator[Token]:
    """A caret is a power, except in the name of a coefficient."""
    while text := text.lstrip():
        if match := symbol.match(text):
            yield Token("symbol", _SYMBOLS.get(match[0], match[0]))
        elif match := _NUMBER.match(text):
            yield Token("number", match[0])
        end = match.end() if match else _end_of_name(text, symbol)
        if not match:
            name = text[:end].rstrip()
            if "^" in name and symbol is _SYMBOL and not find_name(name, names):
                if exponent := _TO_A_NUMBER.match(text, name.rfind("^")):
                    end = max(end, exponent.end())  # The sign in x^1e-3 is no operator.
                yield from _tokens(text[:end], names, _SYMBOL_OR_CARET)
            else:
                yield Token("name", name)
        text = text[end:]


def _end_of_name(text: str, symbol: re.Pattern[str]) -> int:
    """A name runs up to the first operator outside its brackets and backticks."""
    depth, quoted = 0, False
    for position, character in enumerate(text):
        if character == "`":
            quoted = not quoted
        elif quoted:
            continue
        elif character in "([":
            depth += 1
        elif depth:
            depth -= character in ")]"
        elif symbol.match(text, position):
            return position
    return len(text)


def _refuse_ambiguity(tokens: Sequence[Token], names: Sequence[str]) -> None:
    """Beside a term I(x**2), the text x**2 may mean its coefficient, or the square of x's."""
    written = [spelling(token.text) for token in tokens]
    for term in filter(None, map(_WRAPPED.fullmatch, names)):
        run = [spelling(token.text) for token in _tokens(term[1], names)]
        is_written = any(written[k : k + len(run)] == run for k in range(len(written)))
        if is_written and not _is_linear(term[1], names):
            raise InputError(
                f"{quote(term[1])} may be meant as the name of a term. For that term's coefficient "
                f"write {quote(term[0])}. For arithmetic on others, give a name brackets of its "
                "own, as in (x)**2"
            )


def _is_linear(text: str, names: Sequence[str]) -> bool:
    """Such text is always arithmetic on coefficients: a + b is their sum, even beside I(a + b)."""
    try:
        reader = ExpressionReader(text, [name for name in names if not _WRAPPED.fullmatch(name)])
        return isinstance(reader.value(reader.root), Affine)
    except InputError:
        return False


def _unknown(name: str, names: Sequence[str], is_call: bool) -> UnknownName:
    listed = ", ".join(map(quote, names[:_NAMES_LISTED])) + ", ..." * (len(names) > _NAMES_LISTED)
    hint = suggest(name, names) or suggest(f"{name}()", [f"{each}()" for each in _OF_THE_FIT])
    functions = f", the functions {', '.join(_FUNCTIONS)}, and se, t, p, sigma() and r2()"
    return UnknownName(
        f"the model has no {quote(name)}.{hint} You may use {listed}{functions * is_call}"
    )


def _remedy(text: str) -> str:
    if re.search(r"\bse ?\(", text):
        return ". For b / se(b) write t(b), and for b ± 2*se(b) use `--level` / `confidence`"
    if len(re.findall(r"\blog", text)) > 1:
        return ". For log(a) - log(b) write log(a / b)"
    return ". Bound the parts one at a time"
