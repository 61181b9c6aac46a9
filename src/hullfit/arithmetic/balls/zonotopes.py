"""Rows of data as zonotopes: a centre, a box and a few generators.

Arrays hold one data row in each *column*, so that elementwise work runs along long vectors.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.error_parts import FREE, ErrorPart, Keys
from hullfit.arithmetic.rounding.numbers import FLOAT64, Array, Floats, NumberSystem, floats

LEAST_SIZE = 2.0**-400
"""Smaller radii count as part of the centre, so that halving a size never underflows."""


@dataclass(frozen=True)
class Generator:
    """One error that moves several entries of a row together, by ε·values with |ε| ≤ 1.

    `factors` marks a second-order term. With factors (j, k), the positions of two plain
    generators, ε is εⱼεₖ if j ≠ k and 2εⱼ² − 1 if j = k.

    With a `part`, the ε of each row is that part's unknown with the key given in `keys`. Otherwise
    every row has an ε of its own.
    """

    columns: tuple[int, ...]
    values: Array  # (len(columns), rows)
    factors: tuple[int, ...] = ()
    part: ErrorPart | None = None
    keys: Keys = field(default_factory=lambda: np.full(1, FREE))

    @property
    def is_tied(self) -> bool:
        return self.part is not None and self.part.ties_rows


@dataclass(frozen=True)
class Rows:
    """Every possible row is center + δ + Σₖ εₖ·generatorₖ, with |δ| ≤ radius.

    The numbers are exact: all rounding so far has gone into `radius`.
    """

    center: Array  # (width, rows)
    radius: Array  # (width, rows), or (width, 1) for one radius a column
    generators: tuple[Generator, ...] = ()

    @property
    def count(self) -> int:
        return int(self.center.shape[1])

    @property
    def width(self) -> int:
        return int(self.center.shape[0])

    def keys(self) -> Keys:
        """(generators, rows): the unknown that each ε is tied to, or `FREE`."""
        keys = np.full((len(self.generators), self.count), FREE)
        for row, generator in zip(keys, self.generators, strict=True):
            if generator.is_tied:
                row[:] = generator.keys
        return keys

    def peaks(self) -> Array:
        """The largest number that describes each column."""
        sizes = [self.center.max(axis=1), -self.center.min(axis=1), self.radius.max(axis=1)]
        peaks = np.max(sizes, axis=0)
        for generator in self.generators:
            columns = list(generator.columns)
            peaks[columns] = np.maximum(peaks[columns], abs(generator.values).max(axis=1))
        return np.asarray(peaks)

    def reach(self, columns: NDArray[np.intp]) -> Array:
        """The computed sum of the radius and the generators' sizes, in these columns."""
        reach = np.broadcast_to(self.radius, self.center.shape)[columns]
        position = {column: k for k, column in enumerate(columns)}
        for generator in self.generators:
            for column, values in zip(generator.columns, generator.values, strict=True):
                if column in position:
                    reach[position[column]] += abs(values)
        return np.asarray(reach)

    def hull(self, numbers: NumberSystem) -> Ball:
        """Each entry on its own, as if no error were shared."""
        reach = self.reach(np.arange(self.width))
        reach = np.where(reach == 0, reach, numbers.up(reach, len(self.generators) + 1))
        return Ball(self.center, reach, numbers)

    def times(self, factors: Array) -> Rows:
        """Each column times a power of two. Underflow moves an entry by less than `tiny`."""
        return Rows(
            self.center * factors[:, None],
            self.radius * factors[:, None],
            tuple(
                replace(each, values=each.values * factors[list(each.columns), None])
                for each in self.generators
            ),
        )


def column_exponents(peaks: Array, numbers: NumberSystem) -> NDArray[np.int64]:
    """Exponents e that bring each peak · 2^−e near 1, with 2^−e a normal number."""
    exponents = numbers.exponents(peaks)
    return np.minimum(np.maximum(exponents, -1022), 1022) if numbers.prec is None else exponents


