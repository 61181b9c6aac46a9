"""Data in memory: data frames, dicts of columns and structured arrays."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hullfit.errors import InputError
from hullfit.tables import limits
from hullfit.tables.options import ReadOptions
from hullfit.tables.parsing.cells import Cells, Coded, Integers, Run, tidy
from hullfit.tables.parsing.convention import Convention
from hullfit.tables.readers.arrays import from_list, library, to_block
from hullfit.tables.readers.reader import Reader


class FrameReader(Reader):
    _INPUTS = ("_columns",)

    def __init__(self, data: Any, options: ReadOptions) -> None:
        named = _named_columns(data)
        names = [tidy(str(name)) for name, _ in named]
        super().__init__("the data", names, Convention(options, has_nulls=True))
        self._columns = [_as_column(name, values) for name, values in named]
        self._index = data.index if library(data) == "pandas" else None
        if not self._columns:
            raise InputError("The data have no columns.")
        for name, column in zip(names, self._columns, strict=True):
            if len(column) != self.count():
                raise InputError(
                    f"Column {name!r} has {len(column)} values, but {names[0]!r} has "
                    f"{self.count()}. All columns must have the same length."
                )
        indexes = [column.index for _, column in named if _is_series(column)]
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
            yield [to_block(self._columns[c], start, start + limits.BLOCK_ROWS) for c in columns]


def _named_columns(data: Any) -> list[tuple[Any, Any]]:
    if isinstance(data, Mapping) or (library(data) == "pandas" and hasattr(data, "columns")):
        return list(data.items())
    if isinstance(data, np.ndarray) and data.dtype.names:
        return [(name, data[name]) for name in data.dtype.names]
    if library(data) == "polars" and hasattr(data, "lazy"):
        return list(data.lazy().collect().to_dict().items())
    if library(data) == "pyarrow" and hasattr(data, "column_names"):
        return list(zip(data.column_names, data.columns, strict=True))
    raise InputError(
        f"Cannot read a table from a {type(data).__name__}. Give a path, an open file, a pandas "
        "or polars data frame, a structured array, or a dict such as {'x': [1, 2], 'y': [3, 4]}."
    )


def _as_column(name: object, values: Any) -> Any:
    if isinstance(values, Sequence) and not isinstance(values, str | bytes):
        values = from_list(values)
    elif not library(values):
        values = np.asanyarray(values)
    if getattr(values, "ndim", 1) != 1 or not hasattr(values, "__len__"):
        raise InputError(f"Column {name!r} must be a list or a one-dimensional array of values.")
    if getattr(getattr(values, "dtype", None), "kind", "") == "c":
        raise InputError(f"Column {name!r} holds complex numbers. Give its real part.")
    return values


def _is_series(column: object) -> bool:
    return library(column) == "pandas" and hasattr(column, "iloc")


def _contents(block: Run) -> bytes:
    if isinstance(block, Cells):
        return block.buffer + block.ends.astype("<i8").tobytes()
    if isinstance(block, Coded):
        return ascii(list(block.labels)).encode() + block.codes.astype("<i8").tobytes()
    if isinstance(block, Integers):
        return (block.values * ~block.missing).astype("<i8").tobytes() + block.missing.tobytes()
    return block.astype("<f8").tobytes()
