"""Least squares and its slopes in exact integer arithmetic. Nothing here comes from hullfit."""

import math
import numbers
from decimal import Context, Decimal, Inexact, InvalidOperation
from fractions import Fraction
from functools import cache, cached_property, lru_cache

import mpmath
import numpy as np
from flint import fmpz_mat

FUNCTION_BITS = 640
"""The one inexact part of the oracle: functions and π, far finer than any arithmetic on trial."""

NEVER_ROUNDING = Context(prec=2000, traps=[Inexact, InvalidOperation])
"""Every case is drawn and judged in this context, where an inexact decimal raises."""

_mp = mpmath.mp.clone()
_mp.prec = FUNCTION_BITS


def number(value):
    """The exact value of a number or a decimal text. Infinities and NaN stay floats."""
    if hasattr(value, "_mpf_"):
        sign, mantissa, exponent, _ = value._mpf_
        if not mantissa and exponent:
            return float(value)
        return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)
    if isinstance(value, float) and not math.isfinite(value):
        return value
    # A Fraction would keep numpy's integer, which wraps around.
    return Fraction(int(value) if isinstance(value, numbers.Integral) else value)


def exact(values):
    return np.frompyfunc(number, 1, 1)(np.asarray(values, dtype=object))


def decimal_text(value):
    """Raises if the fraction has no finite decimal."""
    return str(NEVER_ROUNDING.divide(Decimal(value.numerator), Decimal(value.denominator)))


def _near(value):
    return _mp.mpf(value.numerator) / value.denominator


def _function(name):
    @lru_cache(maxsize=4096)
    def at(value):
        return number(getattr(_mp, name)(_near(value)))

    def of(values):
        """Arrays of floats, which only choose, stay floats."""
        is_near = isinstance(np.ravel(values)[0], float)
        return (
            getattr(np, name)(np.array(values, float))
            if is_near
            else np.frompyfunc(at, 1, 1)(values)
        )

    return of


log, exp, sqrt, sin, cos = map(_function, ["log", "exp", "sqrt", "sin", "cos"])
PI = number(+_mp.pi)


def tail(t, freedom):
    """The two-sided p value of Student's t."""
    share = _near(freedom / (freedom + Fraction(t) ** 2))
    return number(_mp.betainc(_mp.mpf(freedom) / 2, 0.5, 0, share, regularized=True))


@cache
def critical_value(level, freedom):
    from scipy.stats import t

    guess = t.ppf((1 + float(level)) / 2, freedom)
    return number(
        _mp.findroot(
            lambda x: _near(tail(number(x), freedom) - 1 + level), (guess, guess * (1 + 1e-9))
        )
    )


def integers(fractions):
    """Integers, and the positive denominator that they share."""
    denominator = math.lcm(*(value.denominator for value in fractions))
    tops = [value.numerator * (denominator // value.denominator) for value in fractions]
    return np.array(tops, dtype=object), denominator


def integer_columns(rows):
    """Integers, and a denominator for each position along the last axis."""
    flat = rows.reshape(-1, rows.shape[-1])
    columns, scales = zip(*map(integers, flat.T), strict=True)
    return np.column_stack(columns).reshape(rows.shape), np.array(scales, dtype=object)


def shares(values):
    """Exact numbers as floats, each over the largest size along the first axis. And those sizes."""
    largest = abs(values).max(axis=0, keepdims=True)
    return (values / np.where(largest == 0, 1, largest)).astype(float), largest[0]


def _entries(matrix):
    entries = [int(entry) for entry in matrix.entries()]
    return np.array(entries, dtype=object).reshape(matrix.nrows(), -1)


class Solution:
    """The weighted fit to the rows [X y]. If X has full rank, β = `tops` / `bottom`.

    With `scales`, the rows are integers, and each column stands for itself over its scale.
    """

    def __init__(self, rows, weights, scales=None):
        self._rows, self._scales = integer_columns(rows) if scales is None else (rows, scales)
        self._weights, self._weight_scale = integers(weights)
        plain = fmpz_mat(self._rows.tolist())
        is_even = set(self._weights) == {1}
        weighted = plain if is_even else fmpz_mat((self._rows * self._weights[:, None]).tolist())
        self._weighted, gram = weighted, (weighted.transpose() * plain).tolist()
        self._gram = np.array([[int(entry) for entry in row] for row in gram], dtype=object)
        try:
            inverse, bottom = fmpz_mat([row[:-1] for row in gram[:-1]]).inv().numer_denom()
        except ZeroDivisionError:
            self.has_full_rank = False
            return
        self.has_full_rank, self._inverse, self._det = True, _entries(inverse), int(bottom)
        self._beta = self._inverse @ self._gram[:-1, -1]
        self.tops, self.bottom = self._beta * self._scales[:-1], self._det * self._scales[-1]

    def value(self, form):
        """cᵀβ, for c as `integers` gives it."""
        tops, bottom = form
        return Fraction(tops @ self.tops, bottom * self.bottom)

    def slopes(self, form):
        """Near a positive multiple of the derivative of cᵀβ by each entry of [X y], for choosing.

        The result is floats, and an integer factor for each of their columns.
        """
        w = np.append(self._inverse @ (form[0] * self._scales[:-1]), 0)
        minus_beta, (r, largest_r) = self._residuals
        u, largest_u = shares(self._weighted_products(w))
        pairs, factors = shares(np.array([w * largest_r, minus_beta * largest_u]))
        return np.column_stack([r, u]) @ pairs, factors * self._scales

    @cached_property
    def _residuals(self):
        minus_beta = np.append(-self._beta, np.array(self._det, dtype=object))
        return minus_beta, shares(self._weighted_products(minus_beta))

    def _weighted_products(self, vector):
        """Python's own integers are too slow where the rows differ vastly in size."""
        return _entries(self._weighted * fmpz_mat(vector[:, None].tolist()))[:, 0]

    @property
    def freedom(self):
        return int(np.count_nonzero(self._weights)) - len(self.tops)

    @cached_property
    def residual_squares(self):
        top = self._gram[-1, -1] * self._det - self._gram[-1, :-1] @ self._beta
        return Fraction(top, self._det * self._scales[-1] ** 2 * self._weight_scale)

    def squares(self, column, is_centred):
        """The weighted sum of a column's squares, about its weighted mean or about 0."""
        total = Fraction(self._gram[column, column])
        if is_centred:
            total -= Fraction((self._weights @ self._rows[:, column]) ** 2, self._weights.sum())
        return total / (self._scales[column] ** 2 * self._weight_scale)

    def variance_factor(self, form):
        """cᵀ(XᵀWX)⁻¹c."""
        c = form[0] * self._scales[:-1]
        return Fraction(c @ self._inverse @ c * self._weight_scale, self._det * form[1] ** 2)

    def distance_to_constant(self):
        """The squared sine of the angle between a column of ones and the span of X."""
        sums = self._weights @ self._rows[:, :-1]
        return 1 - Fraction(sums @ self._inverse @ sums, self._det * self._weights.sum())
