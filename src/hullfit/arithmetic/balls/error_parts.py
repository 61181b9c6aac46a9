"""One part of an error that ties rows together, and the sums over its unknowns.

A part has *unknowns* ε in [−1, 1]. An offset has one for all the rows, or one for each group. A
lagged column has one for each reading. Outliers have one for each row, of which only a few may be
other than 0. The proofs are in docs/methods/error-sets.md.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.rounding.numbers import Array, Floats, NumberSystem

Keys: TypeAlias = NDArray[np.int64]
"""Names of unknowns. Those of one part are consecutive, and `FREE` names none."""

FREE = -1
KEY_BITS = 40
_FOLD = 32


@dataclass(frozen=True)
class ErrorPart:
    """Some unknowns, and the values that they may take together.

    Attributes:
        number: tells the parts of one problem apart.
        size: how many unknowns there are.
        span: a row uses only unknowns this near to one another, and later rows use later ones.
            None if any rows may share one.
        most: how many of the counted unknowns may be other than 0. None if none is counted.
        exempt: the unknowns that are not counted, although there is a `most`.
        ranges: for some unknowns, the (middle, half) to which a search has narrowed them. Rows are
            then enclosed in terms of ε, where the error as stated is middle + half·ε.
        is_random: whether the unknowns are independent and of mean zero.
    """

    number: int
    name: str
    size: int
    span: int | None = None
    most: int | None = None
    exempt: tuple[int, ...] = ()
    ranges: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    is_random: bool = False

    @property
    def ties_rows(self) -> bool:
        return self.span != 0 or self.most is not None

    def keys(self, positions: Any) -> Keys:
        """Those of the unknowns at these positions, counted from 0."""
        return np.asarray(positions, np.int64) + (self.number << KEY_BITS)

    def owns(self, keys: Keys) -> NDArray[np.bool_]:
        return np.asarray(keys >> KEY_BITS == self.number)

    def is_counted(self, keys: Keys) -> NDArray[np.bool_]:
        if self.most is None or not self.exempt:
            return np.broadcast_to(self.most is not None, keys.shape)
        return ~np.isin(keys, self.exempt)

    def ranges_at(self, keys: Keys) -> tuple[Floats, Floats]:
        """The middles and the halves. Once the count is used up, counted unknowns are 0."""
        middle = np.zeros(keys.shape)
        half = np.where(self.is_counted(keys) & (self.most == 0), 0.0, 1.0)
        for key, (own_middle, own_half) in self.ranges.items():
            is_it = keys == key
            middle[is_it], half[is_it] = own_middle, own_half
        return middle, half

    def heaviest(self, keys: Keys, sizes: Array) -> tuple[Array, Array]:
        """For sizes ≥ 0 along the last axis: the sum of the uncounted, and the largest counted.

        Together they are the *support*: the greatest Σ size·ε.
        """
        if self.most is None:
            return sizes.sum(axis=-1), sizes[..., :0]
        if not self.exempt:
            return sizes[..., :0].sum(axis=-1), largest(sizes, self.most)
        counted = self.is_counted(keys)
        return sizes[..., ~counted].sum(axis=-1), largest(sizes[..., counted], self.most)

    def allowed(self, keys: Keys, weights: Floats) -> NDArray[np.bool_]:
        """Which unknowns may all be other than 0, if those of most weight are to be."""
        is_allowed = ~self.is_counted(keys)
        if self.most:
            order = np.argsort(np.where(is_allowed, np.inf, -weights), kind="stable")
            is_allowed[order[: self.most]] = True
        return is_allowed

    def settled(self, keys: Keys, slopes: Ball) -> tuple[Floats, Floats]:
        """A (middle, half) for each unknown that keeps the maximum, given bounds on its slope.

        An uncounted unknown goes to the end that its sign favours. A counted one goes to 0 if
        `most` others are sure to gain more.
        """
        counted = self.is_counted(keys)
        signs = slopes.signs() * ~counted
        half = 1 - abs(signs)
        if self.most is not None and counted.sum() > self.most:
            floor = largest(abs(slopes).lower()[counted], self.most).min(initial=np.inf)
            half[counted & (abs(slopes).upper() < floor)] = 0
        return signs, half

    def exempting(self, key: int) -> ErrorPart:
        """This counted unknown is free, at the price of one of the count."""
        assert self.most
        return replace(self, most=self.most - 1, exempt=(*self.exempt, key))

    def split(self, key: int, toward: float) -> tuple[ErrorPart, ErrorPart]:
        """Two parts that together allow all that this does.

        A counted unknown is either exempt or 0. Any other has its range cut:
        near the end `toward` if that is ±1, where the maximum is thought to be.
        """
        if self.most and key not in self.exempt:
            return self.exempting(key), replace(self, ranges={**self.ranges, key: (0.0, 0.0)})
        middle, half = self.ranges.get(key, (0.0, 1.0))
        cut = 0.75 * toward if abs(toward) == 1 else 0.0
        first, second = (
            {key: (middle + half * (cut + end) / 2, half * abs(end - cut) / 2)} for end in (-1, 1)
        )
        return replace(self, ranges={**self.ranges, **first}), replace(
            self, ranges={**self.ranges, **second}
        )

    def can_split(self, key: int) -> bool:
        """Only while the ends of the pieces are sure to be floats, so that none is rounded."""
        if self.most is not None and key not in self.exempt:
            return self.most > 0 and key not in self.ranges
        return all((end * 2.0**40).is_integer() for end in self.ranges.get(key, ()))


def largest(sizes: Array, count: int) -> Array:
    """So many of the largest along the last axis, in any order. NaN counts as the largest."""
    rest = sizes.shape[-1] - count
    if rest <= 0 or not count:
        return sizes[..., : max(count, 0)]
    if sizes.ndim == 2 and sizes.dtype != object and rest > 8 * _FOLD * count:
        # The largest lie in the folds with the largest maxima, which take one quick pass.
        whole = sizes.shape[1] // _FOLD * _FOLD
        folds = sizes[:, :whole].reshape(len(sizes), _FOLD, whole // _FOLD)
        best = np.argpartition(folds.max(axis=1), -count)[:, None, -count:]
        kept = np.take_along_axis(folds, best, 2).reshape(len(sizes), _FOLD * count)
        sizes = np.hstack([kept, sizes[:, whole:]])
    return np.partition(sizes, -count, axis=-1)[..., -count:].copy()


def runs(keys: Keys) -> tuple[NDArray[np.intp], NDArray[np.intp], Keys]:
    """The order that sorts the keys, where each run of equal ones then starts, and its key."""
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    starts = np.flatnonzero(np.diff(ordered, prepend=ordered[:1] - 1))
    return order, starts, ordered[starts]


def by_key(keys: Keys, terms: Array) -> tuple[Keys, Array]:
    """The different keys, rising, and the sum of the terms of each, along the last axis."""
    if not len(keys):
        return keys, terms
    if keys[0] == keys[-1] and keys.min() == keys.max():
        return keys[:1], terms.sum(axis=-1, keepdims=True)
    order, starts, distinct = runs(keys)
    return distinct, np.add.reduceat(terms.take(order, axis=-1), starts, axis=-1)


def summed(uses: Sequence[tuple[Keys, Array]]) -> tuple[Keys, Array]:
    """`by_key` for several lists at once. Runs that overlap, as those of lags do, need no sort."""
    if all(len(keys) and np.all(keys[1:] - keys[:-1] == 1) for keys, _ in uses):
        starts, stops = np.array(sorted((keys[0], keys[-1] + 1) for keys, _ in uses)).T
        if np.all(starts[1:] <= stops[:-1]):
            every, first = np.arange(starts[0], stops.max()), uses[0][1]
            sums = np.zeros((*first.shape[:-1], len(every)), first.dtype)
            for keys, terms in uses:
                sums[..., keys[0] - every[0] : keys[-1] + 1 - every[0]] += terms
            return every, sums
    return by_key(*(np.concatenate(each, axis=-1) for each in zip(*uses, strict=True)))


@dataclass(frozen=True)
class Tally:
    """Sums of terms by unknown, in plain floating point, for many channels at once.

    An unknown that other blocks may use is *open*, and keeps its signed sum. The others have gone
    into `total` and `top`, as `heaviest` gives them.
    """

    part: ErrorPart
    keys: Keys
    open: Array  # (channels, keys)
    total: Array
    top: Array

    @classmethod
    def of(cls, part: ErrorPart, uses: Sequence[tuple[Keys, Array]], span: int) -> Tally:
        """Each use has the unknown of every row of a block, and terms: (channels, rows)."""
        keys, terms = uses[0]
        if span == 0 and len(uses) == 1:
            return cls(part, keys[:0], terms[:, :0].copy(), *part.heaviest(keys, abs(terms)))
        keys, terms = summed(uses)
        start, stop = np.searchsorted(keys, [keys[0] + span, keys[-1] - span + 1])
        closed = slice(start, max(start, stop))
        rest = np.delete(keys, closed), np.delete(terms, closed, axis=1)
        return cls(part, *rest, *part.heaviest(keys[closed], abs(terms[:, closed])))

    @classmethod
    def of_all(cls, part: ErrorPart, sums: Array) -> Tally:
        """From the sum of every unknown of the part, each of which stays open."""
        keys = part.keys(np.arange(part.size))
        return cls(part, keys, sums, *part.heaviest(keys[:0], sums[:, :0]))

    def __add__(self, other: Tally) -> Tally:
        keys, terms, top = self.keys, self.open, self.top
        if len(other.keys):
            keys, terms = summed([(keys, terms), (other.keys, other.open)])
        if self.part.most:
            top = largest(np.hstack([top, other.top]), self.part.most)
        return Tally(self.part, keys, terms, self.total + other.total, top)

    def support(
        self, terms: int, numbers: NumberSystem, keys: Keys | None = None, own: Any = None
    ) -> Ball:
        """At least the support of the computed sums, of which there are no more than `terms`.

        The ball `own`, if given, has further terms (channels, keys) for open or new unknowns.
        """
        sums, open_keys = Ball(self.open, None, numbers), self.keys
        if keys is not None:
            order, starts, open_keys = runs(np.append(self.keys, keys))
            sums = Ball.join([sums, own], 1)[:, order].sum_runs(starts)
        total, top = self.part.heaviest(open_keys, sums.magnitude().mid)
        top = largest(np.hstack([self.top, top]), self.part.most or 0)
        computed = numbers.array(self.total + total + top.sum(axis=-1))
        return Ball(numbers.up(computed, terms + len(open_keys) + 2), None, numbers)
