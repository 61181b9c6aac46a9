"""One factor of a formula, such as ``log(x)`` or ``C(site)``, read against the known forms."""

from __future__ import annotations

import ast
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Literal, TypeAlias

from hullfit.arithmetic.time_units import UNITS
from hullfit.display.wording import quote
from hullfit.errors import InputError
from hullfit.language.formulas.expressions import (
    MINUS_ONE,
    Call,
    Constant,
    Elapsed,
    Expression,
    Operation,
    Operator,
    Pi,
    Variable,
    divided,
    mentions,
    nodes,
    times,
)
from hullfit.language.formulas.functions import FUNCTIONS, refusal
from hullfit.language.formulas.lags import differenced, lagged, rows_back, total_lag
from hullfit.language.formulas.sizes import LARGEST_POWER, check_length, constant_value, raised
from hullfit.language.syntax import NUMBER, Token, TokenTree, literal

MOST_TOKENS = 1000

_TOKEN = re.compile(
    rf"""\s*(?:(?P<number>{NUMBER}(?![\w.]))|(?P<name>`[^`]+`|[^\W\d][\w.]*)"""
    r"""|(?P<text>"[^"]*"|'[^']*')|(?P<symbol>\*\*|[-+*/^(),=]))\s*"""
)
_MODULE = re.compile(r"^(?:np|numpy|math)\.")
_OPERATORS: dict[type[ast.operator], Operator] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*"}


_CATEGORY_FUNCTIONS = ("C", "factor", "as.factor")
Contrast: TypeAlias = Literal["Treatment", "Sum", "Helmert"]
_CONTRASTS: dict[str, Contrast] = {
    "Treatment": "Treatment",
    "contr.treatment": "Treatment",
    "Sum": "Sum",
    "contr.sum": "Sum",
    "Helmert": "Helmert",
    "contr.helmert": "Helmert",
}


@dataclass(frozen=True)
class Numeric:
    """A factor that gives columns of numbers. A bare name may yet turn out to hold text."""

    name: str = field(compare=False)
    columns: tuple[Expression, ...]
    is_bare: bool = False


@dataclass(frozen=True)
class Category:
    """A factor that gives a column for each level but its `reference`, a label or a position."""

    name: str = field(compare=False)
    column: str
    reference: str | int | None = None
    contrast: Contrast = "Treatment"
    lag: int = 0


Factor = Numeric | Category


def bare(name: str) -> Numeric:
    return Numeric(name, (Variable(name),), is_bare=True)


def expressions_in(factors: Iterable[Factor]) -> Iterator[Expression]:
    """The columns of those that are numeric."""
    return (column for each in factors if isinstance(each, Numeric) for column in each.columns)


def parse_factor(code: str, known: Collection[str] = ()) -> Factor:
    """`known` are the table's columns. One that is called pi hides the constant."""
    try:
        tokens = _tokens(code)
        # R writes powers with ^, which Python would bind more loosely than +.
        tree = TokenTree([Token("symbol", "**") if t.text == "^" else t for t in tokens])
        factor = _FactorReader(tree, known).factor(_display(tokens), tree.root)
        if isinstance(factor, Numeric):
            check_length(factor.columns[-1])
        return factor
    except InputError as fault:
        raise InputError(f"The term {quote(code)} cannot be bounded: {fault}.") from None


def notes_on_pi(factors: Iterable[Factor]) -> list[str]:
    """Inside a sine or a cosine, a column called pi is likely to be meant as the constant."""
    parts = (node for column in expressions_in(factors) for node in nodes(column))
    waves = (part for part in parts if isinstance(part, Call) and part.function in ("sin", "cos"))
    note = "In the formula, pi is the table's column of that name. For the constant, write np.pi."
    return [note] if any("pi" in mentions(wave) for wave in waves) else []


def _tokens(code: str) -> list[Token]:
    tokens: list[Token] = []
    position = 0
    while position < len(code):
        match = _TOKEN.match(code, position)
        if match is None or match.lastgroup is None:
            raise InputError(
                f"{quote(code[position:].strip())} is not understood; a term may hold names, "
                "decimal numbers, + - * / ** and functions"
            )
        tokens.append(Token(match.lastgroup, match[match.lastgroup]))  # type: ignore[arg-type]
        position = match.end()
    if len(tokens) > MOST_TOKENS:
        raise InputError(f"it has more than {MOST_TOKENS} parts")
    return tokens


