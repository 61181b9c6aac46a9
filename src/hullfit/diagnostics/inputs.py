"""Reading and checking what the user passes: arrays, frames, intervals, names."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Integral
from typing import Any

import numpy as np

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.intervals.exact_box import ExactBox, compact
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, exact_box_of, from_box
from hullfit.arithmetic.rounding.containers import Numbers, as_array, holds_only_floats
from hullfit.arithmetic.rounding.labels import without_units
from hullfit.arithmetic.rounding.number_types import exact_number, read_number
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.display.wording import listing
from hullfit.errors import InputError

Names = tuple[str, ...]
PerColumn = Numbers | Mapping[str, float]
"""One number for all the columns, one for each in order, or some by name."""


def numbers(values: Any, label: str, names: Names = ()) -> Floats:
    """A new array of finite floats. `names` are those of the last axis, for the messages."""
    cells = as_array(values, label)
    if cells.dtype.kind not in "biufOUS":
        raise InputError(f"{label} holds {cells.dtype} values; give real numbers")
    if cells.dtype.kind in "biuf" or holds_only_floats(cells):
        with np.errstate(over="ignore"):
            result = cells.astype(np.float64)
    else:
        result = np.vectorize(_float_or_nan, otypes=[float])(cells)
    if not np.isfinite(result).all():
        faults = ~np.isfinite(result)
        raise InputError(
            f"{_place(label, faults, names)} is {cells[faults].item(0)!r:.40}, which is not a "
            "finite number; correct it or leave it out"
        )
    return result


def with_intervals(data: Any, label: str) -> Any:
    """An IntervalMatrix if some entry states its own uncertainty, and otherwise an array."""
    if data is None or isinstance(data, IntervalMatrix):
        return data
    cells = as_array(without_units(data, label)[0], label)
    samples = {type(cell): cell for cell in cells.flat} if cells.dtype == object else {}
    if any(map(_is_interval, samples.values())):
        return from_box(ExactBox.from_bounds(cells, name=label), None)
    return cells


def midpoints(data: Any, label: str, names: Names = ()) -> Floats:
    return numbers(data.mid if isinstance(data, IntervalMatrix) else data, label, names)


@quiet
def stated_radii(data: Any, label: str, names: Names = ()) -> Floats | None:
    """The radii that an IntervalMatrix was given; None if it has none, or is no IntervalMatrix.

    Its own `rad` would not do, since that also covers the rounding of an exact decimal.
    """
    if not isinstance(data, IntervalMatrix):
        return None
    stated = exact_box_of(data)
    radii: Any = 0.0 if stated.radius is None else compact(stated.radius)
    if stated.high is not stated.low:
        radii = radii + (stated.high / 2 - stated.low / 2)
    radii = numbers(radii, f"the radius of {label}", names)
    return np.broadcast_to(radii, data.shape) if radii.any() else None


def given_names(names: Iterable[Any] | None, X: Any) -> Names:
    """The names given, else those of a data frame's columns, else none."""
    if names is None:
        names = getattr(X, "column_names" if hasattr(type(X), "column_names") else "columns", ())
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f"names must be a list with a name for each column, not {names!r}")
    result = tuple(map(str, names))
    for name, count in Counter(result).items():
        if count > 1:
            raise InputError(f"{count} columns are named {name!r}; give each its own name")
    return result


def position(column: Any, names: Names) -> int:
    """Where a column is, given its name or its position."""
    if isinstance(column, str) and column in names:
        return names.index(column)
    if isinstance(column, Integral) and -len(names) <= int(column) < len(names):
        return int(column) % len(names)
    raise InputError(f"there is no column {column!r}; the columns are {listing(names)}")


def per_column(values: Any, names: Names, label: str, *, rows: int | None = None) -> Floats:
    """One number a column, from a scalar, a sequence, or a mapping in which absent means 0.

    With `rows`, one number an entry is allowed too, and gives a matrix.
    """
    if hasattr(values, "items") and not hasattr(values, "columns"):
        by_position = {position(column, names): value for column, value in values.items()}
        values = [by_position.get(j, 0.0) for j in range(len(names))]
    result, p = numbers(values, label, names), len(names)
    if result.shape in ((), (p,), (1, p)):
        return np.full(p, result.ravel())
    if rows is None or result.shape != (rows, p):
        entries = "" if rows is None else f", or one for each of the {rows}x{p} entries"
        raise InputError(
            f"{label} has shape {result.shape}; give one number, or one for each of the "
            f"{p} columns{entries}"
        )
    if set(own := given_names(None, values)) == set(names):
        return result[:, [own.index(name) for name in names]]
    return result


def per_row(values: Any, rows: int, label: str) -> Floats:
    result = numbers(values, label)
    if result.shape not in ((), (rows,), (rows, 1)):
        raise InputError(
            f"{label} has shape {result.shape}; give one number, or one for each of the {rows} rows"
        )
    return result.ravel()


def non_negative(sizes: Floats, label: str, names: Names = ()) -> Floats:
    if (sizes < 0).any():
        raise InputError(f"{_place(label, sizes < 0, names)} is negative; give a size of 0 or more")
    return sizes


def pick(names: Names, chosen: Iterable[Any]) -> Names:
    return tuple(name for name, flag in zip(names, chosen, strict=True) if flag)


def _is_interval(cell: object) -> bool:
    with suppress(InputError):  # `numbers` will say what is wrong, and where.
        return read_number(cell).is_interval
    return False


def _float_or_nan(cell: Any) -> float:
    try:
        return float(exact_number(cell))
    except (InputError, OverflowError):
        return np.nan


def _place(label: str, faults: Any, names: Names) -> str:
    """Where the first fault is."""
    if not (shape := faults.shape):
        return label
    index = [int(i) for i in np.unravel_index(np.argmax(faults), shape)]
    column = f" (column {names[index[-1]]!r})" if shape[-1] == len(names) else ""
    return f"{label}{index}{column}"
