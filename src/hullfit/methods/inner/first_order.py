"""The value at Gay's vertex, from what the fast method has summed already.

The vertex attains the first-order term, but for rounding and curvature, and loses at most the
remainder. One pass serves any number of forms. See docs/methods/fast.md.
"""

from __future__ import annotations

from functools import partial, reduce
from operator import add
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.box import slip_lengths
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.methods.allowance import Allowance
from hullfit.methods.fast.forms import Forms
from hullfit.methods.fast.norm_bound import NormBound
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.methods.fast.problem import FramedProblem
from hullfit.sources.protocols import Block, KnowsSlips, StatedBox


def applies_to(problem: FramedProblem) -> bool:
    """Errors that tie rows together do not all go where their own slopes point."""
    return not problem.source.errors.parts and problem.has_full_rank


def work(problem: FramedProblem) -> int:
    """That of the pass."""
    plain = problem.entries // 16 + problem.source.count * len(problem.source.names) // 40
    return plain * (1 if problem.numbers.prec is None else 1000)


class GaysVertices:
    """For the vertices of one problem. Making it takes the pass, unless that is a stated box.

    A vertex is meant to be center ± radius ± each generator.

    Attributes:
        moves: for each column, at least the length of the sum of those sizes.
        slips: the same for the distance from there to the user's own data.
    """

    def __init__(self, problem: FramedProblem, allowance: Allowance) -> None:
        self._sums = sums = problem.sums
        if isinstance(problem.source, StatedBox):
            self.moves, factors = sums.radius_lengths, problem.frame.factors
            self.slips = slip_lengths(sums.lengths, self.moves, factors, sums.rows)
            return
        work = partial(_squares, problem.frame, sums.boxed)
        squares = reduce(add, allowance.watched(problem.source.map(work)))
        # The squares' `tiny` makes each root large enough for underflow in scaling the rows.
        lengths = squares.root_above()
        self.moves, self.slips = (sums.radius_lengths + lengths[0]).ceiling(), lengths[1]

    def reached(self, forms: Forms, bound: NormBound) -> tuple[Array, Ball, Ball]:
        """The vectors that define the vertices, with β last, and two terms for each form.

        At the vertex of an end, c·b is beyond c·b° + the first + sign·the second.
        """
        assert bound.least_first_order is not None
        sums, axes = self._sums, forms.axes()
        numbers, vectors = sums.numbers, sums.vectors(axes)
        blur, gamma = sums.blur(vectors), numbers.gamma(axes.shape[1] + 2)
        lengths = ((axes @ sums.gram) * axes).sum().root_above() + blur
        sizes = vectors.magnitude()

        def paired(values: Ball, changes: Ball) -> Ball:
            return values[-1] * changes[:-1] + changes[-1] * values[:-1]

        # An entry goes the wrong way only if its slope is smaller than that slope's rounding.
        rounding = paired(blur + lengths * gamma, sizes @ self.moves)
        rounding = rounding + paired(lengths, vectors.radius() @ self.moves)
        loss = rounding * 2 + paired(lengths, sizes @ self.slips) + bound.remainder
        centers = axes[:-1, :-1] @ sums.gram[:-1, -1]
        return vectors.mid, centers, bound.least_first_order - loss


def _squares(frame: Preconditioner, boxed: NDArray[np.intp], block: Block) -> Ball:
    """For each column, two squared lengths: of its generators' sizes together, and of its slip."""
    numbers, rows, factors = frame.numbers, block.rows(), frame.factors[:, None]

    def lengths(values: Array, columns: Any) -> Ball:
        """In their places among all the columns."""
        own = Ball(values, None, numbers).norm()
        if values.shape[1] < rows.count:
            own = own * Ball(rows.count, None, numbers).root_above()
        placed = numbers.array(np.zeros(rows.width))
        placed[columns] = own.upper()
        return Ball(placed, None, numbers)

    # Any possible row is within the radius, and so within twice that of either end.
    moved = [column for generator in rows.generators for column in generator.columns]
    is_own = np.isin(np.arange(rows.width), np.setdiff1d(boxed, moved))
    others = np.flatnonzero(~is_own)
    move = Ball(np.zeros(rows.width), None, numbers)
    slip = lengths(rows.radius[others] * factors[others], others) * 2
    for generator in rows.generators:
        columns = list(generator.columns)
        size = lengths(generator.values * factors[columns], columns)
        move = move + size
        if generator.factors:
            slip = slip + size * 2
    if is_own.any():
        slips = block.slips() * factors if isinstance(block, KnowsSlips) else _slips(frame, block)
        slip = slip + lengths(slips[is_own], is_own)
    both = Ball.join([move[None], slip[None]])
    return both * both


def _slips(frame: Preconditioner, block: Block) -> Array:
    """Scaled, and measured at the bottom and the top of every box."""
    numbers, rows, misses = frame.numbers, frame.scaled(block.rows()), []
    for end in (-1.0, 1.0):
        choice = np.zeros((rows.width + len(rows.generators), rows.count))
        choice[: rows.width] = end
        at = frame.scaled(block.rows_at(choice))
        miss = Ball(at.center, at.radius, numbers) - rows.center - rows.radius * end
        misses.append(miss.magnitude().mid)
    return np.asarray(np.maximum(*misses))
