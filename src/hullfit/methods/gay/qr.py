"""Gay's QR method: precondition both sides, so that XZ is nearly orthogonal."""

from __future__ import annotations

from hullfit.arithmetic.intervals.approximate import point
from hullfit.arithmetic.intervals.matrix import IntervalMatrix
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.methods.gay.method import GayMethod


class QrMethod(GayMethod):
    """H = I − (XZ)ᵀ(XZ), and `index` is ρ_Q."""

    def _preconditioners(self, Z: Array) -> tuple[IntervalMatrix, IntervalMatrix]:
        both = point(Z, self._prec)
        return both, both
