"""Bound (I − H)⁻¹v through a scaled max-norm, for every H in an interval matrix."""

from __future__ import annotations

import math
from numbers import Real

import numpy as np

from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends, exponents, from_ends, scaled
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.errors import InputError

TAU_REL = 0.999
TAU_ABS = 0.001

_MOST_STEPS = 500
_LEAST_WEIGHT = 2.0**-30


class Contraction:
    """The norm of H in a max-norm whose weights approach the Perron vector of |H|.

    Attributes:
        norm: a proved ρ with |H|w ≤ ρw for the weights w > 0. Infinite after an overflow.
    """

    def __init__(
        self, H: IntervalMatrix, tau_rel: float = TAU_REL, tau_abs: float = TAU_ABS
    ) -> None:
        self._size = _magnitude(H)
        self._weights = _perron_weights(H.mag, tau_rel, tau_abs)
        self.norm = float(np.max((self._size @ self._weights / self._weights).hi, initial=0.0))

    def solutions(self, V: IntervalMatrix) -> IntervalMatrix:
        """Intervals about 0 that hold (I − H)⁻¹v for each column v of V. Needs norm < 1."""
        units = exponents(V)
        given = _magnitude(scaled(V, -units))
        guess = self._guess(given.hi)
        # Whatever the guess lacks is bounded in the norm.
        lack = (given + self._size @ guess - guess) / self._weights[:, None]
        worst = np.max(ends(lack)[1], axis=0, initial=0.0)
        spare = 1 - IntervalMatrix(self.norm)
        share = from_ends(np.zeros(worst.shape), worst, V.prec) / IntervalMatrix(spare, prec=V.prec)
        reach = guess + share * self._weights[:, None]
        return scaled(reach.hull(-reach), units)

    def _guess(self, given: Floats) -> Floats:
        """Near (I − |H|)⁻¹ given, and finite."""
        try:
            guess = np.linalg.solve(np.eye(len(given)) - self._size.hi, given)
        except np.linalg.LinAlgError:
            return np.zeros_like(given)
        return np.where(np.isfinite(guess), guess, 0.0)


def check_tolerances(tau_rel: object, tau_abs: object) -> None:
    """Refuse stopping rules that make no sense."""
    for name, value in (("tau_rel", tau_rel), ("tau_abs", tau_abs)):
        if not isinstance(value, Real) or not 0 <= float(value) <= 1:
            raise InputError(f"{name} is {value!r}; give a number from 0 to 1")


def _magnitude(matrix: IntervalMatrix) -> IntervalMatrix:
    """Intervals whose upper ends are the magnitudes: points, unless one is infinite."""
    size = abs(matrix)
    top = ends(size)[1]
    return size if np.any(top == math.inf) else from_ends(top, top, matrix.prec)


def _perron_weights(size: Floats, tau_rel: float, tau_abs: float) -> Floats:
    """Power iteration, until the norm falls below `tau_abs` or by less than `tau_rel` a step."""
    weights = best = np.ones(len(size))
    previous = math.inf
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            image = size @ weights
            norm = float(np.max(image / weights, initial=0.0))
            if not norm < previous:
                break
            best = weights
            if norm > tau_rel * previous or norm < tau_abs or norm == 0:
                break
            # The shift damps cycles, and the floor keeps a reducible matrix's weights positive.
            weights = image / norm + weights / 8
            weights, previous = np.maximum(weights / weights.max(), _LEAST_WEIGHT), norm
    return best
