"""Inverse forecasts of a formula case, judged by the exact sign of each member's miss."""

import re
from fractions import Fraction
from functools import partial

import numpy as np

import hullfit as hf
from audit.cases import Box
from audit.judge import SIGNS
from audit.oracle import number
from audit.stated_tables import read_numbers

_EXPECTED = re.compile("slope of .* overflows|only the table can show a branch")
"""A term within float64 may have a slope beyond it. A signed error may put `near` off the table."""
_QUESTION = "inverse forecasts"
_MOST_MEMBERS = 30


def reading(trial, method):
    """Reads one row of the table backwards for a."""
    case, members, random, judge = trial.case, trial.members, trial.random, trial.judge
    k, fail = random.integers(len(case.box.lo)), partial(judge.fail, method, _QUESTION)
    read = Box(case.box.lo[k], case.box.hi[k])
    near = float(read.at(Fraction(1, 2))[0])
    row = {name: column[k : k + 1] for name, column in case.table.columns.items()}
    try:
        bounds = trial.fits[method].invert(row, "a", near=near)
    except hf.HullfitError as refusal:
        if isinstance(refusal, hf.InputError) and not _EXPECTED.search(str(refusal)):
            raise
        judge.count(method, _QUESTION, "refusals")
        return

    def beyond(solution, values, x):
        """Positive if x is above the root on the branch. None if the curve turns on the way."""
        way = [min(x, number(near)) + abs(x - number(near)) * j / 4 for j in range(5)]
        rows = case.rows(np.array([[a, *values[1:]] for a in way]))
        misses = rows[:, :-1] @ solution.tops / solution.bottom - rows[:, -1]
        rises = {(step > 0) - (step < 0) for step in np.diff(misses)}
        return misses[way.index(x)] * rises.pop() if len(rises) == 1 else None

    [ends], some = judge.ends(method, _QUESTION, bounds), list(members)[:_MOST_MEMBERS]
    if any(isinstance(end, Fraction) for end in ends):
        judge.count(method, _QUESTION, "enclosures")
    for (side, sign), end in zip(SIGNS.items(), ends, strict=True):
        cases = [(s, read.at(random.integers(0, 2, read.lo.shape))) for s in some]
        if np.isfinite(inner := getattr(bounds, f"inner_{side}")[0]):
            data = case.read_data(bounds.witness(0, side))
            new = bounds.form_witness(0, side) | {"a": read.lo[:1]}
            [values] = read_numbers(new, case.formula.variables)
            judge.count(method, _QUESTION, "witnesses")
            if not (case.box.holds(data) and read.holds(values)):
                fail("witness outside its box", f"row {k}")
                continue
            cases.append((members.solve(data), values))
            if sign * (beyond(*cases[-1], number(inner)) or 0) > 0:
                fail("inner bound not reached", f"row {k}: inner_{side} is {inner}")
        if isinstance(end, Fraction):
            found = [beyond(solution, values, end) for solution, values in cases]
            if any(each is None or sign * each < 0 for each in found):
                fail("miss", f"row {k}: {side} is {float(end)}")
