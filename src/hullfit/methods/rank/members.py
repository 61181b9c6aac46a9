"""The exact check that some X inside the user's own box has Xv = 0.

With the errors that tie them held at 0, rows vary independently and continuously. So it is
enough that each has x·v ≥ 0 at one choice and x·v ≤ 0 at another. See docs/methods/rank.md.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.zonotopes import Rows
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends, from_ends
from hullfit.arithmetic.rounding.numbers import Array, Floats, NumberSystem, exact, floats
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.methods.fast.problem import FramedProblem
from hullfit.sources.protocols import Block

_MOST_EXACT_ENTRIES = 200_000
_FIRST_EXACT_ROWS = 8
_MOST_MENDED_COLUMNS = 40


@dataclass(frozen=True)
class _Doubt:
    """A block was not proved. `row` is the nearest miss, or None if too many rows were in doubt."""

    row: Array | None


def proved_dependency(
    problem: FramedProblem, guess: Array, *, at_midpoints: bool = False
) -> Array | None:
    """Fractions v ≠ 0, at or near `guess`, with Xv = 0 for some X in the box. Or None.

    A row that misses zero becomes an equation, and v moves into its exact null space. That mends
    v for exact rows, for ratios that no float holds, and for boxes that only touch a singular X.
    """
    source = problem.source
    share = _MOST_EXACT_ENTRIES / (source.count * len(source.names))
    v, basis = guess, np.diag(guess)[guess != 0]
    while v.any():
        doubts = source.map(partial(_doubt, problem.frame, v, at_midpoints, share))
        doubt = next(filter(None, doubts), None)
        if doubt is None:
            return v
        if doubt.row is None or len(basis) > _MOST_MENDED_COLUMNS:
            break
        basis = _annihilating(basis, doubt.row)
        v = basis.sum(axis=0)
    return None


def column_units(frame: Preconditioner) -> Array:
    """The fractions by which a dependency is multiplied to suit the frame's scaled columns."""
    return np.asarray(exact(2) ** frame.exponents[:-1].astype(object))


def _annihilating(basis: Array, row: Array) -> Array:
    """One vector fewer, all orthogonal to `row`. The largest term gives way."""
    values = basis @ row
    pivot = int(np.argmax(abs(values)))
    if not values[pivot]:
        return basis[:0]
    reduced: Array = basis - np.outer(values / values[pivot], basis[pivot])
    return np.delete(reduced, pivot, axis=0)


def _doubt(
    frame: Preconditioner, v: Array, at_midpoints: bool, share: float, block: Block
) -> _Doubt | None:
    rows, used = block.rows(), np.flatnonzero(v)
    scaled = v * column_units(frame)
    weights = Ball.of(scaled / abs(scaled).max(), frame.numbers)
    rising = _rising_choice(frame.scaled(rows), v, weights.mid) * (not at_midpoints)
    is_open = ~_is_plainly_zero(rows, v, frame.numbers)
    if not is_open.any():
        return None

    for side in (1, -1):
        chosen = frame.scaled(block.rows_at(side * rising))
        x = Ball(chosen.center[used], frame.numbers.up(chosen.radius[used]), frame.numbers)
        signs = side * (weights[used] @ x).signs()
        doubtful = np.flatnonzero(is_open & (signs <= 0))
        doubtful = doubtful[np.argsort(signs[doubtful], kind="stable")]
        first, rest = np.split(doubtful, [_FIRST_EXACT_ROWS])
        if doubt := _negative_row(block, first, side * rising, side * v):
            return doubt
        if len(rest) > share * rows.count:
            return _Doubt(None)
        if doubt := _negative_row(block, rest, side * rising, side * v):
            return doubt
    return None


def _rising_choice(rows: Rows, v: Array, weights: Array) -> Floats:
    """The choice that makes x·v largest, to first order. Errors that tie rows stay at 0."""
    weights = np.append(weights, 0)
    slopes = [floats(weights[list(each.columns)] @ each.values) for each in rows.generators]
    places = np.append(floats(v > 0) - (v < 0), 0)[:, None].repeat(rows.count, axis=1)
    is_free = [not each.is_tied for each in rows.generators]
    return np.vstack(
        [places, *(np.sign(s) * free for s, free in zip(slopes, is_free, strict=True))]
    )


def _is_plainly_zero(rows: Rows, v: Array, numbers: NumberSystem) -> NDArray[np.bool_]:
    """The rows in which x·v = 0 with no error and no rounding, as in a dummy-variable trap."""
    used, prec = np.flatnonzero(v), numbers.prec
    is_exact = np.all(rows.hull(numbers)[used].radius() == 0, axis=0)
    if is_exact.any():
        columns = rows.center[used][:, is_exact]
        terms = from_ends(columns, columns, prec) * IntervalMatrix(v[used, None], prec=prec)
        lo, hi = ends(sum(terms[1:], terms[0]))
        is_exact[is_exact] = (lo == 0) & (hi == 0)
    return np.asarray(is_exact)


def _negative_row(
    block: Block, positions: NDArray[np.intp], choice: Floats, v: Array
) -> _Doubt | None:
    """The first of these rows in which fractions do not show x·v ≥ 0."""
    if not len(positions):
        return None
    used = np.flatnonzero(v)
    lo, hi = block.select(positions).exact_at(choice[:, positions])
    least = v[used] @ np.where(v[used, None] > 0, lo[used], hi[used])
    failed = np.flatnonzero(least < 0)
    return _Doubt(lo[:-1, failed[0]]) if len(failed) else None
