"""The one factorisation that every diagnostic shares: a blocked QR of [X y 1]."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.blocked_qr import block_factor, merged_factor
from hullfit.arithmetic.constant import constant_columns, implicit_constant
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.diagnostics.spectrum import Spectrum, rounding_level
from hullfit.errors import InputError

# A block of this size stays in cache, and is too small for BLAS to spend time on threads.
_BLOCK_ENTRIES = 8192


class Factor:
    """The triangular factor of [X y 1], with every column scaled to length 1.

    Unit columns make every result independent of the units. The column of ones lets the data be
    centred without another pass over them. Unversioned pickles look for this name here.

    Attributes:
        R: the whole factor, of order p + 2. Without a response its column p is zero.
        norms, y_norm: the lengths divided out of X and y; 1 for a column of zeros.
        centred: the columns of R, less their components along the ones.
        spreads: the length of each centred column; exactly 0 for a constant one.
        intercept: the position of the constant column of X, if there is one.
    """

    def __init__(self, R: Floats, norms: Floats, rows: int, tolerance: float) -> None:
        self.R = R
        self.n = rows
        self.p = p = len(R) - 2
        self.tolerance = tolerance
        self._all_norms = norms
        self.norms = norms[:p]
        self.y_norm = float(norms[p])
        ones = R[:, -1]
        self.centred: Floats = R - np.outer(ones, ones @ R)
        spreads = np.linalg.norm(self.centred, axis=0)
        constants = constant_columns(R[:, :p], ones)
        spreads[constants] = 0.0
        self.spreads: Floats = np.where(spreads > tolerance, spreads, 0.0)
        self.intercept: int | None = min(
            constants, key=lambda j: not math.isclose(norms[j], norms[-1]), default=None
        )
        self.spectrum = Spectrum(R[:p, :p], tolerance, self.intercept)

    @classmethod
    @quiet
    def of(cls, X: Floats, y: Floats | None) -> Factor:
        """Factorise finite data."""
        n, p = X.shape
        y = np.zeros(n) if y is None else y
        largest = np.append(np.maximum(X.max(axis=0), -X.min(axis=0)), [np.abs(y).max(), 1.0])
        scales = np.ldexp(0.5, np.frexp(largest)[1])  # powers of two divide without rounding

        def block(rows: slice) -> Floats:
            joined = np.ones((len(y[rows]), p + 2), order="F")
            joined[:, :p], joined[:, p] = X[rows], y[rows]
            joined /= scales
            return joined

        step = max(_BLOCK_ENTRIES // (p + 2), 8 * p)
        R = merged_factor(block_factor(block(slice(i, i + step))) for i in range(0, n, step))
        sizes = np.linalg.norm(R, axis=0)
        norms = np.where(sizes > 0, sizes * scales, 1.0)
        if not np.isfinite(norms).all():
            j = int(np.argmax(norms))
            place = "y" if j == p else f"column {j} of X"
            raise InputError(f"the length of {place} overflows; state it in larger units")
        return cls(R / np.where(sizes > 0, sizes, 1.0), norms, n, rounding_level(n, p))

    def select(self, columns: Sequence[int], response: int) -> Factor:
        """The factor for regressing one column of [X y 1] on others, without the data."""
        order = [*columns, response, self.p + 1]
        return Factor(
            block_factor(self.R[:, order]), self._all_norms[order], self.n, self.tolerance
        )

    @cached_property
    def constant(self) -> list[int]:
        """The intercept, or else the columns that together make a constant, or none."""
        if self.intercept is not None:
            return [self.intercept]
        return implicit_constant(self.R[:, : self.p], self.R[:, -1])

    @cached_property
    def with_constant(self) -> Factor:
        """This factor if X has an intercept, and otherwise that of [X 1]."""
        if self.intercept is not None:
            return self
        return self.select([*range(self.p), self.p + 1], self.p)

    @property
    def degrees_of_freedom(self) -> int:
        return self.n - self.spectrum.rank

    @cached_property
    def solution(self) -> Floats:
        """The shortest least-squares solution for the unit columns."""
        R, z = self.R[: self.p, : self.p], self.R[: self.p, self.p]
        if self.spectrum.rank == self.p:
            return np.asarray(np.linalg.solve(R, z), dtype=np.float64)
        return self.spectrum.inverse @ z

    @cached_property
    def residual(self) -> float:
        """The length of the residual, as a share of the length of y."""
        unreached = self.spectrum.U[:, self.spectrum.rank :].T @ self.R[: self.p, self.p]
        return math.hypot(self.R[self.p, self.p], *unreached)

    @property
    def sigma(self) -> float:
        """The residual standard deviation, as a share of the length of y."""
        freedom = self.degrees_of_freedom
        return self.residual / math.sqrt(freedom) if freedom else math.nan
