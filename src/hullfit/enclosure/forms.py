"""The forms c whose values cᵀb are wanted, in the coordinates of a frame."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hullfit.enclosure.frame import Frame
from hullfit.intervals.ball import Ball
from hullfit.intervals.matrix import IntervalMatrix, from_ends, scaled
from hullfit.intervals.numbers import Array
from hullfit.intervals.zonotopes import Rows


@dataclass(frozen=True)
class Forms:
    """With b = b° + Zt and β = (−t, 1), form k has the value

        (center[k] + Σⱼ εⱼ·errors[k, j])·β · 2^exponents[k],   |εⱼ| ≤ 1.

    Error j belongs to row `slots[j]` of a choice, which has `choices` rows in all.
    """

    center: Ball  # (forms, width)
    errors: Ball  # (forms, errors, width)
    exponents: NDArray[np.int64]
    slots: NDArray[np.intp]
    choices: int

    @classmethod
    def of(cls, rows: Rows, frame: Frame) -> Forms:
        numbers = frame.numbers
        boxed = np.flatnonzero(rows.radius.any(axis=1))
        slots = np.concatenate([boxed, rows.width + np.arange(len(rows.generators))])
        parts = numbers.array(np.zeros((rows.count, 1 + len(slots), rows.width)))
        parts[:, 0] = rows.center.T
        parts[:, 1 + np.arange(len(boxed)), boxed] = rows.radius[boxed].T
        for place, generator in enumerate(rows.generators, 1 + len(boxed)):
            parts[:, place, list(generator.columns)] = generator.values.T

        peaks = abs(parts).max(axis=1)
        sizes = numbers.exponents(peaks) - frame.exponents[:-1]
        own = np.where(peaks != 0, sizes, sizes.min()).max(axis=1)
        shift = -(frame.exponents[:-1] + own[:, None, None])
        moved = -(Ball(parts, None, numbers).scaled(shift) @ frame.matrix[:-1])
        choices = rows.width + len(rows.generators)
        return cls(moved[:, 0], moved[:, 1:], own + frame.exponents[-1], slots, choices)

    def __len__(self) -> int:
        return len(self.center)

    @property
    def gradients(self) -> Array:
        """Near the derivative of each value by t."""
        return np.asarray(-self.center.mid[:, :-1])

    def unscaled(self, lo: Array, hi: Array, prec: int | None) -> IntervalMatrix:
        """Bounds on the values in the frame, as intervals in the user's units."""
        return scaled(from_ends(lo, hi, prec), self.exponents)
