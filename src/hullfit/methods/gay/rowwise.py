"""Gay's form (17a): sums over the rows of a product of two linear forms, sharp to first order."""

from __future__ import annotations

from hullfit.arithmetic.intervals.approximate import centre, point
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, vstack


class RowwiseForm:
    """Encloses Σᵢ (aᵀxᵢ)(γᵢ − bᵀxᵢ) over all rows xᵢ of X, in O(np) time and memory."""

    def __init__(self, X: IntervalMatrix) -> None:
        self._X = X
        self.centre = point(centre(X), X.prec)
        self._offsets = (X - self.centre).reshape(X.size)

    def __call__(
        self, a: IntervalMatrix, b: IntervalMatrix, residual: IntervalMatrix
    ) -> IntervalMatrix:
        """`residual` holds γᵢ − bᵀxᵢ° for the rows xᵢ° of `centre`."""
        at_centre = ((self.centre @ a) * residual).sum()
        slopes = vstack([residual, -(self._X @ a)]).T @ vstack([a, b])
        return at_centre + slopes.reshape(slopes.size) @ self._offsets
