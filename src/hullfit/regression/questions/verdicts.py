"""Deciding a claim about the coefficients, about any expression in them, or about forecasts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, cast

import numpy as np

from hullfit.arithmetic.intervals.matrix import IntervalMatrix
from hullfit.display.wording import quote
from hullfit.errors import InputError, NoEnclosureError
from hullfit.language.claims import Inequality, parse_claim
from hullfit.language.quantities import Affine, Composed, core_of, forms_in
from hullfit.methods.bounds import Bounds
from hullfit.methods.decision import HOLDING, Comparison, Decision
from hullfit.methods.fit import Fit
from hullfit.methods.inner.pool import are_many
from hullfit.methods.linear import Linear
from hullfit.methods.quantity import MayLackValue, Quantity, Request, decide
from hullfit.methods.random.fit import together
from hullfit.regression.questions.expressions import quantity_of
from hullfit.regression.questions.functions import Function
from hullfit.regression.regression import NewRows, Regression
from hullfit.regression.rows.source import FormulaSource


class Finding(NamedTuple):
    """The decision on one inequality of a claim, and for a forecast at one row."""

    decision: Decision
    inequality: Inequality
    row: int | None


@dataclass(frozen=True)
class Claim:
    """Inequalities in quantities of the fit, or in the forecast at every one of `rows`."""

    text: str
    inequalities: Sequence[Inequality]
    quantities: Sequence[Quantity]
    rows: FormulaSource | None = None
    forecast: str = ""

    @classmethod
    def read(cls, text: str, regression: Regression, rows: NewRows | None) -> Claim:
        names, count = regression.names, len(regression.names)
        forecast = [name for name in filter(None, [regression.response]) if name not in names]
        try:
            parsed = parse_claim(text, [*names, *forecast])
        except InputError as fault:
            if rows is None or regression.response in regression.errors:
                raise
            raise InputError(f"{fault} Forecasts are of {quote(regression.response)}.") from None
        forms = [form for each in parsed for form in forms_in(each.quantity)]
        if not any(any(form.weights[count:]) for form in forms):
            return cls(text, parsed, [quantity_of(p.quantity, p.name, regression) for p in parsed])
        cores = [core_of(each.quantity) for each in parsed]
        if not all(isinstance(core, Affine) and not any(core.weights[:count]) for core in cores):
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
        scaled = [_of_one_forecast(each, *forecast) for each in parsed]
        return cls(text, scaled, [], rows.source, *forecast)

    def decide(self, fit: Fit, scale: Fraction = Fraction(1)) -> Finding:
        """What settles the claim: the first refuted, else an undecided one, else the closest.

        `fit` is the fit with all errors multiplied by `scale`.
        """
        found, fit = [], together(fit, self._ranges)
        for quantity, inequality, row in self._cases(scale, self._deciding_rows(fit, scale)):
            claim = Comparison(inequality.relation, inequality.threshold)
            found.append(Finding(_decided(quantity, fit, claim), inequality, row))
            if found[-1].decision.verdict == "refuted":
                return found[-1]
        return min(found, key=lambda each: (each.decision.verdict in HOLDING, _room(each)))

    def failure_everywhere(self, fit: Fit, row: int | None) -> Finding | None:
        """The proved opposite of one inequality, which shows that no table obeys the claim.

        Of the forecasts, it tries that at the refuted `row`, the least and the greatest.
        """
        try:
            fit = Request(fit).worst_case.fit
            rows = None
            if self.rows is not None:
                estimates = Request(fit).linear(self.rows).estimate
                rows = sorted({row or 0, int(estimates.argmin()), int(estimates.argmax())})
            for quantity, inequality, place in self._cases(Fraction(1), rows):
                claim = Comparison(inequality.relation, inequality.threshold)
                if (decision := _decided(quantity, fit, claim.opposite)).verdict == "proved":
                    return Finding(decision, inequality, place)
        except NoEnclosureError:
            return None
        return None

    def _deciding_rows(self, fit: Fit, scale: Fraction) -> list[int] | None:
        """Of many rows, those that bounds on all of them together leave open, and the closest."""
        rows, is_plain = self.rows, all(isinstance(e.quantity, Affine) for e in self.inequalities)
        if rows is None or not is_plain or not are_many(rows.count, 0):
            return None
        request = Request(fit)
        left, is_broken = self._left_open(request.linear(rows := rows.scaled(scale)))
        if are_many(len(left), 0) and not is_broken:
            left, _ = self._left_open(fit.enclose(rows))
        return left

    def _left_open(self, bounds: Bounds) -> tuple[list[int], bool]:
        """Also whether an estimate breaks the claim, which then will soon be refuted."""
        left, is_broken = set[int](), False
        for each in self.inequalities:
            sign = 1 if "<" in each.relation else -1
            ends = sign * (bounds.hi if sign > 0 else bounds.lo)
            limit = IntervalMatrix(sign * each.threshold).lo
            left |= {*np.flatnonzero(~(ends < limit)).tolist(), int(ends.argmax())}
            is_broken |= bool(np.any(sign * bounds.estimate > limit))
        return sorted(left), is_broken

    @property
    def _ranges(self) -> int:
        """How many ranges the claim rests on. Both sides and all multiples of a form share one."""
        if self.rows is not None:
            return max(self.rows.count, 1)
        cores = [core_of(each.quantity) for each in self.inequalities]
        return len({core if isinstance(core, Affine) else k for k, core in enumerate(cores)})

    def _cases(
        self, scale: Fraction, rows: Sequence[int] | None = None
    ) -> Iterator[tuple[Quantity, Inequality, int | None]]:
        for k, inequality in enumerate(self.inequalities):
            if self.rows is None:
                yield self.quantities[k], inequality, None
                continue
            for row in rows or range(self.rows.count):
                quantity = cast(Quantity, _Forecast(self.rows.row(row).scaled(scale)))
                if isinstance(written := inequality.quantity, Composed):
                    names = inequality.name, self.forecast
                    quantity = Function(written.expression, quantity, *names, has_new_row=True)
                yield quantity, inequality, row


@dataclass(frozen=True)
class _Forecast:
    """A quantity that can be bounded, but depends on a new row as well as on the table."""

    row: FormulaSource

    def bounds(self, request: Request) -> Bounds:
        steady = self.row.steady() if request.is_steady else None
        return request.linear(steady or self.row)

    def decide(self, request: Request) -> Decision:
        assert request.claim is not None
        return request.sharing.decide(self.row, request.claim.level, request.claim.relation)  # type: ignore[arg-type]


def _decided(quantity: Quantity, fit: Fit, claim: Comparison) -> Decision:
    request = Request.of(fit, 2, claim)
    if isinstance(quantity, Linear | _Forecast):
        return quantity.decide(request)  # The fit itself takes care of random errors.
    decision = decide(quantity, request)
    core = quantity.core if isinstance(quantity, Function) else quantity
    if isinstance(core, MayLackValue) and decision.verdict != "refuted":
        core.require_value(request, decision.bounds if core is quantity else None)
    return decision


def _of_one_forecast(inequality: Inequality, name: str) -> Inequality:
    if not isinstance(form := inequality.quantity, Affine):
        return inequality
    threshold = inequality.threshold / form.leading
    return inequality._replace(quantity=form.direction, threshold=threshold, name=name)


def _room(finding: Finding) -> float:
    """Roughly how far the bound stays on the claimed side of the threshold."""
    threshold, bounds = (
        float(IntervalMatrix(finding.inequality.threshold).mid),
        finding.decision.bounds,
    )
    if finding.decision.side == "hi":
        return threshold - float(bounds.hi[0])
    return float(bounds.lo[0]) - threshold
