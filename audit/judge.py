"""What every trial does with an answer: count it, set it against known values, note a fault."""

import re
import traceback
import warnings
from collections import Counter
from contextlib import contextmanager
from decimal import Context, Decimal, localcontext
from fractions import Fraction

import numpy as np

from audit.oracle import NEVER_ROUNDING, exact
from audit.tally import Failure, Tally
from hullfit.arithmetic.intervals.matrix import ends

SIGNS = {"lo": -1, "hi": 1}

_KINDS_IN_SPECS = {
    "boxes": r"(^|\+)([\d.]|col:|between:)",
    "offsets": "offset:",
    "gains": "gain:",
    "groups": "@",
    **{kind: kind for kind in ("digits", "decimals", "signed", "brackets", "outliers", "random")},
    "sig": "sig:",
}


def kinds_in(specs):
    return {kind for kind, mark in _KINDS_IN_SPECS.items() for s in specs if re.search(mark, s)}


def shown(value):
    if isinstance(value, float):
        return str(value)
    return str(Context(prec=25).divide(Decimal(value.numerator), Decimal(value.denominator)))


def _is_close(lo, least, most, hi):
    is_finite = isinstance(lo, Fraction) and isinstance(hi, Fraction)
    return is_finite and 1000 * min(least - lo, hi - most) <= hi - lo


def judged_once(trial, method, question, ask):
    """The tally of a trial that puts one question to one method."""
    with (
        localcontext(NEVER_ROUNDING),
        trial.settings.applied(),
        trial.case.entry.opened(),
        trial.judge.watching(method, question),
    ):
        ask()
    trial.judge.settle()
    return trial.judge.tally()


class Judge:
    """`rows` has, for each heading of the report, the rows that this case counts under."""

    def __init__(self, number, rows):
        self._number, self.rows, self._counts, self._failures = number, rows, Counter(), {}
        self._waiting, self.totals = [], Counter(cases=1)

    def count(self, method, question, column):
        self._counts[method, question, column] += 1

    def fail(self, method, question, kind, detail):
        self.count(method, question, "faults")
        failure = Failure(self._number, method, kind, f"{question}: {detail}")
        self._failures.setdefault((method, kind), failure)

    @contextmanager
    def watching(self, method, question):
        """The cases are all well formed, so here even an InputError is a failure."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                yield
            except Exception as fault:
                place = traceback.extract_tb(fault.__traceback__)[-1]
                detail = f"{fault!r} at {place.filename}:{place.lineno}"
                self.fail(method, question, "exception", detail)
        for each in caught:
            detail = f"{each.message} at {each.filename}:{each.lineno}"
            self.fail(method, question, "warning", detail)

    def ends(self, method, question, bounds):
        """The exact pair of ends of each range."""
        lows, highs = map(exact, ends(getattr(bounds, "interval", bounds)))
        if not np.all((exact(bounds.lo) <= lows) & (highs <= exact(bounds.hi))):
            self.fail(method, question, "miss", "the float64 ends are inside the precise ones")
        return list(zip(lows, highs, strict=True))

    def enclosure(self, method, question, name, ends, known):
        """`known()` gives the least and the greatest value that are attained, or None.

        It is called last of all, so that each bound meets the witnesses of every method.
        """
        self._waiting.append((method, question, name, *ends, known))

    def reached(self, method, question, name, bounds, k, side, value):
        """`value` is the exact one at the witness of this end."""
        inner = float(getattr(bounds, f"inner_{side}")[k])
        if not SIGNS[side] * value >= SIGNS[side] * inner:
            detail = f"{name}: inner_{side} is {inner}, its witness gives {shown(value)}"
            self.fail(method, question, "inner bound not reached", detail)

    def settle(self):
        for method, question, name, lo, hi, known in self._waiting:
            if (attained := known()) is None:
                continue
            least, most = attained
            self.count(method, question, "enclosures")
            if not lo <= least <= most <= hi:
                detail = f"[{shown(lo)}, {shown(hi)}] misses [{shown(least)}, {shown(most)}]"
                self.fail(method, question, "miss", f"{name}: {detail}")
            elif _is_close(lo, least, most, hi):
                self.count(method, question, "close")
        self._waiting.clear()

    def tally(self):
        counts = Counter()
        for (method, question, column), count in self._counts.items():
            for heading, rows in (self.rows | {"method": [method], "question": [question]}).items():
                counts.update({(heading, row, column): count for row in rows})
        counts.update({(heading, row, "cases") for heading, row, _ in counts})
        return Tally(counts, self.totals, list(self._failures.values()))
