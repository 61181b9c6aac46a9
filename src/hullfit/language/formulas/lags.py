"""lag() and diff(). A lag passes through all arithmetic, so only the variables carry one."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from hullfit.errors import InputError
from hullfit.language.formulas.expressions import (
    Elapsed,
    Expression,
    Operation,
    Variable,
    mentions,
    substituted,
)

LONGEST_LAG = 100_000
_MOST_MENTIONS = 256


def rows_back(function: str, given: Fraction | None) -> int:
    if given is None or given.denominator != 1 or given < 1:
        raise InputError(
            f"{function} counts the rows back with a whole number from 1, as in {function}(y, 2)"
        )
    return int(given)


def total_lag(first: int, second: int) -> int:
    if first + second > LONGEST_LAG:
        raise InputError(f"lags, nested ones added, may reach {LONGEST_LAG:,} rows at most")
    return first + second


def lagged(expression: Expression, rows: int) -> Expression:
    def earlier(leaf: Expression) -> Expression:
        if isinstance(leaf, Variable | Elapsed):
            return replace(leaf, lag=total_lag(leaf.lag, rows))
        return leaf

    if not mentions(expression):
        raise InputError("a constant has no earlier rows; name a column first, as in lag(y, 1)")
    return substituted(expression, earlier)


def differenced(expression: Expression, rows: int) -> Expression:
    if 2 * len(mentions(expression)) > _MOST_MENTIONS:  # Each nested difference doubles them.
        raise InputError(f"written out, a difference may name columns {_MOST_MENTIONS} times")
    return Operation("-", expression, lagged(expression, rows))
