"""A verified solver for square interval systems."""

from __future__ import annotations

import math

import numpy as np

from hullfit.arithmetic.intervals.approximate import centre, inverse, point
from hullfit.arithmetic.intervals.contraction import Contraction
from hullfit.arithmetic.intervals.matrix import (
    IntervalMatrix,
    MatrixLike,
    ends,
    exponents,
    exponents_in,
    in_one_arithmetic,
    scaled,
)
from hullfit.arithmetic.rounding.labels import check_same_rows
from hullfit.arithmetic.rounding.reading import refuse_where
from hullfit.errors import InputError, NoEnclosureError


def solve(A: MatrixLike, b: MatrixLike) -> IntervalMatrix:
    """Enclose the solution of Ax = b for every A and b in the intervals.

    Success proves that every matrix in `A` is nonsingular.

    Args:
        A: a square interval matrix, or anything that makes one.
        b: a vector, or a matrix with one right-hand side a column.

    Returns:
        Intervals of the shape of `b`. They hold every solution, and may be wider than needed.

    Raises:
        InputError: if the shapes do not fit, or an end is infinite.
        NoEnclosureError: if `A` holds a singular matrix, or comes too near one for this method
            at this precision.

    Example:
        >>> import hullfit as hf
        >>> A = hf.IntervalMatrix.from_midrad([[4, 1], [1, 3]], "0.1")
        >>> print(f"{hf.solve(A, [1, 2]):.2g}")
        [[0.062, 0.12], [0.6, 0.68]]
    """
    check_same_rows({"A": A, "b": b})
    A, b = in_one_arithmetic([A, b])
    _check(A, b)
    columns = exponents(A)
    rows = exponents_in(A, columns, axis=1)[:, None]
    B = b if b.ndim == 2 else b[:, None]
    units = exponents_in(B, rows)
    x = _solve_scaled(scaled(A, -columns - rows), scaled(B, -units - rows))
    return scaled(x, units - columns[:, None]).reshape(b.shape)


def _solve_scaled(A: IntervalMatrix, B: IntervalMatrix) -> IntervalMatrix:
    """With H = I − MA, the error e of any x solves e = M(B − Ax) + He."""
    try:
        with np.errstate(all="ignore"):
            near_inverse = inverse(centre(A), A.prec)
            M, x = point(near_inverse, A.prec), point(near_inverse @ centre(B), A.prec)
    except np.linalg.LinAlgError:
        raise _refusal(math.inf) from None
    H = np.eye(len(A)) - M @ A
    contraction = Contraction(H)
    if not contraction.norm < 1:
        raise _refusal(contraction.norm)
    step = M @ (B - A @ x)
    return x + (step + H @ contraction.solutions(step))


def _check(A: IntervalMatrix, b: IntervalMatrix) -> None:
    if A.ndim != 2 or A.shape[0] != A.shape[1] or A.size == 0:
        raise InputError(f"A has shape {A.shape}; give a square matrix, or use lstsq")
    if b.ndim == 0 or len(b) != len(A):
        raise InputError(f"b has shape {b.shape}; give it {len(A)} rows, as A has")
    for name, matrix in (("A", A), ("b", b)):
        refuse_where(
            lambda lo, hi: (lo == -np.inf) | (hi == np.inf),
            list(ends(matrix)),
            name + "{place} has an infinite end; give finite bounds, or set prec for more range",
        )


def _refusal(index: float) -> NoEnclosureError:
    return NoEnclosureError(
        f"A could not be proved nonsingular: the norm of I − mid(A)⁻¹A is {index:.3g}, and must "
        "be below 1. Narrow its intervals or, if they are narrow already, raise prec",
        index=index,
    )
