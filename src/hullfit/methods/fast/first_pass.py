"""The first pass over the rows: each column's peak, and for a long table the raw Gram matrices.

Columns are scaled by their peaks, which are known only at the end. So each block has a scale of
its own, and sums are brought to a common one as they are added. See docs/methods/balls.md.
"""

from __future__ import annotations

from functools import partial, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.float_sums import THIN, Sums, raw_sums
from hullfit.arithmetic.balls.zonotopes import Rows, column_exponents, column_factors
from hullfit.arithmetic.rounding.numbers import FLOAT64, Array, NumberSystem
from hullfit.sources.matrices import strips_to_sweep
from hullfit.sources.passes import Sweep
from hullfit.sources.protocols import Block, RowSource

_LIFT = 240
"""A sweep must scale before it knows the peaks. Times 2^this, all usual ones are above 1."""


class FirstLook(NamedTuple):
    """At some rows.

    Attributes:
        peaks: the largest number that describes each column.
        raw: the `raw_sums` of the rows as these peaks scale them, if they were asked for.
        is_box: whether there are no generators. Otherwise `raw` has the centres alone.
    """

    peaks: Array
    raw: Sums | None
    is_box: bool


def first_pass(source: RowSource, with_sums: bool, compiled: bool) -> FirstLook:
    """The sums need float64."""
    if not with_sums:
        looks = source.map(_peaks)
    elif compiled and len(source.names) <= THIN:
        looks = source.map(Sweep(_swept))
    else:
        looks = source.map(partial(_summed, compiled))
    return reduce(partial(_merged, source.numbers), looks)


def _peaks(block: Block) -> FirstLook:
    rows = block.rows()
    return FirstLook(rows.peaks(), None, not rows.generators)


def _summed(compiled: bool, block: Block) -> FirstLook:
    rows = block.rows()
    peaks, is_box = rows.peaks(), not rows.generators
    box = Rows(rows.center, rows.radius if is_box else np.zeros((rows.width, 1)))
    scaled = box.times(column_factors(column_exponents(peaks, FLOAT64), FLOAT64))
    return FirstLook(peaks, raw_sums(scaled, compiled), is_box)


def _swept(block: Block) -> FirstLook:
    if strips := strips_to_sweep(block):
        raw, lifted = strips.gram_sums(np.full(strips.width, 2.0**_LIFT), None)
        # Then no sum has overflowed, and none need be scaled up.
        if all(peak == 0 or 1 <= peak <= 4.0**_LIFT for peak in lifted.tolist()):
            peaks = lifted * 2.0**-_LIFT
            return FirstLook(peaks, _rescaled(raw, -_LIFT - column_exponents(peaks, FLOAT64)), True)
    return _summed(True, block)


def _merged(numbers: NumberSystem, first: FirstLook, second: FirstLook) -> FirstLook:
    peaks = np.maximum(first.peaks, second.peaks)
    exponents = column_exponents(peaks, numbers)
    both = [
        _rescaled(raw, column_exponents(own, numbers) - exponents)
        for own, raw, _ in (first, second)
        if raw is not None
    ]
    return FirstLook(peaks, Sums.plus(*both) if both else None, first.is_box and second.is_box)


def _rescaled(raw: Sums, shift: NDArray[np.int64]) -> Sums:
    """Each column times 2^shift: down, unless it is all zero, so that no underflow is magnified."""
    if not shift.any():
        return raw
    gram, radii = (np.ldexp(each, shift[:, None] + shift) for each in raw.plain[:2])
    return raw._replace(plain=(gram, radii, gram.diagonal()))
