"""Cases for `fit` whose errors tie rows together: offsets, gains, outliers and lagged readings."""

import itertools
import re
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

import numpy as np

from audit.cases import Box, Form, pick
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
_KINDS = [
    *([], ["offset"], ["gain"], ["outliers"], ["outliers"], ["offset", "gain"]),
    *(["offset", "offset"], ["offset", "outliers"], ["gain", "outliers"], ["outliers"] * 2),
]


class TiedCase(FormulaCase):
    """The last row of `columns` is the new one, in which those in `own` have their own errors.

    `variables` says what the readings of each may be, in the order of the formula's.
    """

    formulas, free_specs, allows_other_instruments = _FORMULAS, _FREE_SPECS, True

    def __init__(self, formula, columns, errors, variables, own=()):
        self.formula, self.variables = formula, variables
        fitted = {name: column[:-1] for name, column in columns.items()}
        self.table = SimpleNamespace(columns=fitted, errors=errors)
        given = {
            "g",
            "h",
            *(f"{name}{end}" for name in _current(formula) for end in ("", "_radius")),
        }
        self.new = SimpleNamespace(
            columns={name: column[-1:] for name, column in columns.items() if name in given},
            errors={name: errors[name] for name in own} or None,
        )
        self.is_weighted = "w" in columns
        self.weights = exact(fitted.get("w", [1] * len(fitted["y"])))[formula.lags :]
        self.description = f"{formula.text}, {len(fitted['y'])} rows, errors {errors}"
        width = self.rows([each.mid for each in variables.values()]).shape[1]
        self.coefficients = [
            Form("coefficient", k, Box(c, c), {(): integers(c)})
            for k, c in enumerate(exact(np.eye(width - 1)))
        ]
        self.forecasts = [Form("interval forecast", 0, None)]

    @classmethod
    def _draw(cls, random, is_staged):
        formula = pick(random, cls.formulas)
        width = len(formula.columns(*exact(np.ones((len(formula.variables), 1)))))
        count = width + formula.lags + pick(random, [4, 7] if is_staged else [1, 2, 4])
        count += cls.spare_rows
        share = 10 ** pick(random, {random.uniform(-18, -3): 1, random.uniform(-2.5, 0.2): 7})
        table, variables = Table(), {}
        own, batches = [], random.integers(0, 3, count)
        batches[-1] = batches[-2]
        if cls.allows_other_instruments:
            own = [name for name in _current(formula) if random.random() < 0.25]
            own, batches[-1] = [n for n in own if n not in formula.series], random.integers(0, 4)
        table.columns["h"] = [f"batch {batch}" for batch in batches]
        for name in sorted(formula.variables, key=lambda name: name != "g"):
            shared, rare = [], []
            if name == "g":
                table.add_category(name, (np.arange(count) % 2).tolist())
            else:
                unit = Decimal(1).scaleb(pick(random, [0, 0, 0, 0, -1, 1]) * formula.decades)
                values, kinds = draw_values(random, formula, count) * unit, pick(random, _KINDS)
                if f"lag({name}" in formula.text and random.random() < 0.3:
                    values, kinds = _with_rivals(values, unit, formula.lags), ["outliers"]
                free_share = share * pick(random, [0.01, 0.3, 1])
                table.add_variable(random, name, values, unit, cls.free_specs, free_share)
                for kind in kinds:
                    part = _add_part(random, table, name, kind, unit, share, name in own)
                    (rare if kind == "outliers" else shared).append(part)
            box = table.box
            variables[name] = Variable(box.lo[:, -1], box.hi[:, -1], shared, rare)
        if cls.allows_other_instruments and random.random() < 0.25:
            table.add_weights(random, count)
        variables = {name: variables[name] for name in formula.variables}
        lowest = (v.mid - abs(v.moves).sum(axis=0) for name, v in variables.items() if name != "g")
        if not formula.is_signed and any(min(each) <= 0 for each in lowest):
            return cls._draw(random, is_staged)  # Several parts together may leave a log's domain.
        return cls(formula, table.columns, table.errors, variables, own)

    def read_new_row(self, form, witness):
        if form.kind == "coefficient":
            return {}
        names = [name for name in self.formula.variables[:-1] if name in witness]
        return {name: read_numbers(witness, [name]).item() for name in names}

    def joined(self, data, new_row):
        """The readings of each variable. None stands for one that a witness does not give."""
        return [[*own, new_row.get(name)] for name, own in zip(self.variables, data.T, strict=True)]

    def rows(self, readings):
        """[X y], with the new row last. The readings may have a first axis for many tables."""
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
            sums = np.array([self.rows(each)[:-1, :-1] @ v for each in itertools.product(*axes)])
            return np.all((sums.min(axis=0) <= 0) & (sums.max(axis=0) >= 0) | (self.weights == 0))

        return crosses(2) or crosses(12)


def _current(formula):
    """The measured variables that a new row gives."""
    terms = re.sub(r"lag\(.*?\)", "", formula.text.partition("~")[2])
    return sorted(set(re.findall(r"\b[ab]\b", terms)))


def _with_rivals(values, unit, lags):
    """Two readings stand far out, so an outlier does as much in the table as in the forecast."""
    rivals = values.copy()
    rivals[[0, -1 - lags]] = values[0] + 1000 * unit
    return rivals


def _add_part(random, table, name, kind, unit, share, is_own):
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
        text, part = f"outliers:{most},{text}", Rare(sizes, most, range(len(values) - 1))
    else:
        group = pick(random, [None, None, "h", "g" if "g" in table.columns else None])
        labels = list(table.columns[group]) if group else [""] * len(values)
        if is_own:
            labels[-1] = "its own"
        text, part = f"{kind}:{text}" + (f"@{group}" if group else ""), Shared(sizes, labels)
    table.errors[name] = f"{table.errors[name]}+{text}".removeprefix("exact+")
    return part
