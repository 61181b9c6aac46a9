"""Deciding a claim about the coefficients or about forecasts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, TypeAlias

import numpy as np

from hullfit.arithmetic.intervals.matrix import IntervalMatrix
from hullfit.display.wording import quote
from hullfit.errors import InputError
from hullfit.language.claims import Inequality, parse_claim
from hullfit.methods.decision import Decision
from hullfit.methods.fit import Fit
from hullfit.methods.random.fit import together
from hullfit.regression.regression import NewRows, Regression
from hullfit.regression.rows.source import FormulaSource

Verdict: TypeAlias = Literal["proved", "probable", "refuted", "undecided"]
HOLDING: tuple[Verdict, ...] = ("proved", "probable")


@dataclass(frozen=True)
class Claim:
    """Inequalities in the coefficients, or in the forecast at every one of `rows`."""

    text: str
    names: Sequence[str]
    inequalities: Sequence[Inequality]
    rows: FormulaSource | None

    @classmethod
    def read(cls, text: str, regression: Regression, rows: NewRows | None) -> Claim:
        names = regression.names
        forecast = [name for name in filter(None, [regression.response]) if name not in names]
        try:
            parsed = parse_claim(text, [*names, *forecast])
        except InputError as fault:
            if rows is None or regression.response in regression.errors:
                raise
            raise InputError(f"{fault} Forecasts are of {quote(regression.response)}.") from None
        count = len(names)
        if not any(any(weights[count:]) for weights, _, _ in parsed):
            return cls(text, names, [p._replace(weights=p.weights[:count]) for p in parsed], None)
        if any(any(weights[:count]) for weights, _, _ in parsed):
            raise InputError(
                f"The claim {quote(text)} mixes a forecast with coefficients. Split it."
            )
        if rows is None and regression.source.data.lags:
            rows = regression.new_rows(None)
        if rows is None:
            raise InputError(
                f"The claim {quote(text)} is about a forecast. Give its rows with "
                "`--predict` / `at=`."
            )
        scaled = [Inequality((Fraction(1),), rel, limit / w[count]) for w, rel, limit in parsed]
        return cls(text, forecast, scaled, rows.source)

    def decide(
        self, fit: Fit, prec: int | None, scale: Fraction = Fraction(1)
    ) -> tuple[Decision, Inequality, int | None]:
        """The decision that settles the claim, with its inequality and its forecast's row.

        That is the first refuted, else an undecided one, else the closest. `fit` is the fit with
        all errors multiplied by `scale`.
        """
        found, fit = [], together(fit, self._quantities)
        for row, form, inequality in self._forms(prec, scale):
            decision = fit.decide(form, inequality.threshold, inequality.relation)
            found.append((decision, inequality, row))
            if decision.verdict == "refuted":
                return found[-1]
        return min(found, key=lambda each: (each[0].verdict in HOLDING, _room(*each[:2])))

    @property
    def _quantities(self) -> int:
        """How many ranges the claim rests on. Both sides and all multiples of a form share one."""
        if self.rows is not None:
            return max(self.rows.count, 1)
        every = (each.weights for each in self.inequalities)
        return len({tuple(w / next(filter(None, own), 1) for w in own) for own in every})

    def _forms(
        self, prec: int | None, scale: Fraction
    ) -> Iterator[tuple[int | None, Any, Inequality]]:
        for inequality in self.inequalities:
            if self.rows is None:
                weights = np.array([inequality.weights], dtype=object)
                yield None, IntervalMatrix(weights, prec=prec), inequality
                continue
            for row in range(self.rows.count):
                yield row, self.rows.row(row).scaled(scale), inequality


def _room(decision: Decision, inequality: Inequality) -> float:
    """Roughly how far the bound stays on the claimed side of the threshold."""
    threshold, bounds = float(IntervalMatrix(inequality.threshold).mid), decision.bounds
    return (
        threshold - float(bounds.hi[0])
        if decision.side == "hi"
        else float(bounds.lo[0]) - threshold
    )
