"""Moves shared errors out of the rows and into the forms, where they lie in the span of X.

An offset of x only changes the intercept, and a gain only rescales a coefficient. With z° the
centres and M(θ) = Σ θₖMₖ, a row is z = z°(I + M) + E. In the coordinates β = Tβ′, T = (I + M)⁻¹,
it is z° + ET, and a form transforms in the same way. Any Mₖ are sound. The proof is in
docs/methods/error-sets.md.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.error_parts import FREE, Keys
from hullfit.arithmetic.balls.ordered import in_order, product_in_order
from hullfit.arithmetic.balls.zonotopes import Generator, Rows
from hullfit.arithmetic.rounding.numbers import Array, Floats, NumberSystem

_LEAST_MIX = 2.0**-300
_SQUARINGS = 12
_NEGLIGIBLE = 2.0**-30
"""What is left of a generator joins the box if it is less than this share of it."""


class Mix(NamedTuple):
    """For the unknowns `keys` of one generator: its values are near z°·M in each."""

    generator: int
    keys: Keys
    M: Floats  # (keys, width, width), with a last row of zeros


@dataclass(frozen=True)
class Deflation:
    """`growth` is at least |T − I|, entry by entry, for every θ."""

    mixes: Sequence[Mix]
    growth: Floats

    @classmethod
    def proved(cls, mixes: Sequence[Mix]) -> Deflation | None:
        """None unless T is shown to exist."""
        every = np.concatenate([mix.M for mix in mixes])
        total = abs(Ball(every)).sum(0).upper()
        pattern = np.outer(every.any(axis=(0, 2)), every.any(axis=(0, 1)))
        total = np.where(pattern, total, 0)
        # The series of a slightly larger matrix leaves room for the check's own rounding.
        growth = power = np.where(pattern, total * (1 + 2.0**-20) + _LEAST_MIX, 0)
        for _ in range(_SQUARINGS):
            growth, power = growth + power @ growth, power @ power
        needed = (Ball(total) @ growth + total).upper()
        is_proved = np.isfinite(growth).all() and np.all((needed <= growth)[pattern])
        return cls(mixes, growth) if is_proved else None

    def of_rows(self, rows: Rows, numbers: NumberSystem) -> Rows:
        """Encloses z·T for the scaled rows z, with the same bits in every pass."""
        generators, radius = list(rows.generators), rows.radius.copy()
        if any(len(mix.keys) > 1 for mix in self.mixes):
            radius = np.array(np.broadcast_to(radius, rows.center.shape))
        for mix in self.mixes:
            generator = generators[mix.generator]
            values, rest = _left(mix, generator, rows.center, numbers)
            generators[mix.generator] = replace(generator, values=values)
            columns = list(generator.columns)
            radius[columns] = numbers.up(radius[columns] + rest, 2)

        sources, targets = (np.flatnonzero(self.growth.any(axis=axis)) for axis in (1, 0))
        reach, used = radius[sources], set(sources.tolist())
        if moving := [g for g in generators if used.intersection(g.columns) and g.values.any()]:
            reach = Rows(rows.center, radius, tuple(moving)).reach(sources)
            radius = np.array(np.broadcast_to(radius, rows.center.shape))
        # `up` adds `tiny`, which covers any underflow in scaling the rows.
        errors = numbers.up(reach, len(generators) + 1)
        grown = product_in_order(numbers.array(self.growth[np.ix_(sources, targets)].T), errors)
        radius[targets] = numbers.up(grown + radius[targets], len(sources) + 2)
        return Rows(rows.center, radius, tuple(generators))

    def of_forms(self, center: Ball, errors: Ball, keys: Keys) -> tuple[Ball, Keys]:
        """The errors of f·T, for forms f = center + Σ ε·errors whose ε are tied to `keys`."""
        count, width = center.shape
        shared = np.unique(np.concatenate([mix.keys for mix in self.mixes]))
        is_own = keys[:, None] == shared[:, None]
        moved = Ball(is_own, None, center.numbers) @ errors
        for mix in self.mixes:
            M = np.zeros((len(shared), width, width))
            M[np.searchsorted(shared, mix.keys)] = mix.M
            moved = moved - (center @ M).rearranged(lambda parts: parts.swapaxes(0, 1))
        errors = Ball.join([errors * ~is_own.any(axis=1)[..., None], moved], 1)
        targets = np.flatnonzero(self.growth.any(axis=0))
        grown = (abs(errors).sum(1) @ self.growth).upper()
        boxes = Ball(grown[:, None] * np.eye(width)[targets], None, center.numbers)
        more = np.broadcast_to(
            [*shared, *[FREE] * len(targets)], (count, len(shared) + len(targets))
        )
        return Ball.join([errors, boxes], 1), np.hstack([np.where(is_own.any(1), FREE, keys), more])


def _left(
    mix: Mix, generator: Generator, center: Array, numbers: NumberSystem
) -> tuple[Array, Array]:
    """The generator less z°·M, and a radius for what that leaves out.

    With one unknown, the radius is one number for each column.
    """
    used = np.flatnonzero(mix.M.any(axis=(0, 2)))
    M, z = numbers.array(mix.M[:, used][..., list(generator.columns)].mT), center[used]

    def mixed(weights: Array, lines: Array) -> Array:
        """(unknowns, columns, rows)."""
        return product_in_order(weights.reshape(-1, len(used)), lines).reshape(*M.shape[:2], -1)

    moved, stray = mixed(M, z), np.zeros((), z.dtype)
    if len(M) > 1:
        # The unknowns of other groups should not move this row, and what they do is free.
        is_own = (generator.keys == mix.keys[:, None])[:, None]
        stray = in_order(np.where(is_own, 0, abs(moved)))
        moved = np.where(is_own, moved, 0).sum(axis=0, keepdims=True)  # of one term
    left = generator.values - moved[0]
    sizes = abs(left)
    is_kept = sizes > abs(generator.values) * _NEGLIGIBLE
    dropped = largest_size = sizes.max(axis=1, keepdims=True)
    if is_kept.any():
        dropped = np.where(is_kept, 0, sizes).max(axis=1, keepdims=True)
    terms = len(M) * len(used)
    products = numbers.up(in_order(mixed(abs(M), abs(z).max(axis=1, keepdims=True))), terms)
    rounding = (products + largest_size) * numbers.gamma(len(used))
    return numbers.array(left * is_kept), numbers.up(rounding + dropped + stray, terms + 4)
