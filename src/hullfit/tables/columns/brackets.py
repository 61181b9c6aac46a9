"""A column in which some cells are ranges. Few are different, so each row holds a code."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.tables.columns.selection import ColumnStore
from hullfit.tables.columns.views import NumberColumn, ParsedNumbers

LARGEST = Fraction(np.finfo(float).max.item())


class BracketCell(NamedTuple):
    """A range as its cell has it. An open end is None."""

    text: str
    low: Fraction | None
    high: Fraction | None


@dataclass(frozen=True, eq=False, kw_only=True)
class ParsedBrackets(ParsedNumbers):
    """The plain numbers, and in each row the index of its bracket or else -1."""

    codes: ColumnStore
    brackets: tuple[BracketCell, ...]


@dataclass(frozen=True, eq=False)
class BracketColumn(NumberColumn):
    """As a number, a bracket counts as 0: only an error spec can say where an open one ends."""

    _whole: ParsedBrackets

    @cached_property
    def codes(self) -> NDArray[np.int32]:
        return self._read(self._whole.codes)

    @cached_property
    def nearest(self) -> NDArray[np.float64]:
        return np.where(self.codes < 0, self._read(self._whole.nearest), 0.0)

    @cached_property
    def is_float(self) -> NDArray[np.bool_]:
        return np.where(self.codes < 0, self._read(self._whole.is_float), True)

    def distinct(self) -> tuple[list[BracketCell | None], NDArray[np.intp]]:
        """The brackets in these rows, with None for a plain number, and which each row has."""
        is_used = np.bincount(self.codes + 1, minlength=1) > 0
        codes = (np.flatnonzero(is_used) - 1).tolist()
        which = (np.cumsum(is_used) - 1)[self.codes + 1]
        return [self._whole.brackets[code] if code >= 0 else None for code in codes], which

    @cached_property
    def first_rows(self) -> dict[BracketCell | None, int]:
        """The first position of each of `distinct`, in rising order, found in bounded memory."""
        found: dict[BracketCell | None, int] = {}
        for start, block in self._blocks():
            brackets, which = block.distinct()
            for row in np.sort(np.unique(which, return_index=True)[1]).tolist():
                found.setdefault(brackets[which[row]], start + row)
        return found

    def first_beyond(self, limit: Fraction, sign: int) -> list[int]:
        """The first position, if any, of a plain number that floats show to be past the limit."""
        edge = float(min(max(limit, -LARGEST), LARGEST))
        for start, block in self._blocks():
            is_beyond = (block.codes < 0) & (sign * block.nearest > sign * edge)
            if is_beyond.any():
                return [start + int(is_beyond.argmax())]
        return []
