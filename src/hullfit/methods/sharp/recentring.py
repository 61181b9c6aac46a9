"""The first stage for long tables: fix signs, then apply the fast method again to what is left.

It keeps one byte for each entry, and takes the same time however many entries stay free.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.box import with_signs
from hullfit.arithmetic.balls.kernels import Sums, gram_sums, slope_sums, totals
from hullfit.arithmetic.balls.row_sums import RowSums
from hullfit.arithmetic.balls.zonotopes import Rows
from hullfit.arithmetic.rounding.numbers import Array, floats
from hullfit.methods.allowance import Allowance
from hullfit.methods.fast.forms import End, Forms
from hullfit.methods.fast.norm_bound import NormBound, norm_bound
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.fast.region import Region
from hullfit.methods.inner.witness import Witness
from hullfit.methods.sharp.signs import Geometry, SolutionBalls, first_balls, slopes
from hullfit.sources.protocols import Block

T = TypeVar("T")

Signs = dict[int, dict[int, NDArray[np.int8]]]
"""By a block's start and then by form: the end of each entry that raises the form, or 0."""

_FEWEST_ENTRIES, _MOST_ENTRIES = 1 << 18, 1 << 25


class Recentred(NamedTuple):
    """`upper` bounds the end's objective. `remainder` is its part of second order."""

    upper: float
    remainder: float
    witness: Witness


def is_suited(problem: FramedProblem) -> bool:
    return _FEWEST_ENTRIES <= problem.entries <= _MOST_ENTRIES and not problem.sums.generators


def recentre(
    problem: FramedProblem,
    forms: Forms,
    bound: NormBound,
    ends: Sequence[End],
    allowance: Allowance,
) -> dict[End, Recentred]:
    """Three passes serve all the ends."""
    frame = problem.frame

    def each_block(work: Callable[[Block], T]) -> Iterator[T]:
        return allowance.watched(problem.source.map(work))

    balls_by_form = {end.form: first_balls(forms, bound, end.form) for end in ends}
    signs = dict(each_block(partial(_certain_signs, frame, problem.sums.boxed, balls_by_form)))
    grams = totals(each_block(partial(_gram_sums, frame, signs, ends)))
    sums = [RowSums(each, frame.matrix, frame.numbers) for each in grams]
    axes = [_axes(each, forms.gradients[end.form]) for end, each in zip(ends, sums, strict=True)]
    vectors = [each.vectors(pair).mid for each, pair in zip(sums, axes, strict=True)]
    first_orders = totals(each_block(partial(_slope_sums, frame, signs, ends, axes, vectors)))

    results = {}
    for j, end in enumerate(ends):
        # σ is needed only at the data left, which are part of the whole box.
        form = forms.take(end.form)
        changes = sums[j].slopes(first_orders[j], axes[j], form.errors)
        left = norm_bound(sums[j].gram, changes, form.center, form.errors, axes[j], problem.least)
        objective = ((left.value[0] - forms.center[end.form, -1]) * end.sign).in_float64()
        w, beta = vectors[j]
        upper, remainder = float(objective.upper()), float(left.remainder.mid[0])
        results[end] = Recentred(upper, remainder, Witness(w, beta, end.sign))
    return results


def _axes(sums: RowSums, gradient: Array) -> Array:
    """The multiplier (w, 0) and the residual's (−t, 1) at the new centres."""
    gram = floats(sums.gram.mid)
    w, t = np.linalg.lstsq(gram[:-1, :-1], np.column_stack([floats(gradient), gram[:-1, -1]]))[0].T
    return sums.numbers.array([[*w, 0], [*-t, 1]])


def _certain_signs(
    frame: Preconditioner,
    boxed: NDArray[np.intp],
    balls_by_form: dict[int, SolutionBalls],
    block: Block,
) -> tuple[int, dict[int, NDArray[np.int8]]]:
    rows = frame.scaled(block.rows())
    region = Region.of(rows, frame, boxed)
    geometry = Geometry.of(region)
    signs = {form: np.zeros(rows.center.shape, np.int8) for form in balls_by_form}
    for form, balls in balls_by_form.items():
        signs[form][boxed] = slopes(region, geometry, balls).signs()
    return block.start, signs


def _fixed(
    frame: Preconditioner, signs: Signs, ends: Sequence[End], block: Block
) -> Iterator[Rows]:
    rows = frame.scaled(block.rows())
    chosen = (end.sign * signs[block.start][end.form] for end in ends)
    return (Rows(*moved) for moved in with_signs(rows.center, rows.radius, chosen, frame.numbers))


def _gram_sums(
    frame: Preconditioner, signs: Signs, ends: Sequence[End], block: Block
) -> list[Sums]:
    return [
        gram_sums(rows, frame.matrix, frame.numbers) for rows in _fixed(frame, signs, ends, block)
    ]


def _slope_sums(
    frame: Preconditioner,
    signs: Signs,
    ends: Sequence[End],
    axes: list[Array],
    vectors: list[Array],
    block: Block,
) -> list[Sums]:
    each = zip(_fixed(frame, signs, ends, block), axes, vectors, strict=True)
    return [slope_sums(rows, frame.matrix, a, v, frame.numbers) for rows, a, v in each]
