"""Printed figures, read into windows, and the verdict on them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from hullfit.language.claims import parse_figure
from hullfit.language.quantities import Statistic, core_of
from hullfit.methods.decision import Comparison
from hullfit.methods.fit import Fit, require_least_squares
from hullfit.methods.matching.search import Match, is_searchable, match, match_at_midpoints
from hullfit.methods.matching.window import Window
from hullfit.methods.quantity import Request
from hullfit.regression.questions.expressions import listed, quantity_of
from hullfit.regression.questions.possible.conflicts import find_conflict
from hullfit.regression.questions.possible.limits import Conflict, Figure
from hullfit.regression.regression import Regression
from hullfit.stages import stage

Outcome: TypeAlias = Literal["possible", "impossible", "undecided"]


class FigureSearch(NamedTuple):
    """What was learnt. `given` is the midpoint table, and `best` the nearest that was found."""

    given: Match
    best: Match
    conflict: Conflict | None
    request: Request
    is_too_large: bool

    @property
    def verdict(self) -> Outcome:
        if self.best.is_proved:
            return "possible"
        return "impossible" if self.conflict else "undecided"


@dataclass(frozen=True)
class PrintedFigures:
    """A text gives one figure for each quantity that it limits."""

    texts: Sequence[str]
    figures: Sequence[Figure]
    regression: Regression

    @classmethod
    def read(cls, given: str | Iterable[str], regression: Regression) -> PrintedFigures:
        texts, figures = listed(given, 'a printed figure, such as "x = 2.94"'), []
        for text in texts:
            inequalities = parse_figure(text, regression.names)
            for value, name in {each.quantity: each.name for each in inequalities}.items():
                own = [each for each in inequalities if each.quantity == value]
                comparisons = tuple(Comparison(each.relation, each.threshold) for each in own)
                window = Window(quantity_of(value, name, regression), comparisons)
                figures.append(Figure(text, name, value, window))
        return cls(texts, figures, regression)

    @stage("checking figures")
    def search(self, fit: Fit) -> FigureSearch:
        """Random errors may take any values within their sizes."""
        require_least_squares(fit, "Whether printed figures are possible")
        windows = [figure.window for figure in self.figures]
        request = Request.of(fit, 2 * len(windows)).worst_case
        if any(isinstance(core_of(figure.value), Statistic) for figure in self.figures):
            request = request.in_full("A statistic such as t() or r2()")
        given = match_at_midpoints(request.problem, windows)
        conflict = None
        with request.portion(2) as share:
            best = match(share, windows, given)
        if not best.is_proved:
            conflict = find_conflict(self.figures, request, self.regression)
        is_large = request.problem.entries > 0 and not is_searchable(request.problem, len(windows))
        return FigureSearch(given, best, conflict, request, is_large)
