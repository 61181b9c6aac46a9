"""Least squares and its slopes in exact integer arithmetic. Nothing here comes from hullfit."""

import math
from fractions import Fraction

import mpmath
import numpy as np

FUNCTION_BITS = 640
"""The one inexact part of the oracle: functions and π, far finer than any arithmetic on trial."""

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
    return Fraction(value)


def exact(values):
    return np.frompyfunc(number, 1, 1)(np.asarray(values, dtype=object))


def _function(name):
    def at(value):
        return number(getattr(_mp, name)(_mp.mpf(value.numerator) / value.denominator))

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


def integers(fractions):
    """Integers, and the positive denominator that they share."""
    denominator = math.lcm(*(value.denominator for value in fractions))
    tops = [value.numerator * (denominator // value.denominator) for value in fractions]
    return np.array(tops, dtype=object), denominator


def _bareiss(gram, right):
    """det(gram) and det(gram)·gram⁻¹·right. In a Gram matrix a zero pivot means det = 0."""
    work, previous = np.column_stack([gram, right]), 1
    for k in range(len(gram)):
        row, pivot = work[k, k:].copy(), work[k, k]
        if not pivot:
            return 0, None
        work[:, k:] = (work[:, k:] * pivot - np.outer(work[:, k], row)) // previous
        work[k, k:], previous = row, pivot
    return previous, work[:, -1]


class Solution:
    """The weighted fit to the rows [X y]. If X has full rank, β = `tops` / `bottom`."""

    def __init__(self, rows, weights):
        columns, scales = zip(*map(integers, rows.T), strict=True)
        self._rows, self._scales = np.column_stack(columns), np.array(scales, dtype=object)
        self._weights = integers(weights)[0][:, None]
        self._gram = (self._rows[:, :-1] * self._weights).T @ self._rows
        self._det, self._beta = _bareiss(self._gram[:, :-1], self._gram[:, -1])
        self.has_full_rank = bool(self._det)
        if self.has_full_rank:
            self.tops, self.bottom = self._beta * self._scales[:-1], self._det * self._scales[-1]

    def value(self, form):
        """cᵀβ, for c as `integers` gives it."""
        tops, bottom = form
        return Fraction(tops @ self.tops, bottom * self.bottom)

    def slopes(self, form):
        """A positive multiple of the derivative of cᵀβ by each entry of [X y]."""
        w = np.append(_bareiss(self._gram[:, :-1], form[0] * self._scales[:-1])[1], 0)
        minus_beta = np.append(-self._beta, self._det)
        slopes = np.outer(self._rows @ minus_beta, w) + np.outer(self._rows @ w, minus_beta)
        return slopes * self._weights * self._scales
