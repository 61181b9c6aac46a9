"""A block of a box, left as it lies in memory, and its sums in one compiled sweep.

numpy's steps would each take the interpreter's lock, and threads would spend their time waiting for
it. The sums here are those of `float_sums`, with no more roundings.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from hullfit import compiling
from hullfit.arithmetic.balls import box
from hullfit.arithmetic.balls.float_sums import COMPILED, Sums
from hullfit.arithmetic.balls.zonotopes import Rows
from hullfit.arithmetic.intervals.exact_box import ExactBox
from hullfit.arithmetic.rounding.numbers import FLOAT64, Floats


class Strips(NamedTuple):
    """X and y, each as two arrays with a row for each row: centres and radii, or else ends."""

    X_first: Floats
    X_second: Floats
    X_has_ends: bool
    y_first: Floats
    y_second: Floats
    y_has_ends: bool

    @classmethod
    def of_rows(cls, rows: Rows) -> Strips:
        """Without any generators."""
        center, radius = _aligned(rows.center.T, rows.radius.T)
        return cls(center[:, :-1], radius[:, :-1], False, center[:, -1:], radius[:, -1:], False)

    @classmethod
    def of_boxes(cls, X: ExactBox, y: ExactBox) -> Strips:
        """The rows that `box.enclosing` gives."""

        def strip(stated: ExactBox) -> tuple[Floats, Floats, bool]:
            if box.has_float_ends(stated):
                return *_aligned(*stated.outward(None)), True
            return *_aligned(*box.enclosing(stated, FLOAT64)), False

        return cls(*strip(X), *strip(y))

    @property
    def rows(self) -> int:
        return len(self.X_first)

    @property
    def width(self) -> int:
        assert self.y_first.shape == (self.rows, 1)
        return int(self.X_first.shape[1]) + 1

    def gram_sums(self, factors: Floats, frame: Floats | None) -> tuple[Sums, Floats]:
        """Of the rows times `factors`: `gram_sums`, or `raw_sums` with no frame; and peaks."""
        width = self.width
        assert len(factors) == width  # The kernels check no index.
        axes = np.zeros((0, 0)) if frame is None else padded(frame.T, width)
        plain, peaks = (*np.zeros((2, width, width)), np.zeros(width)), np.zeros(width)
        _loops().gram_sweep(tuple(self), factors, axes, *plain, peaks.view(np.int64))
        # A term meets the additions of its own tile, and then one for each tile.
        tile = _loops().TILE
        return Sums(self.rows, min(self.rows, tile + self.rows // tile), plain, ()), peaks

    def slope_sums(self, factors: Floats, vectors: Floats) -> Sums:
        """Of the rows times `factors`."""
        width = self.width
        assert len(factors) == vectors.shape[1] == width
        plain = np.zeros(len(vectors) - 1), np.zeros(vectors.shape)
        _loops().slope_sweep(tuple(self), factors, padded(vectors, width), *plain)
        return Sums(self.rows, (self.rows + 1) * width, plain, ())


def _loops() -> Any:
    """Callers have found them at hand."""
    return compiling.kernels(COMPILED, True)


def _aligned(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """As the kernels take them: aligned in memory, and of one shape."""
    first, second = (each if each.flags.aligned else each.copy() for each in (first, second))
    return first, second if second.shape == first.shape else np.broadcast_to(second, first.shape)


def padded(vectors: Floats, width: int) -> Floats:
    """With zeros up to multiples of 4 on both sides, as `compiled_sums.combine` needs."""
    whole = np.zeros((len(vectors) + -len(vectors) % 4, width + -width % 4))
    whole[: len(vectors), :width] = vectors
    return whole
