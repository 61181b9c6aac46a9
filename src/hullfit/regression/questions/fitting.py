"""The fit of a formula: estimates at the measured midpoints, and what each error contributes."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.rounding.numbers import Array, Floats
from hullfit.methods.fast.forms import Forms
from hullfit.methods.fit import Fit
from hullfit.methods.inner.witness import solve_at_midpoints
from hullfit.methods.statistics import indices
from hullfit.regression.rows.source import FormulaSource
from hullfit.sources.protocols import Block


class FormulaFit(Fit):
    def __init__(self, source: FormulaSource, method: str, tol: float, **settings: Any) -> None:
        super().__init__(source, method, tol, **settings)
        self._has_computed_columns = bool(source.layout.computed)

    def _estimates(self, block: Block, forms: Forms) -> Floats:
        """`Fit` estimates at the centres of its rows, but the centre of log [1, 3] is not log 2."""
        if len(forms.slots):
            midpoints = block.rows_at(np.zeros((forms.choices, len(forms))))
            forms = Forms.of(midpoints, self._problem.frame)
        if not self._has_computed_columns:
            return super()._estimates(block, forms)
        return forms.approximate(forms.center.mid @ self._midpoint_solution)

    @cached_property
    def _midpoint_solution(self) -> Array:
        return solve_at_midpoints(self._problem).beta

    @quiet
    def shares(self, rows: FormulaSource | None) -> tuple[Floats, Floats]:
        """First-order half-widths by column and generator: of the data, then of the new rows.

        Each form has a unit of its own, in which its width neither overflows nor underflows.
        """
        source = self._forms_source(self._unit_forms() if rows is None else rows)
        blocks = [replace(forms, exponents=0 * forms.exponents) for _, forms in self._forms(source)]
        of_data = [indices.shares(self._problem, forms) for forms in blocks]
        return np.vstack(of_data), np.vstack([indices.own_shares(forms) for forms in blocks])