def column_factors(exponents: NDArray[np.int64], numbers: NumberSystem) -> Array:
    """Each 2^−e."""
    return numbers.scale(numbers.array(np.ones(len(exponents))), -exponents)


def in_frame(generator: Generator, frame: Array, numbers: NumberSystem) -> Ball:
    """The generator of the rows z·frame: (width, rows)."""
    return Ball(frame[list(generator.columns)].T, None, numbers) @ generator.values


def _gives_sizes(generator: Generator, numbers: NumberSystem) -> bool:
    """Whether its values may be sizes along one column's direction."""
    values = generator.values
    if len(generator.columns) > 1 or values.min() < 0:
        return False
    # What a size leaves to the centre's ball would stay behind as the unknown moves.
    return not generator.is_tied or (
        numbers.prec is None and not np.any((values > 0) & (values < LEAST_SIZE))
    )


def as_directions(
    rows: Rows, frame: Array, boxed: NDArray[np.intp], numbers: NumberSystem
) -> tuple[Ball, Floats, Ball]:
    """Scaled rows z·frame as center + Σₖ εₖ·sizes[k]·directions[k], in float64 balls.

    The directions are the `boxed` columns, then the generators. They have a last axis for the rows
    unless each generator `_gives_sizes`. All other radii go into the centre's ball.
    """
    columns, radii = list(boxed), rows.radius[boxed]
    is_shared = all(_gives_sizes(each, numbers) for each in rows.generators)
    rest = rows.radius.copy()
    rest[boxed] = 0
    if is_shared and rows.generators:
        columns += [each.columns[0] for each in rows.generators]
        boxes = np.broadcast_to(radii, (len(boxed), rows.count))
        radii = np.vstack([boxes, *(each.values for each in rows.generators)])
        rest = np.array(np.broadcast_to(rest, rows.center.shape))
    sizes = floats(radii)
    if numbers.prec is not None:
        # Below the radii, so that the centre's ball can take what float64 leaves of them.
        sizes = sizes * (1 - 4 * FLOAT64.unit)
    sizes = np.where(sizes < LEAST_SIZE, 0, sizes)
    for column, left in zip(columns, radii - sizes, strict=True):
        rest[column] += left
    # The least size covers underflow in scaling the rows, and keeps slow subnormals away.
    center: Ball = frame.T @ Ball(
        rows.center, numbers.up(rest + LEAST_SIZE, 2 + len(rows.generators)), numbers
    )
    directions = Ball(frame[columns], None, numbers).in_float64()
    sizes = np.broadcast_to(sizes, (len(columns), rows.count))
    if not is_shared:
        shape = (*directions.shape, rows.count)
        shared = directions.rearranged(lambda values: np.broadcast_to(values[..., None], shape))
        own = [in_frame(each, frame, numbers).in_float64()[None] for each in rows.generators]
        directions = Ball.join([shared, *own])
        sizes = np.vstack([sizes, *((each.values != 0).any(axis=0) for each in rows.generators)])
    return center.in_float64(), sizes, directions


def blur_of_rows(center: Ball, sizes: Floats, directions: Ball) -> Ball:
    """For each column, in norm over the rows, how far center + Σₖ εₖ·sizesₖ·directionsₖ can be from
    that sum computed on the midpoints, for |εₖ| ≤ 1. `directions` is (count, width, rows or 1)."""
    gamma, rows = FLOAT64.gamma(len(sizes) + 3), center.shape[1]

    def widest(values: Floats) -> Ball:
        return Ball(values.max(axis=-1, initial=0.0))

    slip = widest(abs(directions.mid)) * gamma + widest(directions.radius()) + FLOAT64.tiny
    own = Ball(center.mid).norm() * gamma + Ball(center.radius()).norm()
    blur: Ball = own + Ball(sizes).norm() @ slip + rows * FLOAT64.tiny
    return blur.ceiling()
