"""Tables as a user states them, and witnesses read back. Nothing here comes from hullfit."""

import math
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np

from audit.cases import Box, pick
from audit.formulas import ORIGIN
from audit.oracle import exact

_LEVELS = ("first", "second")
NEW_SPECS = ["exact", "absolute", "relative", "col", "ppm", "signed", "factor", "sum"]
FITTED_SPECS = [*NEW_SPECS, "both", "digits", "decimals", "sig", "between", "brackets", "cell"]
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
        if self._is_binary and kind in NEW_SPECS and specs is not _TIME_SPECS:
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
            case "opposed":  # At −4 the two parts cancel if both are at the same end.
                self.errors[name] = f"{size * unit}+gain:{25 * size}%"
                below = above = size * unit + abs(values) * size / 4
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
