"""The files that a lazy frame reads, found in its plan, since no library lists them."""

from __future__ import annotations

import io
import os
import pickle
import re
from contextlib import suppress
from pathlib import Path
from types import FunctionType

from hullfit.storage.dask_arrays import is_dask
from hullfit.storage.paths import path_of, resolved

_SCANNED = re.compile(r"SCAN \[(.*?)\](?: \[id.*)?$", re.MULTILINE)
_CUT_SHORT = re.compile(r", \.\.\. \d+ other \w+$")


def files_behind(data: object) -> set[str]:
    """The resolved paths that a table is read from, as far as it tells."""
    if path := path_of(data):
        return {path}
    names: set[str] = set()
    with suppress(Exception):  # A plan that cannot be searched may still be computed.
        if is_dask(data):
            _PathFinder(names).dump(data)
        elif type(data).__name__ == "LazyFrame":
            for listed in _SCANNED.findall(data.explain(optimized=False)):  # type: ignore[attr-defined]
                names.update(_scanned(listed))
    return {resolved(name) for name in names if os.path.isfile(resolved(name))}


def _scanned(listed: str) -> list[str]:
    """Of many files, polars names the first. All of that type in its folder stand for the rest."""
    first, is_cut = _CUT_SHORT.subn("", listed)
    if is_cut:
        return list(map(str, Path(first).parent.glob(f"*{Path(first).suffix}")))
    return [listed, *listed.split(", ")]


class _PathFinder(pickle.Pickler):
    """Visits all that a graph holds, but for code and arrays, and keeps each text and path."""

    def __init__(self, names: set[str]) -> None:
        super().__init__(io.BytesIO())
        self._names = names

    def persistent_id(self, value: object) -> str | None:
        if isinstance(value, str | Path):
            self._names.add(str(value))
        package = type(value).__module__.partition(".")[0]
        is_skipped = isinstance(value, FunctionType | bytes)
        return "" if is_skipped or package in ("numpy", "pandas", "pyarrow") else None
