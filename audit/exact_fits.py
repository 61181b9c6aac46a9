"""One exact fit, with its bounds, witnesses or refusal judged in exact arithmetic."""

import math
from fractions import Fraction
from functools import partial

import numpy as np

import hullfit as hf
from audit.cases import Settings, pick
from audit.exact_fit_cases import ExactFitCase, solved
from audit.judge import SIGNS, Judge, judged_once
from audit.oracle import decimal_text, exact

_QUESTION = "exact fits"
_NEAR = Fraction(1, 10**20)
"""A curved row may have no rational root. Its witness is then this near to one."""


class ExactFitTrial:
    def __init__(self, number, random):
        self.case, self._random = ExactFitCase.draw(random), random
        self._method = pick(random, {"auto": 4, "fast": 1})
        options = {self._method: {"budget": pick(random, {1_000_000: 5, 30_000: 1, 0: 0.3})}}
        lowered = pick(random, [{}, {"methods.exact_fit.pool._FIRST_ROWS": 2}])
        prec, kernels = pick(random, {None: 8, 100: 1}), pick(random, ["always", "never"])
        self.settings = Settings(prec, options, None, lowered, kernels=kernels)
        self.judge = Judge(number, self.settings.rows(self.case))
        self._fail = partial(self.judge.fail, self._method, _QUESTION)
        self._count = partial(self.judge.count, self._method, _QUESTION)

    def run(self):
        return judged_once(self, self._method, _QUESTION, self._ask)

    def _ask(self):
        case, units = self.case, exact(np.eye(len(self.case.terms)))
        given = {"method": self._method, "prec": self.settings.prec, "exact_fit": True}
        given |= self.settings.options[self._method] | (
            {"weights": "w"} if case.is_weighted else {}
        )
        texts = {name: list(map(decimal_text, own)) for name, own in case.columns.items()}
        try:
            model = hf.fit(
                case.formula,
                case.entry.table(texts, {}),
                case.errors,
                **given,
                **case.entry.reading,
            )
        except hf.NoEnclosureError as refusal:
            return self._judge_refusal(refusal, units)
        new = exact(self._random.integers(-9, 10, (2, 1)).tolist())
        corners = case.design(new + exact([[-1, -1, 1, 1], [-1, 1, -1, 1]]) / 4).T
        members = list(case.members(self._random, np.vstack([units, corners])))
        self.judge.totals.update(members=len(members))
        for k, unit in enumerate(units):
            self._judge(
                model.coef, k, "coefficient", [unit @ b for b in members], lambda _, u=unit: u
            )

        row = {name: new[k] for name, k in case.variables.items() if name != "y"}
        forecast = model.predict(row, "0.25")

        def form(side):
            moved = forecast.form_witness(0, side)
            at = np.array([exact(moved.get(name, new[k])) for k, name in enumerate("xz")])
            if (abs(at - new) > Fraction(1, 4)).any():
                self._fail("witness outside its box", "the new row")
            return case.design(at)[:, 0]

        values = [corner @ b for b in members for corner in corners]
        return self._judge(forecast, 0, "interval forecast", values, form)

    def _judge(self, bounds, k, kind, values, form):
        ends = self.judge.ends(self._method, _QUESTION, bounds)[k]
        known = (min(values), max(values)) if values else None
        self.judge.enclosure(self._method, _QUESTION, f"{kind} {k}", ends, lambda: known)
        for side, sign in SIGNS.items():
            if (b := self._witnessed(bounds, k, side)) is not None:
                inner, value = Fraction(getattr(bounds, f"inner_{side}")[k]), form(side) @ b
                if sign * (inner - value) > self._slack * (1 + abs(value)):
                    self._fail("inner bound not reached", f"{kind} {k}, {side}")

    @property
    def _slack(self):
        return 0 if set(self.case.terms) <= {"1", "x", "z"} else _NEAR

    def _witnessed(self, bounds, k, side):
        """The coefficients that fit the witness, if it has only one such set."""
        case, data = self.case, bounds.witness(k, side)
        table = np.array([exact(data.get(name, case.table[j])) for j, name in enumerate("xzy")])
        self._count("witnesses")
        if not case.holds(table, bounds.witness_errors(k, side)):
            self._fail("witness outside its box", f"form {k}, {side}")
        X, y = case.design(table).T[case.weights > 0], table[2, case.weights > 0]
        b = solved(np.column_stack([X.T @ X, -X.T @ y]))
        if b is not None and (abs(X @ b - y) > self._slack * (1 + abs(y))).any():
            self._fail("witness has a residual", f"form {k}, {side}")
        return b

    def _judge_refusal(self, refusal, units):
        self._count("refusals")
        self.judge.totals[f"exact fits refused as {refusal.exact_fit}"] += 1
        none, some = refusal.growth or (0, math.inf)

        def has_member(scale):
            return any(True for _ in self.case.members(self._random, units, Fraction(scale)))

        if none and has_member(none):
            self._fail("miss", f"there is an exact fit at {none} times the errors")
        if some < math.inf and self.case.is_enumerable and not has_member(some):
            self._fail("false existence", f"there is none at {some} times the errors")
