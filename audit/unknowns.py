"""What a variable with offsets, gains and outliers may be. Nothing here comes from hullfit."""

import itertools
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from audit.cases import Box
from audit.oracle import exact


class Shared(NamedTuple):
    """Reading i moves by sizes[i] times the one number in [−1, 1] that labels[i] stands for."""

    sizes: np.ndarray
    labels: list


class Rare(NamedTuple):
    """At most `most` of the `counted` readings move, each by up to its size, and any other may."""

    sizes: np.ndarray
    most: int
    counted: range


class Variable:
    """Its readings are mid + ε @ moves, with ε in [−1, 1].

    Each of `counts` has some positions in ε, and how many of them may be other than 0.
    """

    def __init__(self, lo, hi, shared=(), rare=()):
        self.mid, self._radius, self._rare = (lo + hi) / 2, (hi - lo) / 2, rare
        self.untied = Box(lo, hi)
        self._shared = [
            part.sizes * np.array([each == label for each in part.labels])
            for part in shared
            for label in dict.fromkeys(part.labels)
        ]
        moves = [*self._shared, *(move for move in np.diag(self._radius) if move.any())]
        self.counts, self._judged = [], {}
        for part in rare:
            self.counts.append((len(moves) + np.array(part.counted), part.most))
            moves += list(np.diag(part.sizes))
        self.moves = np.array(moves, object).reshape(-1, len(lo))
        self._entries = np.array(self.moves.nonzero())

    def at(self, eps):
        readings, (k, i) = self.mid.copy(), self._entries[:, eps[self._entries[0]] != 0]
        np.add.at(readings, i, exact(eps[k]) * self.moves[k, i])
        return readings

    def allows(self, readings):
        """Whether some ε gives these readings. None stands for one that may be anything."""
        key = tuple(readings)
        if key not in self._judged:
            wrong = (
                itertools.combinations(part.counted, min(part.most, len(part.counted)))
                for part in self._rare
            )
            misfits = self._misfits(key) if self._rare else []
            choices = sorted(
                itertools.product(*wrong),
                key=lambda rows: -sum(misfits[i] for i in set().union(*rows)),
            )
            self._judged[key] = any(self._fits(key, rows) for rows in choices)
        return self._judged[key]

    def _misfits(self, readings):
        """Roughly what no shared or free error explains, and so which outliers to try first."""
        moves = np.where(np.equal(readings, None), self.mid, readings) - self.mid
        table = np.column_stack([moves, self._radius, *self._shared])
        table = (table / (abs(table).max() or 1)).astype(float)
        moves, radius, shared = table[:, 0], table[:, 1], table[:, 2:]
        left, weights = moves, np.ones(len(moves))
        for _ in range(8 if self._shared else 0):
            left = moves - shared @ np.linalg.lstsq(shared * weights[:, None], moves * weights)[0]
            weights = (abs(left) + radius + 1e-12) ** -0.5
        return (np.maximum(abs(left) - radius, 0) + abs(left) / 1000).tolist()

    def _fits(self, readings, wrong):
        strips = [(unit, 0, 1) for unit in np.eye(len(self._shared), dtype=int).tolist()]
        for i, reading in enumerate(readings):
            if reading is not None:
                room = self._radius[i] + sum(
                    part.sizes[i]
                    for part, rows in zip(self._rare, wrong, strict=True)
                    if i in rows or i not in part.counted
                )
                strips.append(([move[i] for move in self._shared], reading - self.mid[i], room))
        return strips_meet(strips)


def strips_meet(strips):
    """Whether some θ has |a·θ − middle| ≤ room for each (a, middle, room), by Fourier–Motzkin."""
    ranges = {}

    def add(a, lo, hi):
        lead = Fraction(next(filter(None, a), 1))
        a, (lo, hi) = tuple(entry / lead for entry in a), sorted([lo / lead, hi / lead])
        known = ranges.get(a, (lo, hi) if any(a) else (0, 0))
        ranges[a] = lo, hi = max(lo, known[0]), min(hi, known[1])
        return lo <= hi

    if not all(add(a, middle - room, middle + room) for a, middle, room in strips):
        return False
    for k in sorted(range(len(strips[0][0])), key=lambda k: sum(bool(a[k]) for a in ranges)):
        using = [
            (np.array(a) / a[k], *sorted(end / a[k] for end in ranges.pop(a)))
            for a in list(ranges)
            if a[k]
        ]
        for (a, a_lo, a_hi), (b, b_lo, b_hi) in itertools.combinations(using, 2):
            if not add(a - b, a_lo - b_hi, a_hi - b_lo):
                return False
    return True
