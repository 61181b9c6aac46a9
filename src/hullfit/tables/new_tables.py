"""Reading the rows of a forecast in the light of how the fitted table was read."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hullfit.arithmetic.rounding.number_types import loaded_type
from hullfit.display.wording import quote
from hullfit.errors import InputError
from hullfit.storage.paths import expanded, path_of
from hullfit.tables.opening import is_file, read_table
from hullfit.tables.options import ReadOptions
from hullfit.tables.parsing.convention import Conventions
from hullfit.tables.readers.frames import as_column, is_scalar
from hullfit.tables.table import Table

_LAG = r", *\d+\)"
"""The one place where a name may have a comma, as in lag(x, 2)."""
_ASSIGNMENT = re.compile(rf"(?:[^=,\n]|{_LAG})+=[^\n]*\Z")
_NEXT_ASSIGNMENT = re.compile(rf"(?!{_LAG})[,;](?=(?:[^=,;]|{_LAG})+=)")
_SEVERAL = re.compile(r"[-+.\d ]+(,[-+.\d ]+)+")


def read_new_table(
    new: Any, options: ReadOptions, fitted_path: str | None, conventions: Conventions | None = None
) -> Table:
    """New rows, whose cells are read by the `conventions` of the fitted table.

    Another file shares the dialect, but not the lines or the sheet that hold the table. One row
    may also be a dict of scalars, a pandas Series, a named tuple, or a text such as "x=0.5,z=3".
    """
    if isinstance(new, str) and _ASSIGNMENT.match(new) and not _is_path(new):
        new = _assigned(new, conventions or {})
    if not is_file(new):
        new = _as_columns(new)
        thousands = "none" if options.thousands == "" else None
        options = ReadOptions(thousands=thousands, missing_values=options.missing_values)
    elif fitted_path is None or path_of(new) != fitted_path:
        header_row = 0 if options.header_row == 0 else None
        options = replace(options, header_row=header_row, sheet=None, skip_footer=None)
    table = read_table(new, options)
    table.follow(conventions or {})
    return table


def _is_path(text: str) -> bool:
    return "://" in text or os.path.lexists(expanded(text))


def _assigned(text: str, conventions: Conventions) -> dict[str, str]:
    row: dict[str, str] = {}
    has_commas = any(notation["decimal"] == "," for notation in conventions.values())
    for part in _NEXT_ASSIGNMENT.split(text):
        name, _, value = (piece.strip() for piece in part.partition("="))
        name = name.strip("`")
        if name in row or (_SEVERAL.fullmatch(value) and not has_commas):
            raise InputError(
                f"{quote(text)} gives {quote(name)} more than one value. Write one row, with "
                "decimal points, as in x=0.5,z=3; or put several rows in a file."
            )
        is_quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
        row[name] = value[1:-1] if is_quoted else value
    return row


def _as_columns(new: Any) -> Any:
    """A value that stands alone is repeated down the other columns, or is a column of one row."""
    if isinstance(new, tuple) and hasattr(new, "_fields"):
        new = dict(zip(new._fields, new, strict=True))
    elif isinstance(new, np.void) and new.dtype.names:
        new = {name: new[name] for name in new.dtype.names}
    elif isinstance(new, loaded_type("pandas.Series")):
        series: Any = new
        if not series.index.is_unique:
            raise InputError("The index of the Series repeats a name. Give a data frame.")
        is_column = isinstance(series.name, str) and series.index.dtype.kind != "O"
        new = series.to_frame() if is_column else dict(zip(series.index, series.array, strict=True))
    if not isinstance(new, Mapping):
        return new
    alone = {name for name, values in new.items() if is_scalar(values)}
    columns = {name: as_column(name, values) for name, values in new.items() if name not in alone}
    count = max(map(len, columns.values()), default=1)
    return {name: [values] * count if name in alone else values for name, values in new.items()}
