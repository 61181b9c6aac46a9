"""The pass over the rows. Everything is summed in balls, so rounding needs no further count."""

from __future__ import annotations

from functools import partial, reduce
from typing import NamedTuple, cast

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.sources.protocols import Block, RowSource
from hullfit.sources.scatter import SteadyBlock, Step


class StepSums(NamedTuple):
    """One use of a random part. In the frame, it moves row i by ε·hᵢ with hᵢ = basisᵀ·cᵢ.

    Attributes:
        part, uses: the number of the part, and how many steps it has.
        peaks: exact numbers, at least the greatest |cᵢ| entry by entry.
        gram: Σ cᵢcᵢᵀ.
    """

    part: int
    uses: int
    basis: Ball
    peaks: Ball
    gram: Ball

    def plus(self, other: StepSums) -> StepSums:
        peaks = Ball(np.maximum(self.peaks.mid, other.peaks.mid), None, self.gram.numbers)
        return self._replace(peaks=peaks, gram=self.gram + other.gram)


class ScatterSums(NamedTuple):
    """What one pass finds.

    Attributes:
        rests: at least the sum of the squares of each scaled column's rest.
        slopes: J, for which wᵀJw is the sum of the squared slopes of w at the centres. None if
            every step is the same in all the rows, as H then wastes nothing.
    """

    steps: list[StepSums]
    rests: Ball
    slopes: Ball | None

    def plus(self, other: ScatterSums) -> ScatterSums:
        steps = list(map(StepSums.plus, self.steps, other.steps))
        slopes = None if self.slopes is None or other.slopes is None else self.slopes + other.slopes
        return ScatterSums(steps, self.rests + other.rests, slopes)


def scatter_sums(source: RowSource, frame: Preconditioner) -> ScatterSums:
    """`rests` is for the columns as they are, and all else for those of a deflated frame."""
    return reduce(ScatterSums.plus, source.map(partial(_block_sums, frame)))


def _block_sums(frame: Preconditioner, block: Block) -> ScatterSums:
    (count, steps, rests), numbers = cast(SteadyBlock, block).scatter(), frame.numbers
    parts, sums, moves = [step.part for step in steps], [], []
    for step in steps:
        basis, values = _coordinates(step, frame)
        peaks = Ball(values.magnitude().mid.max(axis=1), None, numbers)
        gram = (values @ values.T if len(values) == 1 else values.gram()) * (
            count // values.shape[1]
        )
        sums.append(StepSums(step.part, parts.count(step.part), basis, peaks, gram))
        moves.append(values)
    columns = np.eye(len(frame.matrix))
    squares = Ball(0 * columns[0], None, numbers)
    for column, rest in rests.items():
        length = rest.scaled(-frame.exponents[column]).norm()
        squares = squares + length * length * (columns[column] * (count // len(rest)))
    is_even = count > 1 and all(values.shape == (1, 1) for values in moves)
    slopes = None if is_even else _slope_gram(frame, block, sums, moves)
    return ScatterSums(sums, squares, slopes)


def _coordinates(step: Step, frame: Preconditioner) -> tuple[Ball, Ball]:
    """A step in one column has a single direction. Others keep all the frame's coordinates."""
    columns, numbers, width = list(step.columns), frame.numbers, len(frame.matrix)
    values = step.values * frame.factors[columns, None]
    if frame.deflation is not None and (growth := frame.deflation.growth[columns]).any():
        mixing = Ball(np.eye(width)[columns], growth, numbers)
        columns = sorted({*columns, *np.flatnonzero(growth.any(axis=0))})
        values = mixing[:, columns].T @ values
    directions = Ball(frame.matrix[columns], None, numbers)
    if len(columns) == 1:
        return directions, values.magnitude()  # A size that is too large is allowed.
    return Ball(np.eye(width), None, numbers), directions.T @ values


def _slope_gram(
    frame: Preconditioner, block: Block, steps: list[StepSums], moves: list[Ball]
) -> Ball:
    """Σ uses·t·tᵀ with t = h·r + z·b and b = h·β, multiplied out so that z is met only twice."""
    z: Ball = frame.matrix.T @ Ball(frame.scaled(block.rows()).center, None, frame.numbers)
    # In either kind of basis, b is the last coordinate times the basis's last entry.
    shape = z.shape[1:]
    products = Ball.join([(c * c[-1]).rearranged(partial(_in_rows, shape)) for c in moves])
    moments, stop, weights = (z * z[-1]) @ products.T, 0, []
    gram = Ball(np.zeros((len(z), len(z))), None, frame.numbers)
    for (_, uses, basis, *_), c in zip(steps, moves, strict=True):
        stop, factor = stop + len(c), basis[-1:, -1]
        crossed = moments[:, stop - len(c) : stop]
        own = crossed[-1:] if len(c) == 1 else (c * z[-1]).gram()
        gram = gram + (basis.T @ own + crossed * factor * 2) @ basis * uses
        weights.append(factor * factor * uses * (np.arange(len(c)) == len(c) - 1))
    scales = (Ball.join(weights) @ products).root_above()
    whole: Ball = gram + (z * scales).gram()
    return whole


def _in_rows(shape: tuple[int, ...], values: Array) -> Array:
    return np.broadcast_to(values, (len(values), *shape))
