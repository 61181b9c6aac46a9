"""The rows of XZ as zonotopes, and how near zero they can bring XZt."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.zonotopes import Generator
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.fast.region import Directions, FramedRows, Region
from hullfit.sources.protocols import Block

_MOST_ENTRIES = 1 << 21
_MOST_PRECISE_ENTRIES = 1 << 15
_SAMPLE_ENTRIES = 1 << 17


@dataclass(frozen=True)
class Design(FramedRows):
    """The rows without their response."""

    @property
    def unknowns(self) -> int:
        return len(self.center)

    @property
    def cost(self) -> int:
        """The numbers that one product with a vector touches."""
        return int(np.prod(self.center.shape) + np.prod(self.directions.values.shape))

    # The methods below are for sketches. They take any number of t along the first axes.

    def spread(self, t: Floats) -> Floats:
        """How far the errors can move x·t in each row."""
        moves = abs(self.directions.dot(t))
        shared = self.directions.is_shared
        return np.asarray(moves[..., 0] @ self.sizes if shared else (moves * self.sizes).sum(-2))

    def residuals(self, t: Floats) -> Floats:
        """The value of x·t nearest zero in each row."""
        values = t @ self.center
        return np.asarray(np.sign(values) * np.maximum(abs(values) - self.spread(t), 0))

    def slope(self, t: Floats, weights: Floats) -> Floats:
        """The gradient of Σᵢ weightsᵢ·(x°ᵢ·t) − |weightsᵢ|·spreadᵢ(t)."""
        signs, values = np.sign(self.directions.dot(t)), self.directions.values
        if self.directions.is_shared:
            pull = (signs[..., 0] * (abs(weights) @ self.sizes.T)) @ values
        else:
            pull = self.directions.combine(signs * self.sizes * abs(weights)[..., None, :]).sum(-1)
        return np.asarray(weights @ self.center.T - pull)

    def weak_axes(self) -> Floats:
        """Orthonormal columns, starting with the t that the errors move most."""
        return np.asarray(np.linalg.eigh(self.directions.gram(self.sizes**2))[1][:, ::-1])


@dataclass(frozen=True)
class RowSample:
    """The rows of a problem that fit in memory: every `step`-th.

    Attributes:
        columns: for each direction, the columns of X that it moves.
        is_plain: for each direction, whether each row has it as an error of its own.
    """

    design: Design
    step: int
    columns: list[tuple[int, ...]]
    is_plain: NDArray[np.bool_]

    @property
    def is_finite(self) -> bool:
        sketch = self.design.sketch
        return bool(np.isfinite(self.strengths().sum() + (sketch.center**2).sum()))

    def strengths(self) -> Floats:
        """Roughly the index that each direction would give on its own."""
        sketch = self.design.sketch
        squares = sketch.sizes**2 * (sketch.directions.each_row() ** 2).sum(1)
        return np.asarray(np.sqrt(squares.sum(1) * self.step))


def sample_rows(problem: FramedProblem) -> RowSample:
    source, boxed, p = problem.source, problem.sums.boxed, len(problem.frame.triangle)
    entries = source.count * p * (1 + (problem.sums.generators and problem.entries // source.count))
    most = _MOST_ENTRIES if problem.numbers.prec is None else _MOST_PRECISE_ENTRIES
    step = 1 if entries <= most else entries // min(most, _SAMPLE_ENTRIES) + 1
    parts = list(source.map(partial(_sample, problem.frame, boxed, step)))
    region, generators = Region.join([region for region, _ in parts]), parts[0][1]
    moved = [*((int(column),) for column in boxed), *(each.columns for each in generators)]
    # A direction that moves only the response is exactly zero in XZ.
    kept = [k for k, columns in enumerate(moved) if min(columns) < p]
    directions = Directions(region.directions.values[kept]).of_x
    is_plain = np.array(
        [True] * len(boxed) + [not (g.factors or g.is_tied) for g in generators], bool
    )
    columns = [tuple(column for column in moved[k] if column < p) for k in kept]
    return RowSample(
        Design(region.center[:-1], region.sizes[kept], directions), step, columns, is_plain[kept]
    )


def _sample(
    frame: Preconditioner, boxed: NDArray[np.intp], step: int, block: Block
) -> tuple[Region, tuple[Generator, ...]]:
    if step > 1:
        block = block.select(np.arange(0, block.rows().count, step))
    return Region.of_block(frame, boxed, block), block.rows().generators
