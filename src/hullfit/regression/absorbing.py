"""The categories after the bar of a formula: their levels in each row, and their dummies."""

from __future__ import annotations

from bisect import bisect_left
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.display.wording import listing
from hullfit.errors import InputError
from hullfit.language.formulas.design import DesignColumn
from hullfit.language.formulas.expressions import ONE, Expression, Indicator, times
from hullfit.regression.data.observations import Observations
from hullfit.sources.absorbed.categories import Absorbed, numbered_levels


class Absorption(NamedTuple):
    """Each of the `terms` names the columns whose combinations are its levels.

    `root` is the square root of a row's weight.
    """

    terms: tuple[tuple[str, ...], ...]
    root: Expression = ONE

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(":".join(term) for term in self.terms)

    def codes(self, *parts: Observations) -> list[NDArray[np.intp]]:
        """For each term, a number for the level in each row of these parts in turn."""

        def of(name: str) -> NDArray[np.intp]:
            return np.concatenate([part.level_positions(name) for part in parts])

        def crossed(outer: NDArray[np.intp], inner: NDArray[np.intp]) -> NDArray[np.intp]:
            return numbered_levels(outer * (inner.max() + 1) + inner)

        return [reduce(crossed, map(of, term)) for term in self.terms]

    def dummies(self, data: Observations, absorbed: Absorbed) -> list[DesignColumn]:
        """Columns without the weights, which have the span of the categories and full rank."""
        positions = {name: data.level_positions(name) for term in self.terms for name in term}
        columns = []
        for k, row in absorbed.basis():
            own = [Indicator(n, data.levels[n][positions[n][row]]) for n in self.terms[k]]
            name = ":".join(f"{each.name}[{each.label}]" for each in own)
            factors: list[Expression] = [*own]
            columns.append(DesignColumn(name, reduce(times, factors)))
        return [DesignColumn("Intercept", ONE), *columns[1:]]

    def check_new_rows(self, data: Observations, absorbed: Absorbed, new: Observations) -> None:
        """Levels that the table never links have no sum of effects, though each was seen."""
        codes = self.codes(data, new)
        if not absorbed.spans(codes, data.count + new.count):
            counts = range(data.count + 1, data.count + new.count)
            first = bisect_left(counts, True, key=lambda count: not absorbed.spans(codes, count))
            raise InputError(
                f"At {new.place(first)}, the fitted rows do not determine the joint effect of "
                f"those levels of {listing(self.names)}. Use levels that occur together in the "
                "table."
            )

    def notes(self, has_lags: bool) -> list[str]:
        note = (
            "Lags take the rows in the table's order, also across the levels of "
            f"{listing(self.names)}. For a lag within each level, give it as a column."
        )
        return [note] * has_lags
