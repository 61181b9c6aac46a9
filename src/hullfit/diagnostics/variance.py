"""The variance of each coefficient, split among the singular values of X."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.diagnostics.arrays import Result, lengths
from hullfit.diagnostics.factor import Factor
from hullfit.errors import HullfitError


@dataclass(frozen=True, eq=False)
class VarianceDecomposition(Result):
    """Belsley and Klema's tables (2.6): a row for each singular value, a column a coefficient.

    Attributes:
        singular_values: largest first, and exactly 0 for an exact dependency.
        condition_indices: the largest singular value over each one.
        components: each column sums to var(b_j)/σ².
        proportions: each column sums to 1.
    """

    singular_values: Floats
    condition_indices: Floats
    components: Floats
    proportions: Floats

    @property
    def distance_to_collinearity(self) -> float:
        """Stewart's inf(X): the norm of the smallest change that makes X collinear."""
        return float(self.singular_values[-1])

    @property
    def condition_number(self) -> float:
        """The largest condition index."""
        return float(self.condition_indices[-1])


@quiet
def decompose(factor: Factor, scaled: bool) -> VarianceDecomposition:
    spectrum, rank = factor.spectrum, factor.spectrum.rank
    if scaled:
        values, V, units = spectrum.values, spectrum.V, np.ones(factor.p)
        roots = V[:, :rank] / values[:rank]
    else:
        units = factor.norms
        U, values, V = _unscaled_svd(factor)
        # X⁺U equals VΣ⁻¹ and needs no tiny entry of V. Only the rows of X⁺ that belong to
        # collinear columns depend on the scaling.
        roots = np.where(
            spectrum.involved[:, None],
            V[:, :rank] / values[:rank] * units[:, None],
            spectrum.inverse @ U[:, :rank],
        )
    # An exact dependency takes the whole variance of its columns, and none of the others'.
    exact = spectrum.relations / np.linalg.norm(spectrum.relations, axis=0)
    shares = np.vstack([np.where(spectrum.involved, 0.0, roots.T), exact.T])
    return VarianceDecomposition(
        singular_values=values,
        condition_indices=np.where(values > 0, values[0] / values, np.inf),
        components=np.vstack([(roots.T / units) ** 2, np.where(exact.T, np.inf, 0.0)]),
        proportions=(shares / lengths(shares)) ** 2,
    )


def _unscaled_svd(factor: Factor) -> tuple[Floats, Floats, Floats]:
    spectrum = factor.spectrum
    U, values, V = _graded_svd(factor.R[: factor.p, : factor.p] * factor.norms)
    values[spectrum.rank :] = 0.0
    if spectrum.rank == factor.p and not values.all():
        # Units that span the range of floats make the smallest underflow. In X⁺ they are largest.
        lost, unit = values == 0, factor.norms.min()
        other_U, reciprocals, _ = _graded_svd(spectrum.inverse.T * (unit / factor.norms))
        U[:, lost], values[lost] = other_U[:, ::-1][:, lost], unit / reciprocals[::-1][lost]
    return U, values, V


def _graded_svd(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    """Jacobi's SVD, whose small singular values stay accurate however the columns are scaled."""
    from scipy.linalg.lapack import dgejsv

    values, U, V, work, _, info = dgejsv(matrix, joba=0, jobr=0, jobp=0)
    if info:
        raise HullfitError("the SVD of the unscaled columns failed in these units; use scaled=True")
    return U, values * (work[0] / work[1]), V
