"""Columns that are declared to be lags of one series, and the check that they are."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from hullfit.arithmetic.intervals.exact_box import ExactBox, compact
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.display.wording import quote
from hullfit.errors import InputError
from hullfit.sources.protocols import RowSource


def from_series(lags: Mapping[int, tuple[int, int]], source: RowSource) -> dict[int, Any]:
    """The same lags, each counted from a column that is no lag itself."""
    resolved: dict[int, tuple[int, int]] = {}
    for column, (series, lag) in lags.items():
        name = quote(source.names[column])
        for _ in lags:
            series, more = lags.get(series, (series, 0))
            lag += more
        if series in lags:
            raise InputError(f"lags go in a circle from {name}; leave the latest column out")
        if lag >= source.count:
            raise InputError(
                f"{name} is {lag} rows behind, but there are only {source.count}, so it shares "
                f"no reading with {quote(source.names[series])}; leave it out of lags"
            )
        if (series, lag) in resolved.values():
            raise InputError(f"{name} is the same lag as another column; drop one of them")
        resolved[column] = series, lag
    return resolved


def check_agreement(lags: Mapping[int, tuple[int, int]], source: RowSource) -> list[int]:
    """Compares each column with the one that is next ahead of it in its series, in one pass.

    Returns the series that may have intervals, and not just points.
    """
    heads = {(series, 0, series) for series, _ in lags.values()}
    order = sorted(heads | {(series, lag, column) for column, (series, lag) in lags.items()})
    pairs = [(a[2], b[2], b[1] - a[1]) for a, b in pairwise(order) if a[0] == b[0]]
    waiting: dict[int, deque[ExactBox]] = {ahead: deque() for ahead, _, _ in pairs}
    wide: set[int] = set()
    for start, columns in source.map(partial(_columns, [column for _, _, column in order])):
        wide.update(series for series, _, j in order if series not in wide and _is_wide(columns[j]))
        for ahead, behind, gap in pairs:
            waiting[ahead].append(columns[ahead])
            found = _first_mismatch(waiting[ahead], columns[behind], max(gap - start, 0))
            if found is not None:
                raise InputError(
                    f"lags makes row {start + found} of {quote(source.names[behind])} the same "
                    f"reading as row {start + found - gap} of {quote(source.names[ahead])}, but "
                    "they differ; give both exactly the same value and interval, or correct lags"
                )
    return sorted(wide)


def _is_wide(box: ExactBox) -> bool:
    low, high, radius = _written(box)
    return bool(radius.any() or (high is not low and np.any(low != high)))


def _columns(wanted: list[int], block: Any) -> tuple[int, dict[int, ExactBox]]:
    return block.start, {j: block.column(j) for j in wanted}


def _first_mismatch(earlier: deque[ExactBox], later: ExactBox, row: int) -> int | None:
    """Compares `later`, from this row on, with the front of `earlier`, which is used up."""
    while row < len(later.low):
        first = earlier.popleft()
        count = min(len(first.low), len(later.low) - row)
        if count < len(first.low):
            earlier.appendleft(_cut(first, slice(count, None)))
        wrong = _differences(_cut(first, slice(count)), _cut(later, slice(row, row + count)))
        if len(wrong):
            return row + int(wrong[0])
        row += count
    return None


def _differences(first: ExactBox, second: ExactBox) -> Array:
    """The rows whose intervals differ. Fractions decide only where they are written differently."""
    is_doubtful = np.zeros(len(first.low), bool)
    for mine, theirs in zip(_written(first), _written(second), strict=True):
        is_doubtful |= mine != theirs
    rows = np.flatnonzero(is_doubtful)
    if not len(rows):
        return rows
    (low, high), (bottom, top) = (_cut(each, rows).exact_ends() for each in (first, second))
    return np.asarray(rows[(low != bottom) | (high != top)])


def _written(box: ExactBox) -> tuple[Array, ...]:
    return box.low, box.high, np.zeros(1) if box.radius is None else compact(box.radius)


def _cut(box: ExactBox, rows: slice | Array) -> ExactBox:
    return box.rearranged(lambda ends: ends[rows])
