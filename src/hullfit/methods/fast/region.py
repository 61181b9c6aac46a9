"""A part of the data box, in a frame's coordinates and in float64, on which the searches work.

Rows with no freedom left are kept only as their Gram matrix. With β = (−t, 1), a row z = (x, ·) has
the residual z·β.

The balls stand for constants that are not known exactly. Whatever is proved of a region holds for
their true values, wherever in the balls those lie.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball, gram_near
from hullfit.arithmetic.balls.error_parts import FREE, Keys
from hullfit.arithmetic.balls.polygons import peak_slack
from hullfit.arithmetic.balls.zonotopes import Rows, as_directions, blur_of_rows
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.methods.fast.ties import Ties
from hullfit.sources.error_set import NO_TIES, ErrorSet
from hullfit.sources.protocols import Block

BallOrMid: TypeAlias = Any
"""A `Ball`, to conclude, or its midpoints, to choose. The same formulas serve both."""


@dataclass(frozen=True)
class Directions:
    """(directions, width) if all rows share them, and otherwise (directions, width, rows)."""

    values: BallOrMid

    @property
    def is_shared(self) -> bool:
        return len(self.values.shape) == 2

    @cached_property
    def of_x(self) -> Directions:
        """Without the response."""
        return Directions(self.values[:, :-1])

    def dot(self, vectors: BallOrMid) -> BallOrMid:
        """direction·v for each v along the last axis: (..., directions, rows or 1)."""
        if self.is_shared:
            return (vectors @ self.values.T)[..., None]
        return (vectors[..., None, None, :] @ self.values)[..., 0, :]

    def dot_rows(self, vectors: BallOrMid) -> BallOrMid:
        """direction·vectors[:, i] in row i: (directions, rows)."""
        return self.values @ vectors if self.is_shared else (self.values * vectors).sum(1)

    def combine(self, weights: BallOrMid) -> BallOrMid:
        """Σₖ weights[..., k, i]·directionₖ in row i: (..., width, rows)."""
        if self.is_shared:
            return self.values.T @ weights
        return (self.values * weights[..., None, :]).sum(-3)

    def gram(self, weights: BallOrMid) -> BallOrMid:
        """Σₖᵢ weights[k, i]·directionₖ directionₖᵀ."""
        if self.is_shared:
            return (self.values.T * weights.sum(1)) @ self.values
        return ((self.values * weights[:, None]) @ self.values.mT).sum(0)

    def times(self, matrix: BallOrMid) -> Directions:
        """direction·matrix."""
        return Directions(self.values @ matrix if self.is_shared else matrix.T @ self.values)

    def each_row(self) -> BallOrMid:
        """(directions, width, rows or 1)."""
        return self.values[..., None] if self.is_shared else self.values

    def at(self, rows: NDArray[np.intp]) -> BallOrMid:
        """(directions, width, rows), for these rows."""
        return self.each_row()[:, :, rows * (not self.is_shared)]

    def take(self, rows: NDArray[np.intp]) -> Directions:
        if self.is_shared:
            return self
        return Directions(_taken(self.values, rows))


class Point(NamedTuple):
    """The rows z at some ε, and what they give with a solution t and a multiplier w."""

    z: BallOrMid
    beta: BallOrMid
    w: BallOrMid
    u: BallOrMid  # x·w
    r: BallOrMid  # z·β
    a: BallOrMid  # the change of u along each direction
    c: BallOrMid  # the change of r

    @property
    def slopes(self) -> BallOrMid:
        """The derivative of u·r along each direction."""
        return self.a * self.r + self.c * self.u


@dataclass(frozen=True)
class FramedRows:
    """Row i is center[:, i] + Σₖ εₖᵢ·sizes[k, i]·directionₖ, with |εₖᵢ| ≤ 1."""

    center: BallOrMid  # (width, rows)
    sizes: Floats  # (directions, rows)
    directions: Directions

    @cached_property
    def sketch(self) -> Self:
        """The midpoints, for choosing."""
        values = ((name, getattr(self, name)) for name in self.__dataclass_fields__)
        midpoints: dict[str, Any] = {name: v.mid for name, v in values if isinstance(v, Ball)}
        return replace(self, directions=Directions(self.directions.values.mid), **midpoints)

    def times(self, matrix: Floats) -> Self:
        """The same rows in coordinates with β = matrix·β′."""
        center, directions = matrix.T @ self.center, self.directions.times(matrix)
        return replace(self, center=center, directions=directions)


@dataclass(frozen=True)
class Region(FramedRows):
    settled: BallOrMid  # (width, width)
    form: BallOrMid
    """(1 + errors, width). The value to be maximised is (form[0] + Σⱼ εⱼ·form[j])·β."""
    errors: ErrorSet = NO_TIES
    keys: Keys | None = None
    """(directions, rows), if `errors` ties any rows: the unknown of each entry."""
    form_keys: Keys | None = None
    repays: Callable[[], bool] = bool
    """Whether the work on this region repays loading compiled code. By default it does not."""

    @classmethod
    def of(cls, rows: Rows, frame: Preconditioner, boxed: NDArray[np.intp]) -> Region:
        """Scaled rows, with the `boxed` columns and then the generators as directions."""
        assert frame.leak is None, "a region knows nothing of absorbed categories"
        center, sizes, directions = as_directions(rows, frame.matrix, boxed, frame.numbers)
        nothing = Ball(np.zeros((rows.width, rows.width)))
        errors = ErrorSet.of(rows.generators)
        boxes = np.broadcast_to(FREE, (len(boxed), rows.count))
        keys = np.vstack([boxes, rows.keys()]) if errors.parts else None
        return cls(center, sizes, Directions(directions), nothing, nothing[:1], errors, keys)

    @classmethod
    def of_block(cls, frame: Preconditioner, boxed: NDArray[np.intp], block: Block) -> Region:
        """Of the rows that outer bounds work on."""
        return cls.of(frame.enclosed(block), frame, boxed)

    @classmethod
    def join(cls, parts: Sequence[Region]) -> Region:
        first = parts[0]
        if len(parts) == 1:
            return first
        directions = first.directions
        if not all(part.directions.is_shared for part in parts):
            by_row = [part.directions.at(np.arange(part.sizes.shape[1])) for part in parts]
            directions = Directions(Ball.join(by_row, 2))
        center = Ball.join([part.center for part in parts], 1)
        settled = Ball.join([part.settled[None] for part in parts]).sum(0)
        sizes = np.hstack([part.sizes for part in parts])
        keys = None if first.keys is None else np.hstack([np.asarray(part.keys) for part in parts])
        return cls(center, sizes, directions, settled, first.form, first.errors, keys)

    @cached_property
    def ties(self) -> Ties | None:
        """None if every entry that is left moves freely."""
        if self.keys is None:
            return None
        own = np.full(len(self.form) - 1, FREE) if self.form_keys is None else self.form_keys
        return Ties.of(self.errors, np.where(self.sizes > 0, self.keys, FREE), own)

    @property
    def unknowns(self) -> int:
        return len(self.center) - 1

    def rows_at(self, eps: BallOrMid) -> BallOrMid:
        return self.center + self.directions.combine(eps * self.sizes)

    def point(self, z: BallOrMid, t: Floats, w: Floats) -> Point:
        beta = beta_of(t)
        a, c = self.directions.of_x.dot(w), self.directions.dot(beta)
        return Point(z, beta, w, w @ z[:-1], beta @ z, a, c)

    def narrowed(self, middle: Floats, half: Floats) -> tuple[Region, NDArray[np.intp]]:
        """The part ε = middle ± half, and which rows stay free in it.

        `middle` and `half` hold only zeros and ± powers of two, so that their products are exact.
        """
        sizes = self.sizes * half
        is_free = np.asarray(sizes.any(axis=0))
        free = np.flatnonzero(is_free)
        moving = replace(
            self,
            sizes=_taken(self.sizes, free),
            center=_taken(self.center, free),
            directions=self.directions.take(free),
            keys=None if self.keys is None else self.keys[:, free],
        )
        center, settled = moving.rows_at(_taken(middle, free)), self.settled
        if len(free) < len(is_free):
            settled = settled + self._gram_at(middle, ~is_free)
        return replace(moving, center=center, sizes=_taken(sizes, free), settled=settled), free

    def with_form_narrowed(self, middle: Floats, half: Floats) -> Region:
        """The same for the form's own errors."""
        errors, kept = self.form[1:], half > 0
        left = errors[kept] if np.all(half[kept] == 1) else errors[kept] * half[kept, None]
        form = Ball.join([(np.append(1.0, middle) @ self.form)[None], left])
        keys = None if self.form_keys is None else self.form_keys[kept]
        return replace(self, form=form, form_keys=keys)

    def _gram_at(self, eps: Floats, counted: NDArray[np.bool_]) -> Ball:
        rows = self.sketch.rows_at(eps)
        rows *= counted
        return gram_near(rows, self._blur)

    @cached_property
    def _blur(self) -> Ball:
        return blur_of_rows(self.center, self.sizes, self.directions.each_row())

    @cached_property
    def settled_with_slack(self) -> Ball:
        """Wide enough to cover, between any w and β, the rounding in a sum of the rows' peaks."""
        slack = peak_slack(self.center, self.sizes, self.directions.each_row())
        widened: Ball = self.settled.widened(slack)
        return widened

    def times(self, matrix: Floats) -> Region:
        """The last row of the matrix is (0, ..., 0, 1)."""
        settled = matrix.T @ self.settled @ matrix
        return replace(super().times(matrix), settled=settled, form=self.form @ matrix)


def _taken(values: BallOrMid, rows: NDArray[np.intp]) -> BallOrMid:
    """values[..., rows], but with the rows side by side in memory."""
    if isinstance(values, Ball):
        return values.rearranged(lambda each: _taken(each, rows))
    return values.take(rows, axis=-1)


def beta_of(t: Floats) -> Floats:
    """(−t, 1), along the last axis."""
    beta = np.ones((*t.shape[:-1], t.shape[-1] + 1), t.dtype)
    beta[..., :-1] = -t
    return beta


@cache
def corner_sides(dimensions: int) -> NDArray[np.bool_]:
    """(corners, dimensions): whether each corner is at the top of each axis."""
    return (np.arange(1 << dimensions)[:, None] >> np.arange(dimensions) & 1).astype(bool)
