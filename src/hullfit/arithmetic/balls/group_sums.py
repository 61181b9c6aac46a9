"""Sums of products over the rows of each group, in plain floating point."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.rounding.numbers import Array

_FEW_GROUPS = 16


class _Rows(NamedTuple):
    groups: NDArray[np.int64]
    values: Array
    factors: Array


@dataclass(frozen=True)
class GroupSums:
    """Σ values[a, i]·factors[b, i] over the rows i of each of `size` groups.

    With many groups, the table of sums is larger than a block. So rows wait until they are twice as
    many as the groups. No product in `sums` has met more than `additions` additions.
    """

    size: int
    sums: Array | None = None  # (a, b, groups)
    additions: int = 0
    waiting: tuple[_Rows, ...] = ()

    @classmethod
    def of(cls, size: int, groups: NDArray[np.int64], values: Array, factors: Array) -> GroupSums:
        if size > _FEW_GROUPS:
            return cls(size, waiting=(_Rows(groups, values, factors),))._bounded()
        spread = factors[:, None] * (groups == np.arange(size)[:, None]) if size > 1 else factors
        sums = np.dot(values, spread.reshape(-1, len(groups)).T)
        return cls(size, sums.reshape(len(values), -1, size), len(groups))

    def __add__(self, other: GroupSums) -> GroupSums:
        tables = [each.sums for each in (self, other) if each.sums is not None]
        sums = sum(tables[1:], tables[0]) if tables else None
        additions = max(self.additions, other.additions) + 1
        return GroupSums(self.size, sums, additions, self.waiting + other.waiting)._bounded()

    def finished(self) -> tuple[Array, int]:
        """The sums of all the rows, and the additions that a product has met."""
        if not self.waiting:
            assert self.sums is not None
            return self.sums, self.additions
        groups, values, factors = zip(*self.waiting, strict=True)
        every, factor = np.concatenate(groups), np.hstack(factors)
        sums = np.empty((len(values[0]), len(factor), self.size), factor.dtype)
        for a, b in np.ndindex(sums.shape[:2]):
            products = np.concatenate([each[a] for each in values]) * factor[b]
            sums[a, b] = _by_group(every, products, self.size)
        if self.sums is not None:
            sums += self.sums
        return sums, max(self.additions, len(every)) + 1

    def _waiting_rows(self) -> int:
        return sum(len(rows.groups) for rows in self.waiting)

    def _bounded(self) -> GroupSums:
        return (
            self if self._waiting_rows() < 2 * self.size else GroupSums(self.size, *self.finished())
        )


def _by_group(groups: NDArray[np.int64], terms: Array, size: int) -> Array:
    if terms.dtype != object:
        return np.bincount(groups, terms, size)
    sums = np.zeros(size, object)
    np.add.at(sums, groups, terms)
    return sums
