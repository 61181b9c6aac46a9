"""Cases for `lstsq`: a box of data and of forms, stated in each way that users can."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

import numpy as np

import hullfit as hf
from audit import matrix_draws as draws
from audit.cases import Box, Form, forecasts_in, pick
from audit.entries import MATRICES, Entry
from audit.oracle import exact, integers

_STYLES = {
    "float bounds": 3,
    "float midrad": 4,
    "decimal bounds": 1,
    "decimal midrad": 2,
    "fraction midrad": 0.5,
}


def is_moderate(values):
    """Whether every value is zero, or far from overflow and underflow."""
    return all(not value or 1e-280 < abs(value) < 1e280 for value in np.ravel(values))


@dataclass(frozen=True)
class Statement:
    """The two arrays that make an interval matrix."""

    first: np.ndarray
    second: np.ndarray
    is_midrad: bool

    @classmethod
    def of(cls, mid, rad, decades, style, digits):
        kind, layout = style.split()
        pair = (mid, rad) if layout == "midrad" else (mid - rad, mid + rad)
        decades = np.broadcast_to(decades, mid.shape)

        def written(values):
            if kind == "float":
                return np.ldexp(values, np.round(decades * math.log2(10)).astype(int))
            text = np.frompyfunc(lambda v, k: str(Decimal(f"{v:.{digits}e}").scaleb(k)), 2, 1)
            texts = text(values, decades)
            return texts if kind == "decimal" else exact(texts) / 3

        return cls(*map(written, pair), layout == "midrad")

    def box(self):
        first, second = exact(self.first), exact(self.second)
        return Box(first - second, first + second) if self.is_midrad else Box(first, second)

    def matrix(self, index, prec, entry):
        first, second = self.first[index], self.second[index]
        if self.is_midrad:
            second = second[0] if np.all(second == second[0]) else entry.array(second)
            return hf.IntervalMatrix.from_midrad(entry.array(first), second, prec=prec)
        second = None if np.all(first == second) else entry.array(second)
        return hf.IntervalMatrix(entry.array(first), second, prec=prec)

    def shifted(self, factors):
        """The same box in other units, or None if overflow or underflow is near."""
        pair = exact([self.first, self.second])
        moved = pair * factors
        if not (is_moderate(pair) and is_moderate(moved)):
            return None
        first, second = moved.astype(self.first.dtype)
        return replace(self, first=first, second=second)


class MatrixCase:
    family, is_long, error_kinds = "matrix", False, ("boxes",)

    def __init__(self, data, new, description, entry=None):
        self.data, self.new, self.description = data, new, description
        self.box, self.entry = data.box(), entry or Entry("arrays")
        self.weights = [1] * len(self.box.lo)
        units = exact(np.eye(self.box.lo.shape[1] - 1))
        self.coefficients = [Form("coefficient", k, Box(c, c)) for k, c in enumerate(units)]
        self.forecasts = forecasts_in(new.box())

    @classmethod
    def _shape(cls, random, is_staged):
        """The rows, the columns, and how many sets of forecasts."""
        columns = pick(random, {1: 2, 2: 6, 3: 5, 4: 2, 6: 0.3})
        rows = columns + pick(random, [0, 3, 6, 11, 20] if is_staged else [0, 0, 1, 1, 2, 3, 5, 8])
        sets = {1: 1, 2: 3} | ({8: 0.2} if is_staged else {8: 1, 24: 1.5, 48: 1})
        return rows, columns, pick(random, sets) if columns > 1 else 1

    @classmethod
    def draw(cls, random, is_staged):
        rows, columns, sets = cls._shape(random, is_staged)
        X, design = draws.design(random, rows, columns)
        y, response = draws.response(random, X)
        order = np.arange(rows)
        if repeats := rows > columns and random.random() < 0.25:
            order[columns:] = random.integers(0, columns + 1, rows - columns)
        rad, errors = draws.radii(random, X[order], y[order])
        by_row, by_column, scales = draws.decades(random, rows, columns)
        mid = np.column_stack([X, y])[order]
        # The largest entries of a column are then near its power of ten, and cannot overflow.
        by_column = by_column - 3 * (np.log10(abs(mid).max(axis=0) + 1) // 3).astype(int)
        style = pick(random, _STYLES)
        digits = pick(random, [16, 22] if design.startswith(("col", "pow")) else [2, 5, 16, 22])
        data = Statement.of(mid, rad[order], by_row[order, None] + by_column, style, digits)
        new = Statement.of(*draws.forecasts(random, X, sets), by_column[:-1], style, digits)
        entry = Entry(pick(random, MATRICES) if style.startswith("float") else "arrays")
        words = [f"{rows} × {columns} {design}", response, errors, scales, style]
        return cls(data, new, ", ".join(words + ["repeated rows"] * repeats), entry)

    def in_other_units(self, random):
        """This case with each column times a power of two, and the factor of each form's value.

        Zeros have no units, and their bounds are only the allowance for underflow. So a y of
        zeros keeps its units, and a form of zeros has the factor None.
        """
        shifts = random.integers(-1, 2, self.box.lo.shape[1]) * pick(random, [1, 7, 60, 400])
        shifts += random.integers(-3, 4, len(shifts))
        shifts[-1] *= bool(self.box.lo[:, -1].any() or self.box.hi[:, -1].any())
        factors = np.array([Fraction(2) ** int(shift) for shift in shifts])
        data, new = self.data.shifted(factors), self.new.shifted(factors[:-1])
        if data is None or new is None:
            return None
        other = MatrixCase(data, new, f"columns times 2^{shifts.tolist()}", self.entry)
        has_units = (form.box.lo.any() or form.box.hi.any() for form in self.forecasts)
        of_forecasts = (factors[-1] if has else None for has in has_units)
        return other, [*(factors[-1] / factors[:-1]), *of_forecasts]

    def listing(self):
        parts = {"[X y]": self.data, "C": self.new}
        return "\n".join(
            f"{name} = {s.first.tolist()}\n  {'±' if s.is_midrad else 'to'} {s.second.tolist()}"
            for name, s in parts.items()
        )

    # What is asked of hullfit

    def fit(self, method, prec, options):
        X, y = (self.data.matrix(np.s_[:, part], prec, self.entry) for part in (slice(-1), -1))
        return hf.lstsq(X, y, method, **options)

    def predict(self, fit, prec):
        return fit.enclose(self.new.matrix(slice(None), prec, Entry()))

    def decide(self, fit, prec, form, relation, threshold):
        """The verdict, its bounds, and a counterexample's data and new row."""
        c = hf.IntervalMatrix(form.box.lo, form.box.hi, prec=prec)
        decision = fit.decide(c, threshold, relation)
        bounds, side, example = decision.bounds, decision.side, None
        if decision.verdict == "refuted":
            example = bounds.witness(0, side), bounds.form_witness(0, side)
        return decision.verdict, bounds, example

    def read_data(self, witness):
        return np.column_stack([exact(part) for part in witness])

    def read_new_row(self, form, witness):
        return form.box.lo if witness is None else exact(witness[0])

    # What the oracle needs

    def rows(self, data):
        return data

    def form_row(self, form, values):
        return integers(values)

    def extreme_row(self, form, solution, sign):
        """The c of the form's box that takes sign·cᵀβ furthest."""
        key = form.kind == "interval forecast" and tuple(sign * solution.tops > 0)
        if key not in form.rows:
            form.rows[key] = integers(np.where(key, form.box.hi, form.box.lo))
        return form.rows[key]

    @property
    def constant_column(self):
        """The position of an exact one in X, or None."""
        is_constant = (self.box.lo == self.box.hi[0]) & (self.box.hi == self.box.lo[0])
        return next(iter(np.flatnonzero(is_constant[:, :-1].all(axis=0))), None)

    def has_dependency(self, v):
        ends = self.box.lo[:, :-1] * v, self.box.hi[:, :-1] * v
        return np.all((np.minimum(*ends).sum(axis=1) <= 0) & (np.maximum(*ends).sum(axis=1) >= 0))


class LongMatrixCase(MatrixCase):
    """Enough rows to fill the tiles and the vector lanes of the kernels, with some left over."""

    is_long = True

    @classmethod
    def _shape(cls, random, is_staged):
        return int(2 ** random.uniform(5.5, 10.5)), pick(random, {1: 1, 2: 3, 3: 3, 5: 2, 9: 1}), 1
