"""Read the user's numbers without rounding them.

An exact array is float64, or an object array of fractions in which only an infinity is a float.
"""

from __future__ import annotations

import math
import numbers
import reprlib
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any

import numpy as np
from mpmath import libmp

from hullfit.arithmetic.rounding.limits import (
    MOST_BINARY_EXPONENT,
    MOST_DECIMAL_DIGITS,
    MOST_DECIMAL_EXPONENT,
)
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.errors import InputError

_CHUNK_ENTRIES = 2**20
_EXACT_INTEGERS = 2**53
_NAN = "is NaN; drop it, or give bounds for it"


def read(values: Any, name: str, start: int = 0) -> tuple[Array, Array]:
    """Exact arrays of the least and the greatest that each entry may be. Points: one array twice.

    The arrays share no memory with `values`. Messages count rows from `start`.
    """
    given = as_array(values, name, start)
    if given.ndim > 2:
        raise InputError(f"{name} has {given.ndim} dimensions; give 0, 1 or 2")
    if holds_only_floats(given):
        points = np.array(given, dtype=np.float64)
        refuse_where(np.isnan, [points], name + "{place} " + _NAN, start)
        return points, points
    low, high = np.empty(given.shape, dtype=object), np.empty(given.shape, dtype=object)
    is_point = True
    for index, cell in np.ndenumerate(given):
        try:
            low[index], high[index] = least, greatest = _cell_ends(cell)
        except InputError as error:
            raise InputError(f"{name}{place(index, start)} {error}") from None
        is_point = is_point and (least is greatest or least == greatest)
    return (low, low) if is_point else (low, high)


def exact_number(value: Any) -> Fraction | float:
    """One number as a fraction, or an infinite float. An error's text reads on from its name."""
    # A fraction made of numpy integers keeps them, and its arithmetic then wraps around.
    if type(value) is Fraction and type(value.numerator) is type(value.denominator) is int:
        return value
    if isinstance(value, str):
        return _from_text(value)
    if isinstance(value, Decimal):
        return _from_decimal(value)
    if hasattr(value, "_mpf_"):
        return _from_raw(value._mpf_)
    if isinstance(value, float | np.floating):
        if np.isnan(value):
            raise InputError(_NAN)
        return float(value) if np.isinf(value) else Fraction(*value.as_integer_ratio())
    if isinstance(value, np.bool_):
        return Fraction(int(value))
    if isinstance(value, numbers.Rational) and not isinstance(value, np.timedelta64):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, list | tuple | np.ndarray):
        raise InputError("is a sequence where a number belongs; give rows of equal length")
    raise InputError(f"is {reprlib.repr(value)}, not a real number; give a number or a decimal")


def whole_number(value: Any) -> int | None:
    """The value of one number of any type, if that is an integer."""
    try:
        number = exact_number(value[()] if isinstance(value, np.ndarray) else value)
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


def _cell_ends(cell: Any) -> tuple[Any, Any]:
    if hasattr(cell, "_mpi_"):
        return _from_raw(cell._mpi_[0]), _from_raw(cell._mpi_[1])
    if hasattr(cell, "_box") and cell.ndim == 0:
        low, high = cell._box.exact_ends()
        return low[()], high[()]
    value = exact_number(cell[()] if isinstance(cell, np.ndarray) else cell)
    return value, value


def _from_text(text: str) -> Fraction | float:
    top, slash, bottom = text.replace("−", "-").partition("/")
    try:
        if not slash:
            return _from_decimal(Decimal(top))
        return Fraction(int(top), int(bottom))
    except InputError:
        raise
    except (InvalidOperation, ValueError, ZeroDivisionError):
        raise InputError(
            f"is {reprlib.repr(str(text))}, not a number; write it like 0.1, 2.5e-3 or 1/3"
        ) from None


def _from_decimal(value: Decimal) -> Fraction | float:
    if value.is_nan():
        raise InputError(_NAN)
    if value.is_infinite():
        return float(value)
    if value.is_zero():
        return Fraction(0)
    if abs(value.adjusted()) > MOST_DECIMAL_EXPONENT:
        raise InputError(f"has an exponent beyond ±{MOST_DECIMAL_EXPONENT}; change its units")
    if len(value.as_tuple().digits) > MOST_DECIMAL_DIGITS:
        raise InputError(f"has over {MOST_DECIMAL_DIGITS} digits; give shorter bounds for it")
    return Fraction(value)


def _from_raw(value: Any) -> Fraction | float:
    if value == libmp.fnan:
        raise InputError(_NAN)
    if value in (libmp.finf, libmp.fninf):
        return math.inf if value == libmp.finf else -math.inf
    _, _, exponent, bits = value
    if abs(exponent + bits) > MOST_BINARY_EXPONENT:
        raise InputError(f"has a binary exponent beyond ±{MOST_BINARY_EXPONENT}; change its units")
    return Fraction(*map(int, libmp.to_rational(value)))
