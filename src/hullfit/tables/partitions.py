"""Dask data frames, whose partitions become tables on the workers."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from hullfit.tables import limits
from hullfit.tables.options import ReadOptions
from hullfit.tables.parsing.cells import Run, tidy
from hullfit.tables.parsing.convention import Convention
from hullfit.tables.readers.frames import FrameReader
from hullfit.tables.readers.reader import Reader
from hullfit.tables.table import Table


@dataclass(frozen=True)
class Coding:
    """The labels of a whole column, and the code of each value that occurs in it."""

    labels: tuple[str, ...]
    codes: Mapping[Any, int]

    def apply(self, column: Any) -> Any:
        import pandas as pd

        which, values = pd.factorize(column)
        lookup = np.array([*(self.codes[value] for value in values), -1])
        return pd.Categorical.from_codes(lookup[which], pd.Index(self.labels, dtype=object))


@dataclass(frozen=True)
class PartitionReader:
    """Reads every partition alike. `start` is the position of its first row, or None if unknown."""

    names: tuple[str, ...]
    options: ReadOptions
    codings: Mapping[str, Coding] = field(default_factory=dict)

    def columns(self, partition: Any) -> dict[str, Any]:
        return {name: partition.iloc[:, j] for j, name in enumerate(self.names)}

    def table(self, partition: Any, start: int | None) -> Table:
        return Table(_Partition(partition.set_axis(self.names, axis=1), self.options, start))

    def coded_table(self, partition: Any, start: int) -> Table:
        """Like `table`, but its categories have the labels and the codes of the whole column."""
        columns = self.columns(partition)
        coded = {name: coding.apply(columns[name]) for name, coding in self.codings.items()}
        source = _Partition(partition.set_axis(self.names, axis=1), self.options, start)
        return _CodedTable(source, Table(FrameReader(coded, self.options)) if coded else None)

    def coding(self, name: str, distinct: Any) -> tuple[Coding, tuple[str, ...]]:
        """The coding for a column with these values, and the notes on reading them."""
        table = Table(_Partition({name: distinct}, self.options, None))
        column = table.categories(name)
        codes = dict(zip(distinct, column.codes.tolist(), strict=True))
        return Coding(column.labels, codes), table.notes


class PartitionedTable(Table):
    """Used as a plain table, as for the rows of a forecast, it gathers the frame."""

    def __init__(self, frame: Any, options: ReadOptions) -> None:
        # A partition on its own could guess these marks differently from the next.
        if not options.thousands:
            options = replace(options, decimal=options.decimal or ".", thousands="none")
        self._frame, self._options = frame, options
        super().__init__(_Gathered(frame, options))

    def partitions(self, names: Iterable[str]) -> tuple[PartitionReader, list[Any]]:
        """The delayed partitions of these columns alone, and their reader."""
        used = tuple(dict.fromkeys(names))
        columns = [self._frame.columns[self._index(name)] for name in used]
        return PartitionReader(used, self._options), self._frame[columns].to_delayed()

    def add_notes(self, notes: Iterable[str]) -> None:
        self._source.notes[:] = dict.fromkeys([*self.notes, *notes])


def checksum(partition: Any) -> int:
    from pandas.util import hash_pandas_object

    if not partition.shape[1]:
        return len(partition)
    return zlib.crc32(hash_pandas_object(partition, index=False).to_numpy().data)


def distinct_values(columns: Sequence[Any]) -> Any:
    """The different values of some series, cut off once they are too many to be categories."""
    import pandas as pd

    parts = [column.drop_duplicates() for column in columns if len(column)] or [columns[0]]
    if all(isinstance(part.dtype, pd.CategoricalDtype) for part in parts):
        parts = [pd.Series(pd.api.types.union_categoricals(parts, ignore_order=True))]
    return pd.concat(parts, ignore_index=True).drop_duplicates().head(limits.LEVELS + 2)


class _Partition(FrameReader):
    def __init__(self, data: Any, options: ReadOptions, start: int | None) -> None:
        self._start = start
        super().__init__(data, options)

    def place(self, row: int) -> str:
        return "one of its rows" if self._start is None else f"row {self._start + row + 1}"


class _CodedTable(Table):
    def __init__(self, source: Reader, coded: Table | None) -> None:
        super().__init__(source)
        self._coded = coded

    def _whole(self, name: str, as_categories: bool) -> Any:
        if as_categories and self._coded is not None:
            return self._coded._whole(name, as_categories)
        return super()._whole(name, as_categories)


class _Gathered(Reader):
    def __init__(self, frame: Any, options: ReadOptions) -> None:
        names = [tidy(str(name)) for name in frame.columns]
        super().__init__("the data", names, Convention(options, has_nulls=True))
        self._frame = frame

    @cached_property
    def _gathered(self) -> FrameReader:
        return FrameReader(self._frame.compute(), self._convention.options)

    def count(self) -> int:
        return self._gathered.count()

    def place(self, row: int) -> str:
        return self._gathered.place(row)

    def sha256(self) -> str:
        return self._gathered.sha256()

    def _blocks(self, columns: Sequence[int]) -> Iterator[Sequence[Run]]:
        return self._gathered._blocks(columns)
