"""The forms c whose values cᵀb are wanted, in the coordinates of a frame."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.error_parts import FREE, Keys
from hullfit.arithmetic.balls.zonotopes import Rows
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, from_ends, scaled
from hullfit.arithmetic.rounding.numbers import Array, Floats, floats
from hullfit.errors import InputError
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.process import most_memory
from hullfit.sources.protocols import Block, RowSource


class End(NamedTuple):
    """The maximum (sign 1) or the minimum (sign −1) of one form."""

    form: int
    sign: int


@dataclass(frozen=True)
class Forms:
    """With b = b° + Zt and β = (−t, 1), form k has the value

        (center[k] + Σⱼ εⱼ·errors[k, j])·β · 2^exponents[k],   |εⱼ| ≤ 1.

    Error j belongs to row `slots[j]` of a choice, which has `choices` rows in all. `is_zero`
    marks the forms that are exactly c = 0. `keys` ties errors to unknowns that the data have too.
    In a deflated frame there are more errors than slots, and no choice is made of them.
    """

    center: Ball  # (forms, width)
    errors: Ball  # (forms, errors, width)
    exponents: NDArray[np.int64]
    slots: NDArray[np.intp]
    choices: int
    is_zero: NDArray[np.bool_]
    keys: Keys  # (forms, errors)

    @classmethod
    def of(cls, rows: Rows, frame: Preconditioner) -> Forms:
        """A row is c, or (c, h) with an entry for the response, which stands for cᵀb − h."""
        numbers, units = frame.numbers, frame.exponents[: rows.width]
        boxed = np.flatnonzero(rows.radius.any(axis=1))
        slots = np.concatenate([boxed, rows.width + np.arange(len(rows.generators))])
        parts = numbers.array(np.zeros((rows.count, 1 + len(slots), rows.width)))
        parts[:, 0] = rows.center.T
        parts[:, 1 + np.arange(len(boxed)), boxed] = rows.radius[boxed].T
        for place, generator in enumerate(rows.generators, 1 + len(boxed)):
            parts[:, place, list(generator.columns)] = generator.values.T

        peaks = abs(parts).max(axis=1)
        sizes = numbers.exponents(peaks) - units
        is_used = peaks != 0
        own = np.where(is_used, sizes, sizes.min()).max(axis=1)
        shift = -(units + own[:, None, None])
        scaled, matrix = Ball(parts, None, numbers).scaled(shift), frame.matrix[: rows.width]
        keys = np.vstack([np.full((len(boxed), rows.count), FREE), rows.keys()]).T
        if frame.deflation is not None:
            matrix, absent = frame.matrix, len(frame.matrix) - rows.width
            scaled = scaled.rearranged(lambda each: np.pad(each, [(0, 0), (0, 0), (0, absent)]))
            errors, keys = frame.deflation.of_forms(scaled[:, 0], scaled[:, 1:], keys)
            scaled = Ball.join([scaled[:, :1], errors], 1)
        moved = -(scaled @ matrix)
        exponents, choices = own + frame.exponents[-1], rows.width + len(rows.generators)
        return cls(moved[:, 0], moved[:, 1:], exponents, slots, choices, ~is_used.any(axis=1), keys)

    def __len__(self) -> int:
        return len(self.center)

    @property
    def gradients(self) -> Array:
        """Near the derivative of each value by t."""
        return np.asarray(-self.center.mid[:, :-1])

    @property
    def whole(self) -> Ball:
        """Holds each form, whatever its own errors are."""
        return self.center.widened(abs(self.errors).sum(axis=1))

    def axes(self) -> Array:
        """Each gradient with a zero for the response, and last the residual's β = (0, 1)."""
        axes = np.zeros((len(self) + 1, self.center.shape[1]), self.center.mid.dtype)
        axes[:-1, :-1], axes[-1, -1] = self.gradients, 1
        return self.center.numbers.array(axes)

    def take(self, k: int) -> Forms:
        return self.part(slice(k, k + 1))

    def part(self, these: slice | NDArray[np.intp]) -> Forms:
        cut = self.center[these], self.errors[these], self.exponents[these]
        return Forms(*cut, self.slots, self.choices, self.is_zero[these], self.keys[these])

    def objective(self, end: End) -> Ball:
        """What a search maximises: the form, less its value at b° and negated for a minimum."""
        center = self.center[end.form].rearranged(lambda entries: np.append(entries[:-1], 0))
        whole = Ball.join([center[None], self.errors[end.form]]).in_float64()
        return whole if end.sign > 0 else -whole

    def intervals(
        self, values: Ball, uppers: Mapping[End, float] | Floats, prec: int | None
    ) -> IntervalMatrix:
        """The values in the user's units, cut by upper bounds on the objectives of some ends.

        An array has those of all the low ends, and of all the high ends.
        """
        lo, hi = np.array(values.lower()), np.array(values.upper())
        if len(uppers):
            cuts = np.full((2, len(self)), np.inf) if isinstance(uppers, Mapping) else uppers
            for (k, sign), upper in uppers.items() if isinstance(uppers, Mapping) else ():
                cuts[int(sign > 0), k] = upper
            lo = np.maximum(lo, (self.center[:, -1] - cuts[0]).lower())
            hi = np.minimum(hi, (self.center[:, -1] + cuts[1]).upper())
        lo[self.is_zero] = hi[self.is_zero] = 0 * values.numbers.unit
        return self.unscaled(lo, hi, prec)

    def approximate(self, values: Array) -> Floats:
        """Values in the frame as floats in the user's units."""
        return floats(self.center.numbers.scale(values, self.exponents))

    def unscaled(self, lo: Array, hi: Array, prec: int | None) -> IntervalMatrix:
        """Bounds on the values in the frame, as intervals in the user's units."""
        return scaled(from_ends(lo, hi, prec), self.exponents)


def form_blocks(source: RowSource, frame: Preconditioner) -> list[tuple[Block, Forms]]:
    """Each block of a list of forms, and its forms in the frame."""
    blocks = list(source.map(itself))
    # An end beyond float64 leaves a radius that is infinite or NaN.
    if not all((block.rows().radius < np.inf).all() for block in blocks):
        raise InputError("C has values beyond the range of float64; rescale it, or set prec")
    needed = sum(_bytes_in_frame(block.rows()) for block in blocks)
    if needed > most_memory():
        raise InputError(
            f"{source.count:,} rows with errors in so many columns need over {needed / 1e9:.0f} GB "
            "of memory, which is more than there is. Ask for fewer rows at a time."
        )
    return [(block, Forms.of(block.rows(), frame)) for block in blocks]


def _bytes_in_frame(rows: Rows) -> int:
    """Each error of each form becomes a ball in every column."""
    errors = np.count_nonzero(rows.radius.any(axis=1)) + len(rows.generators)
    return 16 * rows.count * int(errors) * rows.width


def itself(block: Block) -> Block:
    """The work of a pass that only collects the blocks."""
    return block
