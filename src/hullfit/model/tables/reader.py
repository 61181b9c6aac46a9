"""A first, plain reader: clean CSV files, and frames."""

from __future__ import annotations

import csv
import hashlib
import io
import sys
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from hullfit.model.tables.columns import Categories, Numbers, OwnIntervals
from hullfit.model.tables.options import ReadOptions
from hullfit.model.tables.table import Parsed, Table


def read_table(data: Any, options: ReadOptions = ReadOptions()) -> Table:  # noqa: B008
    if isinstance(data, Table):
        return data
    if isinstance(data, str | Path) or hasattr(data, "read"):
        stream = sys.stdin if data == "-" else data
        text = stream.read() if hasattr(stream, "read") else Path(data).read_text()
        text = text.decode() if isinstance(text, bytes) else text
        rows = [r for r in csv.reader(io.StringIO(text), delimiter=options.delimiter or ",") if r]
        return Table(_Plain({c[0]: list(c[1:]) for c in zip(*rows, strict=True)}))
    return Table(_Plain({str(k): np.asarray(data[k]).tolist() for k in data}))


class _Plain:
    label = "the data"

    def __init__(self, columns: dict[str, list[Any]]) -> None:
        self.names, self._columns = tuple(columns), list(columns.values())

    def count(self) -> int:
        return len(self._columns[0])

    def place(self, row: int) -> str:
        return f"row {row + 1}"

    def sha256(self) -> str:
        return hashlib.sha256(repr(self._columns).encode()).hexdigest()

    def parse(self, columns: Sequence[int], as_categories: bool) -> list[Parsed]:
        return [self._parse(self._columns[c], as_categories) for c in columns]

    def _parse(self, cells: list[Any], as_categories: bool) -> Parsed:
        gone = [c is None or c != c or c in ("", "NA", "?") for c in cells]
        try:
            printed = [Decimal(str(c)) for c, g in zip(cells, gone, strict=True) if not g]
        except InvalidOperation:
            as_categories = True
        if as_categories:
            levels = sorted({c for c, g in zip(cells, gone, strict=True) if not g})
            codes = [-1 if g else levels.index(c) for c, g in zip(cells, gone, strict=True)]
            return Categories(tuple(map(str, levels)), np.array(codes, np.int32))
        exact = np.array([None if g else Fraction(c) for c, g in zip(cells, gone, strict=True)])
        nearest = exact.astype(float)
        zeros, none = np.zeros(len(cells), np.int16), np.empty(0, object)
        finest = min(int(d.as_tuple().exponent) for d in printed)
        return Numbers(
            nearest, nearest == exact, zeros, zeros, np.arange(len(cells)), exact,
            OwnIntervals(np.empty(0, np.intp), none, none), set(printed) <= {0, 1},
            lambda: finest, nearest.dtype,
        )  # fmt: skip
