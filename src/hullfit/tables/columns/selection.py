"""Which rows of a source a table or a column shows."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

Positions = NDArray[np.intp]


class ColumnStore(Protocol):
    """An array in memory or on disk."""

    def __len__(self) -> int: ...

    def __getitem__(self, key: slice | Positions, /) -> NDArray[Any]: ...


@dataclass(frozen=True, eq=False)
class Span:
    """The rows from `start` to `stop`, less the sorted `gaps`. Its size is that of `gaps`."""

    start: int
    stop: int
    gaps: Positions = field(default_factory=lambda: np.empty(0, np.intp))

    def __len__(self) -> int:
        return self.stop - self.start - len(self.gaps)

    @cached_property
    def _kept_before_gaps(self) -> Positions:
        return self.gaps - self.start - np.arange(len(self.gaps))

    def origins(self, positions: ArrayLike) -> Positions:
        """The source's rows for these positions."""
        wanted = _checked(positions, len(self))
        return self.start + wanted + np.searchsorted(self._kept_before_gaps, wanted, "right")

    def find(self, rows: Positions) -> tuple[Positions, Positions]:
        """Where the sorted source `rows` are shown, and which of them is shown there."""
        which = np.arange(*np.searchsorted(rows, [self.start, self.stop]))
        which = which[~np.isin(rows[which], self.gaps)]
        return rows[which] - self.start - np.searchsorted(self.gaps, rows[which]), which

    def gather(self, stored: ColumnStore) -> NDArray[Any]:
        values = stored[self.start : self.stop]
        return np.delete(values, self.gaps - self.start) if len(self.gaps) else values

    def slice(self, start: int, stop: int) -> Span:
        shown = range(len(self))[start:stop]
        if not shown:
            return Span(0, 0)
        if not len(self.gaps):
            return Span(self.start + shown.start, self.start + shown.stop, self.gaps)
        first, last = (
            self.start + row + int(self._kept_before_gaps.searchsorted(row, "right"))
            for row in (shown[0], shown[-1])
        )
        low, high = self.gaps.searchsorted([first, last])
        return Span(first, last + 1, self.gaps[low:high])

    def drop(self, positions: ArrayLike) -> Span:
        return Span(self.start, self.stop, np.union1d(self.gaps, self.origins(positions)))


@dataclass(frozen=True, eq=False)
class Picked:
    """The listed rows, in any order and with repeats."""

    rows: Positions

    def __len__(self) -> int:
        return len(self.rows)

    def origins(self, positions: ArrayLike) -> Positions:
        return self.rows[_checked(positions, len(self))]

    def find(self, rows: Positions) -> tuple[Positions, Positions]:
        positions = np.flatnonzero(np.isin(self.rows, rows))
        return positions, np.searchsorted(rows, self.rows[positions])

    def gather(self, stored: ColumnStore) -> NDArray[Any]:
        return stored[self.rows]

    def slice(self, start: int, stop: int) -> Picked:
        return Picked(self.rows[start:stop])

    def drop(self, positions: ArrayLike) -> Picked:
        return Picked(np.delete(self.rows, _checked(positions, len(self))))


Selection = Span | Picked


def _checked(positions: ArrayLike, count: int) -> Positions:
    given = np.atleast_1d(positions)
    wanted = np.flatnonzero(given) if given.dtype == bool else given.astype(np.intp)
    if wanted.size and not 0 <= wanted.min() <= wanted.max() < count:
        raise IndexError(f"row positions must lie between 0 and {count - 1}")
    return wanted
