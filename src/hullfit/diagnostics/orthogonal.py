"""Fits that move X as well as y: total least squares and orthogonal distance regression.

The smallest scaled change that makes row i fit b exactly has squared length r_i²/w_i, where r_i
is the residual and w_i its variance under the error sizes. Both fits minimise the sum of these.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.diagnostics.arrays import EPSILON, Result, lengths, rescale
from hullfit.diagnostics.error_sizes import column_sizes, response_sizes, root_mean_square
from hullfit.diagnostics.inputs import Names
from hullfit.diagnostics.scaled_data import ScaledData
from hullfit.errors import HullfitError, InputError

_HALF_PRECISION = math.sqrt(EPSILON)
# Fitted values this many times as long as y mean that the search is heading for infinity.
_RUNAWAY = 1e4


@dataclass(frozen=True, eq=False)
class OrthogonalFit(Result):
    """Coefficients with (X + X_change) @ coef = y + y_change, for the smallest changes.

    Attributes:
        names, coef: the columns, and their coefficients.
        X_change, y_change: what is added to each entry.
        distance: the Euclidean length of all the changes, each divided by its error size.
    """

    names: Names
    coef: Floats
    X_change: Floats
    y_change: Floats
    distance: float


@quiet
def total_least_squares(problem: ScaledData, X_sizes: Any, y_sizes: Any) -> OrthogonalFit:
    """The fit when every row of [X y] has errors of the same covariance, rootᵀ·root."""
    problem.require_unique_fit("total least squares")
    sizes, size = _read_sizes(problem, X_sizes, y_sizes)
    root = np.diag(root_mean_square(sizes))
    if X_sizes is None and problem.errors.mixing is not None:
        root[:-1, :-1] = problem.errors.mixing @ root[:-1, :-1]
    b = _total_solution(problem, root)
    if b is None:
        raise InputError(
            "total least squares has no solution: within these error sizes X is nearer to "
            "collinearity than to fitting y; drop a column, or allow y larger errors"
        )
    spread = root @ np.append(b, -1.0)
    return _result(problem, b, root.T @ spread, spread @ spread, size)


@quiet
def orthogonal_regression(problem: ScaledData, X_sizes: Any, y_sizes: Any) -> OrthogonalFit:
    """The fit when each entry of [X y] has its own error size.

    The sum has local minima, so the search runs from both the total and the ordinary fit.
    """
    from scipy.optimize import least_squares

    problem.require_unique_fit("orthogonal distance regression")
    if X_sizes is None and problem.errors.mixing is not None:
        raise InputError(
            "orthogonal distance regression takes independent errors; "
            "for a covariance use total_least_squares()"
        )
    sizes, size = _read_sizes(problem, X_sizes, y_sizes)
    variances = sizes**2
    X, y = problem.unit_X(), problem.unit_y()
    free = variances.any(axis=1)
    origin, directions = _through_exact_rows(problem, X, y, np.flatnonzero(~free))
    X, y, free_variances = X[free], y[free], variances[free]

    def distances(z: Floats) -> Floats:
        b = origin + directions @ z
        return np.asarray((y - X @ b) / np.sqrt(free_variances @ np.append(b, 1.0) ** 2))

    def jacobian(z: Floats) -> Floats:
        b = origin + directions @ z
        w = free_variances @ np.append(b, 1.0) ** 2
        moved = X + ((y - X @ b) / w)[:, None] * free_variances[:, :-1] * b
        return np.asarray(-moved @ directions / np.sqrt(w)[:, None])

    b = origin
    if directions.size and problem.factor.residual > problem.factor.tolerance:
        # Just off the ordinary fit, which symmetric data can make a stationary point.
        starts: list[Floats] = [np.full(directions.shape[1], problem.factor.residual / 1000)]
        if (total := _total_solution(problem, np.diag(lengths(sizes)))) is not None:
            starts.append(np.asarray(np.linalg.lstsq(directions, total - origin)[0]))
        searches = [
            least_squares(distances, z, jacobian, method="lm", xtol=1e-14, ftol=1e-14, gtol=1e-14)
            for z in starts
            if np.isfinite(distances(z)).all()
        ]
        best = min(searches, key=lambda search: search.cost, default=None)
        if best is None or not best.success or np.linalg.norm(best.x) > _RUNAWAY:
            raise HullfitError(
                "orthogonal distance regression found no minimum; drop a nearly collinear "
                "column, or allow y larger errors"
            )
        b = origin + directions @ best.x
    v = np.append(b, -1.0)
    return _result(problem, b, variances * v, variances @ v**2, size)


def _read_sizes(problem: ScaledData, X_sizes: Any, y_sizes: Any) -> tuple[Floats, float]:
    """The error size of each entry of the unit [X y] over the largest, and that largest."""
    factor, errors = problem.factor, problem.errors
    if not (errors.radii.any() or errors.y_radii.any()):
        X_sizes, y_sizes = (1.0 if given is None else given for given in (X_sizes, y_sizes))
    sizes = np.empty((factor.n, factor.p + 1))
    sizes[:, :-1] = (
        errors.radii if X_sizes is None else column_sizes(X_sizes, factor, problem.names, "X_sizes")
    )
    sizes[:, -1] = errors.y_radii if y_sizes is None else response_sizes(y_sizes, factor, "y_sizes")
    largest = float(sizes.max())
    if not 0 < largest < math.inf:
        raise InputError("give X or y an error size that is above 0 and comparable to the data")
    return sizes / largest, largest


def _total_solution(problem: ScaledData, root: Floats) -> Floats | None:
    """Minimise ‖Rv‖/‖root·v‖ over v = (b, −1); None if only an infinite b reaches the minimum.

    With u = Rv this asks for the leading singular vector of root·R⁻¹. An exact column is a
    zero column of root, which regresses it out. R⁻¹ is taken times its last pivot, the
    residual, so that a perfect fit needs no case of its own.
    """
    factor, p = problem.factor, problem.factor.p
    inverse = np.eye(p + 1)
    inverse[:p, :p], inverse[:p, p] = factor.residual * factor.spectrum.inverse, -factor.solution
    u = np.linalg.svd(root @ inverse)[2][0]
    if abs(u[p]) < _HALF_PRECISION:
        return None
    return np.asarray(inverse[:p] @ u / -u[p])


def _through_exact_rows(
    problem: ScaledData, X: Floats, y: Floats, rows: NDArray[np.intp]
) -> tuple[Floats, Floats]:
    """Write as origin + directions @ z every b that fits these rows exactly.

    The directions are orthonormal in the space of fitted values, so the search is well scaled.
    """
    factor, inverse = problem.factor, problem.factor.spectrum.inverse
    if not rows.size:
        return factor.solution, inverse
    Q, residuals = X[rows] @ inverse, y[rows] - X[rows] @ factor.solution
    step, _, rank, _ = np.linalg.lstsq(Q, residuals, rcond=_HALF_PRECISION)
    misses = np.abs(Q @ step - residuals)
    if misses.max() > _HALF_PRECISION * np.abs(y).max():
        raise InputError(
            f"row {rows[np.argmax(misses)]} has no error in X or y, and no fit passes through "
            "all such rows; give them an error size"
        )
    free = np.linalg.svd(np.linalg.qr(Q, mode="r"))[2][rank:].T
    return factor.solution + inverse @ step, inverse @ free


def _result(
    problem: ScaledData, b: Floats, pull: Floats, variance: Floats | float, size: float
) -> OrthogonalFit:
    factor = problem.factor
    residuals = problem.unit_y() - problem.unit_X() @ b
    multipliers = np.where(variance > 0, residuals / variance, 0.0)
    change = multipliers[:, None] * pull
    return OrthogonalFit(
        names=problem.names,
        coef=rescale(b, factor.y_norm, factor.norms),
        X_change=change[:, :-1] * factor.norms,
        y_change=change[:, -1] * factor.y_norm,
        distance=math.sqrt(multipliers @ residuals) / size,
    )
