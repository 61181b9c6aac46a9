"""The ways in which one table, or one matrix, may reach hullfit. None changes what it means."""

import csv
import itertools
import re
import tempfile
from contextlib import ExitStack, contextmanager
from fractions import Fraction
from pathlib import Path
from unittest import mock

import numpy as np

TABLES = {"dict": 4, "CSV": 4, "pandas": 3, "polars": 1, "Parquet": 1, "xlsx": 0.4, "Dask": 0.3}
MATRICES = {"arrays": 5, "odd layouts": 3, "memory maps": 2, "Dask": 0.5}

_SMALL_MAP = "hullfit.storage.mapped.SMALL_BYTES"
_NUMBER = re.compile(r"-?[\d.]+(E[-+]\d+)?")
_PRINTED = re.compile("digits|decimals|sig:|brackets")


class Entry:
    """Files last as long as `opened` does."""

    def __init__(self, name="dict"):
        self.name, self._names, self._folder = name, itertools.count(), None

    @contextmanager
    def opened(self):
        with ExitStack() as stack:
            self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            if self.name == "memory maps":
                stack.enter_context(mock.patch(_SMALL_MAP, 0))
            if self.name == "Dask":
                import dask

                stack.enter_context(dask.config.set(scheduler="synchronous"))
            yield

    @property
    def reading(self):
        """In a file or a frame, a text such as 17.001 leaves the decimal mark in doubt."""
        return {} if self.name == "dict" else {"decimal": "."}

    def _path(self, suffix):
        return self._folder / f"{next(self._names)}.{suffix}"

    def table(self, columns, errors):
        """`columns` hold text. A frame gets floats in place of any that they give exactly."""
        if self.name == "dict" or not columns:
            return columns
        if self.name == "CSV":
            with (path := self._path("csv")).open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])
            return path
        import pandas as pd

        if self.name == "xlsx":
            pd.DataFrame(columns).to_excel(path := self._path("xlsx"), index=False)
            return path
        typed = {name: _typed(cells, (errors or {}).get(name)) for name, cells in columns.items()}
        if self.name == "polars":
            import polars

            return polars.DataFrame(typed)
        frame = pd.DataFrame(typed)
        if self.name == "Parquet":
            frame.to_parquet(path := self._path("parquet"), row_group_size=1 + len(frame) // 3)
            return path
        if self.name == "Dask":
            import dask.dataframe

            return dask.dataframe.from_pandas(frame, npartitions=2)
        return frame

    def array(self, values):
        if values.dtype != np.float64 or not values.ndim:
            return values
        if self.name == "odd layouts":
            # A layout may change the order of a sum, so a change of units must keep it.
            return _LAYOUTS[(np.count_nonzero(values > 0) + values.ndim) % len(_LAYOUTS)](values)
        if self.name == "memory maps":
            np.save(path := self._path("npy"), values)
            return np.load(path, mmap_mode="r")
        if self.name == "Dask":
            import dask.array

            return dask.array.from_array(values, chunks=(1 + len(values) // 2, *values.shape[1:]))
        return values


def _typed(cells, spec):
    """A float has no printed digits, so columns whose errors come from those stay text."""
    if _PRINTED.search(spec or "") or not all(map(_NUMBER.fullmatch, cells)):
        return cells
    near = list(map(float, cells))
    return near if np.isfinite(near).all() and near == list(map(Fraction, cells)) else cells


def _unaligned(values):
    return np.frombuffer(b"\0" + values.tobytes(), offset=1).reshape(values.shape)


_LAYOUTS = [
    np.asfortranarray,
    lambda values: values.astype(values.dtype.newbyteorder()),
    lambda values: np.repeat(values, 2, axis=-1)[..., ::2],
    _unaligned,
    lambda values: values[::-1].copy()[::-1],
]
