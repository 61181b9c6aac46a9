"""Read the user's numbers without rounding them.

An exact array is float64, or an object array of fractions in which only an infinity is a float.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from hullfit.arithmetic.rounding.containers import as_array, holds_only_floats, place
from hullfit.arithmetic.rounding.number_types import IS_NAN, exact_number, read_number
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.errors import InputError
from hullfit.process import warn

_CHUNK_ENTRIES = 2**20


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
    is_point, notes = True, set()
    for index, cell in np.ndenumerate(given):
        try:
            least, greatest, _, unit, note = read_number(cell)
            if unit is not None:
                raise InputError(f"is in {unit}, but a matrix has no units; give its magnitude")
        except InputError as error:
            raise InputError(f"{name}{place(index, start)} {error}") from None
        low[index], high[index] = least, greatest
        is_point = is_point and (least is greatest or least == greatest)
        notes.add(note)
    for note in sorted(filter(None, notes)):
        warn(f"{note.capitalize()}.")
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


def _row_chunks(array: Array) -> Iterator[Any]:
    """Indices that cover the array a few megabytes at a time."""
    if array.ndim == 0:
        yield ...
        return
    step = max(1, _CHUNK_ENTRIES // max(1, math.prod(array.shape[1:])))
    for start in range(0, len(array), step):
        yield slice(start, start + step)
