"""What a pickle keeps of a table: the parsed values of the rows in use, and their places.

They are plain values, so that no later change in how files are read can alter them.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hullfit.errors import InputError
from hullfit.pickling import State
from hullfit.tables.columns.brackets import BracketCell, BracketColumn, ParsedBrackets
from hullfit.tables.columns.selection import Span
from hullfit.tables.columns.views import (
    NumberColumn,
    OwnIntervals,
    ParsedCategories,
    ParsedNumbers,
    TextColumn,
)
from hullfit.tables.options import ReadOptions
from hullfit.tables.parsing.cells import Run
from hullfit.tables.parsing.convention import Convention
from hullfit.tables.partitions import PartitionedTable
from hullfit.tables.readers.reader import Reader
from hullfit.tables.table import Table

_ARRAYS = {
    "nearest": np.float64,
    "is_float": np.bool_,
    "mantissa": np.uint64,
    "exponent": np.int16,
    "has_power": np.bool_,
    "codes": np.int32,
}
"""`ParsedNumbers` and `ParsedBrackets` say what each means."""


def numbers_state(column: NumberColumn) -> State:
    whole, rows = column._whole, column._rows
    stores = {name: getattr(whole, name, None) for name in _ARRAYS}
    positions, which = rows.find(whole.long_rows)
    return {
        "name": column.name,
        "arrays": {name: _small(rows.gather(s)) for name, s in stores.items() if s is not None},
        "long": (positions, whole.long_values[which]),
        "intervals": tuple(column.intervals),
        "brackets": [tuple(bracket) for bracket in getattr(whole, "brackets", ())],
        "float_type": whole.float_type.name,
        "divisor": whole.divisor,
    }


def numbers_from(state: State, count: int) -> NumberColumn:
    """The facts of the whole column are not kept, since the rules of its errors have them."""
    fields: dict[str, Any] = {
        name: np.broadcast_to(values.astype(_ARRAYS[name], copy=False), count)
        for name, values in state["arrays"].items()
    }
    fields["long_rows"], fields["long_values"] = state["long"]
    fields |= {"intervals": OwnIntervals(*state["intervals"]), "divisor": state["divisor"]}
    fields |= {"float_type": np.dtype(state["float_type"]), "is_binary": False}
    if "codes" not in fields:
        whole = ParsedNumbers(**fields, finest_exponent=int)
        return NumberColumn(state["name"], Span(0, count), whole)
    brackets = tuple(BracketCell(*each) for each in state["brackets"])
    whole = ParsedBrackets(**fields, finest_exponent=int, brackets=brackets)
    return BracketColumn(state["name"], Span(0, count), whole)


def labels_state(column: TextColumn) -> State:
    return {"name": column.name, "labels": column.labels, "codes": _small(column.codes)}


def labels_from(state: State, count: int) -> TextColumn:
    codes = np.broadcast_to(state["codes"].astype(np.int32), count)
    return TextColumn(state["name"], Span(0, count), ParsedCategories(state["labels"], codes))


def places_state(table: Table, positions: ArrayLike) -> State:
    """Row k of these is at `before`, the number k + offsets[k], and `after`."""
    numbers = table._source.row_numbers(table._rows.origins(positions))
    words = re.match(r"(\D*)\d+( of .*)?", table.place(0), re.DOTALL)
    before, after = words.groups("") if words else ("row ", "")
    return {"before": before, "after": after, "offsets": _small(numbers - np.arange(len(numbers)))}


def digest_of(table: Table) -> str:
    """The SHA-256, or nothing if that would gather a Dask frame or the file has since gone."""
    with suppress(InputError, OSError):
        return "" if isinstance(table, PartitionedTable) else table.sha256
    return ""


def table_from(
    count: int, places: State | None = None, notes: Sequence[str] = (), digest: str = ""
) -> Table:
    return Table(_Stored(count, places, notes, digest))


class _Stored(Reader):
    """It has no columns left to parse."""

    def __init__(self, count: int, places: State | None, notes: Sequence[str], digest: str) -> None:
        super().__init__("the data", [], Convention(ReadOptions()))
        self._count, self._digest, self.notes = count, digest, list(notes)
        self._places = places or {"before": "row ", "after": "", "offsets": np.ones(1, int)}

    def count(self) -> int:
        return self._count

    def row_numbers(self, rows: NDArray[np.intp]) -> NDArray[np.intp]:
        return rows + np.broadcast_to(self._places["offsets"], self._count)[rows].astype(np.intp)

    def place(self, row: int) -> str:
        return f"{self._places['before']}{self._row_number(row)}{self._places['after']}"

    def sha256(self) -> str:
        return self._digest

    def _blocks(self, columns: Sequence[int]) -> Iterator[Sequence[Run]]:
        return iter(())


def _small(values: NDArray[Any]) -> NDArray[Any]:
    """In less room. Floats stay as they are, since 0.0 equals -0.0."""
    if values.dtype.kind == "f":
        return np.array(values)
    values = values[:1] if (values == values[0]).all() else values
    is_unsigned = values.dtype.kind != "b" and values.min() >= 0
    return values.astype(np.min_scalar_type(values.max()) if is_unsigned else values.dtype)
