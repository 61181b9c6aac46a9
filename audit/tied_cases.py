"""Cases for `fit` whose errors tie rows together: offsets, gains, outliers and lagged readings."""

import itertools
import re
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

import numpy as np

from audit.cases import FEW, Box, Form, pick
from audit.formula_cases import FormulaCase, draw_values
from audit.formulas import FORMULAS, LAGGED, ORIGIN
from audit.oracle import exact, integers
from audit.stated_tables import Table, read_numbers
from audit.unknowns import Rare, Shared, Variable

_FORMULAS = {
    formula: 4 if formula.text in ("y ~ a", "y ~ a + b", "y ~ g + a", "y ~ g * a") else 1
    for formula in FORMULAS
    if ORIGIN not in formula.text
} | dict.fromkeys(LAGGED, 2)
_FREE_SPECS = {"exact": 5, "absolute": 2, "relative": 1, "col": 1, "signed": 1}
_NEW_ROWS = {1: 4, 2: 2, 4: 2, 40: 0.8, 80: 0.4}
_KINDS = [
    *([], ["offset"], ["gain"], ["outliers"], ["outliers"], ["offset", "gain"]),
    *(["offset", "offset"], ["offset", "outliers"], ["gain", "outliers"], ["outliers"] * 2),
]


class TiedCase(FormulaCase):
    """The rows of `columns` after `count` are new. There, those in `own` have their own errors.

    `variables` says what the readings of each may be, in the order of the formula's.
    """

    formulas, free_specs, allows_other_instruments = _FORMULAS, _FREE_SPECS, True

    def __init__(self, formula, columns, errors, variables, count, own=()):
        self.formula, self.variables, self.count, self.own = formula, variables, count, own
        fitted = {name: column[:count] for name, column in columns.items()}
        self.table = SimpleNamespace(columns=fitted, errors=errors)
        self._later = {name: column[count:] for name, column in columns.items() if name != "w"}
        steps = len(self._later["y"])
        given, stated = self.new_rows(formula.current if steps == 1 else formula.variables)
        self.new = SimpleNamespace(columns=given, errors=stated)
        self.is_weighted = "w" in columns
        self.weights = exact(fitted.get("w", [1] * count))[formula.lags :]
        self.description = f"{formula.text}, {count} rows, errors {errors}"
        width = self.rows([each.mid for each in variables.values()]).shape[1]
        self.coefficients = [
            Form("coefficient", k, Box(c, c), {(): integers(c)})
            for k, c in enumerate(exact(np.eye(width - 1)))
        ]
        self.forecasts = [Form("interval forecast", k, None, {}, steps > FEW) for k in range(steps)]

    def new_rows(self, variables, rows=slice(None)):
        """The columns of these variables and of the groups, and any errors of their own."""
        given = {
            name: cells[rows] for name, cells in self._later.items() if name[0] in f"gh{variables}"
        }
        return given, {name: self.table.errors[name] for name in self.own if name in given} or None

    def new_row(self, k):
        return self.new_rows(self.formula.current, slice(k, k + 1))

    @classmethod
    def _draw(cls, random, is_staged):
        formula = pick(random, cls.formulas)
        width = len(formula.columns(*exact(np.ones((len(formula.variables), 1)))))
        count = width + formula.lags + pick(random, [4, 7] if is_staged else [1, 2, 4])
        count += cls.spare_rows
        share = 10 ** pick(random, {random.uniform(-18, -3): 1, random.uniform(-2.5, 0.2): 7})
        table, variables = Table(), {}
        total = count + (1 if cls.spare_rows else pick(random, _NEW_ROWS))
        own, batches = [], random.integers(0, 3, total)
        batches[count:] = random.choice(batches[:count], total - count)
        if cls.allows_other_instruments:
            own = [name for name in formula.variables if name != "g" and random.random() < 0.25]
            batches[count:] = random.integers(0, 4, total - count)
        table.columns["h"] = [f"batch {batch}" for batch in batches]
        for name in sorted(formula.variables, key=lambda name: name != "g"):
            shared, rare = [], []
            if name == "g":
                table.add_category(name, (np.arange(total) % 2).tolist())
            else:
                unit = Decimal(1).scaleb(pick(random, [0, 0, 0, 0, -1, 1]) * formula.decades)
                values, kinds = draw_values(random, formula, total) * unit, pick(random, _KINDS)
                if f"lag({name}" in formula.text and random.random() < 0.3:
                    values, kinds = _with_rivals(values, unit, count - formula.lags), ["outliers"]
                free_share = share * pick(random, [0.01, 0.3, 1])
                table.add_variable(random, name, values, unit, cls.free_specs, free_share)
                for kind in kinds:
                    # An error of several new readings' own cannot go by group.
                    groups = [None, None, "h", "g" if "g" in table.columns else None]
                    group = None if name in own and name in formula.series else pick(random, groups)
                    part = _add_part(random, table, name, kind, unit, share, group, count)
                    if name in own and kind != "outliers":
                        part.labels[count:] = [f"other {label}" for label in part.labels[count:]]
                    (rare if kind == "outliers" else shared).append(part)
            box = table.box
            variables[name] = Variable(box.lo[:, -1], box.hi[:, -1], shared, rare)
        if cls.allows_other_instruments and random.random() < 0.25:
            table.add_weights(random, total)
        variables = {name: variables[name] for name in formula.variables}
        lowest = (v.mid - abs(v.moves).sum(axis=0) for name, v in variables.items() if name != "g")
        if not formula.is_signed and any(min(each) <= 0 for each in lowest):
            return cls._draw(random, is_staged)  # Several parts together may leave a log's domain.
        return cls(formula, table.columns, table.errors, variables, count, own)

    def read_new_row(self, form, witness):
        """Each value that it gives, by its variable and its place among the readings."""
        found = {}
        for column in [] if form.kind == "coefficient" else witness:
            named = re.fullmatch(r"(?:lag\()?(\w)(?:, (\d)\))?", column)
            if named and named[1] in self.variables:
                place = self.count + form.position - int(named[2] or 0)
                found[named[1], place] = read_numbers(witness, [column]).item()
        return found

    def joined(self, data, new_row):
        """The readings of each variable. None stands for one that a witness does not give."""
        later = [None] * len(self._later["y"])
        readings = {name: [*own, *later] for name, own in zip(self.variables, data.T, strict=True)}
        for (name, place), value in new_row.items():
            if readings[name][place] not in (None, value):
                raise ValueError(f"a witness has two values of reading {place} of {name}")
            readings[name][place] = value
        return list(readings.values())

    def rows(self, readings):
        """[X y], with the new rows last. The readings may have a first axis for many tables."""
        columns = np.broadcast_arrays(*self.formula.columns(*readings))
        return np.stack(columns, axis=-1)[..., self.formula.lags :, :]

    def has_dependency(self, v):
        """With every tied unknown at 0, which is where hullfit looks for one."""

        def crosses(steps):
            places = [Fraction(k, steps) for k in range(steps + 1)]
            axes = (
                [each.mid] if name in self.formula.series else list(map(each.untied.at, places))
                for name, each in self.variables.items()
            )
            tables = ([own[: self.count] for own in each] for each in itertools.product(*axes))
            sums = np.array([self.rows(each)[:, :-1] @ v for each in tables])
            return np.all((sums.min(axis=0) <= 0) & (sums.max(axis=0) >= 0) | (self.weights == 0))

        return crosses(2) or crosses(12)


