"""What Gay's two methods share. The derivation is in docs/methods/gay.md.

For any L, R and b°, with H = I − (XL)ᵀ(XR) and g = (XL)ᵀ(y − Xb°),

    cᵀb = cᵀb° + (X L Rᵀc)ᵀ(y − Xb°) + cᵀR H (I − H)⁻¹ g.

The methods differ only in their choice of L and R, for which RLᵀ is near (XᵀX)⁻¹.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from hullfit.arithmetic.intervals.approximate import centre, inverse, point, triangular_factor
from hullfit.arithmetic.intervals.contraction import TAU_ABS, TAU_REL, Contraction, check_tolerances
from hullfit.arithmetic.intervals.matrix import (
    IntervalMatrix,
    ends,
    exponents,
    exponents_in,
    hstack,
    scaled,
    vstack,
)
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.errors import NoEnclosureError
from hullfit.methods.gay.rowwise import RowwiseForm

_REFINEMENTS = 2


class GayMethod(ABC):
    """Bounds on forms of the least-squares solution, for finite X (n × p) and y in one arithmetic.

    Attributes:
        index: a proved bound on the norm of H. Below 1, every X has full rank and `enclose`
            works. Infinite if the midpoint is singular or anything overflows.
    """

    def __init__(
        self,
        X: IntervalMatrix,
        y: IntervalMatrix,
        *,
        tau_rel: float = TAU_REL,
        tau_abs: float = TAU_ABS,
    ) -> None:
        check_tolerances(tau_rel, tau_abs)
        self.index = math.inf
        if not (_is_finite(X) and _is_finite(y)):
            return
        self._prec = X.prec
        self._column_units, self._response_unit = exponents(X), exponents(y)
        X, self._y = scaled(X, -self._column_units), scaled(y, -self._response_unit)
        self._form = RowwiseForm(X)
        try:
            with np.errstate(all="ignore"):
                Z, estimate = _factorise(centre(X), centre(self._y), X.prec)
                self._estimate = point(estimate, X.prec)
                self._left, self._right = self._preconditioners(Z)
        except np.linalg.LinAlgError:
            return
        self._H = np.eye(len(Z)) - self._gram()
        self._contraction = Contraction(self._H, tau_rel, tau_abs)
        self.index = self._contraction.norm

    @abstractmethod
    def _preconditioners(self, Z: Array) -> tuple[IntervalMatrix, IntervalMatrix]:
        """L and R, given the inverse Z of the midpoint's triangular factor."""

    def enclose(self, C: IntervalMatrix) -> IntervalMatrix:
        """For each row of C (k × p), an interval that holds cᵀb for all c, X and y."""
        if not self.index < 1:
            raise NoEnclosureError(
                f"the nonlinearity index is {self.index:.3g}, and must be below 1", index=self.index
            )
        C = IntervalMatrix(C, prec=self._prec)
        if len(C) == 0:
            return C.reshape(0)
        units = exponents_in(C, self._column_units, axis=1)
        C = scaled(C, -self._column_units - units[:, None])
        middle = point(centre(C), self._prec) if _is_finite(C) else 0 * C
        bounds = self._enclose_points(middle)
        spread = C - middle
        if spread.mag.any():
            bounds += spread @ self._coefficients
        return scaled(bounds, units + self._response_unit)

    def _gram(self) -> IntervalMatrix:
        """(XL)ᵀ(XR), by (17a) with γ = 0. Half is enough where it is symmetric."""
        size = len(self._left)
        entries: dict[tuple[int, int], IntervalMatrix] = {}
        for k, column in enumerate(self._right.T):
            residual = self._form.centre @ column
            for j, row in enumerate(self._left.T):
                mirrored = self._left is self._right and j < k
                entries[j, k] = entries[k, j] if mirrored else self._form(row, -column, residual)
        return vstack(hstack(entries[j, k] for k in range(size)) for j in range(size))

    @cached_property
    def _residual(self) -> IntervalMatrix:
        return self._y - self._form.centre @ self._estimate

    def _against_residual(self, directions: IntervalMatrix) -> IntervalMatrix:
        """(Xa)ᵀ(y − Xb°) for each row a."""
        return hstack(self._form(a, self._estimate, self._residual) for a in directions)

    @cached_property
    def _remainder(self) -> IntervalMatrix:
        """H (I − H)⁻¹ g, which every form shares."""
        g = self._against_residual(self._left.T)
        return self._H @ self._contraction.solutions(g[:, None])[:, 0]

    def _enclose_points(self, C: IntervalMatrix) -> IntervalMatrix:
        """The split (13): the estimate, then (14), then (15)."""
        turned = C @ self._right
        change = self._against_residual(turned @ self._left.T) + turned @ self._remainder
        return C @ self._estimate + change

    @cached_property
    def _coefficients(self) -> IntervalMatrix:
        return self._enclose_points(IntervalMatrix(np.eye(len(self._left)), prec=self._prec))


def _factorise(X: Array, y: Array, prec: int | None) -> tuple[Array, Array]:
    """Z = R⁻¹ from X = QR, and the least-squares solution. Neither need be exact."""
    Z = inverse(triangular_factor(X, prec), prec)
    Q = X @ Z
    estimate = Z @ (y @ Q)
    for _ in range(_REFINEMENTS):
        estimate = estimate + Z @ ((y - X @ estimate) @ Q)
    return Z, estimate


def _is_finite(matrix: IntervalMatrix) -> bool:
    lo, hi = ends(matrix)
    return bool(np.all(lo > -np.inf) and np.all(hi < np.inf))
