"""The fit of a formula, with estimates at the midpoints of the measured variables."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from hullfit.enclosure.fit import Bounds, Decision, Fit
from hullfit.intervals.conversion import read_only
from hullfit.intervals.numbers import Array
from hullfit.model.rows.block import FormulaBlock
from hullfit.model.rows.source import FormulaSource

T = TypeVar("T")


class FormulaFit(Fit):
    """`Fit` estimates at the centres of its rows, but the centre of log [1, 3] is not log 2."""

    def __init__(self, source: FormulaSource, method: str, tol: float, **settings: Any) -> None:
        super().__init__(source, method, tol, **settings)
        self._rows = source

    def enclose(self, C: Any) -> Bounds:
        bounds = super().enclose(C)
        self._recentre(bounds, C)
        return bounds

    def decide(self, c: Any, threshold: Any, relation: str) -> Decision:
        decision = super().decide(c, threshold, relation)
        self._recentre(decision.bounds, c)
        return decision

    @cached_property
    def _at_midpoints(self) -> Fit:
        return Fit(_Midpoints(self._rows), "fast")

    def _recentre(self, bounds: Bounds, forms: Any) -> None:
        if self._rows.layout.computed:
            exact_forms = _Midpoints(forms) if isinstance(forms, FormulaSource) else forms
            estimate = self._at_midpoints.enclose(exact_forms).estimate
            bounds.estimate = read_only(np.clip(estimate, bounds.lo, bounds.hi))


class _Midpoints:
    """`source.scaled(0)`, without a second copy of the rows."""

    def __init__(self, source: FormulaSource) -> None:
        self._source = source
        self.count, self.names, self.numbers = source.count, source.names, source.numbers

    def map(self, work: Callable[[FormulaBlock], T]) -> Iterable[T]:
        return self._source.map(partial(_without_errors, work))

    def scaled(self, factor: Fraction) -> _Midpoints:
        return self

    def witness(self, values: Array) -> dict[str, Array]:
        return self._source.witness(values)


def _without_errors(work: Callable[[FormulaBlock], T], block: FormulaBlock) -> T:
    return work(block.without_errors())