def _display(tokens: list[Token]) -> str:
    """The tokens spaced as statsmodels spaces them in the name of a term."""
    words, after_operand = [], False
    for kind, text in tokens:
        is_binary = kind == "symbol" and after_operand and text not in "(),="
        words.append(f" {text} " if is_binary else ", " if text == "," else text)
        after_operand = kind != "symbol" or text == ")"
    return "".join(words)


class _FactorReader:
    def __init__(self, tree: TokenTree, known: Collection[str]) -> None:
        self._tree, self._known = tree, known

    def factor(self, name: str, root: ast.expr) -> Factor:
        if isinstance(root, ast.Call):
            function = self._function(root)
            if function in _CATEGORY_FUNCTIONS:
                return self._category(name, root)
            if function == "poly" and self._is_raw(root):
                return self._polynomial(name, root)
            if function == "lag":
                return self._lagged(name, *self._looking_back(root))
            if function == "Q":
                return Numeric(name, (self._expression(root),), is_bare=True)
        return Numeric(name, (self._expression(root),))

    def _looking_back(self, call: ast.Call) -> tuple[ast.expr, int]:
        given, head = self._arguments(call, "x", "k"), self._tree.leaf(call.func)
        if "k" in given and head and _MODULE.match(head.text):
            raise InputError(
                "write diff(diff(y)) for a second difference, or diff(y, 2) for y - lag(y, 2)"
            )
        rows = constant_value(self._expression(given["k"])) if "k" in given else Fraction(1)
        return given["x"], rows_back(self._function(call), rows)

    def _lagged(self, name: str, node: ast.expr, rows: int) -> Factor:
        factor = self.factor(name, node)
        if isinstance(factor, Category):
            return replace(factor, lag=total_lag(factor.lag, rows))
        columns = tuple(lagged(column, rows) for column in factor.columns)
        return Numeric(name, columns, factor.is_bare or self._tree.leaf(node) is not None)

    def _function(self, call: ast.Call) -> str:
        token = self._tree.leaf(call.func)
        if token is None or token.kind != "name":
            raise InputError("an operator is missing before a bracket")
        return _MODULE.sub("", token.text)

    def _arguments(self, call: ast.Call, *names: str) -> dict[str, ast.expr]:
        given = dict(zip(names, call.args, strict=False))
        given |= {self._tree.token(k.arg).text: k.value for k in call.keywords if k.arg}
        if len(given) != len(call.args) + len(call.keywords) or not given.keys() <= set(names):
            raise InputError(f"{self._function(call)} takes only {', '.join(names)}")
        if names[0] not in given:
            raise InputError(f"{self._function(call)} needs its {names[0]}")
        return given

    def _category(self, name: str, call: ast.Call) -> Category:
        given = self._arguments(call, "column", "contrast")
        column = self._expression(given["column"])
        if not isinstance(column, Variable):
            raise InputError("only a column can be a category; add one to the table")
        if (node := given.get("contrast")) is None:
            return Category(name, column.name, lag=column.lag)
        head = self._tree.leaf(node.func if isinstance(node, ast.Call) else node)
        if head is None or head.text not in _CONTRASTS:
            raise InputError("the codings are Treatment, Sum and Helmert, as in C(site, Sum)")
        contrast = _CONTRASTS[head.text]
        return Category(name, column.name, self._reference(node, contrast), contrast, column.lag)

    def _reference(self, node: ast.expr, contrast: Contrast) -> str | int | None:
        if not isinstance(node, ast.Call) or not (node.args or node.keywords):
            return None
        if contrast == "Helmert":
            raise InputError("Helmert takes no arguments; it follows the order of the levels")
        [level] = self._arguments(node, "omit" if contrast == "Sum" else "reference").values()
        token = self._tree.leaf(level)
        if token and token.kind == "text":
            return token.text[1:-1]
        number = constant_value(self._expression(level))
        if number is None or number.denominator != 1:
            raise InputError(f'put the reference level in quotes, as in {contrast}("a")')
        return int(number)

    def _is_raw(self, call: ast.Call) -> bool:
        raw = self._arguments(call, "x", "degree", "raw").get("raw")
        return raw is not None and self._tree.leaf(raw) in [("name", w) for w in ("True", "TRUE")]

    def _polynomial(self, name: str, call: ast.Call) -> Numeric:
        given = self._arguments(call, "x", "degree", "raw")
        degree = constant_value(self._expression(given["degree"])) if "degree" in given else 1
        if degree is None or degree not in range(1, LARGEST_POWER + 1):
            raise InputError(f"the degree must be a whole number from 1 to {LARGEST_POWER}")
        x = self._expression(given["x"])
        return Numeric(name, tuple(raised(x, Fraction(k + 1)) for k in range(int(degree))))

    def _expression(self, node: ast.expr) -> Expression:
        match node, self._tree.leaf(node):
            case _, Token("number", text):
                return Constant(literal(text))
            case _, Token("name", text):
                if _MODULE.sub("", text) == "pi" and text not in self._known:
                    return Pi()
                return Variable(text.strip("`"))
            case _, Token("text", text):
                raise InputError(f"{quote(text[1:-1])} is text; write a name as Q({text})")
            case ast.UnaryOp(op, operand), _:
                value = self._expression(operand)
                return value if isinstance(op, ast.UAdd) else times(MINUS_ONE, value)
            case ast.BinOp(left, op, right), _:
                return _binary(op, self._expression(left), self._expression(right))
            case ast.Call() as call, _:
                return self._call(call)
        raise InputError("it is not an arithmetic expression")

    def _elapsed(self, function: str, given: dict[str, ast.expr]) -> Elapsed:
        column = self._expression(given["column"])
        if not isinstance(column, Variable):
            raise InputError(
                f"{function} takes one column; for the time since the row before, write "
                f"diff({function}(t)), and for that between two columns, "
                f'I({function}(end, "2000-01-01") - {function}(start, "2000-01-01"))'
            )
        if "origin" not in given:
            return Elapsed(column.name, UNITS[function], lag=column.lag)
        token = self._tree.leaf(given["origin"]) or Token("symbol", "")
        origin = token.text[1:-1] if token.kind == "text" else token.text
        if re.fullmatch("[0-9]{4}", origin):
            origin += "-01-01"
        elif token.kind != "text":
            raise InputError(f'the origin is a date in quotes, as in {function}(t, "2024-03-01")')
        return Elapsed(column.name, UNITS[function], origin, column.lag)

    def _call(self, call: ast.Call) -> Expression:
        function = self._function(call)
        if function in FUNCTIONS:
            return FUNCTIONS[function](self._expression(self._arguments(call, "x")["x"]))
        if function in UNITS:
            return self._elapsed(function, self._arguments(call, "column", "origin"))
        if function in ("lag", "diff"):
            node, rows = self._looking_back(call)
            return (lagged if function == "lag" else differenced)(self._expression(node), rows)
        if function in ("pow", "power"):
            given = self._arguments(call, "x", "exponent")
            if "exponent" not in given:
                raise InputError(f"{function} needs its exponent")
            return _binary(ast.Pow(), *(self._expression(given[k]) for k in ("x", "exponent")))
        if function == "Q":
            token = self._tree.leaf(self._arguments(call, "name")["name"])
            if token is None or token.kind != "text":
                raise InputError('Q takes a name in quotes, as in Q("net weight")')
            return Variable(token.text[1:-1])
        if function in _CATEGORY_FUNCTIONS or (function == "poly" and self._is_raw(call)):
            raise InputError(f"{function} gives several columns, so it must stand alone")
        raise refusal(function)


def _binary(op: ast.operator, left: Expression, right: Expression) -> Expression:
    if isinstance(op, ast.Div):
        return divided(left, right)
    if not isinstance(op, ast.Pow):
        return Operation(_OPERATORS[type(op)], left, right)
    exponent = constant_value(right)
    if exponent is None:
        return Call("exp", times(right, Call("log", left)))
    return raised(left, exponent)
