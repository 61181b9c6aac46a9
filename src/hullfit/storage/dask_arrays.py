"""Dask collections as arrays of known shape. Dask is imported only once a user has done so."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hullfit.storage.chunks import Chunks

_MOST_CHUNK_ENTRIES = 1 << 24


def is_dask(values: Any) -> bool:
    """Wrappers such as xarray's have Dask's protocol too, but none of its methods."""
    return all(hasattr(type(values), name) for name in ("__dask_graph__", "to_delayed", "ndim"))


def sized_array(values: Any, as_floats: Callable[[Any], Any]) -> Any:
    """A Dask array, frame or series as an array. Unknown chunk sizes cost a pass."""
    if not hasattr(values, "chunks"):
        values = values.map_partitions(as_floats, meta=np.empty((0, *values.shape[1:])))
    # Assignment and sizing change a Dask array in place. The copy shares only the graph.
    array = values.copy()
    return array.compute_chunk_sizes() if np.isnan(array.shape).any() else array


def computed(arrays: dict[str, Any]) -> dict[str, Any]:
    """The arrays in memory. Those that share a graph are computed together."""
    import dask.base

    return dict(dask.base.compute(arrays)[0])  # type: ignore[no-untyped-call]


def gathered(frame: Any) -> Any:
    return frame.compute()


def frame_chunks(frame: Any, columns: Sequence[Any]) -> Chunks:
    """The partitions of these columns of a data frame."""
    return partition_chunks(frame[list(columns)].to_delayed())


def partition_chunks(partitions: Sequence[Any]) -> Chunks:
    return Chunks([[part] for part in partitions], _frame_checksum)


def _frame_checksum(partition: Any) -> int:
    from pandas.util import hash_pandas_object

    if not partition.shape[1]:
        return len(partition)
    return zlib.crc32(hash_pandas_object(partition, index=False).to_numpy().data)


def chunk_sizes(given: Sequence[int], width: int) -> tuple[int, ...]:
    """The user's rows for each chunk, less the empty chunks, and with very tall ones split."""
    most = max(1, _MOST_CHUNK_ENTRIES // width)
    return tuple(min(most, size - start) for size in given for start in range(0, size, most))


def in_chunks(array: Any, sizes: tuple[int, ...]) -> list[Any]:
    """A delayed array of whole rows for each of `sizes`."""
    import dask.array

    chunks = (sizes, *((length,) for length in array.shape[1:]))
    if not is_dask(array):
        meta = np.empty((0,) * array.ndim, array.dtype)
        array = dask.array.from_array(array, chunks, name=False, meta=meta)  # type: ignore[no-untyped-call]
    return list(array.rechunk(chunks, method="tasks").to_delayed().ravel())


def checksum(*arrays: NDArray[Any]) -> int:
    crc = 0
    for array in arrays:
        flat = np.ascontiguousarray(array).reshape(-1)
        if flat.dtype == object:
            flat = np.frombuffer(",".join(map(_text, flat)).encode(), np.uint8)
        crc = zlib.crc32(flat.view(np.uint8).data, crc)
    return crc


def _text(cell: Any) -> str:
    """Python refuses to write very long integers in decimal."""
    is_ratio = isinstance(cell, int | Fraction)
    return f"{cell.numerator:x}/{cell.denominator:x}" if is_ratio else repr(cell)
