"""One case put to every method, and every answer judged by the oracle."""

import itertools
from decimal import localcontext
from functools import partial

import numpy as np

import hullfit as hf
from audit import indices, inverse, quantities, verdicts
from audit.cases import METHODS, pick
from audit.judge import SIGNS, Judge, shown
from audit.matrix_cases import is_moderate
from audit.members import Members
from audit.oracle import NEVER_ROUNDING, exact
from audit.tied_cases import TiedCase
from audit.tied_members import TiedMembers

_MORE_BITS = 256
_MOST_WITNESSES = 8
_WITNESSED = {"fast": 3, "auto": 2, "sharp": 4}
"""Witnesses are dear, so one method is asked for them, with these odds."""
_OF_MODELS = {
    quantities.expressions: 0.3,
    quantities.statistics: 0.3,
    quantities.confidence: 0.2,
    verdicts.figures: 0.2,
    verdicts.margin: 0.1,
}
"""The further questions, and the share of the cases that each is put to."""


class Trial:
    def __init__(self, number, case, settings, random):
        self.case, self.settings, self.random = case, settings, random
        self.judge = Judge(number, settings.rows(case))
        self.members = (TiedMembers if isinstance(case, TiedCase) else Members)(case)
        self.fits, self._refusals, self._ends = {}, {}, {}

    def run(self):
        self.members.sample(self.random)
        with localcontext(NEVER_ROUNDING), self.settings.applied(), self.case.entry.opened():
            witnessed = pick(self.random, {m: _WITNESSED.get(m, 1) for m in self.settings.options})
            for method in self.settings.options:
                with self.judge.watching(method, "coefficients"):
                    self._ask(method, method == witnessed)
            if self.fits and self.members.have_full_rank:
                for form in self.case.coefficients + self.case.forecasts:
                    self.members.ascend(form, -1)
                    self.members.ascend(form, 1)
            if self.fits and self.members.have_full_rank:
                self._ask_further()
            self._judge_refusals()
            if self.fits and self.random.random() < 0.3 * self.settings.eagerness:
                self._compare_units(pick(self.random, self.fits.keys()))
        if self.members.have_full_rank:
            self.judge.settle()
        self.judge.totals.update(members=len(self.members))
        return self.judge.tally()

    def _ask_further(self):
        odds = {verdicts.claim: 1}
        odds |= _OF_MODELS if self.case.family == "formula" else {indices.collinearity: 0.3}
        if self.case.family == "formula" and self.case.forecasts and not self.case.is_long:
            odds[inverse.reading] = 0.3
        for question, share in odds.items():
            if self.random.random() < share * self.settings.eagerness:
                weights = {m: 3 if m in ("auto", "sharp") else 1 for m in self.fits}
                with self.judge.watching(method := pick(self.random, weights), question.__name__):
                    question(self, method)

    def _fit(self, case, method, prec):
        """A fit, or the refusal."""
        try:
            return case.fit(method, prec, self.settings.options.get(method, {"budget": 40_000}))
        except hf.HullfitError as refusal:
            if isinstance(refusal, hf.InputError) and not quantities.is_documented(refusal):
                raise
            return refusal

    def _ask(self, method, with_witnesses):
        case, prec = self.case, self.settings.prec
        fit = self._fit(case, method, prec)
        self.judge.totals["fits"] += 1
        if isinstance(fit, hf.HullfitError):
            self._refusals[method] = fit
            return
        self.fits[method] = fit
        answers = [(fit.coef, case.coefficients)]
        if case.forecasts:
            answers.append((case.predict(fit, prec), case.forecasts))
        self._ends[method] = [end for each in answers for end in self.record(method, *each)]
        for bounds, forms in answers if with_witnesses else []:
            ends = list(itertools.product(forms, SIGNS))
            for k in self.random.permutation(len(ends))[: 2 if case.is_long else _MOST_WITNESSES]:
                self._judge_witness(method, bounds, *ends[k])

    def record(self, method, bounds, forms, question=None):
        ends = self.judge.ends(method, question or forms[0].question, bounds)
        for form, pair in zip(forms, ends, strict=True):
            known = partial(self.attained, form)
            self.judge.enclosure(method, question or form.question, str(form), pair, known)
        return ends

    def attained(self, form):
        return self.members.furthest(form, -1), self.members.furthest(form, 1)

    def value_at(self, method, question, form, witness, new_row):
        """The form's exact value at a witness, or None if that is no member of full rank."""
        data, values = self.case.read_data(witness), self.case.read_new_row(form, new_row)
        self.judge.count(method, question, "witnesses")
        if not self.members.holds(form, data, values):
            self.judge.fail(method, question, "witness outside its box", str(form))
            return None
        return self.members.value_at(form, data, values)

    def solution_at(self, method, question, witness):
        """The exact fit to a witness, or None if that is no member of full rank."""
        if self.value_at(method, question, self.case.coefficients[0], witness, None) is None:
            return None
        return self.members.solve(self.case.read_data(witness))

    def _judge_witness(self, method, bounds, form, side):
        k, question = form.position, form.question
        given = bounds.witness(k, side), bounds.form_witness(k, side)
        if (value := self.value_at(method, question, form, *given)) is not None:
            self.judge.reached(method, question, str(form), bounds, k, side, value)

    def _judge_refusals(self):
        ranks = {method: getattr(r, "rank", "rejected") for method, r in self._refusals.items()}
        is_singular, is_bounded_finer = not self.members.have_full_rank, False
        for method in (method for method, rank in ranks.items() if rank == "deficient"):
            v = exact(self._refusals[method].dependency or [0])
            if any(v) and self.case.has_dependency(v):
                is_singular = True
            else:
                detail = f"{[shown(entry) for entry in v]}"
                self.judge.fail(method, "coefficients", "false dependency", detail)
        is_open = not (self.fits or is_singular or self.case.is_long)
        if is_open and self.random.random() < 0.2 * self.settings.eagerness:
            with self.judge.watching("sharp", "coefficients"):
                finer = self._fit(self.case, "sharp", _MORE_BITS)
                is_bounded_finer = not isinstance(finer, hf.HullfitError)
        for method in METHODS:
            if is_singular and (method in self.fits or ranks.get(method) == "full"):
                self.judge.fail(method, "coefficients", "false rank", "some member is singular")
        for method, rank in ranks.items():
            self.judge.count(method, "coefficients", "refusals")
            reasons = {
                "as bad input": rank == "rejected",
                "of a singular box": is_singular,
                "where another method or more precision bounds": self.fits or is_bounded_finer,
                "left open": True,
            }
            self.judge.totals[f"refusals {next(filter(reasons.get, reasons))}"] += 1

    def _compare_units(self, method):
        """Powers of two must change no digit of a bound. These ranges are not counted again."""
        changed = self.case.in_other_units(self.random)
        if changed is None or method not in self._ends:
            return
        (other, factors), prec = changed, self.settings.prec
        fail = partial(self.judge.fail, method, "coefficients", "units")
        with self.judge.watching(method, "coefficients"):
            fit = self._fit(other, method, prec)
            self.judge.totals["fits in other units"] += 1
            if isinstance(fit, hf.HullfitError):
                fail(f"refused in only one of two units: {other.description}")
                return
            parts = fit.coef, other.predict(fit, prec)
            theirs = [end for each in parts for end in self.judge.ends(method, "units", each)]
            for k, factor in enumerate(factors):
                own, their = np.array(self._ends[method][k]), np.array(theirs[k])
                if factor is None or not (is_moderate([own, their]) and is_moderate(own * factor)):
                    continue
                if np.any(own * factor != their):
                    was, now = ([shown(end) for end in each] for each in (own, their / factor))
                    fail(f"range {k}: {was} becomes {now} with {other.description}")
