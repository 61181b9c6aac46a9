"""Data in memory: data frames, dicts of columns and structured arrays."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from hullfit.arithmetic.intervals.matrix import IntervalMatrix
from hullfit.arithmetic.rounding.containers import QUANTITY, bare_array, is_a, offers_array
from hullfit.arithmetic.rounding.number_types import loaded_type
from hullfit.errors import InputError
from hullfit.tables import limits
from hullfit.tables.options import ReadOptions
from hullfit.tables.parsing.cells import (
    Annotated,
    Cells,
    Coded,
    Integers,
    Run,
    Unreadable,
    literal,
    tidy,
)
from hullfit.tables.parsing.convention import Convention
from hullfit.tables.parsing.times.typed import TypedTimes
from hullfit.tables.readers.arrays import from_list, is_series, library, ordered_fields, to_block
from hullfit.tables.readers.reader import Reader
from hullfit.tables.readers.times import typed_times

_COLUMNS = (
    *("pandas.Series", "pandas.Index", "pandas.api.extensions.ExtensionArray"),
    *("polars.Series", "pyarrow.Array", "pyarrow.ChunkedArray", QUANTITY),
)
_MASKED_OR_IN_UNITS = ("numpy.ma.MaskedArray", "astropy.table.Column", QUANTITY)


class FrameReader(Reader):
    def __init__(self, data: Any, options: ReadOptions) -> None:
        if isinstance(data, loaded_type("pyarrow.parquet.ParquetFile")):
            data = data.read()  # type: ignore[attr-defined]
        named = _named_columns(data)
        names = [tidy(str(name)) for name, _ in named]
        convention = Convention(options, has_nulls=True, has_types=bool(library(data)))
        super().__init__("the data", names, convention)
        self._columns = [as_column(name, values) for name, values in named]
        self._ordered = ordered_fields(data.schema) if library(data) == "pyarrow" else set()
        self._index = data.index if library(data) == "pandas" else None
        if not self._columns:
            raise InputError("The data have no columns.")
        for name, column in zip(names, self._columns, strict=True):
            if len(column) != self.count():
                raise InputError(
                    f"Column {name!r} has {len(column)} values, but {names[0]!r} has "
                    f"{self.count()}. All columns must have the same length."
                )
        indexes = [column.index for _, column in named if is_series(column)]
        if self._index is None and not all(index.equals(indexes[0]) for index in indexes):
            raise InputError(
                "The columns are pandas Series with different indexes, so it is unclear which "
                "values share a row. Align them with pandas.DataFrame(data)."
            )

    def count(self) -> int:
        return len(self._columns[0])

    def place(self, row: int) -> str:
        name = row if self._index is None else self._index[row : row + 1].tolist()[0]
        return f"row {row + 1}" if str(name) == str(row) else f"row {row + 1} (index {name!r})"

    def sha256(self) -> str:
        digest = hashlib.sha256(ascii(self.names).encode())
        for blocks in self._blocks(range(len(self.names))):
            for block in blocks:
                digest.update(_contents(block))
        return digest.hexdigest()

    def _blocks(self, columns: Sequence[int]) -> Iterator[Sequence[Run]]:
        for start in range(0, max(self.count(), 1), limits.BLOCK_ROWS):
            stop = start + limits.BLOCK_ROWS
            yield [
                to_block(self._columns[c], start, stop, self.names[c] in self._ordered)
                for c in columns
            ]

    def _time_runs(self, column: int) -> Iterator[Run | TypedTimes]:
        if (whole := typed_times(self._columns[column])) is None:
            return super()._time_runs(column)
        starts = range(0, self.count(), limits.BLOCK_ROWS)
        return (whole._replace(values=whole.values[k : k + limits.BLOCK_ROWS]) for k in starts)


def _named_columns(data: Any) -> list[tuple[Any, Any]]:
    if isinstance(data, Mapping) or (library(data) == "pandas" and hasattr(data, "columns")):
        return list(data.items())
    if isinstance(data, np.ndarray) and data.dtype.names:
        return [(name, data[name]) for name in data.dtype.names]
    if library(data) == "polars" and hasattr(data, "lazy"):
        return _collected(data.lazy())
    if library(data) == "pyarrow" and hasattr(data, "column_names"):
        return list(zip(data.column_names, data.columns, strict=True))
    raise InputError(
        f"Cannot read a table from a {type(data).__name__}. Give a path, an open file, a pandas "
        "or polars data frame, a structured array, or a dict such as {'x': [1, 2], 'y': [3, 4]}."
    )


def _collected(lazy: Any) -> list[tuple[str, Any]]:
    """A column that fails is at fault only when it is used.

    The others are collected together, since a query need not keep its order from run to run.
    """
    failure: Any = loaded_type("polars.exceptions.PolarsError")
    with suppress(failure):
        return list(lazy.collect().to_dict().items())
    faults = {}
    try:
        names = lazy.collect_schema().names()
        for name in names:
            try:
                lazy.select(name).collect()
            except failure as error:
                reason = literal(str(error).partition("\n")[0])
                faults[name] = Unreadable(f"cannot be computed by polars: {reason}")
        frame = lazy.select([name for name in names if name not in faults] or names).collect()
    except failure as error:
        raise InputError(f"polars cannot compute the table: {error}") from error
    return [(n, [faults[n]] * len(frame) if n in faults else frame[n]) for n in names]


def as_column(name: object, values: Any) -> Any:
    """One of the listed containers, in a form that `to_block` takes."""
    if isinstance(values, loaded_type("xarray.DataArray")):
        values = values.data  # type: ignore[attr-defined]
    is_list = isinstance(values, Sequence) and not isinstance(values, str | bytes)
    if is_list or (isinstance(values, IntervalMatrix) and values.ndim == 1):
        values = from_list(values if isinstance(values, list) else list(values))
    elif offers_array(values) and not library(values) and not is_a(values, *_MASKED_OR_IN_UNITS):
        values = bare_array(values, f"Column {name!r}")
    is_known = is_a(values, "numpy.ndarray", *_COLUMNS) and not is_a(values, "pandas.MultiIndex")
    if not is_known or getattr(values, "ndim", 1) != 1 or not hasattr(values, "__len__"):
        raise InputError(
            f"Column {name!r} must be a list or a one-dimensional array of values, but is "
            f"of type {type(values).__name__}."
        )
    if getattr(getattr(values, "dtype", None), "kind", "") == "c":
        raise InputError(f"Column {name!r} holds complex numbers. Give its real part.")
    return values


def is_scalar(value: Any) -> bool:
    """Whether this is meant as one cell, and not as a column."""
    if isinstance(value, str | bytes):
        return True
    return not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0


def _contents(block: Run) -> bytes:
    if isinstance(block, Unreadable):
        return ascii(block).encode()
    if isinstance(block, Annotated):
        return ascii(block.unit).encode() + _contents(block.values)
    if isinstance(block, Cells):
        return block.buffer + block.ends.astype("<i8").tobytes()
    if isinstance(block, Coded):
        return ascii(list(block.labels)).encode() + block.codes.astype("<i8").tobytes()
    if isinstance(block, Integers):
        return (block.values * ~block.missing).astype("<i8").tobytes() + block.missing.tobytes()
    return block.astype("<f8").tobytes()
