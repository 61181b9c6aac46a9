"""Gay's QR method: precondition both sides, so that XZ is nearly orthogonal."""

from __future__ import annotations

from hullfit.enclosure.preconditioned import Preconditioned
from hullfit.intervals.approximate import point
from hullfit.intervals.matrix import IntervalMatrix
from hullfit.intervals.numbers import Array


class Gay(Preconditioned):
    """H = I − (XZ)ᵀ(XZ), and `index` is ρ_Q."""

    def _preconditioners(self, Z: Array) -> tuple[IntervalMatrix, IntervalMatrix]:
        both = point(Z, self._prec)
        return both, both
