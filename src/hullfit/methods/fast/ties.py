"""Which entries of a region are one and the same unknown, and which unknowns are counted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.error_parts import FREE, Keys, largest, runs
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.caching import cached_property
from hullfit.sources.error_set import ErrorSet


@dataclass(frozen=True)
class Ties:
    """The tied entries of a region. The others move freely.

    Attributes:
        keys: the unknowns, rising.
        place: (directions, rows), the position in `keys` of each entry's unknown, or `FREE`.
        form_place: the same for each of the form's own errors.
        entries: the flat positions of the tied entries, in the order of their unknowns.
    """

    errors: ErrorSet
    keys: Keys
    place: NDArray[np.intp]
    form_place: NDArray[np.intp]
    entries: NDArray[np.intp]
    _starts: NDArray[np.intp]

    @classmethod
    def of(cls, errors: ErrorSet, keys: Keys, form_keys: Keys) -> Ties | None:
        """None if nothing is tied.

        An unknown counts as free if one entry alone has it and no count binds it.
        """
        entries = np.flatnonzero(keys != FREE)
        order, starts, distinct = runs(keys.flat[entries])
        uses = np.diff(starts, append=len(order))
        is_tied = (uses > 1) | np.isin(distinct, form_keys)
        for part, these in errors.by_part(distinct):
            counted = part.is_counted(distinct[these])
            is_tied[these] |= counted & (counted.sum() > (part.most or 0))
        if not is_tied.any():
            return None
        entries, uses, distinct = (
            entries[order][is_tied.repeat(uses)],
            uses[is_tied],
            distinct[is_tied],
        )
        place = np.full(keys.shape, FREE)
        place.flat[entries] = np.arange(len(uses)).repeat(uses)
        form_place = np.where(
            np.isin(form_keys, distinct), np.searchsorted(distinct, form_keys), FREE
        )
        return cls(errors, distinct, place, form_place, entries, np.cumsum(uses) - uses)

    @cached_property
    def is_free(self) -> NDArray[np.bool_]:
        return np.asarray(self.place == FREE)

    @cached_property
    def is_counted(self) -> NDArray[np.bool_]:
        """For each entry: whether it is under a count that can bind."""
        binds = np.zeros(len(self.keys), bool)
        for part, these in self.errors.by_part(self.keys):
            counted = part.is_counted(self.keys[these])
            binds[these] = counted & (counted.sum() > (part.most or 0))
        return np.asarray(self.at_entries(binds, False))

    def added(self, terms: Any) -> Any:
        """Terms for the `entries`, along the last axis, added by unknown."""
        if isinstance(terms, Ball):
            return terms.sum_runs(self._starts)
        return np.add.reduceat(terms, self._starts, axis=-1)

    def total(self, terms: Any, own: Any = None) -> Any:
        """Terms (..., directions, rows) added by unknown, with those of the form's `own` errors."""

        def in_order(values: Floats) -> Floats:
            return values.reshape(*values.shape[:-2], -1)[..., self.entries]

        sums = self.added(
            terms.rearranged(in_order) if isinstance(terms, Ball) else in_order(terms)
        )
        if own is None or np.all(self.form_place == FREE):
            return sums
        return sums + own @ (self.form_place[:, None] == np.arange(len(self.keys)))

    @property
    def indices(self) -> tuple[NDArray[np.intp], ...]:
        """The direction and the row of each of the `entries`."""
        return np.unravel_index(self.entries, self.place.shape)

    def support(self, terms: Any) -> Any:
        """At least |Σ term·ε|, for balls of the `entries` along the last axis. Floats estimate."""
        if isinstance(terms, Ball):
            return self.errors.support(self.keys, self.added(terms))
        return self.errors.computed_support(self.keys, abs(self.added(terms)))

    @cached_property
    def counts(self) -> dict[int, int]:
        """How many of a direction's counted entries can be other than 0, where it has any.

        Each direction is one use of one part, and meets each of its unknowns once at most.
        """
        places = self.place.max(axis=1, where=self.is_counted, initial=FREE)
        return {
            k: getattr(self.errors.part_of(int(self.keys[places[k]])), "most", 0)
            for k in np.flatnonzero(places != FREE).tolist()
        }

    def heaviest(self, weights: Any) -> Any:
        """Weights ≥ 0 for the entries. In each direction they add up to any that can be in use."""
        kept = np.array(weights.upper() if isinstance(weights, Ball) else weights)
        for k, most in self.counts.items():
            counted = np.flatnonzero(self.is_counted[k])
            kept[k, counted[np.argsort(-kept[k, counted])[most:]]] = 0
        return Ball(kept) if isinstance(weights, Ball) else kept

    def worst_sum(self, of_rows: Callable[[Floats], Ball], sizes: Floats) -> Ball:
        """At least the sum over the rows of something that grows with the sizes that are in use."""
        counted = self.is_counted
        if not counted.any():
            return of_rows(sizes).sum()
        calm = of_rows(sizes * ~counted).ceiling()
        gains = np.maximum((of_rows(sizes) - calm).upper(), 0)
        return calm.sum() + Ball(largest(gains, sum(self.counts.values()))).sum()

    def averaged(self, values: Any, sizes: Floats) -> Any:
        """Values (..., directions, rows), equal within each unknown, with the same Σ size·value."""
        weights = Ball(sizes) if isinstance(values, Ball) else sizes
        return self.at_entries(self.total(values * weights) / self.total(weights), values)

    def at_entries(self, values: Any, others: Any) -> Any:
        """Each unknown's value at each of its entries, and `others` at the free ones."""
        if isinstance(values, Ball):
            radius = self.at_entries(values.radius(), others.radius())
            return Ball(self.at_entries(values.mid, others.mid), radius)
        return np.where(self.is_free, others, values[..., self.place])

    def at_form(self, values: Any, others: Any) -> Any:
        """The same at the form's own errors."""
        return np.where(self.form_place == FREE, others, values[self.form_place])

    def of_unknowns(self, values: NDArray[Any]) -> NDArray[Any]:
        """Each unknown's value, from its first entry."""
        return np.asarray(values.flat[self.entries[self._starts]])
