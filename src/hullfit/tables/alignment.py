"""Arrays that come beside a table, with one value for each of its rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from hullfit.arithmetic.rounding.number_types import is_listed
from hullfit.errors import InputError
from hullfit.storage.dask_arrays import gathered, is_dask
from hullfit.tables.readers.arrays import is_series, library


def is_array(given: object) -> bool:
    if isinstance(given, Sequence):
        return not isinstance(given, str | bytes)
    has_rows = is_listed(given) and getattr(given, "ndim", 0) > 0
    return has_rows or is_dask(given) or (bool(library(given)) and hasattr(given, "__len__"))


def in_row_order(values: Any, data: Any, label: str) -> Any:
    """The values for the rows of `data`. A pandas Series is matched by its index, or refused."""
    if is_dask(values):
        raise InputError(f"{label} is a Dask collection. Make it a column of the table.")
    if getattr(values, "ndim", 1) != 1:
        raise InputError(f"{label} must be one-dimensional, with a value for each row.")
    if not is_series(values):
        return list(values) if isinstance(values, Sequence) else values
    index = _index_of(data)
    if index is None:
        if values.index.tolist() == list(range(len(values))):
            return values.array
        raise InputError(
            f"{label} is a Series with an index of its own, but the table has none to match it "
            "with. If its values are in the order of the rows, pass .to_numpy()."
        )
    if values.index.equals(index):
        return values.array
    if not (values.index.is_unique and index.is_unique and index.isin(values.index).all()):
        raise InputError(
            f"{label} is a Series whose index does not match the table's, so it is unclear which "
            "row each value belongs to. Reindex it, or pass .to_numpy() to go by position."
        )
    return values.array.take(values.index.get_indexer(index))


def require_length(label: str, length: int, count: int) -> None:
    if length != count:
        raise InputError(
            f"{label} has {length:,} values, but the table has {count:,} rows. Give one for each "
            "row, counting those with missing values."
        )


def _index_of(data: Any) -> Any:
    if is_dask(data):
        return gathered(data.index)
    parts = data.values() if isinstance(data, Mapping) else [data]
    return next((part.index for part in parts if is_series(part)), None)
