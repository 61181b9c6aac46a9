"""What is known so far of both ends of a block of forms. Only `upper` is a conclusion."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.rounding.numbers import Floats, floats
from hullfit.methods.fast.forms import Forms
from hullfit.methods.fast.norm_bound import NormBound
from hullfit.methods.many.lenders import units

Positions: TypeAlias = NDArray[np.intp]

_CANDIDATES = 2048


class KnownEnds:
    """Each array has a row for the low ends and one for the high ends, as objectives.

    Attributes:
        best: about the best value at the lenders' witnesses.
        witness: which of them attains it.
    """

    def __init__(self, forms: Forms, bound: NormBound, has_vertices: bool) -> None:
        """`has_vertices`: whether the first-order term proves an inner bound without them."""
        change = (bound.value - forms.center[:, -1]).in_float64()
        self.upper = np.array([(-change).upper(), change.upper()])
        self.best = np.full(self.upper.shape, -np.inf)
        self._at_vertices = self.upper.sum(0) - (
            4 * floats(bound.remainder.mid) if has_vertices else np.inf
        )
        self.witness = np.zeros(self.upper.shape, np.intp)
        self._noise, self._directions = 16 * floats(bound.rounding), units(floats(forms.gradients))
        self._random = np.random.default_rng(0)

    @property
    def excess(self) -> Floats:
        """For each form, as a share of the outer width. It is 0 where only rounding is left."""
        gaps = self.upper.sum(0) - np.fmax(self.best.sum(0), self._at_vertices) - self._noise
        return np.asarray(np.nan_to_num(np.clip(gaps / self.upper.sum(0), 0, 1)))

    @property
    def witnessed(self) -> Positions:
        """The forms that have no better witnesses than the lenders'."""
        return np.flatnonzero(self.best.sum(0) > self._at_vertices)

    def offer(self, these: Positions, upper: Floats, best: Floats, witness: Positions) -> None:
        """For the low ends of these forms, and then their high ends."""
        upper, best, witness = upper.reshape(2, -1), best.reshape(2, -1), witness.reshape(2, -1)
        self.upper[:, these] = np.fmin(self.upper[:, these], upper)
        is_better = best > self.best[:, these]
        self.witness[:, these] = np.where(is_better, witness, self.witness[:, these])
        self.best[:, these] = np.fmax(self.best[:, these], best)

    def sample(self, these: Positions, count: int) -> Positions:
        return self._random.permutation(these)[:count]

    def far_apart(self, these: Positions, count: int) -> Positions:
        """Some of these forms, each the worst that those before it seem to leave.

        A form at an angle θ from a lender is left with an excess of about θ².
        """
        if len(these) <= count:
            return these
        excess = self.excess
        worst = these[np.argsort(-excess[these])[:_CANDIDATES]]
        these = np.union1d(worst, self.sample(these, _CANDIDATES))
        left, directions, chosen = excess[these], self._directions[these], []
        for _ in range(count):
            chosen.append(k := left.argmax())
            np.minimum(left, 1 - (directions @ directions[k]) ** 2, out=left)
            left[k] = -1
        return np.sort(these[chosen])


def objectives(forms: Forms) -> Ball:
    """`Forms.objective` of the low ends and then the high ends: (ends, 1 + errors, width)."""
    center = forms.center.rearranged(lambda each: np.pad(each[:, :-1], [(0, 0), (0, 1)]))
    whole = Ball.join([center[:, None], forms.errors], 1).in_float64()
    return Ball.join([-whole, whole])
