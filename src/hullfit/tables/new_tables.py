"""Reading the rows of a forecast in the light of how the fitted table was read."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from hullfit.storage.paths import path_of
from hullfit.tables import ReadOptions, Table, read_table


def read_new_table(new: Any, options: ReadOptions, fitted_path: str | None) -> Table:
    """Another file shares the dialect, but not the lines or the sheet that hold the table."""
    if path_of(new) is None and not callable(getattr(new, "read", None)):
        return read_table(new)
    if fitted_path is None or path_of(new) != fitted_path:
        header_row = 0 if options.header_row == 0 else None
        options = replace(options, header_row=header_row, sheet=None, skip_footer=None)
    return read_table(new, options)
