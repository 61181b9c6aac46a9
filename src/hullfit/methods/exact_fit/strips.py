"""Rows in the coordinates of the search. Each confines the coefficients to a strip."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.error_parts import ErrorPart, Keys
from hullfit.arithmetic.balls.zonotopes import Rows
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, from_ends, scaled
from hullfit.arithmetic.rounding.numbers import Array, Floats
from hullfit.caching import cached_property
from hullfit.methods.fast.forms import Forms
from hullfit.methods.fast.preconditioner import Preconditioner


@dataclass(frozen=True)
class RowStrips:
    """At the point x, a row's residual is a positive multiple of

        center·x + Σⱼ δⱼ·sizes[j]·βⱼ + Σₖ εₖ·generators[k]·x,   |δⱼ|, |εₖ| ≤ 1,

    where β = `Chart.axes`·x. `keys`, `parts` and `factors` are those of each `Generator`, and
    `moves_x` says whether it has a column other than the response.
    """

    center: Ball  # (rows, width)
    sizes: Floats  # (rows, width)
    generators: Ball  # (rows, generators, width)
    keys: Keys  # (rows, generators)
    parts: tuple[ErrorPart | None, ...]
    factors: tuple[tuple[int, ...], ...]
    moves_x: tuple[bool, ...]

    def __len__(self) -> int:
        return len(self.center)

    def __getitem__(self, rows: slice) -> RowStrips:
        cut = self.center[rows], self.sizes[rows], self.generators[rows], self.keys[rows]
        return RowStrips(*cut, self.parts, self.factors, self.moves_x)

    @classmethod
    def plain(cls, center: Ball) -> RowStrips:
        """With no errors."""
        count, width = center.shape
        nothing = Ball(np.zeros((count, 0, width))), np.zeros((count, 0), np.int64)
        return cls(center, np.zeros(center.shape), *nothing, (), (), ())

    @classmethod
    def join(cls, some: Sequence[RowStrips]) -> RowStrips:
        return replace(
            some[0],
            center=Ball.join([each.center for each in some]),
            sizes=np.vstack([each.sizes for each in some]),
            generators=Ball.join([each.generators for each in some]),
            keys=np.vstack([each.keys for each in some]),
        )


@dataclass(frozen=True)
class FormStrips:
    """Form k has the value −(base[k] + its strip's residual)·2^exponents[k]."""

    strips: RowStrips
    base: Ball
    exponents: NDArray[np.int64]
    is_zero: NDArray[np.bool_]

    def intervals(self, above: Floats, below: Floats) -> IntervalMatrix:
        """The values, given that each residual is at most `above` and at least −`below`."""
        numbers = self.base.numbers
        lo, hi = (-self.base - above).lower(), (-self.base + below).upper()
        lo[self.is_zero] = hi[self.is_zero] = 0 * numbers.unit
        return scaled(from_ends(lo, hi, numbers.prec), self.exponents)


@dataclass(frozen=True)
class Chart:
    """The frame, magnified so that the exact fits lie within about 1 of its centre.

    The point x = (−t·2^−zoom, 1) stands for b = b° + Zt, and its β is (−b, 1) for the scaled rows.
    """

    frame: Preconditioner
    zoom: int

    @cached_property
    def _matrix(self) -> Ball:
        matrix = Ball(self.frame.matrix, None, self.frame.numbers)
        return matrix.scaled(self.zoom * (np.arange(len(matrix)) < len(matrix) - 1))

    @cached_property
    def axes(self) -> Ball:
        """Takes x to β."""
        return self._matrix.in_float64()

    def beta(self, x: Floats) -> Array:
        """Near the (−b, 1) of a point, in the user's units."""
        numbers, exponents = self.frame.numbers, self.frame.exponents
        return numbers.scale(self._matrix.mid @ numbers.array(x), exponents[-1] - exponents)

    def strips(self, rows: Rows) -> RowStrips:
        center, *errors = self._moved(rows, 0)
        return RowStrips(center.in_float64(), *errors)

    def forms(self, rows: Rows, forms: Forms) -> FormStrips:
        """A row is c, or (c, h) for cᵀb − h. `forms` lends its scales."""
        absent = [(0, len(self._matrix) - rows.width), (0, 0)]
        padded = Rows(np.pad(rows.center, absent), np.pad(rows.radius, absent), rows.generators)
        center, *errors = self._moved(padded, forms.exponents - self.frame.exponents[-1])
        # The value at b° is kept apart, since float64 might lose the rest beside it.
        rest = center[:, :-1].in_float64().rearranged(lambda own: np.pad(own, [(0, 0), (0, 1)]))
        return FormStrips(
            RowStrips(rest, *errors), center[:, -1], forms.exponents + self.zoom, forms.is_zero
        )

    def _moved(self, rows: Rows, exponents: Any) -> tuple[Any, ...]:
        """With each row divided by 2 to its own exponent. The centre keeps all its precision."""
        numbers = self.frame.numbers
        shifts = -(self.frame.exponents + self.zoom + np.reshape(exponents, (-1, 1)))

        def shifted(values: Array, columns: Any = slice(None)) -> Ball:
            return Ball(values.T, None, numbers).scaled(shifts[:, columns])

        radius = np.broadcast_to(rows.radius, rows.center.shape)
        sizes = np.where(radius.T == 0, 0.0, shifted(radius).in_float64().upper())
        generators = [Ball(np.zeros((rows.count, 0, rows.width)))]
        for each in rows.generators:
            columns = list(each.columns)
            moved = shifted(each.values, columns) @ self._matrix[columns]
            generators.append(moved.in_float64()[:, None])
        return (
            shifted(rows.center) @ self._matrix,
            sizes,
            Ball.join(generators, 1),
            rows.keys().T,
            tuple(each.part if each.is_tied else None for each in rows.generators),
            tuple(each.factors for each in rows.generators),
            tuple(min(each.columns) < rows.width - 1 for each in rows.generators),
        )
