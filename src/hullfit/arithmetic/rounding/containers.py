"""The user's containers as arrays, with every entry, mask and null as it was.

Left to itself numpy would round large integers on the way to a common type, turn times into
integers, and drop masks and units.
"""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hullfit.arithmetic.rounding.number_types import is_listed, loaded_type
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.errors import InputError
from hullfit.storage.dask_arrays import is_dask

Numbers: TypeAlias = ArrayLike | Decimal | Fraction | Sequence[object]
"""One number, or a container of them. `number_types` lists what a number may be."""

QUANTITY = "pint.facets.plain.PlainQuantity"
OWN_MATRIX = "hullfit.arithmetic.intervals.array.IntervalArray"

_EXACT_INTEGERS = 2**53
_DEEPEST = 4
_MATRICES = (
    "mpmath.matrices.matrices._matrix",
    "flint.arb_mat",
    "flint.fmpq_mat",
    "flint.fmpz_mat",
)


def as_array(values: Any, name: str, start: int = 0, depth: int = 0) -> Array:
    """What is no container becomes one entry. Messages count rows from `start`."""
    if type(values) is np.ndarray:
        return values
    if type(values) in (float, int, str, Fraction):
        return np.array(values, object)
    if type(values) in (list, tuple):
        return _from_rows(list(values), name, start, depth)
    if is_a(values, "builtins.memoryview", "ctypes.Array"):
        return np.asarray(values)
    if is_a(values, QUANTITY):
        return _each_quantity(values, name)
    if is_a(values, *_MATRICES):
        values = values.tolist()
    elif is_a(values, "xarray.DataArray"):
        return as_array(values.data, name, start)
    elif is_dask(values):
        return as_array(values.compute(), name, start)
    elif (found := _from_frame(values, name)) is not None:
        return found
    is_rows = isinstance(values, Sequence) and not isinstance(values, str | bytes)
    if is_rows or (is_a(values, OWN_MATRIX) and values.ndim):
        return _from_rows(list(values), name, start, depth)
    if offers_array(values):
        return _from_array(values, name, start)
    return _objects([values]).reshape(())


def is_a(values: object, *names: str) -> bool:
    return isinstance(values, tuple(map(loaded_type, names)))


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


def place(index: Any, start: int = 0) -> str:
    """An index as a subscript, such as [2, 0]. Nothing for a scalar."""
    return str([int(index[0]) + start, *map(int, index[1:])]) if len(index) else ""


def _objects(values: Any) -> Array:
    return np.fromiter(values, object, len(values))


def _as_objects(array: Array) -> Array:
    return array if array.dtype == object else _objects(array.ravel()).reshape(array.shape)


def _from_rows(rows: list[Any], name: str, start: int, depth: int) -> Array:
    if _are_entries(rows):
        return _objects(rows)
    if set(map(type, rows)) <= {list, tuple} and len(set(map(len, rows))) == 1:
        cells = list(chain.from_iterable(rows))
        if _are_entries(cells):
            return _objects(cells).reshape(len(rows), len(rows[0]))
    if depth == _DEEPEST:
        raise InputError(f"{name} is nested too deeply; give 0, 1 or 2 dimensions")
    parts = [as_array(row, f"{name}[{start + k}]", 0, depth + 1) for k, row in enumerate(rows)]
    if len({part.shape for part in parts}) > 1:
        raise InputError(f"{name} is not rectangular; give rows of equal length")
    return np.stack(_alike(parts))


def _are_entries(cells: list[Any]) -> bool:
    """Whether no cell is of a type that can hold several numbers."""
    holders = (list, tuple, np.ndarray, loaded_type(QUANTITY), loaded_type(OWN_MATRIX))
    samples = dict(zip(map(type, cells), cells, strict=True)).values()
    return all(not isinstance(cell, holders) and is_listed(cell) for cell in samples)


def _alike(parts: list[Array]) -> list[Array]:
    """The parts in types that numpy joins without a change."""
    if len({part.dtype for part in parts}) == 1 or all(map(holds_only_floats, parts)):
        return parts
    return list(map(_as_objects, parts))


def offers_array(values: object) -> bool:
    has_protocol = hasattr(type(values), "__array__") or hasattr(values, "__array_interface__")
    return isinstance(values, np.ndarray) or (has_protocol and not is_listed(values))


def bare_array(values: Any, name: str) -> Array:
    """numpy's own protocol hands over the numbers, but nothing that is kept beside them."""
    for extra in ("unit", "units", "uncertainty", "mask"):
        found = None if np.ma.isMaskedArray(values) else getattr(values, extra, None)
        if found is not None and not callable(found):
            raise InputError(
                f"{name} is a {type(values).__name__}, whose {extra} would be lost; "
                "give its numbers as a numpy array"
            )
    array: Array = np.asanyarray(values)
    return array


def _from_array(values: Any, name: str, start: int) -> Array:
    array = bare_array(values, name)
    if np.ma.is_masked(array):
        first = place(np.argwhere(np.ma.getmaskarray(array))[0], start)
        raise InputError(f"{name}{first} is masked; drop it, or give bounds for it")
    return np.asarray(array)


def _each_quantity(quantity: Any, name: str) -> Array:
    sizes = as_array(quantity.magnitude, name)
    entries = [type(quantity)(size, quantity.units) for size in sizes.flat]
    return _objects(entries).reshape(sizes.shape)


def _from_frame(values: Any, name: str) -> Array | None:
    """A table or column of pandas, polars or Arrow. A null among numbers may become NaN."""
    if is_a(values, "pandas.DataFrame"):
        kinds = set(values.dtypes)
        if len(kinds) < 2 and all(isinstance(kind, np.dtype) for kind in kinds):
            return np.asarray(values)
        return _side_by_side([column for _, column in values.items()], name)
    if is_a(values, "pandas.Series", "pandas.Index", "pandas.api.extensions.ExtensionArray"):
        if isinstance(values.dtype, np.dtype):
            return np.asarray(values)
        if (kind := getattr(values.dtype, "numpy_dtype", None)) is None or kind.kind not in "biuf":
            return _objects(values)
        if values.isna().any():
            return np.asarray(values.to_numpy(np.float64, na_value=np.nan))
        return np.asarray(values.to_numpy(kind))
    if is_a(values, "polars.DataFrame"):
        return _side_by_side(values.get_columns(), name)
    if is_a(values, "polars.Series"):
        kind = type(values.dtype).__name__
        if kind == "Struct" and not values.null_count():
            return as_array(values.struct.unnest(), name)
        is_plain = (values.dtype.is_float() or values.dtype.is_integer()) and "128" not in kind
        return np.asarray(values) if is_plain else as_array(values.to_list(), name)
    if is_a(values, "pyarrow.Table", "pyarrow.RecordBatch"):
        return _side_by_side(values.columns, name)
    if is_a(values, "pyarrow.Array", "pyarrow.ChunkedArray"):
        from pyarrow import types

        is_plain = types.is_floating(values.type) or types.is_integer(values.type)
        return np.asarray(values) if is_plain else as_array(values.to_pylist(), name)
    return None


def _side_by_side(columns: Sequence[Any], name: str) -> Array:
    parts = [as_array(column, name) for column in columns]
    return np.vstack([part.T for part in _alike(parts)]).T if parts else np.empty((0, 0))
