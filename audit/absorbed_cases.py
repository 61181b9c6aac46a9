"""Formula cases with absorbed categories, whose dummies the oracle fits as ordinary columns."""

from contextlib import nullcontext
from unittest import mock

import numpy as np

import hullfit as hf
from audit.cases import Box, Form, pick
from audit.formula_cases import FormulaCase
from audit.oracle import Solution, exact, integers
from audit.tied_cases import TiedCase

_NO_DUMMIES = "hullfit.regression.rows.absorbed.AbsorbedSource.has_dummies"


class _Absorbing:
    """Most cases are not allowed real dummies, which so small a table would always get."""

    spare_rows, _dummies = 10, None

    @classmethod
    def draw(cls, random, is_staged):
        case = super().draw(random, is_staged)
        case._absorb(random)
        return case

    def _absorb(self, random):
        columns, lags = self.table.columns, self.formula.lags
        count, terms = len(columns["y"]), []
        for name in "fkmn"[: pick(random, {1: 2, 2: 3, 3: 3, 4: 1})]:
            codes = random.integers(0, pick(random, [1, 2, 3, 3, 4, 6]), count)
            if random.random() < 0.3:  # The two halves of the table share no level.
                codes = codes % 2 + 2 * (np.arange(count) < count // 2)
            columns[name] = [f"level {code}" for code in codes]
            terms.append([name])
        if len(terms) > 2 and random.random() < 0.3:
            terms[-2:] = [terms[-2] + terms[-1]]
        if "h" in columns and random.random() < 0.7:
            terms[0] = ["h"]
        self._drops_intercept = "0 +" not in self.formula.text
        text = f"{self.formula.text} | {' + '.join(map(':'.join, terms))}"
        self.formula = self.formula._replace(text=text)
        self.description = f"{text}, {self.description.partition(', ')[2]}"
        labels = [list(zip(*(columns[name][lags:] for name in t), strict=True)) for t in terms]
        self._dummies = _basis(labels, self.weights)
        reported = len(self.coefficients) - self._drops_intercept
        units = exact(np.eye(reported, reported + self._dummies.shape[1]))
        self.coefficients = [
            Form("coefficient", k, Box(c, c), {(): integers(c)}) for k, c in enumerate(units)
        ]
        self.forecasts, self._is_projected = [], random.random() < 0.7

    def rows(self, data):
        rows = super().rows(data)
        if self._dummies is None:
            return rows
        dummies = np.zeros((*rows.shape[:-1], self._dummies.shape[1]), rows.dtype)
        dummies[..., : len(self._dummies), :] = self._dummies  # Any last row is a new one.
        dummies = exact(dummies) if rows.dtype == object else dummies
        return np.concatenate([rows[..., self._drops_intercept : -1], dummies, rows[..., -1:]], -1)

    def fit(self, method, prec, options):
        with mock.patch(_NO_DUMMIES, False) if self._is_projected else nullcontext():
            try:
                return super().fit(method, prec, options)
            except hf.NoEnclosureError as refusal:
                # A dependency would be among hullfit's own choice of dummies, so it is not judged.
                raise hf.NoEnclosureError(str(refusal)) from None


class AbsorbedCase(_Absorbing, FormulaCase):
    pass


class AbsorbedTiedCase(_Absorbing, TiedCase):
    pass


def _basis(labels, weights):
    """Each dummy that is independent of those before it."""
    kept = np.zeros((len(weights), 0), object)
    for own in labels:
        for level in sorted(set(own)):
            more = np.column_stack([kept, exact([int(label == level) for label in own])])
            if Solution(np.column_stack([more, more[:, 0]]), weights).has_full_rank:
                kept = more
    return kept
