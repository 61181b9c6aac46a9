"""Interval matrices as a source of row blocks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from hullfit import compiling
from hullfit.arithmetic.balls import box
from hullfit.arithmetic.balls.float_sums import COMPILED
from hullfit.arithmetic.balls.strips import Strips
from hullfit.arithmetic.balls.zonotopes import Rows
from hullfit.arithmetic.intervals.exact_box import ExactBox, compact
from hullfit.arithmetic.intervals.matrix import (
    IntervalMatrix,
    exact_box_of,
    from_box,
    hstack,
    vstack,
)
from hullfit.arithmetic.rounding.numbers import Array, Floats, NumberSystem, exact, working_numbers
from hullfit.pickling import State, Versioned
from hullfit.sources import passes
from hullfit.sources.error_set import NO_TIES, ErrorSet
from hullfit.sources.protocols import Block, RowSource

T = TypeVar("T")


@dataclass(frozen=True)
class MatrixBlock:
    """Some rows of matrices that stand side by side."""

    parts: tuple[ExactBox, ...]
    start: int
    numbers: NumberSystem
    _kept: list[Rows] = field(default_factory=list, init=False, repr=False, compare=False)

    def rows(self) -> Rows:
        if not self._kept:
            self._kept.append(self._enclosed())
        return self._kept[0]

    def _enclosed(self) -> Rows:
        count, width = len(self.parts[0].low), sum(part.low.shape[1] for part in self.parts)
        radii = count if any(map(box.varies_by_row, self.parts)) else 1
        dtype = float if self.numbers.prec is None else object
        rows = Rows(np.empty((width, count), dtype), np.empty((width, radii), dtype))
        for part, columns in zip(self.parts, self._columns(), strict=True):
            box.enclosed_columns(part, self.numbers, rows.center[columns], rows.radius[columns])
        return rows

    def rows_at(self, choice: Floats) -> Rows:
        rows = self.rows()
        if len(self.parts) > 1:
            return Rows(*box.around(rows.center, rows.radius, choice, self.numbers))
        # Forms are not summed and may differ vastly in size, so each entry is a line of its own.
        entries = np.broadcast_arrays(rows.center, rows.radius, choice)
        center, radius, places = (array.reshape(-1, 1) for array in entries)
        chosen, slack = box.around(center, radius, places, self.numbers)
        return Rows(chosen.reshape(choice.shape), slack.reshape(choice.shape))

    def exact_at(self, choice: Floats) -> tuple[Array, Array]:
        ends = [part.exact_ends() for part in self.parts]
        low, high = (np.hstack(side).T for side in zip(*ends, strict=True))
        values = (low + high + exact(choice) * (high - low)) / 2
        return values, values

    def values_at(self, choice: Floats) -> Array:
        points = [
            box.point_at(part, choice[columns].T, self.numbers).T
            for part, columns in zip(self.parts, self._columns(), strict=True)
        ]
        return joined(points, axis=0)

    def select(self, positions: NDArray[np.intp] | slice) -> MatrixBlock:
        parts = tuple(part.rearranged(lambda ends: ends[positions]) for part in self.parts)
        return replace(self, parts=parts)

    def column(self, position: int) -> ExactBox:
        X = self.parts[0]
        part, j = (X, position) if position < X.low.shape[1] else (self.parts[1], 0)
        return part.rearranged(lambda ends: ends[:, j])

    def _columns(self) -> list[slice]:
        stops = np.cumsum([part.low.shape[1] for part in self.parts]).tolist()
        return [slice(*ends) for ends in zip([0, *stops], stops, strict=False)]


class MatrixSource(Versioned):
    """The rows of [X y], or those of a matrix of forms if there is no y."""

    _KIND = "matrices"
    is_linear, is_stated_box, errors = True, True, NO_TIES

    def __init__(self, X: IntervalMatrix, y: IntervalMatrix | None, names: Sequence[str]) -> None:
        self.X, self.y, self.names = X, y, names
        self.count, self.numbers = len(X), working_numbers(X.prec)
        parts = [exact_box_of(X)]
        if y is not None:
            parts.append(exact_box_of(y).rearranged(lambda ends: ends[:, None]))
        self._whole = MatrixBlock(tuple(parts), 0, self.numbers)

    def _state(self) -> State:
        return {"X": self.X, "y": self.y, "names": list(self.names)}

    @classmethod
    def _restored(cls, state: State, version: int) -> MatrixSource:
        return cls(**state)

    def map(self, work: Callable[[Block], T]) -> Iterable[T]:
        # The forms of all the coefficients stay together, so that they share their passes.
        most = max(passes.block_rows(len(self.names)), len(self.names) * (self.y is None))
        is_one_block = 0 < self.count <= most
        blocks = [self._whole] if is_one_block else self.blocks(work=work)
        return passes.over_rows(work, blocks, self.count)

    def blocks(self, first: int = 0, work: object = None) -> Iterable[MatrixBlock]:
        """`first` is the position of these rows in a longer table."""
        step = passes.rows_for(work, len(self.names))
        return (
            replace(self._whole.select(slice(start, start + step)), start=first + start)
            for start in range(0, self.count, step)
        )

    def within(self, errors: ErrorSet) -> MatrixSource:
        return self

    def scaled(self, factor: Fraction) -> MatrixSource:
        return MatrixSource(
            with_scaled_errors(self.X, factor),
            None if self.y is None else with_scaled_errors(self.y, factor),
            self.names,
        )

    def row(self, position: int) -> MatrixSource:
        one = slice(position, position + 1)
        return MatrixSource(self.X[one], None if self.y is None else self.y[one], self.names)

    def witness(self, values: Array) -> Any:
        if self.y is None:
            return values.T
        return box.plainest(values[:-1].T), box.plainest(values[-1])


def strips_of(block: Block) -> Strips | None:
    """The rows of a problem in float64, unless they have generators."""
    if isinstance(block, MatrixBlock) and len(block.parts) == 2:
        return Strips.of_boxes(*block.parts)
    rows = block.rows()
    return None if rows.generators else Strips.of_rows(rows)


def strips_to_sweep(block: Block) -> Strips | None:
    """None too where the kernels cannot run, as on a worker that lacks numba."""
    return strips_of(block) if compiling.kernels(COMPILED, True) else None


def with_scaled_errors(matrix: IntervalMatrix, factor: Fraction) -> IntervalMatrix:
    """The same exact midpoints, and `factor` times the exact radii."""
    stated = exact_box_of(matrix)
    if stated.high is not stated.low:
        low, high = stated.exact_ends()
        mid, rad = (low + high) / 2, (high - low) * factor / 2
        return IntervalMatrix.from_midrad(mid, rad, prec=matrix.prec)
    if stated.radius is None:
        return matrix
    # Fractions are slow, so only radii become fractions, and only if floats cannot hold them.
    radius = compact(stated.radius)
    product = IntervalMatrix(radius) * factor
    radius = exact(radius) * factor if product.width.any() else product.lo
    return from_box(replace(stated, radius=np.broadcast_to(radius, matrix.shape)), matrix.prec)


def joined(parts: Sequence[Array], axis: int) -> Array:
    """Exact values side by side: fractions throughout if any part has them."""
    mixed = len({part.dtype for part in parts}) > 1
    return np.concatenate([exact(part) for part in parts] if mixed else parts, axis)


def hulls(source: RowSource) -> IntervalMatrix:
    """All the rows in one matrix, each entry on its own."""
    if isinstance(source, MatrixSource):
        return source.X if source.y is None else hstack([source.X, source.y[:, None]])
    return vstack(list(source.map(partial(_hull, source.numbers))))


def _hull(numbers: NumberSystem, block: Block) -> IntervalMatrix:
    ball = block.rows().hull(numbers).T
    return from_box(ExactBox(ball.mid, ball.mid, ball.rad).rearranged(_plain), numbers.prec)


def _plain(values: Array) -> Array:
    return exact(values) if values.dtype == object else values