def _with_rivals(values, unit, lagged):
    """Two readings stand far out, so an outlier does as much in the table as in the forecast."""
    rivals = values.copy()
    rivals[[0, lagged]] = values[0] + 1000 * unit
    return rivals


def _add_part(random, table, name, kind, unit, share, group, count):
    """Adds a part to the variable's spec, and returns what it means."""
    values = exact(table.columns[name])
    size = Decimal(f"{share * random.uniform(0.3, 1):.1e}")
    if kind == "gain" or (kind == "outliers" and random.random() < 0.2):
        percent = Decimal(
            f"{100 * float(size) / max(float(max(abs(values)) / Fraction(unit)), 1):.1e}"
        )
        text = f"{percent}%"
        sizes = (values if kind == "gain" else abs(values)) * Fraction(percent) / 100
    else:
        text, sizes = f"{size * unit}", exact([size * unit] * len(values))
    if kind == "outliers":
        most = pick(random, {1: 5, 2: 3, len(values): 0.3})
        text, part = f"outliers:{most},{text}", Rare(sizes, most, range(count))
    else:
        labels = list(table.columns[group]) if group else [""] * len(values)
        text, part = f"{kind}:{text}" + (f"@{group}" if group else ""), Shared(sizes, labels)
    table.errors[name] = f"{table.errors[name]}+{text}".removeprefix("exact+")
    return part
