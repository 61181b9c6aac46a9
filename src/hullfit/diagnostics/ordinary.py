"""The ordinary fit, its correlation form, and the importance of each column."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.checking import as_list
from hullfit.diagnostics.arrays import Result, rescale
from hullfit.diagnostics.factor import Factor
from hullfit.diagnostics.inputs import Names, per_column, pick
from hullfit.diagnostics.scaled_data import ScaledData
from hullfit.errors import InputError


@dataclass(frozen=True, eq=False)
class PointFit(Result):
    """An ordinary least-squares fit.

    Attributes:
        names: the columns.
        coef: NaN where an exact dependency leaves a coefficient undetermined.
        standard_errors: infinite for those coefficients.
        t_values: each coefficient over its standard error.
        sigma: the residual standard deviation; NaN without degrees of freedom.
        degrees_of_freedom: the rows less the rank.
        r_squared: centred if the columns make a constant, and otherwise equal to `share`.
        share: the part of the uncorrected sum of squares that the fit accounts for.
    """

    names: Names
    coef: Floats
    standard_errors: Floats
    t_values: Floats
    sigma: float
    degrees_of_freedom: int
    r_squared: float
    share: float


@dataclass(frozen=True, eq=False)
class CorrelationForm(Result):
    """The problem with every column centred and scaled to length 1.

    Attributes:
        names: the columns that vary. A constant has no correlation with anything.
        matrix, determinant: their correlation matrix and its determinant.
        with_y: the correlation of each with the response; None without one.
        coef: the standardised coefficients; None without a response.
    """

    names: Names
    matrix: Floats
    determinant: float
    with_y: Floats | None
    coef: Floats | None


@dataclass(frozen=True, eq=False)
class Importance(Result):
    """Stewart's measures of what a column contributes, and of what the fit could overlook.

    Attributes:
        names: the columns.
        importance: |b_j|·‖x_j‖/‖y‖, his (5.1).
        imp: IMP_j of (5.2), the importance at which b_j would be twice its standard error.
    """

    names: Names
    importance: Floats
    imp: Floats

    def rejected(self, level: ArrayLike = 0.5) -> Names:
        """The columns that could be as important as `level` and still look insignificant."""
        return pick(self.names, self.imp > per_column(level, self.names, "level"))


@quiet
def point_fit(factor: Factor, names: Names) -> PointFit:
    involved = factor.spectrum.involved
    coef = np.where(involved, np.nan, factor.solution)
    errors = np.where(involved, np.inf, factor.sigma * factor.spectrum.kappa)
    total = float(np.linalg.norm(factor.R[:, factor.p]))
    baseline = float(factor.spreads[factor.p]) if factor.constant else total
    return PointFit(
        names=names,
        coef=rescale(coef, factor.y_norm, factor.norms),
        standard_errors=rescale(errors, factor.y_norm, factor.norms),
        t_values=coef / errors,
        sigma=factor.sigma * factor.y_norm,
        degrees_of_freedom=factor.degrees_of_freedom,
        r_squared=_explained(factor.residual, baseline),
        share=_explained(factor.residual, total),
    )


def auxiliary_fit(
    problem: ScaledData, column: str | int, on: Iterable[str | int] | None
) -> PointFit:
    target = problem.position(column)
    if on is None:
        others = [j for j in range(problem.factor.p) if j != target]
    else:
        others = [problem.position(name) for name in as_list(on)]
    if not others or len({target, *others}) <= len(others):
        raise InputError(f"regress {column!r} on one or more other columns, each named once")
    names = tuple(problem.names[j] for j in others)
    return point_fit(problem.factor.select(others, target), names)


@quiet
def centred_kappa(factor: Factor) -> Floats:
    """Centring shrinks ‖x_j‖ and leaves its row of X⁺ alone (Stewart 4.6)."""
    spreads, kappa = factor.spreads[: factor.p], factor.with_constant.spectrum.kappa[: factor.p]
    centred = np.where(spreads > 0, np.maximum(kappa * spreads, 1.0), np.inf)
    if factor.intercept is not None and math.isfinite(kappa[factor.intercept]):
        centred[factor.intercept] = 1.0  # it is orthogonal to every centred column
    return centred


@quiet
def vif(factor: Factor) -> Floats:
    """A column is centred if the others make a constant. docs/methods/inflation.md defines it."""
    if factor.intercept is not None:
        return centred_kappa(factor) ** 2
    kappa, spreads = factor.spectrum.kappa, factor.spreads[: factor.p].copy()
    spreads[factor.constant or slice(None)] = 1.0
    return np.where(spreads > 0, np.maximum(kappa * spreads, 1.0), np.inf) ** 2


@quiet
def correlation_form(factor: Factor, names: Names, has_response: bool) -> CorrelationForm:
    varies = np.flatnonzero(factor.spreads[: factor.p])
    columns = factor.centred[:, varies] / factor.spreads[varies]
    matrix = np.clip(columns.T @ columns, -1.0, 1.0)
    np.fill_diagonal(matrix, 1.0)
    singular = factor.with_constant.spectrum.involved[varies].any()
    pivots = np.diag(np.linalg.qr(columns, mode="r"))
    with_y = columns.T @ factor.centred[:, factor.p] / _y_spread(factor)
    return CorrelationForm(
        names=tuple(names[j] for j in varies),
        matrix=matrix,
        determinant=0.0 if singular else float(np.prod(pivots) ** 2),
        with_y=np.clip(with_y, -1.0, 1.0) if has_response else None,
        coef=_standardised(factor)[varies] if has_response else None,
    )


@quiet
def importance(factor: Factor, names: Names, centred: bool) -> Importance:
    if centred:
        coef, kappa = _standardised(factor), centred_kappa(factor)
        sigma = factor.with_constant.sigma / _y_spread(factor)
        kappa[factor.constant] = np.nan
    else:
        coef, kappa = factor.solution, factor.spectrum.kappa
        sigma = factor.sigma
    return Importance(
        names=names,
        importance=np.where(np.isfinite(kappa), np.abs(coef), np.nan),
        imp=np.where(np.isinf(kappa), np.inf, 2 * kappa * sigma),
    )


def _standardised(factor: Factor) -> Floats:
    full = factor.with_constant
    coef = np.where(full.spectrum.involved, np.nan, full.solution)[: factor.p]
    return coef * factor.spreads[: factor.p] / _y_spread(factor)


def _y_spread(factor: Factor) -> float:
    return float(factor.spreads[factor.p]) or math.nan


def _explained(residual: float, total: float) -> float:
    return max(0.0, 1 - (residual / total) ** 2) if total else math.nan
