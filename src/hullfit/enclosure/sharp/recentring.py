"""The first stage for long tables: fix signs, then apply the fast method again to what is left.

It keeps one byte for each entry, and takes the same time however many entries stay free.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from hullfit.enclosure.fast import NormBound, Survey, norm_bound
from hullfit.enclosure.forms import End, Forms
from hullfit.enclosure.frame import Frame
from hullfit.enclosure.region import Region
from hullfit.enclosure.rows import Block
from hullfit.enclosure.sharp.allowance import Allowance
from hullfit.enclosure.sharp.signs import Geometry, Whereabouts, first_whereabouts, slopes
from hullfit.enclosure.witness import Witness
from hullfit.intervals.box import with_signs
from hullfit.intervals.kernels import Sums, gram_sums, slope_sums, totals
from hullfit.intervals.numbers import Array, floats
from hullfit.intervals.row_sums import RowSums
from hullfit.intervals.zonotopes import Rows

T = TypeVar("T")

Signs = dict[int, dict[int, NDArray[np.int8]]]
"""By a block's start and then by form: the end of each entry that raises the form, or 0."""

_FEWEST_ENTRIES, _MOST_ENTRIES = 1 << 18, 1 << 25


class Recentred(NamedTuple):
    """`upper` bounds the end's objective. `remainder` is its part of second order."""

    upper: float
    remainder: float
    witness: Witness


def is_suited(survey: Survey) -> bool:
    return _FEWEST_ENTRIES <= survey.entries <= _MOST_ENTRIES and not survey.sums.generators


def recentre(
    survey: Survey, forms: Forms, bound: NormBound, ends: Sequence[End], allowance: Allowance
) -> dict[End, Recentred]:
    """Three passes serve all the ends."""
    frame = survey.frame

    def each_block(work: Callable[[Block], T]) -> Iterator[T]:
        return allowance.watched(survey.source.map(work))

    wheres = {end.form: first_whereabouts(forms, bound, end.form) for end in ends}
    signs = dict(each_block(partial(_certain_signs, frame, survey.sums.boxed, wheres)))
    grams = totals(each_block(partial(_gram_sums, frame, signs, ends)))
    sums = [RowSums(each, frame.matrix, frame.numbers) for each in grams]
    axes = [_axes(each, forms.gradients[end.form]) for end, each in zip(ends, sums, strict=True)]
    vectors = [each.vectors(pair).mid for each, pair in zip(sums, axes, strict=True)]
    first_orders = totals(each_block(partial(_slope_sums, frame, signs, ends, axes, vectors)))

    results = {}
    for j, end in enumerate(ends):
        # σ is needed only at the data left, which are part of the whole box.
        left = norm_bound(sums[j], first_orders[j], forms.take(end.form), axes[j], survey.least)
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
    frame: Frame, boxed: NDArray[np.intp], wheres: dict[int, Whereabouts], block: Block
) -> tuple[int, dict[int, NDArray[np.int8]]]:
    rows = frame.scaled(block.rows())
    region = Region.of(rows, frame, boxed)
    geometry = Geometry.of(region)
    signs = {form: np.zeros(rows.center.shape, np.int8) for form in wheres}
    for form, where in wheres.items():
        signs[form][boxed] = slopes(region, geometry, where).signs()
    return block.start, signs


def _fixed(frame: Frame, signs: Signs, ends: Sequence[End], block: Block) -> Iterator[Rows]:
    rows = frame.scaled(block.rows())
    chosen = (end.sign * signs[block.start][end.form] for end in ends)
    return (Rows(*moved) for moved in with_signs(rows.center, rows.radius, chosen, frame.numbers))


def _gram_sums(frame: Frame, signs: Signs, ends: Sequence[End], block: Block) -> list[Sums]:
    return [
        gram_sums(rows, frame.matrix, frame.numbers) for rows in _fixed(frame, signs, ends, block)
    ]


def _slope_sums(
    frame: Frame,
    signs: Signs,
    ends: Sequence[End],
    axes: list[Array],
    vectors: list[Array],
    block: Block,
) -> list[Sums]:
    each = zip(_fixed(frame, signs, ends, block), axes, vectors, strict=True)
    return [slope_sums(rows, frame.matrix, a, v, frame.numbers) for rows, a, v in each]
