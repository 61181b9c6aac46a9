"""Coefficients that are proved to fit some table within the errors, without residual.

If one choice of a row's errors makes its residual at most 0 and another at least 0, some choice
between them makes it 0. Only `_failing` concludes; the rest of this file chooses.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.rounding.numbers import Array, Floats, NumberSystem, exact, floats
from hullfit.methods.allowance import Allowance
from hullfit.methods.exact_fit.guide import Guide
from hullfit.methods.exact_fit.pool import Positions, RowPool
from hullfit.methods.exact_fit.programme import Optimum, Programme, charge
from hullfit.methods.exact_fit.relaxation import SIDES
from hullfit.methods.inner.rational import solution_of
from hullfit.sources.protocols import Block, FormulaRows

_MARGINS = (0.0, 1e-9)
_MOST_ROUNDS = 12
_MOST_EXACT_COLUMNS = 60


@dataclass(frozen=True, eq=False)
class Admitted:
    """`beta` is (−b, 1) in fractions. Every row fits it between the two choices of the `guide`.

    `point` is near it, and has the guide's unknowns, in the variables of a programme.
    """

    beta: Array
    guide: Guide
    point: Floats


class Admitting:
    """Searches the polytope in which the choices of one guide keep every residual's signs."""

    def __init__(
        self, pool: RowPool, x: Floats, point: Floats, exempt: Sequence[int], allowance: Allowance
    ) -> None:
        self._pool, self._point, self._allowance = pool, point, allowance
        self._guide, box = pool.guide(point, exempt), Ball.between(*x)
        self._box = Ball(box.mid, 3 * box.radius())

    def best(self, gains: Floats | None, *, exactly: bool) -> Admitted | None:
        """With gains·x nearly greatest, or if there are no gains, as deep inside as may be.

        A polytope without interior holds no float, so it takes an attempt that is made `exactly`.
        """
        for margin in [*_MARGINS, *[None] * exactly]:
            for _ in range(_MOST_ROUNDS):
                if (found := self._candidate(gains, margin)) is None:
                    break
                if not len(failing := self._failing(found)):
                    return found
                if not self._pool.add(failing):
                    break
        return None

    def own_point(self) -> Admitted | None:
        """The guide's very coefficients, if they fit."""
        if (beta := _short(self._guide.beta)) is None:
            return None
        found = Admitted(beta, self._guide, self._point)
        return None if len(self._failing(found)) else found

    def _failing(self, found: Admitted) -> Positions:
        pool = self._pool
        charge(self._allowance, 1000 + 4 * pool.pass_work)
        work = partial(_failing, pool.source.numbers, found, pool.batch)
        return np.concatenate(list(self._allowance.watched(pool.source.map(work))))

    def _sides(self) -> Iterator[tuple[int, Block, Floats]]:
        for side in SIDES:
            for block in self._pool.blocks:
                yield side, block, self._guide.choice(block.rows(), side)

    def _candidate(self, gains: Floats | None, margin: float | None) -> Admitted | None:
        """At that distance from the walls, besides rounding. With no margin, an exact vertex."""
        pool, width = self._pool, len(self._box)
        charge(self._allowance, 1500 * len(pool.blocks) + len(pool) * width)
        walls, blurs = [], []
        for side, block, choice in self._sides():
            strips = pool.chart.strips(block.rows_at(choice))
            rounding = strips.center.radius() + strips.sizes @ pool.chart.axes.magnitude().mid
            walls.append(side * strips.center.mid)
            blurs.append(rounding @ self._box.magnitude().mid)
        functions, blur = np.vstack(walls), np.concatenate(blurs)
        start = self._point[:width]
        widths = np.tile((functions @ start).reshape(2, -1).sum(axis=0), 2)
        sizes = abs(functions[:, :-1]) @ self._box.radius()[:-1]
        functions[:, -1] -= -blur if margin is None else 2 * blur + margin * sizes
        programme = Programme(Ball(functions), self._box, self._allowance)
        if gains is not None or margin is None:
            best = programme.maximum(np.ones(width) if gains is None else gains, start)
        elif (best := programme.deepest(np.maximum(widths, 0), start)) and best.depth < 0:
            return None
        if best is None:
            return None
        if margin is None:
            beta = self._vertex(programme, best)
        else:
            beta = _short(pool.chart.beta(best.point))
        point = np.append(best.point, self._point[width:])
        return None if beta is None else Admitted(beta, self._guide, point)

    def _vertex(self, programme: Programme, best: Optimum) -> Array | None:
        """Where the nearest independent walls meet, in fractions."""
        slack, normals = programme.slack(best.point), programme.functions.mid[:, :-1].copy()
        if (count := normals.shape[1]) > _MOST_EXACT_COLUMNS:
            return None
        slack[best.active], sizes, chosen = -np.inf, np.linalg.norm(normals, axis=1), []
        for _ in range(count):
            is_new = np.linalg.norm(normals, axis=1) > 1e-9 * sizes
            if not is_new.any():
                return None
            chosen.append(int(np.argmin(np.where(is_new, slack, np.inf))))
            along = normals[chosen[-1]] / np.linalg.norm(normals[chosen[-1]])
            normals -= np.outer(normals @ along, along)
        charge(self._allowance, 5000 + 3 * count**4)
        rows, first = [], 0
        for side, block, choice in self._sides():
            own = np.array([k - first for k in chosen if 0 <= k - first < choice.shape[1]], np.intp)
            if len(own):
                low, high = _exact_rows(block, choice, own)
                rows.append(np.where(side * self._guide.beta[:, None] < 0, high, low))
            first += choice.shape[1]
        table = np.hstack(rows)
        b = solution_of(table[:-1], table[-1])
        return None if b is None else np.append(-b, exact([1]))


def _short(beta: Array) -> Array | None:
    """Fractions nearby. Those of floats are short decimals, and so then is a witness."""
    if not np.all(abs(beta) < np.inf):
        return None
    if beta.dtype == object:
        return exact(beta)
    return np.array([Fraction(repr(value)) for value in floats(beta).tolist()], dtype=object)


def _exact_rows(block: Block, choice: Floats, positions: Positions) -> tuple[Array, Array]:
    """Fractions below and above positive multiples of some of the chosen rows."""
    some, own = block.select(positions), choice[:, positions]
    return (
        some.multiples_at(some.values_at(own))
        if isinstance(some, FormulaRows)
        else some.exact_at(own)
    )


def _failing(numbers: NumberSystem, found: Admitted, most: int, block: Block) -> Positions:
    """Some of the rows that are not proved to fit, if there are any."""
    beta = Ball.of(found.beta, numbers)
    for side in SIDES:
        choice = found.guide.choice(block.rows(), side)
        chosen = block.rows_at(choice)
        residuals = (beta if side > 0 else -beta) @ Ball(chosen.center, chosen.radius, numbers)
        if len(wrong := np.flatnonzero(residuals.upper() < 0)):
            return np.asarray(block.start + wrong[np.argsort(residuals.mid[wrong])[:most]])
        if len(doubtful := np.flatnonzero(~(residuals.lower() >= 0))):
            low, high = _exact_rows(block, choice, doubtful)
            weights = side * found.beta
            least = weights @ np.where(weights[:, None] < 0, high, low)
            if len(wrong := doubtful[least < 0]):
                return np.asarray(block.start + wrong[:most])
    return np.zeros(0, np.intp)
