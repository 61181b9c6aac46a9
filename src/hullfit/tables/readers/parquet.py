"""Parquet files, read batch by batch with pyarrow."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from hullfit.errors import InputError
from hullfit.stages import tracked
from hullfit.tables import limits
from hullfit.tables.options import ReadOptions
from hullfit.tables.parsing.cells import Run, tidy
from hullfit.tables.parsing.convention import Convention
from hullfit.tables.parsing.times.typed import TypedTimes
from hullfit.tables.readers.arrays import from_arrow, ordered_fields
from hullfit.tables.readers.files import File
from hullfit.tables.readers.reader import Reader
from hullfit.tables.readers.times import typed_times

T = TypeVar("T")

_BUFFER_BYTES = 1 << 20
_BATCH_CELLS = 1 << 22


class ParquetReader(Reader):
    def __init__(self, file: File, options: ReadOptions) -> None:
        try:
            from pyarrow import parquet
        except ImportError:
            raise InputError(
                f"Reading {file.label} needs pyarrow. Run `pip install pyarrow`."
            ) from None
        self._file = file
        with self._explaining_failures():
            # With a buffer, a huge row group is streamed instead of being read whole.
            self._reader = parquet.ParquetFile(
                file.rewound(), buffer_size=_BUFFER_BYTES, pre_buffer=False
            )
            self._fields = self._reader.schema_arrow.names
            self._ordered = ordered_fields(self._reader.schema_arrow)
        names = [tidy(name) for name in self._fields]
        super().__init__(file.label, names, Convention(options, has_nulls=True, has_types=True))

    def count(self) -> int:
        return int(self._reader.metadata.num_rows)

    def sha256(self) -> str:
        with self.lock:
            return self._file.sha256()

    def _blocks(self, columns: Sequence[int]) -> Iterator[Sequence[Run]]:
        ordered = [self._fields[column] in self._ordered for column in columns]
        return self._batches(columns, lambda arrays: list(map(from_arrow, arrays, ordered)))

    def _time_runs(self, column: int) -> Iterator[Run | TypedTimes]:
        return self._batches([column], lambda arrays: typed_times(*arrays) or from_arrow(*arrays))

    def _batches(self, columns: Sequence[int], convert: Callable[[list[Any]], T]) -> Iterator[T]:
        fields, rows = [self._fields[column] for column in columns], 0
        size = min(limits.BLOCK_ROWS, _BATCH_CELLS // len(fields))
        self._file.rewound()
        with self._explaining_failures():
            groups = self._reader.num_row_groups
            for group in tracked(range(groups), groups):
                for batch in self._reader.iter_batches(size, [group], fields, use_threads=False):
                    rows += batch.num_rows
                    yield convert([batch.column(field) for field in fields])
            if rows != self.count():
                raise ValueError(f"it declares {self.count()} rows, but has {rows}")

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Arrow's errors derive from many of the built-in ones.
            raise InputError(
                f"Cannot read {self._file.label} as a Parquet file ({error!r}). Write it again."
            ) from error
