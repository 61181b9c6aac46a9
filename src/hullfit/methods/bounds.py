"""The result of an enclosure: outer bounds, inner bounds, and the data that attain the latter."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.intervals.conversion import as_floats, read_only
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends, from_ends
from hullfit.arithmetic.rounding.directed import DOWN, UP, Ends, directed
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.display.document import Displayed, Section
from hullfit.errors import InputError
from hullfit.methods.fast.forms import Forms
from hullfit.methods.inner.form_block import FormBlock, InnerBounds
from hullfit.methods.tabulation import preview
from hullfit.sources.protocols import Block

Side = Literal["lo", "hi"]

_SIGNS = {"lo": -1, "hi": 1}


class Bounds(Displayed):
    """Proved bounds on some forms cᵀX⁺y. Each array has one entry a form.

    `lo ≤ true minimum ≤ inner_lo` and `inner_hi ≤ true maximum ≤ hi`. The inner bounds are
    computed when they are first used.

    Attributes:
        interval: the outer bounds at full precision.
        interrupted: whether a time limit or an interrupt ended the refinement. The bounds hold
            all the same.
    """

    def __init__(
        self,
        interval: IntervalMatrix,
        estimate: Callable[[Block, Forms], Floats],
        asked: Sequence[FormBlock],
        tol: float,
        interrupted: bool,
    ) -> None:
        self.interval, self.interrupted = interval, interrupted
        self._estimate, self._asked, self._tol = estimate, asked, tol
        self._names: Sequence[str] | None = None

    def __len__(self) -> int:
        return len(self.interval)

    def _sections(self) -> list[Section]:
        return [Section("", [preview(self.interval, self.estimate, self._names)])]

    @cached_property
    @quiet
    def estimate(self) -> Floats:
        """The values at the midpoint data, in plain floating point."""
        parts = [self._estimate(asked.block, asked.forms) for asked in self._asked]
        return read_only(np.clip(np.concatenate([np.zeros(0), *parts]), self.lo, self.hi))

    @property
    def lo(self) -> Floats:
        """No data in the box give less."""
        return self.interval.lo

    @property
    def hi(self) -> Floats:
        """No data in the box give more."""
        return self.interval.hi

    @cached_property
    def inner_lo(self) -> Floats:
        """Some data in the box give this or less."""
        return as_floats(self._inner[0], UP)

    @cached_property
    def inner_hi(self) -> Floats:
        """Some data in the box give this or more."""
        return as_floats(self._inner[1], DOWN)

    @cached_property
    def excess(self) -> Floats:
        """Outer over inner width, less 1, rounded up. It is ∞ where the inner bounds cross."""
        arithmetic = directed(self.interval.prec)
        (lo, hi), (inner_lo, inner_hi) = ends(self.interval), self._inner
        gap = arithmetic.add(
            arithmetic.add(hi, -inner_hi, UP), arithmetic.add(inner_lo, -lo, UP), UP
        )
        inner = arithmetic.add(inner_hi, -inner_lo, DOWN)
        usable = (inner > 0) & (gap < np.inf)
        excess = np.where(lo == hi, 0.0, np.inf)
        excess[usable] = as_floats(arithmetic.divide(gap[usable], inner[usable], UP), UP)
        return read_only(excess)

    @property
    def reached(self) -> NDArray[np.bool_]:
        """Whether the excess is at most the fit's `tol`."""
        return self.excess <= self._tol

    def witness(self, k: int, side: Side) -> Any:
        """Data inside the box at which form k reaches `inner_lo[k]` or `inner_hi[k]`.

        For `lstsq` they are a pair (X, y). An array is float64 if all its values are floats, and
        otherwise holds exact fractions. Without `prec`, floats are used wherever the box has one.
        """
        asked, attained, position = self._located(k, side)
        return asked.data(attained, position)

    def form_witness(self, k: int, side: Side) -> Any:
        """The value of an uncertain form c that goes with `witness(k, side)`, as one row."""
        asked, attained, position = self._located(k, side)
        return asked.form(attained, position)

    @cached_property
    def _attained(self) -> list[dict[int, InnerBounds]]:
        return [asked.attained(self.interval.prec) for asked in self._asked]

    @cached_property
    def _inner(self) -> Ends:
        """At full precision. Every witness has a value within the outer bounds too."""
        lo, hi = ends(self.interval)
        lows = [ends(sides[-1].values)[1] for sides in self._attained]
        highs = [ends(sides[1].values)[0] for sides in self._attained]
        low, high = (np.concatenate([lo[:0], *parts]) for parts in (lows, highs))
        return np.minimum(low, hi), np.maximum(high, lo)

    def _narrow_to(self, least: Fraction, greatest: Fraction) -> None:
        """Takes in the true range of the only form, before any user has seen these bounds."""
        self.interval = from_ends([least], [greatest], self.interval.prec)
        vars(self).pop("_inner", None)

    def _attain(self, side: Side, value: Fraction) -> None:
        """Likewise the exact value at one of its witnesses."""
        (low, high), rounded = self._inner, directed(self.interval.prec).round
        values = np.array([value])
        self._inner = (rounded(values, UP), high) if side == "lo" else (low, rounded(values, DOWN))

    def _located(self, k: int, side: Side) -> tuple[FormBlock, InnerBounds, int]:
        if not isinstance(side, str) or side not in _SIGNS:
            raise InputError(f'side is {side!r}; give "lo" or "hi"')
        try:
            position = range(len(self))[operator.index(k)]
        except (IndexError, TypeError):
            raise InputError(
                f"k is {k!r}; give a form's position, from 0 to {len(self) - 1}"
            ) from None
        block = max(i for i, asked in enumerate(self._asked) if asked.block.start <= position)
        asked = self._asked[block]
        return asked, self._attained[block][_SIGNS[side]], position - asked.block.start
