"""Gay's normal-equations method: precondition XᵀX by the inverse M of its midpoint."""

from __future__ import annotations

import numpy as np

from hullfit.enclosure.preconditioned import Preconditioned
from hullfit.intervals.approximate import point
from hullfit.intervals.matrix import IntervalMatrix
from hullfit.intervals.numbers import Array


class Normal(Preconditioned):
    """H = I − M XᵀX, and `index` is ρ_N."""

    def _preconditioners(self, Z: Array) -> tuple[IntervalMatrix, IntervalMatrix]:
        return point(Z @ Z.T, self._prec), point(np.eye(len(Z)), self._prec)
