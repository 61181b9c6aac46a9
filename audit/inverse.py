"""Inverse forecasts of a formula case, judged by the exact sign of each member's miss."""

import re
from fractions import Fraction
from functools import partial

import numpy as np

import hullfit as hf
from audit.cases import Box, Form
from audit.judge import SIGNS
from audit.oracle import number
from audit.stated_tables import read_numbers
from audit.tied_cases import TiedCase

_EXPECTED = re.compile("slope of .* overflows|only the table can show a branch")
"""A term within float64 may have a slope beyond it. A signed error may put `near` off the table."""
_QUESTION = "inverse forecasts"
_MOST_MEMBERS = 30


class _OwnRow:
    """One row of the table. Its *values* are those of the variables in that row."""

    is_asked, entry, errors = True, 0, None

    def __init__(self, trial):
        self._trial, case = trial, trial.case
        k = trial.random.integers(len(case.box.lo))
        self._box = Box(case.box.lo[k], case.box.hi[k])
        self.near = float(self._box.at(Fraction(1, 2))[0])
        self.columns = {name: column[k : k + 1] for name, column in case.table.columns.items()}

    def rows(self, values, way):
        return self._trial.case.rows(np.array([[a, *values[1:]] for a in way]))

    def members(self, end):
        """Solutions, each with values that may go with it."""
        box, some = self._box, list(self._trial.members)[:_MOST_MEMBERS]
        return [(s, box.at(self._trial.random.integers(0, 2, box.lo.shape))) for s in some]

    def values_at(self, data, new):
        """None if this witness is outside the errors."""
        case = self._trial.case
        [values] = read_numbers(new | {"a": self._box.lo[:1]}, case.formula.variables)
        return values if case.box.holds(data) and self._box.holds(values) else None


class _NewRow:
    """One of the new rows of a tied case, which are all asked. Its values are all the readings."""

    def __init__(self, trial):
        self._case, self._members = case, _ = trial.case, trial.members
        self.entry = int(trial.random.integers(len(case.forecasts)))
        self._form, self._place = case.forecasts[self.entry], case.count + self.entry
        self.columns, errors = case.new_rows("aby" if len(case.forecasts) > 1 else "by")
        self.errors = {name: spec for name, spec in (errors or {}).items() if name != "a"}
        # No error can be stated for a, though a later row may look back at it.
        self.is_asked = "a" in case.formula.current and "a" not in {*case.own} & {
            *case.formula.series
        }
        self.near = float(case.variables["a"].mid[self._place]) if self.is_asked else None

    def rows(self, values, way):
        window = slice(self._place - self._case.formula.lags, self._place + 1)
        readings = [np.tile(each[window], (len(way), 1)) for each in values]
        readings[0][:, -1] = way
        return self._case.rows(readings)[:, -1]

    def members(self, end):
        """The last ones, among which are those that take the miss at this end furthest."""
        for sign in (-1, 1):
            self._members.ascend(Form("miss", self.entry, Box(end, end)), sign)
        return [each for each in self._members.whole.items() if each[0].has_full_rank][-12:]

    def values_at(self, data, new):
        row = self._case.read_new_row(self._form, new)
        is_held = self._members.holds(self._form, data, row)
        return self._members.readings(data, row) if is_held else None


def reading(trial, method):
    """Reads one row backwards for a."""
    case, judge, fail = trial.case, trial.judge, partial(trial.judge.fail, method, _QUESTION)
    if not (read := (_NewRow if isinstance(case, TiedCase) else _OwnRow)(trial)).is_asked:
        return
    k, near = read.entry, number(read.near)
    try:
        bounds = trial.fits[method].invert(read.columns, "a", errors=read.errors, near=read.near)
    except hf.HullfitError as refusal:
        if isinstance(refusal, hf.InputError) and not _EXPECTED.search(str(refusal)):
            raise
        judge.count(method, _QUESTION, "refusals")
        return

    def beyond(solution, values, x):
        """Positive if x is above the root on the branch. None if the curve turns on the way."""
        way = [min(x, near) + abs(x - near) * j / 4 for j in range(5)]
        rows = read.rows(values, way)
        misses = rows[:, :-1] @ solution.tops / solution.bottom - rows[:, -1]
        rises = {(step > 0) - (step < 0) for step in np.diff(misses)}
        return misses[way.index(x)] * rises.pop() if len(rises) == 1 else None

    ends = judge.ends(method, _QUESTION, bounds)[k]
    if any(isinstance(end, Fraction) for end in ends):
        judge.count(method, _QUESTION, "enclosures")
    for (side, sign), end in zip(SIGNS.items(), ends, strict=True):
        cases, where = [], f"the reading near {read.near}"
        if np.isfinite(inner := getattr(bounds, f"inner_{side}")[k]):
            data = case.read_data(bounds.witness(k, side))
            judge.count(method, _QUESTION, "witnesses")
            if (values := read.values_at(data, bounds.form_witness(k, side))) is None:
                fail("witness outside its box", where)
                continue
            cases.append((trial.members.solve(data), values))
            if sign * (beyond(*cases[-1], number(inner)) or 0) > 0:
                fail("inner bound not reached", f"{where}: inner_{side} is {inner}")
        if isinstance(end, Fraction):
            found = [
                beyond(solution, values, end) for solution, values in cases + read.members(end)
            ]
            if any(each is None or sign * each < 0 for each in found):
                fail("miss", f"{where}: {side} is {float(end)}")
