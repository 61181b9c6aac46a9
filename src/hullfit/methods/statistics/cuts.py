"""Bounds on a product of residuals, as the greatest coefficient of another least-squares problem.

The last one or two columns of a region are *kept*, and the others are fitted to them. S is the
Gram matrix of what is left of the kept ones. Take the combination a of those as one more column of
the design, with a single exact row that gives it the length 1, and b as the response. Its
coefficient is aᵀSb/(aᵀSa + 1), which the sharp method bounds like any other. A bound u on it says

    aᵀS(b − ua) ≤ u

for every table, and that is a *cut*. The proof is in docs/methods/statistics.md.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, cast

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.error_parts import FREE, ErrorPart
from hullfit.arithmetic.rounding.numbers import FLOAT64, Floats
from hullfit.methods.allowance import Allowance
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.fast.region import Directions, Region
from hullfit.methods.sharp import work
from hullfit.methods.sharp.bracket import Bracket
from hullfit.methods.sharp.refinement import narrowing_steps
from hullfit.methods.sharp.signs import fix_signs, locate
from hullfit.methods.sharp.sub_box import Placement, SubBox
from hullfit.sources.absorbed import absorbed_in
from hullfit.sources.error_set import ErrorSet

MOST_NUMBERS = 1 << 22
"""A region is held in memory only if its centres and directions have no more entries."""

_LIGHT = 2.0**-8
"""The length of the column a beside its exact row. It adds this much to the nonlinearity."""


def whole_region(problem: FramedProblem) -> Region | None:
    """All the tables. None if there are too many rows, or no errors, or absorbed categories."""
    size = problem.source.count * len(problem.source.names)
    if not problem.entries or size > MOST_NUMBERS or absorbed_in(problem.source):
        return None
    parts = []
    for part in problem.source.map(partial(Region.of_block, problem.frame, problem.sums.boxed)):
        if not part.directions.is_shared and size * len(part.sizes) > MOST_NUMBERS:
            return None
        parts.append(part)
    return Region.join(parts)


def image(region: Region, columns: Ball) -> Region:
    """The rows times a matrix that is known only as a ball."""
    return region.times(cast(Floats, columns))


def with_exact_rows(region: Region, rows: Ball) -> Region:
    return replace(region, settled=region.settled + rows.T @ rows)


def stacked(upper: Region, lower: Region) -> Region:
    """The rows of two images of one region, with each error the same in both.

    Directions that move the lower rows by no more than rounding join the balls of their centres.
    """
    directions, sizes = lower.directions.each_row(), lower.sizes
    is_moving = directions.signs().any(axis=(1, 2))
    still = Directions(abs(lower.directions.values[~is_moving]))
    center = lower.center.widened(still.combine(sizes[~is_moving]))

    # Entries that were free become the unknowns of a new part, since two rows now have each.
    keys = np.full(sizes.shape, FREE) if upper.keys is None else upper.keys.copy()
    number = 1 + max((part.number for part in upper.errors.parts), default=0)
    part, is_new = ErrorPart(number, "copies", keys.size), (keys == FREE) & is_moving[:, None]
    keys[is_new] = part.keys(np.flatnonzero(is_new))

    both = replace(
        upper,
        directions=Directions(
            Ball.join([upper.directions.values, lower.directions.values[is_moving]])
        ),
        errors=ErrorSet((*upper.errors.parts, part)),
        keys=np.vstack([keys, keys[is_moving]]),
    )
    top = replace(both, sizes=np.vstack([sizes, 0 * sizes[is_moving]]))
    bottom = replace(both, center=center, sizes=np.vstack([0 * sizes, sizes[is_moving]]))
    return Region.join([top, replace(bottom, settled=lower.settled)])


class Slant(NamedTuple):
    """The vectors of a cut. Near the table that it was made for, aᵀSb rises by about `unit` for
    each unit of the quantity that it is to bound.

    `aim` is an S that the cut is to rule out, if it is not just to touch the best table.
    """

    a: Floats
    b: Floats
    unit: float
    aim: Floats | None = None


@dataclass(frozen=True)
class Reduced:
    """A region whose first `fitted` columns have a least singular value of `least` or more."""

    region: Region
    fitted: int
    least: Ball

    def remainder(self, eps: Floats) -> Floats:
        """S at one table, in plain floating point."""
        rows, k = self.region.sketch.rows_at(eps), self.fitted
        gram = self.region.sketch.settled + rows @ rows.T
        return np.asarray(gram[k:, k:] - gram[k:, :k] @ np.linalg.solve(gram[:k, :k], gram[:k, k:]))

    def is_blurred(self, S: Floats) -> bool:
        """Whether the errors could about double some diagonal entry of this S."""
        return bool(np.any(self.lengths.mid**2 > 2 * np.diagonal(S)))

    @cached_property
    def lengths(self) -> Ball:
        """No kept column is longer, in any table."""
        region, kept = self.region, slice(self.fitted, None)
        moves = Directions(abs(region.directions.values[:, kept])).combine(region.sizes)
        settled = region.settled.rearranged(np.diagonal)[kept].root_above()
        lengths: Ball = region.center[kept].norm() + moves.norm() + settled
        return lengths.ceiling()


class Cut:
    """The search for the greatest coefficient of one augmented problem.

    Attributes:
        slant: as it was scaled.
        bracket: its `upper` is the u of the cut.
        is_exhausted: whether no stage has anything more to try.
    """

    def __init__(self, reduced: Reduced, slant: Slant, allowance: Allowance) -> None:
        lengths, k, region = reduced.lengths, reduced.fitted, reduced.region
        by_a, by_b = _LIGHT / (abs(slant.a) @ lengths.mid), 1 / (abs(slant.b) @ lengths.mid)
        a, b = slant.a * by_a, slant.b * by_b
        self.slant = Slant(a, b, float(slant.unit * by_a * by_b))
        if not (np.isfinite([a, b]).all() and self.slant.unit):
            raise np.linalg.LinAlgError("the cut has no direction")
        matrix, own = np.eye(len(region.center), k + 2), Ball(np.eye(k + 2)[k : k + 1])
        matrix[k:, k:] = np.column_stack([a, b])
        region = with_exact_rows(region.times(matrix), own)
        region = replace(region, form=-own, repays=allowance.repays_compiling)
        least = Ball(np.minimum(reduced.least.lower(), 1)) - abs(a) @ lengths
        self._least = Ball(np.maximum(least.lower(), 0))

        shape = region.sizes.shape
        self.box = SubBox(region, Placement(np.arange(shape[1]), np.zeros(shape), np.ones(shape)))
        blur = np.linalg.norm(region.center.radius()[k:], axis=1) @ [1, _LIGHT]
        self.bracket = Bracket(
            self.box, np.inf, blur + _LIGHT * FLOAT64.gamma(shape[1]), allowance.checkpoint
        )
        self._steps: Iterator[int] = iter(())
        self._reduced, self.is_exhausted = reduced, False

    def open(self) -> int:
        """The first bound, and the first fixing of signs. Returns the work."""
        balls, upper = locate(self.box.region, self._least)
        self.bracket.tighten(upper)
        self._steps = narrowing_steps(fix_signs(self.box, balls), self.bracket, self._least)
        return work.sign_round(self.box.region) + self.step()

    def step(self) -> int:
        spent = next(self._steps, None)
        self.is_exhausted = spent is None
        return spent or 0

    def best(self) -> Floats:
        """The S of the table with the greatest coefficient so far."""
        return self._reduced.remainder(self.bracket.places)

    @property
    def is_live(self) -> bool:
        return self.bracket.upper > self.bracket.floor and not self.is_exhausted

    def inequality(self, u: float) -> tuple[Floats, Ball, float]:
        """The a, b − ua and u of the cut, if u is a bound."""
        a, b = self.slant[:2]
        return a, b - Ball(a) * u, u
