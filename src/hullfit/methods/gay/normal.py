"""Gay's normal-equations method: precondition XᵀX by the inverse M of its midpoint."""

from __future__ import annotations

import numpy as np

from hullfit.arithmetic.intervals.approximate import point
from hullfit.arithmetic.intervals.matrix import IntervalMatrix
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.methods.gay.method import GayMethod


class NormalMethod(GayMethod):
    """H = I − M XᵀX, and `index` is ρ_N."""

    def _preconditioners(self, Z: Array) -> tuple[IntervalMatrix, IntervalMatrix]:
        return point(Z @ Z.T, self._prec), point(np.eye(len(Z)), self._prec)
