"""Narrowing and halving a region, while keeping the way back to the data."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.fast.region import Region

_LEAST_HALF = 2.0**-40


class Placement(NamedTuple):
    """The way back to the data: ε stands for the places middle[:, rows] + half·ε."""

    rows: NDArray[np.intp]
    middle: Floats
    half: Floats

    @property
    def may_halve(self) -> NDArray[np.bool_]:
        """The entries whose halves would still have exact places and sizes."""
        return self.half > _LEAST_HALF

    def places(self, eps: Floats) -> Floats:
        places = self.middle.copy()
        places[:, self.rows] += self.half * eps
        return places


class SubBox(NamedTuple):
    """A region that remembers where in the data it lies."""

    region: Region
    placement: Placement

    def halves(self, entry: tuple[int, int]) -> list[SubBox]:
        """Two boxes that cover this one, split at an entry and at all that are tied to it."""
        region, ties = self.region, self.region.ties
        if ties is None or ties.is_free[entry]:
            shift = np.zeros(region.sizes.shape)
            shift[entry] = 0.5
            return [self.narrowed(side * shift, 1 - shift) for side in (-1, 1)]
        is_it = np.arange(len(ties.keys)) == ties.place[entry]
        if not ties.is_counted[entry]:
            return [self._with_unknowns(side * is_it / 2, 1 - is_it / 2) for side in (-1, 1)]
        # Either it is 0, or it uses up one of the count. If that was the last, the others are 0.
        key = int(ties.keys[is_it][0])
        part = region.errors.part_of(key)
        assert part is not None
        is_spent = part.owns(ties.keys) & part.is_counted(ties.keys) & (part.most == 1) & ~is_it
        wrong = self._with_unknowns(0.0 * is_it, 1.0 - is_spent)
        exempt = replace(wrong.region, errors=region.errors.with_part(part.exempting(key)))
        return [wrong._replace(region=exempt), self._with_unknowns(0.0 * is_it, 1.0 - is_it)]

    def _with_unknowns(self, middle: Floats, half: Floats) -> SubBox:
        ties = self.region.ties
        assert ties is not None
        region = self.region.with_form_narrowed(ties.at_form(middle, 0), ties.at_form(half, 1))
        entries = ties.at_entries(middle, 0), ties.at_entries(half, 1)
        return self._replace(region=region).narrowed(*entries)

    def narrowed(self, middle: Floats, half: Floats) -> SubBox:
        region, free = self.region.narrowed(middle, half)
        placement = self.placement
        return SubBox(
            region,
            Placement(
                placement.rows[free], placement.places(middle), (placement.half * half)[:, free]
            ),
        )
