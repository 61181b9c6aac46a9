"""The tied cases whose columns are plain readings, put to `lstsq`."""

import re

import numpy as np

import hullfit as hf
from audit.entries import Entry
from audit.formulas import FORMULAS, LAGGED
from audit.oracle import exact
from audit.tied_cases import TiedCase

_PLAIN = (
    *("y ~ a", "y ~ a + b", "y ~ g + a", "y ~ lag(y, 1)", "y ~ lag(y, 1) + lag(y, 2)"),
    *("y ~ a + lag(y, 3)", "y ~ a + lag(a, 1)"),
)


class TiedMatrixCase(TiedCase):
    """`lstsq` ties no reading of a new row to the table, so lagged cases have no forecast."""

    family, allows_other_instruments, constant_column = "matrix", False, 0
    formulas = tuple(formula for formula in FORMULAS + LAGGED if formula.text in _PLAIN)
    free_specs = ("exact", "exact", "exact", "absolute", "relative", "signed")

    def __init__(self, formula, columns, errors, variables, count, own=()):
        super().__init__(formula, columns, errors, variables, count, own)
        terms = re.findall(r"\b([abgy])\b(?:, (\d))?", formula.text.partition("~")[2] + " + y")
        self._readings = {j: (name, int(lag or 0)) for j, (name, lag) in enumerate(terms, 1)}
        recorded = [each.mid if v == "g" else exact(columns[v]) for v, each in variables.items()]
        self._matrix = exact(self.rows(recorded))
        self.forecasts = [] if formula.lags else self.forecasts
        self.description += ", as matrices"

    @classmethod
    def draw(cls, random, is_staged):
        case = super().draw(random, is_staged)
        case.entry = Entry("arrays")
        return case

    def _groups(self, variables):
        """Each group that their errors have, and how many readings come before the first row."""
        found = {}
        for name, lag in self._readings.values():
            for group in re.findall(
                r"@(\w)", self.table.errors.get(name, "") * (name in variables)
            ):
                found[group] = max(lag, found.get(group, 0))
        return found

    def fit(self, method, prec, options):
        fitted = self._matrix[: len(self.weights)]
        X, y = (hf.IntervalMatrix(fitted[:, k], prec=prec) for k in (slice(-1), -1))
        heads = {name: j for j, (name, lag) in self._readings.items() if not lag} | {"y": "y"}
        first = self.formula.lags
        stated = {
            "errors": {heads[name]: spec for name, spec in self.table.errors.items()},
            "lags": {j: (heads[name], lag) for j, (name, lag) in self._readings.items() if lag},
            "groups": {
                g: self.table.columns[g][first - k :] for g, k in self._groups("aby").items()
            },
        }
        return hf.lstsq(X, y, method, **stated, **options)

    def _forms(self, prec, rows=slice(None)):
        labels = {group: self.new.columns[group][rows] for group in self._groups("ab")}
        has_errors = set(self.table.errors.values()) != {"exact"}
        return hf.IntervalMatrix(
            self._matrix[self.count :][rows, :-1], prec=prec
        ), labels or has_errors

    def predict(self, fit, prec):
        c, instrument = self._forms(prec)
        return fit.enclose(c, same_instrument=instrument)

    def decide(self, fit, prec, form, relation, threshold):
        row = slice(form.position, form.position + 1)
        c, instrument = (
            (form.box.lo, False) if form.kind == "coefficient" else self._forms(prec, row)
        )
        decision = fit.decide(c, threshold, relation, same_instrument=instrument)
        bounds, side = decision.bounds, decision.side
        return decision.verdict, bounds, (bounds.witness(0, side), bounds.form_witness(0, side))

    def read_data(self, witness):
        """Raises ValueError if one reading has two values, or the constant has moved."""
        rows, first = np.column_stack([exact(each) for each in witness]), self.formula.lags
        data = np.full((first + len(rows), len(self.variables)), None)
        for j, (name, lag) in self._readings.items():
            cells = data[first - lag : len(data) - lag, self.formula.variables.index(name)]
            if np.any(np.not_equal(cells, None) & (cells != rows[:, j]) | (rows[:, 0] != 1)):
                raise ValueError(f"column {j} of a witness disagrees with the others")
            cells[:] = rows[:, j]
        return data

    def read_new_row(self, form, witness):
        if form.kind == "coefficient":
            return {}
        row, place = exact(witness).ravel(), self.count + form.position
        return {(name, place): row[j] for j, (name, _) in self._readings.items() if j < len(row)}
