"""The two tail bounds, and how the probability of failure is shared among the events."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.intervals.matrix import IntervalMatrix
from hullfit.arithmetic.rounding.numbers import NumberSystem

# There is one event for the value, one for the matrix, and two of each other kind.
VALUE, SHIFT, MATRIX, LENGTH = Fraction(3, 5), Fraction(3, 20), Fraction(1, 20), Fraction(1, 40)


def scalar_tail(risk: Fraction, variance: Ball, coupling: Ball) -> Ball:
    """Lemma 1: what a sum of linear and paired terms exceeds with probability at most `risk`."""
    square = _log(2 / risk, variance.numbers) * 2
    return (square * variance).root() + square * coupling


def vector_tail(risk: Fraction, dimension: int, widest: Ball, whole: Ball) -> Ball:
    """Lemma 2: the same for the norm of a vector, given ν and τ as `widest` and `whole`."""
    level = _log(1 / risk, widest.numbers) * 2
    # This is the lemma's γ. Any positive number is valid if it does not depend on the data.
    c = math.ceil(2 * (math.log(risk.denominator) - math.log(risk.numerator)))
    level = level + _log(1 + Fraction(c, dimension), widest.numbers) * dimension
    return (level * (widest * widest + whole * whole / c)).root()


@lru_cache(maxsize=64)
def _log(value: Fraction, numbers: NumberSystem) -> Ball:
    return Ball.of(IntervalMatrix(value, prec=numbers.prec).log(), numbers)
