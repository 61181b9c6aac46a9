"""A formula's response and terms.

The syntax tree is expanded under limits that apply as the terms grow, since (a + b + ...)**n has
kⁿ products.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from hullfit.display.wording import quote
from hullfit.errors import InputError
from hullfit.language.formulas.expressions import Variable, mentions
from hullfit.language.formulas.factors import Category, Factor, Numeric, bare, parse_factor
from hullfit.language.formulas.grammar import Node, syntax_tree
from hullfit.language.syntax import DEEPEST_NESTING, TOO_DEEP

LONGEST_FORMULA = 50_000
MOST_COLUMNS = 2000
MOST_FACTORS = 12
_MOST_PRODUCTS = 200_000

Term: TypeAlias = tuple[Factor, ...]
"""A product of factors. The intercept has none."""

_Terms: TypeAlias = dict[frozenset[Factor], Term]


@dataclass(frozen=True)
class Formula:
    """With `absorbed` categories the terms have an intercept, which those categories hold."""

    response: Numeric | None
    terms: tuple[Term, ...]
    removed: tuple[Factor, ...]
    absorbed: tuple[tuple[Category, ...], ...] = ()


class _Sum(NamedTuple):
    """Terms, and whether they ask for an intercept, against one, or neither."""

    terms: _Terms
    intercept: bool | None = None


def parse_formula(text: str, columns: Sequence[str] = (), known: Collection[str] = ()) -> Formula:
    """`columns` are the names that a dot stands for. They and all `known` ones hide constants."""
    if not isinstance(text, str):
        raise InputError(f'The formula must be text, such as "y ~ x", not {type(text).__name__}.')
    if len(text) > LONGEST_FORMULA:
        raise InputError(f"The formula is longer than {LONGEST_FORMULA} characters. Use a dot.")
    left, right = _sides(text)
    known = {*columns, *known}
    response = None if left is None else _response(text, left, known)
    used = mentions(response.columns[0]) if response else []
    absorbed: tuple[tuple[Category, ...], ...] = ()
    if right.operator == "|":
        if response is None:
            raise _fault(text, "a bar needs a response, as in y ~ x | firm")
        right, after = right.operands
        absorbed = _absorbed(text, after, known)
        used += [category.column for term in absorbed for category in term]
    expansion = _Expansion(text, [name for name in columns if name not in used], known)
    found = expansion.of(right)
    if absorbed and not found.terms:
        raise _fault(text, "it has no term before the bar, so there is no coefficient to report")
    terms = (*([] if found.intercept is False and not absorbed else [()]), *found.terms.values())
    if not terms:
        raise _fault(text, "it has no terms and no intercept")
    return Formula(response, terms, tuple(expansion.removed), absorbed)


def _fault(text: str, reason: str) -> InputError:
    return InputError(f"Cannot read the formula {quote(text)}: {reason.rstrip('.')}.")


def _sides(text: str) -> tuple[Node | None, Node]:
    try:
        tree = syntax_tree(text)
    except InputError as fault:
        raise _fault(text, str(fault)) from None
    if tree.operator != "~":
        return None, tree
    *left, right = tree.operands
    return (left[0] if left else None), right


def _response(text: str, node: Node, known: Collection[str]) -> Numeric:
    if node.kind in ("name", "code"):
        factor = _factor(node, known)
        if isinstance(factor, Numeric) and len(factor.columns) == 1:
            return factor
    raise _fault(
        text, "the left side must be one numeric column; put arithmetic in I(), as in I(y / 2)"
    )


def _absorbed(text: str, node: Node, known: Collection[str]) -> tuple[tuple[Category, ...], ...]:
    """After the bar every name is a category, and a^b is a:b, as in fixest."""
    terms, intercept = _Expansion(text, None, known).of(node)
    if intercept is not None or not terms:
        raise _fault(text, "the bar needs categories after it, as in y ~ x | firm + year")

    def category(factor: Factor) -> Category:
        if isinstance(factor, Numeric) and factor.is_bare:
            [column] = factor.columns
            if isinstance(column, Variable) and not column.lag:
                return Category(factor.name, column.name)
        if isinstance(factor, Category) and not factor.lag:
            return factor
        raise _fault(text, f"only columns can be absorbed; put {quote(factor.name)} before the bar")

    return tuple(tuple(map(category, term)) for term in terms.values())


def _factor(leaf: Node, known: Collection[str]) -> Factor:
    return parse_factor(leaf.text, known) if leaf.kind == "code" else bare(leaf.text)


class _Expansion:
    """`unused` has the names that a dot stands for. It is None after the bar."""

    def __init__(self, text: str, unused: Sequence[str] | None, known: Collection[str]) -> None:
        self._text, self._unused, self._known = text, unused, known
        self._products = 0
        self.removed: set[Factor] = set()

    def of(self, node: Node, depth: int = 0) -> _Sum:
        if depth > DEEPEST_NESTING:
            raise _fault(self._text, TOO_DEEP)
        symbol = node.operator
        if symbol is None:
            return self._leaf(node)
        if symbol in ("+", "-"):
            return self._sum(node, depth)
        if symbol in ("~", "|"):
            raise _fault(self._text, f"{symbol} is out of place")
        left = self._operand(node.operands[0], depth)
        if symbol == "^" and self._unused is None:
            symbol = ":"
        if symbol in ("**", "^"):
            return _Sum(self._power(left, node.operands[1]))
        right = self._operand(node.operands[1], depth)
        if symbol == ":":
            return _Sum(self._crossed(left, right))
        if symbol == "*":
            return _Sum(self._joined(self._joined(left, right), self._crossed(left, right)))
        outer, inner = (left, right) if symbol == "/" else (right, left)
        whole = _listed([tuple(dict.fromkeys(f for term in outer.values() for f in term))])
        return _Sum(self._joined(outer, self._crossed(whole, inner)))

    def _leaf(self, leaf: Node) -> _Sum:
        if leaf.kind != "value":
            return _Sum(_listed([(_factor(leaf, self._known),)]))
        if leaf.text == "." and self._unused is not None:
            return _Sum(self._joined({}, _listed((bare(name),) for name in self._unused)))
        if leaf.text in ("0", "1"):
            return _Sum({}, leaf.text == "1")
        raise _fault(
            self._text,
            f"{quote(leaf.text)} is not a term; put arithmetic in I(), as in I(2 * x), "
            "and an unusual name in backticks",
        )

    def _sum(self, node: Node, depth: int) -> _Sum:
        """A long sum leans left, so it is walked with a loop."""
        signed = []
        first: Node | None = node
        while first is not None and first.operator in ("+", "-"):
            signed.append((first.operator == "+", first.operands[-1]))
            first = first.operands[0] if len(first.operands) == 2 else None
        terms, intercept = _Sum({}) if first is None else self.of(first, depth + 1)
        for is_added, operand in reversed(signed):
            part = self.of(operand, depth + 1)
            if part.intercept is not None:
                intercept = part.intercept == is_added
            if is_added:
                terms = self._joined(terms, part.terms)
            else:
                self.removed.update(*part.terms)
                terms = {key: term for key, term in terms.items() if key not in part.terms}
        return _Sum(terms, intercept)

    def _operand(self, node: Node, depth: int) -> _Terms:
        terms, intercept = self.of(node, depth + 1)
        if intercept is not None:
            raise _fault(self._text, "0 and 1 can only be added; put arithmetic in I(), as I(1/x)")
        return terms

    def _power(self, terms: _Terms, exponent: Node) -> _Terms:
        if exponent.operator or not re.fullmatch("[1-9][0-9]{0,5}", exponent.text):
            raise _fault(self._text, "outside I(), a power must be a positive whole number")
        if len(terms) == 1:
            # R and statsmodels silently read x**2 as x, which is never what was meant.
            name = ":".join(factor.name for factor in next(iter(terms.values())))
            raise _fault(
                self._text,
                f"outside I(), a power crosses terms; write {quote(f'I({name}**{exponent.text})')}",
            )
        result = terms
        for _ in range(min(int(exponent.text), len(terms)) - 1):
            result = self._joined(result, self._crossed(result, terms))
        return result

    def _crossed(self, left: _Terms, right: _Terms) -> _Terms:
        self._products += len(left) * len(right)
        if self._products > _MOST_PRODUCTS:
            raise _fault(self._text, "it has too many interactions")
        terms = _listed(tuple(dict.fromkeys(a + b)) for a in left.values() for b in right.values())
        if any(len(term) > MOST_FACTORS for term in terms):
            raise _fault(self._text, f"an interaction may have {MOST_FACTORS} factors at most")
        return self._joined({}, terms)

    def _joined(self, first: _Terms, second: _Terms) -> _Terms:
        """The union, in which a term keeps its first spelling."""
        terms = first | second | first
        if len(terms) > MOST_COLUMNS:
            raise _fault(self._text, f"it has more than {MOST_COLUMNS} terms")
        return terms


def _listed(terms: Iterable[Term]) -> _Terms:
    listed: _Terms = {}
    for term in terms:
        listed.setdefault(frozenset(term), term)
    return listed
