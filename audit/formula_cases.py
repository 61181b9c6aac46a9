"""Cases for `fit`: a formula, a table of decimals, and an error spec for each variable."""

import itertools
import math
import re
from datetime import datetime, timedelta
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property

import numpy as np

import hullfit as hf
from audit.cases import Box, Form, forecasts_in, pick
from audit.entries import TABLES, Entry
from audit.formulas import FORMULAS, ORIGIN
from audit.judge import kinds_in
from audit.oracle import NEVER_ROUNDING, exact, integers

_LEVELS = ("first", "second")
_NEW_SPECS = ["exact", "absolute", "relative", "col", "ppm", "signed", "factor", "sum"]
_FITTED_SPECS = [*_NEW_SPECS, "both", "digits", "decimals", "sig", "between", "brackets", "cell"]
_TIME_SPECS = ["exact", "absolute", "col", "signed", "between"]
_ORIGIN = datetime.fromisoformat(ORIGIN)


class Table:
    """Columns of text with their error specs, and the exact box that these mean.

    If it `is_binary`, the values are floats, wherever their digits say nothing of their errors.
    """

    def __init__(self, is_binary=False):
        self.columns, self.errors, self._ends, self._is_binary = {}, {}, [], is_binary

    @property
    def box(self):
        return Box(*(np.column_stack(side) for side in zip(*self._ends, strict=True)))

    def drop_repeats(self):
        box = self.box
        kept = list(
            {(*lo, *hi): k for k, (lo, hi) in enumerate(zip(box.lo, box.hi, strict=True))}.values()
        )
        self.columns = {name: [cells[k] for k in kept] for name, cells in self.columns.items()}
        self._ends = [[end[kept] for end in ends] for ends in self._ends]

    def add_category(self, name, codes):
        self.columns[name] = [_LEVELS[code] for code in codes]
        self._ends.append([exact(codes)] * 2)

    def add_weights(self, random, count):
        weights = {"1": 3, "2": 2, "0.1": 2, "7.3": 2, "1e-12": 0.3, "1e6": 0.3, "0": 0.4}
        self.columns["w"] = ["3", *(pick(random, weights) for _ in range(count - 1))]

    def add_dates(self, random, name, days, share):
        self.add_variable(random, name, days, Decimal(1), _TIME_SPECS, share)
        for column in {name, f"{name}_lo", f"{name}_hi"} & self.columns.keys():
            self.columns[column] = [_stamp(Decimal(text)) for text in self.columns[column]]

    def add_variable(self, random, name, values, unit, specs, share):
        """`share` is about the radius over the unit."""
        size = Decimal(f"{share * random.uniform(0.3, 1):.1e}")
        relative = float(size * unit) / float(max(max(abs(values)), unit))
        percent = Decimal(f"{100 * relative:.1e}")
        below = above = size * unit * np.array(random.integers(0, 3, len(values)), object) / 2
        kind = pick(random, specs)
        if kind in ("digits", "sig") and (not all(values) or set(values) == {1}):
            kind = "exact"
        if self._is_binary and kind in _NEW_SPECS and specs is not _TIME_SPECS:
            values = np.array([Decimal.from_float(float(value)) for value in values])
        self.columns[name] = [str(value) for value in values]
        match kind:
            case "exact" | "absolute" | "relative" | "both":
                parts = {"absolute": f"{size * unit}", "relative": f"{percent}%"}
                used = [part for part in parts if kind in (part, "both")]
                self.errors[name] = "+".join(parts[part] for part in used) or "exact"
                below = above = size * unit * ("absolute" in used) + (
                    abs(values) * percent / 100 * ("relative" in used)
                )
            case "ppm":
                self.errors[name] = f"{percent * 10_000}ppm"
                below = above = abs(values) * percent / 100
            case "signed":
                below, above = size * unit * pick(random, [-1, 0, 1]) / 2, size * unit
                self.errors[name] = f"signed:{-below},{above}"
            case "factor":
                self.errors[name] = f"signed:{-percent / 4}%,{percent}%"
                moves = values * percent / -400, values * percent / 100
                below, above = -np.minimum(*moves), np.maximum(*moves)
            case "sum":
                self.errors[name] = f"col:{name}_radius+{percent}%+signed:0,{size * unit}"
                self.columns[f"{name}_radius"] = [str(radius) for radius in above]
                below = above + abs(values) * percent / 100
                above = below + size * unit
            case "digits" | "decimals":
                self.errors[name] = kind
                self.columns[name] = [f"{value:f}" for value in values]
                places = max(len(text.partition(".")[2]) for text in self.columns[name])
                below = above = Decimal(5).scaleb(-places - 1) * bool(places or kind == "digits")
            case "brackets":
                lo, hi = values - below[::-1], values + above
                form = pick(random, ["{}-{}", "{} to {}", "({},{}]"])
                self.columns[name] = [form.format(*ends) for ends in zip(lo, hi, strict=True)]
                self.errors[name] = f"brackets+{size * unit}"
                below, above = below[::-1] + size * unit, above + size * unit
            case "sig":
                figures = max(len(value.as_tuple().digits) for value in values) + 1
                self.errors[name] = f"sig:{figures}"
                below = above = np.array(
                    [Decimal(5).scaleb(v.adjusted() - figures) for v in values]
                )
            case "col":
                self.errors[name] = f"col:{name}_radius"
                self.columns[f"{name}_radius"] = [str(radius) for radius in above]
            case "between":
                below = below[::-1]
                self.errors[name] = f"between:{name}_lo,{name}_hi"
                self.columns[f"{name}_lo"] = [str(end) for end in values - below]
                self.columns[f"{name}_hi"] = [str(end) for end in values + above]
            case "cell":
                self.columns[name] = [f"{v}±{r}" for v, r in zip(values, above, strict=True)]
        self._ends.append([exact(values - below), exact(values + above)])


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
            table.add_variable(random, name, values[:count], unit, _FITTED_SPECS, share)
            if name != "y":
                new.add_variable(random, name, values[count:], unit, _NEW_SPECS, share)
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
            at = {name: column[k : k + 1] for name, column in self.new.columns.items()}
            check = model.check(f"{model.response} {limit}", at, errors=self.new.errors)
        example = check.counterexample
        return check.verdict, check.bounds, None if example is None else (example, example.at)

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


def read_numbers(witness, names):
    lengths = {name: len(witness[name]) for name in names}
    if len(set(lengths.values())) > 1:
        raise ValueError(f"the columns of a witness have the lengths {lengths}")
    codes = [_LEVELS.index(label) for label in witness.get("g", [])]
    return np.column_stack(
        [exact(codes if name == "g" else _days(witness[name])) for name in names]
    )


def _stamp(days):
    whole = math.floor(days * 86400)
    fraction = f"{days * 86400 - whole:f}".partition(".")[2]
    return f"{_ORIGIN + timedelta(seconds=whole):%Y-%m-%dT%H:%M:%S}.{fraction or 0}"


def _days(cells):
    """Time stamps as days since the origin. Numbers stay as they are."""

    def days(stamp):
        whole, _, fraction = stamp.partition(".")
        seconds = (datetime.fromisoformat(whole) - _ORIGIN) // timedelta(seconds=1)
        return (seconds + Fraction(f"0.{fraction or 0}")) / 86400

    return [days(cell) if isinstance(cell, str) else cell for cell in cells]
