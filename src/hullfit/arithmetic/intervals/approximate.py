"""Plain linear algebra at the working precision. It chooses preconditioners and proves nothing."""

from __future__ import annotations

import numpy as np

from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends, from_ends
from hullfit.arithmetic.rounding.directed import DOWN, directed
from hullfit.arithmetic.rounding.exact_products import product
from hullfit.arithmetic.rounding.numbers import Array, numbers_of, working_numbers

_GUARD_BITS = 96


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
    # The Gram matrix squares the condition number, which twice the bits make up for.
    numbers = working_numbers(prec)
    wide = numbers_of(2 * numbers.context.prec + _GUARD_BITS)
    gram = product(wide.array(X.T), wide.array(X))
    floors, R = np.diagonal(gram) * wide.unit, wide.array(np.zeros(gram.shape))
    for k, floor in enumerate(floors):
        if not floor > 0:
            raise np.linalg.LinAlgError("singular matrix")
        row = gram[k, k:] - R[:k, k] @ R[:k, k:]
        row[0] = max(row[0], floor)
        R[k, k:] = row / np.sqrt(row[0])
    return +numbers.array(R)  # Conversion keeps every bit, and the plus rounds.
