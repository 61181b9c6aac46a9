"""A problem together with its fit: coefficients, forecasts, claims and the error budget."""

from __future__ import annotations

import threading
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

from hullfit.enclosure.fit import Bounds
from hullfit.errors import InputError, NoEnclosureError
from hullfit.intervals.numbers import Floats
from hullfit.model.assumptions import Assumption
from hullfit.model.budget import as_fractions, by_variable
from hullfit.model.fitting import FormulaFit
from hullfit.model.margin import Margin, find_margin
from hullfit.model.problem import Problem
from hullfit.model.rows.source import FormulaSource
from hullfit.model.syntax import quote
from hullfit.model.tables import Table
from hullfit.model.verdicts import Claim, Finding, Verdict


@dataclass(frozen=True)
class Forecasts:
    bounds: Bounds
    errors: dict[str, Assumption]
    table: Table


@dataclass(frozen=True)
class Outcome:
    claim: Claim
    finding: Finding
    margin: Margin | None


class Analysis:
    """`settings` are those of `Fit`. Setting `stop` ends all refinement soundly."""

    def __init__(
        self,
        problem: Problem,
        method: str,
        tol: float,
        *,
        stop: threading.Event | None = None,
        **settings: Any,
    ) -> None:
        if problem.response is None:
            raise InputError(
                f'The formula {quote(problem.formula)} has no response. Write it as "y ~ x1 + x2".'
            )
        rows, terms = problem.source.count, len(problem.names)
        if rows < terms:
            raise InputError(
                f"The model has {terms} coefficients, but the table has only {rows} usable "
                f"row{'s' * (rows > 1)}. Use fewer terms or more rows."
            )
        self.problem, self.method, self.tol, self._stop = problem, method, tol, stop
        self._settings = settings
        self.fit = self._fitted(problem.source)

    def check(self, claim: Claim, margin: bool) -> Outcome:
        finding = claim.decide(self.fit, self.problem.source.numbers.prec)
        found = find_margin(partial(self._verdict_at, claim), finding.verdict) if margin else None
        return Outcome(claim, finding, found)

    def error_budget(self, rows: FormulaSource | None = None) -> dict[str, Floats]:
        """Each variable's share of each coefficient's width, or of the forecasts' at `rows`."""
        of_data, of_rows = self.fit.shares(rows)
        parts = by_variable(self.problem.source, of_data)
        if rows is not None:
            own = by_variable(rows, of_rows)
            parts |= {f"{name} (new row)": part for name, part in own.items()}
        return as_fractions(parts)

    def _fitted(self, source: FormulaSource) -> FormulaFit:
        return FormulaFit(source, self.method, self.tol, stop=self._stop, **self._settings)

    def _verdict_at(self, claim: Claim, scale: Fraction) -> Verdict:
        if self._stop is not None and self._stop.is_set():
            return "undecided"
        source = self.problem.source.scaled(scale)
        try:
            return claim.decide(self._fitted(source), source.numbers.prec, scale).verdict
        except (NoEnclosureError, InputError):  # larger errors may leave a term's domain
            return "undecided"
