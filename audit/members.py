"""Members of a case's box, solved exactly: how far each form is known to reach."""

import copy
import itertools
import math
from fractions import Fraction

import numpy as np

from audit.cases import Box
from audit.oracle import Solution, integer_columns, shares

_SAMPLES = 6
_ASCENT_STEPS = 3
_PLACES = np.array([0, Fraction(1, 3), Fraction(1, 2), Fraction(7, 8), 1])


class EntryVertices:
    """Those of a box whose data are the rows themselves. A choice is true at each upper end."""

    def __init__(self, case):
        self._ends, self.scales = integer_columns(np.array([case.box.lo, case.box.hi]))
        self._is_wide = self._ends[0] != self._ends[1]

    def toward(self, slopes, factors=None):
        return (slopes > 0) & self._is_wide

    def drawn(self, random):
        return self.toward(random.normal(size=self._is_wide.shape))

    def rows(self, choice):
        return np.where(choice, self._ends[1], self._ends[0])


class RowVertices:
    """Those of a box whose rows are computed from its data. A choice is a corner for each row."""

    def __init__(self, case):
        box = case.box
        sides = [(False, True)[: 1 + is_wide] for is_wide in (box.lo != box.hi).any(axis=0)]
        corners = [case.rows(np.where(each, box.hi, box.lo)) for each in itertools.product(*sides)]
        self._corners, self.scales = integer_columns(np.array(corners))
        moves, sizes = shares((self._corners - self._corners[0]).reshape(-1, len(self.scales)))
        self._moves = moves.reshape(self._corners.shape)
        self._sizes = sizes * (math.lcm(*self.scales) // self.scales)

    def toward(self, slopes, factors):
        return np.vecdot(self._moves, slopes * shares(factors * self._sizes)[0]).argmax(axis=0)

    def drawn(self, random):
        return random.integers(len(self._corners), size=self._corners.shape[1])

    def rows(self, choice):
        return self._corners[choice, np.arange(len(choice))]


class Members:
    """A form meets every member, or if it is one of many, those that were found for it."""

    def __init__(self, case):
        self._case, self._solutions = case, {}
        self._vertices = (EntryVertices if case.family == "matrix" else RowVertices)(case)
        self._furthest, self._counted = {}, {}
        self.middle = self.solve(case.box.at(Fraction(1, 2)))

    def __len__(self):
        return len(self._solutions)

    def __iter__(self):
        return iter(self._solutions.values())

    def scaled(self, factor):
        """Those of the box with every error times this, about the same midpoints."""
        case, half = copy.copy(self._case), Fraction(1, 2)
        case.box = Box(*(case.box.at(half + side * half * factor) for side in (-1, 1)))
        return Members(case)

    def solve(self, data):
        """The data join the members, so they must lie in the box."""
        key = tuple(value.as_integer_ratio() for value in data.flat)
        if key not in self._solutions:
            self._solutions[key] = Solution(self._case.rows(data), self._case.weights)
        return self._solutions[key]

    def _at_vertex(self, choice):
        if (key := choice.tobytes()) not in self._solutions:
            rows, scales = self._vertices.rows(choice), self._vertices.scales
            self._solutions[key] = Solution(rows, self._case.weights, scales)
        return self._solutions[key]

    def holds(self, form, data, new_row):
        return self._case.box.holds(data) and form.box.holds(new_row)

    def value_at(self, form, data, new_row):
        """None if X is singular there."""
        solution = self.solve(data)
        if not solution.has_full_rank:
            return None
        value = solution.value(self._case.form_row(form, new_row))
        for sign in (-1, 1):
            self._offer(form, sign, value)
        return value

    @property
    def have_full_rank(self):
        return all(solution.has_full_rank for solution in self)

    def sample(self, random):
        """Some vertices, and in a short table some interior points."""
        box = self._case.box
        for k in range(_SAMPLES):
            if k % 2 and box.lo.size < 200:
                self.solve(box.at(random.choice(_PLACES, box.lo.shape)))
            else:
                self._at_vertex(self._vertices.drawn(random))

    def ascend(self, form, sign):
        """From the midpoint, keep moving to the vertex that the exact slopes point at."""
        solution, previous = self.middle, None
        for left in reversed(range(_ASCENT_STEPS + (not form.is_one_of_many))):
            if not solution.has_full_rank or solution is previous:
                return
            row = self._case.extreme_row(form, solution, sign)
            self._offer(form, sign, solution.value(row))
            if left:
                choice = self._vertices.toward(*solution.slopes((sign * row[0], row[1])))
                previous, solution = solution, self._at_vertex(choice)

    def _offer(self, form, sign, value):
        known = self._furthest.get((form, sign), value)
        self._furthest[form, sign] = max(known, value) if sign > 0 else min(known, value)

    def furthest(self, form, sign):
        """The least (−1) or greatest (1) value of the form at any member so far."""
        unmet = itertools.islice(self, self._counted.get((form, sign), 0), None)
        for solution in [self.middle] if form.is_one_of_many else unmet:
            if solution.has_full_rank:
                row = self._case.extreme_row(form, solution, sign)
                self._offer(form, sign, solution.value(row))
        self._counted[form, sign] = len(self)
        return self._furthest[form, sign]
