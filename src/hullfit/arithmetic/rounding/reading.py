"""Read the user's numbers without rounding them.

An exact array is float64, or an object array of fractions in which only an infinity is a float.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from hullfit.arithmetic.rounding.number_types import IS_NAN, exact_number, read_number
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.errors import InputError

_CHUNK_ENTRIES = 2**20
_EXACT_INTEGERS = 2**53


def read(values: Any, name: str, start: int = 0) -> tuple[Array, Array]:
    """Exact arrays of the least and the greatest that each entry may be. Points: one array twice.

    The arrays share no memory with `values`. Messages count rows from `start`.
    """
    given = as_array(values, name, start)
    if given.ndim > 2:
        raise InputError(f"{name} has {given.ndim} dimensions; give 0, 1 or 2")
    if holds_only_floats(given):
        points = np.array(given, dtype=np.float64)
        refuse_where(np.isnan, [points], name + "{place} " + IS_NAN, start)
        return points, points
    low, high = np.empty(given.shape, dtype=object), np.empty(given.shape, dtype=object)
    is_point = True
    for index, cell in np.ndenumerate(given):
        try:
            low[index], high[index] = least, greatest = read_number(cell)[:2]
        except InputError as error:
            raise InputError(f"{name}{place(index, start)} {error}") from None
        is_point = is_point and (least is greatest or least == greatest)
    return (low, low) if is_point else (low, high)


def whole_number(value: Any) -> int | None:
    """The value of one number of any type, if that is an integer."""
    try:
        number = exact_number(value)
    except InputError:
        return None
    return int(number) if isinstance(number, Fraction) and number.denominator == 1 else None


def refuse_where(
    is_bad: Callable[..., Any], arrays: list[Array], message: str, start: int = 0
) -> None:
    """Raise `message`, with its {place} filled in, at the first entry for which `is_bad` holds."""
    for rows in _row_chunks(arrays[0]):
        with np.errstate(all="ignore"):
            bad = np.asarray(is_bad(*(array[rows] for array in arrays)), dtype=bool)
        if bad.any():
            index = np.argwhere(bad)[0]
            if index.size:
                index[0] += rows.start
            raise InputError(message.replace("{place}", place(index, start)))


def check_broadcast(a: tuple[int, ...], b: tuple[int, ...]) -> None:
    try:
        np.broadcast_shapes(a, b)
    except ValueError:
        raise InputError(f"shapes {a} and {b} do not broadcast; reshape one of them") from None


def place(index: Any, start: int = 0) -> str:
    """An index as a subscript, such as [2, 0]. Nothing for a scalar."""
    return str([int(index[0]) + start, *map(int, index[1:])]) if len(index) else ""


def _row_chunks(array: Array) -> Iterator[Any]:
    """Indices that cover the array a few megabytes at a time."""
    if array.ndim == 0:
        yield ...
        return
    step = max(1, _CHUNK_ENTRIES // max(1, math.prod(array.shape[1:])))
    for start in range(0, len(array), step):
        yield slice(start, start + step)


def as_array(values: Any, name: str, start: int = 0) -> Array:
    """The user's container as an array, with every entry as it was."""
    _refuse_masked(values, name, start)
    if hasattr(type(values), "rows") and hasattr(type(values), "cols"):  # An mpmath matrix.
        values = values.tolist()
    elif columns := _mixed_columns(values):
        # A table would round its large integers on the way to one common type.
        if all(map(holds_only_floats, columns)):
            return np.column_stack(columns)
        return np.column_stack([np.fromiter(column, dtype=object) for column in columns])
    elif isinstance(values, list | tuple) and _holds_arrays(values):
        values = [_as_row(row, name, start + index) for index, row in enumerate(values)]
    try:
        # Left to itself, numpy would round a list of mixed types, or turn its floats into text.
        return np.asarray(values, dtype=None if hasattr(values, "__array__") else object)
    except ValueError:
        raise InputError(f"{name} is not rectangular; give rows of equal length") from None


def _refuse_masked(values: Any, name: str, start: int = 0) -> None:
    if np.ma.is_masked(values):
        first = place(np.argwhere(np.ma.getmaskarray(values))[0], start)
        raise InputError(f"{name}{first} is masked; drop it, or give bounds for it")


def _mixed_columns(table: Any) -> list[Array]:
    """The columns of a pandas, Polars or Arrow table, unless they are known to have one type."""
    if hasattr(type(table), "column_names"):
        return [np.asarray(column) for column in table.columns]
    if not hasattr(type(table), "columns") or len(set(getattr(table, "dtypes", ()))) < 2:
        return []
    if hasattr(table, "iloc"):
        return [np.asarray(table.iloc[:, j]) for j in range(table.shape[1])]
    return [np.asarray(table[name]) for name in table.columns]


def _holds_arrays(rows: Sequence[Any]) -> bool:
    return any(issubclass(kind, np.ndarray) for kind in set(map(type, rows)))


def _as_row(row: Any, name: str, index: int) -> Any:
    """Within a list, numpy would drop an array's mask, and turn its times into integers."""
    _refuse_masked(row, f"{name}[{index}]")
    return list(row) if isinstance(row, np.ndarray) and row.ndim and row.dtype.kind in "mM" else row


def holds_only_floats(given: Array) -> bool:
    """Whether conversion to float64 changes no entry."""
    kind = given.dtype.kind
    if kind in "iu" and given.size:
        return int(given.min()) >= -_EXACT_INTEGERS and int(given.max()) <= _EXACT_INTEGERS
    if kind == "O":
        return all(
            isinstance(cell, float) or (type(cell) is int and abs(cell) <= _EXACT_INTEGERS)
            for cell in given.flat
        )
    return given.size == 0 or (kind in "bf" and given.dtype.itemsize <= 8)
