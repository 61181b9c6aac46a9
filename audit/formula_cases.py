"""Cases for `fit`: a formula, a table of decimals, and an error spec for each variable."""

import itertools
import re
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property

import numpy as np

import hullfit as hf
from audit.cases import Box, Form, forecasts_in, pick
from audit.entries import TABLES, Entry
from audit.formulas import FORMULAS, KINKED, ORIGIN
from audit.judge import kinds_in
from audit.oracle import NEVER_ROUNDING, exact, integers
from audit.stated_tables import FITTED_SPECS, NEW_SPECS, Table, read_numbers


class FormulaCase:
    family, spare_rows, is_long, entry = "formula", 0, False, Entry()
    formulas = FORMULAS

    def __init__(self, formula, table, new, is_weighted):
        self.formula, self.table, self.new, self.box = formula, table, new, table.box
        self.is_weighted = is_weighted
        self.weights = exact(table.columns["w"]) if is_weighted else [1] * len(self.box.lo)
        self.description = f"{formula.text}, {len(self.box.lo)} rows, errors {table.errors}"
        self.description += ", weighted" * is_weighted
        units = exact(np.eye(self.rows(self.box.lo).shape[1] - 1))
        self.coefficients = [
            Form("coefficient", k, Box(c, c), {(): integers(c)}) for k, c in enumerate(units)
        ]
        self.forecasts = forecasts_in(new.box)
        for form in self.forecasts:
            grid = _grid(form.box.lo, form.box.hi, 1 if form.is_one_of_many else 2)
            rows = self.rows(np.column_stack([grid, exact([1] * len(grid))]))[:, :-1]
            form.rows = {tuple(at): integers(row) for at, row in zip(grid, rows, strict=True)}

    @property
    def has_constant(self):
        return "0 +" not in self.formula.text or "|" in self.formula.text

    @property
    def error_kinds(self):
        text = self.formula.text
        kinds = {"weights": self.is_weighted, "lags": self.formula.lags, "absorbed": "|" in text}
        kinds["dates"] = ORIGIN in text
        return kinds_in(self.table.errors.values()) | set(filter(kinds.get, kinds))

    @classmethod
    def draw(cls, random, is_staged):
        with localcontext(NEVER_ROUNDING):
            case = cls._draw(random, is_staged)
        takes_dask = not (case.formula.lags or cls.spare_rows)
        case.entry = Entry(pick(random, TABLES | ({} if takes_dask else {"Dask": 0})))
        return case

    @classmethod
    def _sizes(cls, random, is_staged):
        """How many more rows than coefficients, and how many new ones."""
        spare = cls.spare_rows + pick(random, [4, 9] if is_staged else [0, 1, 2, 5])
        new_rows = {12: 2, 30: 2} | ({50: 0.2} if is_staged else {100: 1, 300: 1, 600: 0.5})
        return spare, 1 if cls.spare_rows else pick(random, new_rows)

    @classmethod
    def _draw(cls, random, is_staged):
        formula, (spare, new_rows) = pick(random, cls.formulas), cls._sizes(random, is_staged)
        count = len(formula.columns(*exact(np.ones(len(formula.variables))))) - 1 + spare
        share = 10 ** pick(random, {random.uniform(-18, -4): 1, random.uniform(-4, 0): 4})
        table, new, drawn = Table(is_binary=random.random() < 0.2), Table(), {}
        # An exact table, and a new row that only looks exact: its errors cancel at a kink.
        is_opposed = formula is KINKED and random.random() < 0.5
        specs, new_specs = (["exact"], ["opposed"]) if is_opposed else (FITTED_SPECS, NEW_SPECS)
        for name in formula.variables:
            if name == "g":
                table.add_category(name, (np.arange(count) % 2).tolist())
                new.add_category(name, random.integers(0, 2, new_rows).tolist())
                continue
            values = drawn[name] = draw_values(random, formula, count + new_rows)
            if name == "y" and random.random() < 0.4:  # Zero residuals and zero coefficients.
                a = drawn["a"]
                values = pick(random, [2 * a + 1, a * a, 0 * a + 3])
            if name == "a" and ORIGIN in formula.text:
                table.add_dates(random, name, values[:count], share)
                new.add_dates(random, name, values[count:], share)
                continue
            decades = pick(random, [0, 0, 0, -1, 1, random.uniform(-1, 1)]) * formula.decades
            unit = Decimal(1).scaleb(int(decades))
            values = values * unit
            if is_opposed:
                values[count:] = Decimal(-4)
            table.add_variable(random, name, values[:count], unit, specs, share)
            if name != "y":
                new.add_variable(random, name, values[count:], unit, new_specs, share)
        if is_weighted := random.random() < 0.3:
            table.add_weights(random, count)
        new.drop_repeats()
        return cls(formula, table, new, is_weighted)

    def in_other_units(self, random):
        """A formula's columns need not scale with its variables."""

    def listing(self):
        return f"data = {self.table.columns}\nnew = {self.new.columns}, errors {self.new.errors}"

    # What is asked of hullfit

    @cached_property
    def _given(self):
        return [self.entry.table(each.columns, each.errors) for each in (self.table, self.new)]

    def fit(self, method, prec, options):
        given = {"weights": "w" if self.is_weighted else None, "prec": prec, **options}
        given |= self.entry.reading
        return hf.fit(self.formula.text, self._given[0], self.table.errors, method=method, **given)

    def predict(self, model, prec):
        return model.predict(self._given[1], self.new.errors)

    def decide(self, model, prec, form, relation, threshold):
        """The verdict, its bounds, and a counterexample's data and new row."""
        k, limit = form.position, f"{relation} {threshold}"
        if form.kind == "coefficient":
            check = model.check(f"{model.names[k]} {limit}")
        else:
            at, errors = self.new_row(k)
            check = model.check(f"{model.response} {limit}", at, errors=errors)
        example = check.counterexample
        return check.verdict, check.bounds, None if example is None else (example, example.at)

    def new_row(self, k):
        """Its columns, and their errors."""
        return {name: cells[k : k + 1] for name, cells in self.new.columns.items()}, self.new.errors

    def read_data(self, witness):
        return read_numbers(witness, self.formula.variables)

    def read_new_row(self, form, witness):
        if form.kind == "coefficient":
            return form.box.lo
        return read_numbers(witness, self.formula.variables[:-1])[0]

    # What the oracle needs

    def rows(self, data):
        return np.column_stack(np.broadcast_arrays(*self.formula.columns(*data.T)))

    def form_row(self, form, values):
        key = () if form.kind == "coefficient" else tuple(values)
        if key not in form.rows:
            form.rows[key] = integers(self.rows(np.array([[*values, Fraction(1)]]))[0, :-1])
        return form.rows[key]

    def extreme_row(self, form, solution, sign):
        """Of the rows c met so far, the one that takes sign·cᵀβ furthest."""
        return max(form.rows.values(), key=lambda c: Fraction(sign * c[0] @ solution.tops, c[1]))

    def has_dependency(self, v):
        """The columns are continuous, so a row's cᵀv is zero somewhere if it takes both signs."""

        def crosses(lo, hi, steps):
            sums = self.rows(_grid(lo, hi, steps))[:, :-1] @ v
            return min(sums) <= 0 <= max(sums)

        rows = zip(self.box.lo, self.box.hi, self.weights, strict=True)
        return all(not w or crosses(lo, hi, 2) or crosses(lo, hi, 24) for lo, hi, w in rows)


class LongFormulaCase(FormulaCase):
    """Enough rows to fill the tiles and the vector lanes of the kernels, with some left over."""

    is_long = True
    # With quotients, the denominator that all the rows share would be too long.
    formulas = tuple(each for each in FORMULAS if not re.search(r"/ [ab(]|\*-", each.text))

    @classmethod
    def _sizes(cls, random, is_staged):
        return int(2 ** random.uniform(5.5, 9)), 8


def draw_values(random, formula, count):
    """Few digits give ties and repeated rows, and a large offset gives collinear columns."""
    places = pick(random, [0, 1, 1, 3])
    least = -5 if formula.is_signed and random.random() < 0.5 else 2
    offset = pick(random, {0: 8, 100: 1, 10_000: 1}) if formula.decades else 0
    steps = random.integers(least * 10**places, (least + 11) * 10**places, count)
    return np.array([Decimal(int(step)).scaleb(-places) + offset for step in steps])


def _grid(lo, hi, steps):
    axes = (
        sorted({a + (b - a) * Fraction(k, steps) for k in range(steps + 1)})
        for a, b in zip(lo, hi, strict=True)
    )
    return np.array(list(itertools.product(*axes)))
