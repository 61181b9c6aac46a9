"""Plain linear algebra at the working precision. It chooses preconditioners and proves nothing."""

from __future__ import annotations

import numpy as np

from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends, from_ends
from hullfit.arithmetic.rounding.directed import DOWN, directed
from hullfit.arithmetic.rounding.numbers import Array, working_numbers


def centre(matrix: IntervalMatrix) -> Array:
    """Working numbers near the midpoints of finite intervals."""
    if matrix.prec is None:
        return matrix.mid
    lo, hi = map(working_numbers(matrix.prec).array, ends(matrix))
    return np.asarray((lo + hi) / 2)


def point(values: Array, prec: int | None) -> IntervalMatrix:
    """Intervals of no width near `values`. Raises LinAlgError if those have overflowed."""
    rounded = directed(prec).round(values, DOWN)
    if not np.all(np.abs(rounded) < np.inf):
        raise np.linalg.LinAlgError("overflow")
    return from_ends(rounded, rounded, prec)


def inverse(A: Array, prec: int | None) -> Array:
    """Near A⁻¹. Raises LinAlgError at a zero pivot."""
    if prec is None:
        return np.linalg.inv(A)
    size = len(A)
    work = np.hstack([A, working_numbers(prec).array(np.eye(size))])
    for column in range(size):
        pivot = column + int(np.argmax(np.abs(work[column:, column])))
        if work[pivot, column] == 0:
            raise np.linalg.LinAlgError("singular matrix")
        row = work[pivot] / work[pivot, column]
        work[pivot] = work[column]
        work -= np.outer(work[:, column], row)
        work[column] = row
    return work[:, size:]


def triangular_factor(X: Array, prec: int | None) -> Array:
    """Near the R of X = QR. Raises LinAlgError at a zero column, or leaves a zero pivot."""
    if prec is None:
        # Adding zero turns −0 into 0, whose sign would steer a reflection and so the rounding.
        return np.asarray(np.linalg.qr(X + 0.0, mode="r"))
    # Modified Gram-Schmidt gives as good an R as reflections do.
    rest = X.copy()
    R = working_numbers(prec).array(np.zeros((X.shape[1],) * 2))
    for column in range(len(R)):
        length = np.sqrt(rest[:, column] @ rest[:, column])
        if length == 0:
            raise np.linalg.LinAlgError("singular matrix")
        direction = rest[:, column] / length
        R[column, column:] = direction @ rest[:, column:]
        rest[:, column:] -= np.outer(direction, R[column, column:])
    return R
