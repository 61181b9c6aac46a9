"""Members of a set of errors that ties rows together: chosen in floats, and solved exactly."""

import copy
import itertools

import numpy as np

from audit.oracle import Solution, integers

_SAMPLES = 6
_STEPS = 12
_ASCENDED = 3
"""So many of many forecasts get ascents of their own. All of them meet every member."""
_PLACES = [-1, -0.5, 0, 0.5, 1]
_VISIBLE = 1e-7
"""Errors below this share of the readings are magnified for the search."""


class TiedMembers:
    """Does what `Members` does. A member has the readings of the table, then of the new rows."""

    def __init__(self, case):
        self._case, self._values, self._solutions, self.have_full_rank = case, {}, {}, True
        variables = list(case.variables.values())
        starts = np.cumsum([0, *(len(each.moves) for each in variables)])
        self._slices, self._size = (
            list(itertools.starmap(slice, itertools.pairwise(starts))),
            starts[-1],
        )
        self._counts = [
            (start + places, most)
            for start, each in zip(starts, variables, strict=False)
            for places, most in each.counts
        ]
        near = [(each.mid.astype(float), each.moves.astype(float)) for each in variables]
        share = max(abs(moves).max(initial=0) / (abs(mid).max() or 1) for mid, moves in near)
        self._near = [(mid, moves * max(1, _VISIBLE / (share or 1))) for mid, moves in near]
        self._touched = np.vstack([moves != 0 for _, moves in near])
        peaks = abs(case.rows([each.mid for each in variables])).max(axis=0)
        self._units = np.array([float(peak) or 1 for peak in peaks])
        self.whole = {}  # The readings of each member that has all the new rows.
        self.middle = self.at(np.zeros(self._size))

    def __len__(self):
        return len(self._solutions)

    def __iter__(self):
        return iter(self._solutions.values())

    def scaled(self, factor):
        """Those of the set with every error times this, about the same midpoints."""
        case = copy.copy(self._case)
        case.variables = {name: copy.copy(each) for name, each in case.variables.items()}
        for variable in case.variables.values():
            variable.moves = variable.moves * factor
        return TiedMembers(case)

    def at(self, eps):
        each = zip(self._case.variables.values(), self._slices, strict=True)
        readings = [variable.at(eps[these]) for variable, these in each]
        self.whole[solution := self._solve(readings, self._case.forecasts)] = readings
        return solution

    def _solve(self, readings, forecasts):
        key, case = (*forecasts, *map(tuple, readings)), self._case
        if key not in self._solutions:
            rows, new = np.split(case.rows(readings), [len(case.weights)])
            solution, values = Solution(rows, case.weights), {}
            self.have_full_rank &= solution.has_full_rank
            if solution.has_full_rank:
                values = {form: solution.value(form.rows[()]) for form in case.coefficients}
                values |= {f: solution.value(integers(new[f.position, :-1])) for f in forecasts}
            self._solutions[key], self._values[solution] = solution, values
        return self._solutions[key]

    def holds(self, form, data, new_row):
        each = zip(self._case.variables.values(), self._case.joined(data, new_row), strict=True)
        return all(variable.allows(readings) for variable, readings in each)

    def readings(self, data, new_row):
        """Those of a witness, with midpoints for the rest."""
        each = zip(self._case.variables.values(), self._case.joined(data, new_row), strict=True)
        return [np.where(np.equal(own, None), variable.mid, own) for variable, own in each]

    def solve(self, data):
        return self._solve(self.readings(data, {}), [])

    def value_at(self, form, data, new_row):
        """None if X is singular there."""
        if form.kind == "coefficient":
            return self._values[self.solve(data)].get(form)
        return self._values[self._solve(self.readings(data, new_row), [form])].get(form)

    def sample(self, random):
        self._random = random
        for k in range(_SAMPLES):
            self.at(self._drawn(_PLACES if k % 2 else [-1, 1]))

    def _drawn(self, places):
        eps = self._random.choice(np.array(places, float), self._size)
        for counted, most in self._counts:
            eps[self._random.permutation(counted)[most:]] = 0
        return eps

    def ascend(self, form, sign):
        """From the midpoint and from a vertex, keep taking the best of the nearby points."""
        case = self._case
        if form.is_one_of_many and (1 + form.position) % (len(case.forecasts) // _ASCENDED):
            return
        place = case.count + form.position
        used = np.r_[: case.count, place - case.formula.lags : place + 1]
        used = used[: case.count] if form.kind == "coefficient" else used
        moving = np.flatnonzero(self._touched[:, used].any(axis=1))
        for eps in (np.zeros(self._size), self._drawn([-1, 1])):
            for _ in range(_STEPS):
                points = self._neighbours(eps, moving)
                heights = self._heights(points, form, sign)
                combined = self._combined(points, heights)[None]
                if self._heights(combined, form, sign)[0] > heights.max():
                    eps = combined[0]
                elif heights.max() > heights[0]:
                    eps = points[heights.argmax()]
                else:
                    break
            self.at(eps)

    def _neighbours(self, eps, moving):
        """The point itself, those with one ε changed, and those with one outlier moved."""
        points = np.tile(eps, (1 + len(moving) * len(_PLACES), 1))
        changed = moving.repeat(len(_PLACES))
        points[1 + np.arange(len(changed)), changed] = _PLACES * len(moving)
        for counted, _ in self._counts:
            for old, new, end in itertools.product(counted[eps[counted] != 0], counted, [-1, 1]):
                moved = eps.copy()
                moved[old], moved[new] = 0, end
                points = np.vstack([points, moved])
        return points[self._obey(points)]

    def _obey(self, points):
        fits = [np.count_nonzero(points[:, these], axis=1) <= most for these, most in self._counts]
        return np.all([np.ones(len(points), bool), *fits], axis=0)

    def _combined(self, points, heights):
        """The best change of every uncounted ε, all at once."""
        eps = points[0].copy()
        for k in np.argsort(heights):
            if heights[k] > heights[0]:
                np.copyto(eps, points[k], where=points[k] != points[0])
        for counted, _ in self._counts:
            eps[counted] = points[heights.argmax(), counted]
        return eps

    def _heights(self, points, form, sign):
        case, each = self._case, zip(self._near, self._slices, strict=True)
        with np.errstate(all="ignore"):
            readings = [mid + points[:, these] @ moves for (mid, moves), these in each]
            if form.kind == "miss":
                readings[0][:, case.count + form.position] = form.box.lo
            rows = case.rows(readings).astype(float) / self._units
            rows, new = np.split(np.nan_to_num(rows, posinf=0, neginf=0), [len(case.weights)], 1)
            fitted = rows * np.sqrt(np.array(case.weights, float))[:, None]
            Q, R = np.linalg.qr(fitted[..., :-1])
            R += np.eye(R.shape[-1]) * 1e-100
            b = np.linalg.solve(R, Q.mT @ fitted[..., -1:])[..., 0]
            if form.kind == "coefficient":
                values = b[:, form.position]
            else:
                row = new[:, form.position]
                values = np.vecdot(b, row[:, :-1]) - row[:, -1] * (form.kind == "miss")
        return np.nan_to_num(sign * values, nan=-np.inf)

    def furthest(self, form, sign):
        values = (each[form] for each in self._values.values() if form in each)
        return max(values) if sign > 0 else min(values)
