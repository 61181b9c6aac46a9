"""A problem together with its fit: coefficients, forecasts, claims and the error budget."""

from __future__ import annotations

import threading
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.display.wording import quote
from hullfit.errors import InputError, NoEnclosureError
from hullfit.methods.fit import Bounds
from hullfit.regression.data.assumptions import Assumption
from hullfit.regression.questions.error_budget import as_fractions, by_variable
from hullfit.regression.questions.fitting import FormulaFit
from hullfit.regression.questions.margin import Margin, find_margin
from hullfit.regression.questions.verdicts import Claim, Finding, Verdict
from hullfit.regression.regression import Regression
from hullfit.regression.rows.source import FormulaSource
from hullfit.tables import Table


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
        regression: Regression,
        method: str,
        tol: float,
        *,
        stop: threading.Event | None = None,
        **settings: Any,
    ) -> None:
        if regression.response is None:
            raise InputError(
                f'The formula {quote(regression.formula)} has no response. Start it "y ~".'
            )
        rows, terms = regression.source.count, len(regression.names)
        if rows < terms:
            raise InputError(
                f"The model has {terms} coefficients, but the table has only {rows} usable "
                f"row{'s' * (rows > 1)}. Use fewer terms or more rows."
            )
        self.regression, self.method, self.tol, self._stop = regression, method, tol, stop
        self._settings = settings
        self.fit = self._fitted(regression.source)

    def check(self, claim: Claim, margin: bool) -> Outcome:
        finding = claim.decide(self.fit, self.regression.source.numbers.prec)
        found = find_margin(partial(self._verdict_at, claim), finding.verdict) if margin else None
        return Outcome(claim, finding, found)

    def error_budget(self, rows: FormulaSource | None = None) -> dict[str, Floats]:
        """Each variable's share of each coefficient's width, or of the forecasts' at `rows`."""
        of_data, of_rows = self.fit.shares(rows)
        parts = by_variable(self.regression.source, of_data)
        if rows is not None:
            own = by_variable(rows, of_rows)
            parts |= {f"{name} (new row)": part for name, part in own.items()}
        return as_fractions(parts)

    def _fitted(self, source: FormulaSource) -> FormulaFit:
        return FormulaFit(source, self.method, self.tol, stop=self._stop, **self._settings)

    def _verdict_at(self, claim: Claim, scale: Fraction) -> Verdict:
        if self._stop is not None and self._stop.is_set():
            return "undecided"
        source = self.regression.source.scaled(scale)
        try:
            return claim.decide(self._fitted(source), source.numbers.prec, scale).verdict
        except (NoEnclosureError, InputError):  # larger errors may leave a term's domain
            return "undecided"
