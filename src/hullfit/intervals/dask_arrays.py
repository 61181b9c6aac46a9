"""Dask collections as arrays of known shape. Dask is imported only once a user has done so."""

from __future__ import annotations

from typing import Any

import numpy as np

from hullfit.errors import InputError
from hullfit.intervals.numbers import Floats
from hullfit.intervals.reading import as_array, holds_only_floats


def is_dask(values: Any) -> bool:
    """Wrappers such as xarray's have Dask's protocol too, but none of its methods."""
    return all(hasattr(type(values), name) for name in ("__dask_graph__", "to_delayed", "ndim"))


def sized_array(values: Any) -> Any:
    """A Dask array, frame or series as an array. Unknown chunk sizes cost a pass."""
    if not hasattr(values, "chunks"):
        values = values.map_partitions(_floats, meta=np.empty((0, *values.shape[1:])))
    # Assignment and sizing change a Dask array in place. The copy shares only the graph.
    array = values.copy()
    return array.compute_chunk_sizes() if np.isnan(array.shape).any() else array


def _floats(partition: Any) -> Floats:
    """Dask's own conversion would round large integers."""
    given = as_array(partition, "the data frame")
    if not holds_only_floats(given):
        raise InputError(
            "the Dask data frame holds values that are not floats; convert it, or use hullfit.fit"
        )
    return np.asarray(given, np.float64)
