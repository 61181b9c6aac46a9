"""The stated errors, in the one form that every diagnostic reads."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.diagnostics.arrays import lengths
from hullfit.diagnostics.factor import Factor
from hullfit.diagnostics.inputs import Names, non_negative, numbers, per_column, per_row
from hullfit.errors import InputError

SD_PER_RADIUS = 1 / math.sqrt(3)  # of a uniform error
# A covariance that was computed or rounded may miss symmetry or definiteness by this much.
_COVARIANCE_SLACK = 1e-8


@dataclass(frozen=True, eq=False)
class ErrorSizes:
    """Errors on the scale of the unit columns. A standard deviation s is held as radius √3·s.

    Attributes:
        radii, y_radii: of X and of y, with one row if all rows are alike.
        mean: the mean error of each column.
        mixing: a matrix M whose MᵀM is the correlation of the errors in a row; None if they
            are independent.
        mean_is_absorbed: whether X has an intercept, which takes up any mean error.
    """

    radii: Floats
    y_radii: Floats
    mean: Floats
    mixing: Floats | None
    mean_is_absorbed: bool

    @property
    def limits(self) -> Floats:
        """How far each entry of X may be from the truth."""
        return self.radii + np.abs(self.mean)

    @cached_property
    def covariance_root(self) -> Floats:
        """A matrix S whose SᵀS is the covariance of a row's errors, averaged over the rows."""
        sd = SD_PER_RADIUS * root_mean_square(self.radii)
        return np.diag(sd) if self.mixing is None else self.mixing * sd

    @property
    def moment_root(self) -> Floats:
        """The same for the second moment that reaches the coefficients."""
        root = self.covariance_root
        return root if self.mean_is_absorbed else np.vstack([root, self.mean])

    @cached_property
    def epsilon(self) -> Floats:
        """Stewart's ε_j of (6.7)."""
        return lengths(self.moment_root)

    def radius_norms(self, rows: int) -> Floats:
        return math.sqrt(rows) / SD_PER_RADIUS * self.epsilon

    def draw(self, generator: np.random.Generator, count: int, rows: int) -> Floats:
        """A stack of `count` matrices of errors with mean 0."""
        noise = generator.uniform(-1.0, 1.0, (count, rows, len(self.mean)))
        return self.radii * (noise if self.mixing is None else noise @ self.mixing)


@quiet
def read_errors(
    factor: Factor,
    names: Names,
    *,
    radii: Any,
    y_radii: Any,
    mean: Any,
    sd: Any,
    cov: Any,
) -> ErrorSizes:
    ways = {"radii": radii, "error_sd": sd, "error_cov": cov}
    if len(given := [label for label, value in ways.items() if value is not None]) > 1:
        raise InputError(f"the errors of X are stated by both {given[0]} and {given[1]}; keep one")
    mixing = None
    if cov is not None:
        sd, mixing = _split_covariance(cov, names)
    if sd is None:
        unit_radii = column_sizes(0.0 if radii is None else radii, factor, names, "radii")
    else:
        unit_radii = column_sizes(sd, factor, names, "error_sd") / SD_PER_RADIUS
    means = per_column(0.0 if mean is None else mean, names, "error_mean")
    return ErrorSizes(
        radii=unit_radii,
        y_radii=response_sizes(0.0 if y_radii is None else y_radii, factor, "y_radii"),
        mean=_spare_intercept(means, mean, factor) / factor.norms,
        mixing=mixing,
        mean_is_absorbed=factor.intercept is not None,
    )


@quiet
def column_sizes(values: Any, factor: Factor, names: Names, label: str) -> Floats:
    """Error sizes for the unit columns, as a matrix of 1 or n rows."""
    if isinstance(values, np.ndarray) and values.shape == (factor.n, factor.p):
        values = values if values.strides[0] else values[0]  # a broadcast row stays small
    sizes = non_negative(per_column(values, names, label, rows=factor.n), label, names)
    sizes /= factor.norms
    return np.atleast_2d(_spare_intercept(sizes, values, factor))


@quiet
def response_sizes(values: Any, factor: Factor, label: str) -> Floats:
    return non_negative(per_row(values, factor.n, label), label) / factor.y_norm


def root_mean_square(sizes: Floats) -> Floats:
    return lengths(sizes) / math.sqrt(len(sizes))


def _spare_intercept(sizes: Floats, given: Any, factor: Factor) -> Floats:
    """One number for all the columns is not meant for the intercept."""
    if factor.intercept is not None and not hasattr(given, "items") and np.ndim(given) == 0:
        sizes[factor.intercept] = 0.0
    return sizes


def _split_covariance(values: Any, names: Names) -> tuple[Floats, Floats]:
    """The standard deviations, and a root of the correlation matrix."""
    cov, p = numbers(values, "error_cov", names), len(names)
    if cov.shape != (p, p):
        raise InputError(
            f"error_cov has shape {cov.shape}; give a {p}x{p} matrix, with zeros for exact columns"
        )
    sd = np.sqrt(non_negative(np.diag(cov), "the diagonal of error_cov", names))
    correlation = np.where(cov == 0, 0.0, cov / sd / sd[:, None])
    faults = ~(np.abs(correlation - correlation.T) <= _COVARIANCE_SLACK)
    if faults.any():
        i, j = np.argwhere(faults)[0]
        raise InputError(
            f"error_cov[{i}, {j}] must equal error_cov[{j}, {i}], and be 0 if a variance is 0"
        )
    spectrum, vectors = np.linalg.eigh(correlation)
    if spectrum[0] < -_COVARIANCE_SLACK:
        raise InputError("error_cov gives some combination a negative variance; check its entries")
    return sd, np.sqrt(np.maximum(spectrum, 0.0))[:, None] * vectors.T
