"""The answer to whether one table could give some printed figures."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np

from hullfit.api.example import Example
from hullfit.arithmetic.intervals.matrix import hstack
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.display.document import Displayed, Section
from hullfit.methods.attained import AtWitnesses
from hullfit.methods.fast.forms import End
from hullfit.methods.fit import Fit
from hullfit.pickling import VersionedRecord
from hullfit.regression.questions.possible.figures import Outcome, PrintedFigures
from hullfit.report.possible import FigureRow, figure_rows, possible_json, possible_section, why
from hullfit.sources.departures import Departure

_ONLY = End(0, 1)


@dataclass(frozen=True, repr=False, eq=False)
class Possibility(Displayed, VersionedRecord):
    """What `Model.possible` returns. It is true only if the figures are possible.

    Attributes:
        figures: the texts as they were given.
        verdict: "possible" if one table within the errors is proved to give them all,
            "impossible" if it is proved that none does, and otherwise "undecided".
        conflict: if impossible, some of the figures that no table gives together. Else empty.
        reason: the grounds for the verdict, in words.
        interrupted: whether a time limit or an interrupt left it undecided.

    Example:
        >>> import hullfit as hf
        >>> table = {"x": [1, 2, 3, 4], "y": ["2.1", "3.9", "6.2", "7.8"]}
        >>> model = hf.fit("y ~ x", table, {"x": "exact", "y": 0.1})
        >>> answer = model.possible("x = 2.00", "Intercept = 0.30", "x > 0")
        >>> answer.verdict, answer.conflict
        ('impossible', ['x = 2.00', 'Intercept = 0.30'])
    """

    _KIND = "possibility"

    figures: list[str]
    verdict: Outcome
    conflict: list[str]
    reason: str
    interrupted: bool
    _rows: list[FigureRow]
    _found: AtWitnesses | None
    _inputs: Collection[str]

    @cached_property
    def example(self) -> Example | None:
        """A table within the errors that gives all the figures, if they are possible. Else None."""
        if self._found is None:
            return None
        table = cast(dict[str, Array], self._found.data(_ONLY))
        return Example(table, self._inputs, self._departures)

    def __bool__(self) -> bool:
        return self.verdict == "possible"

    @property
    def _interrupted(self) -> bool:
        return self.interrupted

    @property
    def _departures(self) -> list[Departure]:
        return [] if self._found is None else self._found.departures(_ONLY)

    def _sections(self) -> list[Section]:
        given = self.verdict, self._rows, self.conflict, self.reason, self._departures
        return [possible_section(*given)]

    def _json(self) -> dict[str, Any]:
        given = self.verdict, self._rows, self.conflict, self.reason, self._departures
        return {"possible": possible_json(*given)}


def possibility_of(figures: PrintedFigures, inputs: Collection[str], fit: Fit) -> Possibility:
    search, found = figures.search(fit), None
    if search.best.is_proved:
        values, table = hstack([v[None] for v in search.best.values]), {_ONLY: search.best.witness}
        found = AtWitnesses(search.request.problem, table, values, values, np.zeros(len(values)))
    blamed = search.conflict.texts if search.conflict else ()
    return Possibility(
        list(figures.texts),
        search.verdict,
        [text for text in figures.texts if text in blamed],
        why(search, has_random_errors=fit.probability < 1),
        search.verdict == "undecided" and search.request.interrupted,
        figure_rows(figures, search),
        found,
        inputs,
    )
