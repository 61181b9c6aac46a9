"""The value of an expression: enclosed by intervals, or exact in fractions."""

from __future__ import annotations

import operator
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from hullfit.arithmetic.intervals import waves
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends, from_ends
from hullfit.arithmetic.rounding.directed import directed
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.language.formulas.expressions import (
    Call,
    Constant,
    Expression,
    Indicator,
    Operation,
    Pi,
    Power,
    Variable,
)

OPERATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
}

ColumnLeaf = Variable | Indicator


class DomainError(Exception):
    """An argument may lie outside its function's domain, first in the row at `position`."""

    def __init__(self, is_outside: Any, problem: str, x: IntervalMatrix) -> None:
        super().__init__(problem)
        self.is_outside, self.problem = is_outside, problem
        self.position = int(np.argmax(is_outside))
        self.argument = x[self.position] if x.ndim else x


class NaturalExtension:
    """Replaces each operation by its interval version. Shared parts are computed once."""

    def __init__(self, leaf: Callable[[ColumnLeaf], IntervalMatrix], prec: int | None) -> None:
        self._leaf, self._prec = leaf, prec
        self._known: dict[Expression, IntervalMatrix] = {}

    def __call__(self, expression: Expression) -> IntervalMatrix:
        if expression not in self._known:
            self._known[expression] = self._computed(expression)
        return self._known[expression]

    def _computed(self, expression: Expression) -> IntervalMatrix:
        match expression:
            case Constant(value):
                return constant(value, self._prec)
            case Pi():
                return from_ends(*waves.pi(directed(self._prec)), self._prec)
            case Operation(symbol, left, right):
                result: IntervalMatrix = OPERATIONS[symbol](self(left), self(right))
                return result
            case Power(argument, exponent):
                _check_power(self(argument), exponent)
                return power(self(argument), exponent)
            case Call(function, argument):
                x = self(argument)
                if function in ("log", "log10"):
                    _refuse(ends(x)[0] <= 0, "takes the logarithm of 0 or less", x)
                return abs(x) if function == "abs" else getattr(x, function)()
        assert isinstance(expression, ColumnLeaf)
        return self._leaf(expression)


@lru_cache(maxsize=1024)
def constant(value: Fraction, prec: int | None) -> IntervalMatrix:
    return IntervalMatrix(value, prec=prec)


def power(x: IntervalMatrix, exponent: Fraction) -> IntervalMatrix:
    """x^exponent. A fractional power needs x ≥ 0, and a negative power x ≠ 0."""
    if exponent.denominator == 1:
        return x ** int(exponent)
    if exponent.denominator == 2:
        return x.sqrt() ** exponent.numerator
    # The logarithm cannot take an end at 0, but the power is 0 there and rises from it.
    given = ends(x)
    top = np.where(given[1] == 0, 1.0, given[1])
    positive = from_ends(np.where(given[0] == 0, top, given[0]), top, x.prec)
    found = ends((positive.log() * constant(exponent, x.prec)).exp())
    lo, hi = (np.where(end == 0, 0.0, value) for end, value in zip(given, found, strict=True))
    return from_ends(lo, hi, x.prec)


def _check_power(x: IntervalMatrix, exponent: Fraction) -> None:
    lo, hi = ends(x)
    if exponent.denominator != 1:
        _refuse(lo < 0, "takes a root of a negative number", x)
    if exponent < 0:
        _refuse((lo <= 0) & (hi >= 0), "divides by 0", x)


def _refuse(is_outside: Any, problem: str, x: IntervalMatrix) -> None:
    if np.any(is_outside):
        raise DomainError(is_outside, problem, x)


def rational_value(expression: Expression, leaf: Callable[[ColumnLeaf], Array]) -> Any:
    """The exact value of a rational expression whose leaves are arrays of fractions."""
    match expression:
        case Constant(value):
            return value
        case Operation(symbol, left, right):
            return OPERATIONS[symbol](rational_value(left, leaf), rational_value(right, leaf))
        case Power(argument, exponent):
            return rational_value(argument, leaf) ** int(exponent)
        case Call(_, argument):
            return abs(rational_value(argument, leaf))
    assert isinstance(expression, ColumnLeaf)
    return leaf(expression)
