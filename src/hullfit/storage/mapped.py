"""Memory-mapped arrays, read a few rows at a time and never left resident."""

from __future__ import annotations

import mmap
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.lib.array_utils import byte_bounds
from numpy.typing import NDArray

from hullfit.errors import InputError
from hullfit.pickling import State, Versioned

SMALL_BYTES = 1 << 20
"""A map up to this size is copied like any other array."""

_PAGE_ROWS = 1024
_SCAN_BYTES = 1 << 22
_FAULT_BYTES = 1 << 21
"""Touching one byte may map this much of the file around it."""


def is_large_map(values: Any) -> bool:
    return _map(values) is not None and values.ndim > 0 and values.nbytes > SMALL_BYTES


class Mapped(Versioned):
    """A slice is a copy of the rows as they first were. It raises if they have changed."""

    _KIND = "map"

    def __init__(self, array: NDArray[Any], checksums: list[int] | None = None) -> None:
        whole = _map(array)
        assert whole is not None
        self._array, self._whole = array.view(np.ndarray), whole
        self._mapping: mmap.mmap = whole.base  # type: ignore[assignment]
        # The mapping starts at the last boundary before the array.
        self._skipped = whole.offset - whole.offset % mmap.ALLOCATIONGRANULARITY
        self._address = byte_bounds(whole)[0] - (whole.offset - self._skipped)
        self.shape, self.ndim, self.dtype = array.shape, array.ndim, array.dtype
        self._checksums = list(self._scan()) if checksums is None else checksums

    def __getitem__(self, key: slice | tuple[slice, ...]) -> NDArray[Any]:
        rows, *columns = key if isinstance(key, tuple) else (key,)
        start, stop, _ = rows.indices(self.shape[0])
        first, last = start // _PAGE_ROWS, -(-stop // _PAGE_ROWS)
        copy = self._copy(first * _PAGE_ROWS, last * _PAGE_ROWS)
        if _checksums(copy) != self._checksums[first:last]:
            raise self._changed()
        return copy[start - first * _PAGE_ROWS : stop - first * _PAGE_ROWS, *columns]

    def __reduce__(self) -> tuple[Any, ...]:
        if self._whole.filename is None or self._whole.mode == "c":
            return np.asarray, (self[:],)
        return super().__reduce__()

    def _state(self) -> State:
        offset = self._array.ctypes.data - self._address + self._skipped
        layout = self.shape, self.dtype, offset, self._array.strides
        return {"path": str(self._whole.filename), "layout": layout, "checksums": self._checksums}

    @classmethod
    def _restored(cls, state: State, version: int) -> Mapped:
        path, (shape, dtype, offset, strides) = state["path"], state["layout"]
        try:
            array = np.ndarray(shape, dtype, np.memmap(path, mode="r"), offset, strides)
        except (OSError, TypeError, ValueError) as error:
            raise InputError(f"cannot map {path} again ({error}); restore the file") from error
        return cls(array, state["checksums"])

    def _scan(self) -> Iterator[int]:
        step = max(1, _SCAN_BYTES // (self._array[:1].nbytes * _PAGE_ROWS)) * _PAGE_ROWS
        for start in range(0, self.shape[0], step):
            yield from _checksums(self._copy(start, start + step))

    def _copy(self, start: int, stop: int) -> NDArray[Any]:
        # Reading past the end of a shortened file would kill the process.
        if self._mapping.closed or self._mapping.size() < self._skipped + len(self._mapping):
            raise self._changed()
        rows = self._array[start:stop]
        copy = np.array(rows, order="C")
        # A copy-on-write map keeps the user's changes in those very pages.
        if self._whole.mode != "c" and hasattr(mmap, "MADV_DONTNEED"):
            low, high = (address - self._address for address in byte_bounds(rows))
            low = max(low - _FAULT_BYTES, 0) // mmap.PAGESIZE * mmap.PAGESIZE
            with suppress(OSError):  # Locked pages stay, which costs only memory.
                self._mapping.madvise(mmap.MADV_DONTNEED, low, high + _FAULT_BYTES - low)
        return copy

    def _changed(self) -> InputError:
        return InputError(
            f"{self._whole.filename or 'a memory-mapped file'} changed while it was in use; "
            "build the matrix and the fit again"
        )


def _map(array: Any) -> np.memmap[Any, Any] | None:
    """The map that `array` is a view of."""
    while isinstance(array, np.ndarray) and not np.ma.isMaskedArray(array):
        if isinstance(array, np.memmap) and isinstance(array.base, mmap.mmap):
            return array
        array = array.base
    return None


def _checksums(rows: NDArray[Any]) -> list[int]:
    pages = (rows[start : start + _PAGE_ROWS] for start in range(0, len(rows), _PAGE_ROWS))
    return [zlib.crc32(page.reshape(-1).view(np.uint8).data) for page in pages]
