"""Gay's index ρ_S of an interval matrix. It is a floating-point diagnostic and proves nothing."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hullfit.diagnostics import nonlinearity
from hullfit.diagnostics.arrays import lengths
from hullfit.intervals.approximate import triangular_factor
from hullfit.intervals.matrix import IntervalMatrix, exponents, scaled
from hullfit.intervals.stated import fractions

_BLOCK_ROWS = 8192


def rho_s(X: IntervalMatrix) -> float:
    """Equation (20) for a finite n × p matrix. A column stated without error counts as exact."""
    columns = X.shape[1]
    units = np.max([exponents(block) for block in _blocks(X)], axis=0)
    R, radius_norms = np.zeros((columns, columns)), np.zeros(columns)
    for block in _blocks(X):
        R = triangular_factor(np.vstack([R, scaled(block, -units).mid]), prec=None)
        radius_norms = np.hypot(radius_norms, lengths(scaled(_stated_radii(block), -units).mid))
    return nonlinearity.rho_s(R, radius_norms)


def _blocks(X: IntervalMatrix) -> Iterator[IntervalMatrix]:
    return (X[start : start + _BLOCK_ROWS] for start in range(0, len(X), _BLOCK_ROWS))


def _stated_radii(X: IntervalMatrix) -> IntervalMatrix:
    """The half-widths that the user gave, without those that rounding added."""
    stated = X._stated
    low, high = stated.low, stated.high
    if low.dtype != high.dtype:
        low, high = fractions(low), fractions(high)
    radii = IntervalMatrix(np.zeros(X.shape) if high is low else high / 2 - low / 2, prec=X.prec)
    return radii if stated.radius is None else radii + stated.radius
