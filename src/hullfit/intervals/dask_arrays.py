"""Dask collections as arrays of known shape. Dask is imported only once a user has done so."""

from __future__ import annotations

from typing import Any

import numpy as np

from hullfit.errors import InputError
from hullfit.intervals.numbers import Floats
from hullfit.intervals.reading import as_array, holds_only_floats


def is_dask(values: Any) -> bool:
    return hasattr(type(values), "__dask_graph__") and hasattr(type(values), "ndim")


def sized_array(values: Any) -> Any:
    """A Dask array, frame or series as an array. Unknown chunk sizes cost a pass."""
    if not hasattr(values, "chunks"):
        values = values.map_partitions(_floats, meta=np.empty((0, *values.shape[1:])))
    # The copy shares the graph, and keeps the user's own array as it was.
    return values.copy().compute_chunk_sizes() if np.isnan(values.shape).any() else values


def _floats(partition: Any) -> Floats:
    """Dask's own conversion would round large integers."""
    given = as_array(partition, "the data frame")
    if not holds_only_floats(given):
        raise InputError(
            "the Dask data frame holds values that are not floats; convert it, or use hullfit.fit"
        )
    return np.asarray(given, np.float64)
