"""Arrays that grow block by block, and move to a temporary file when memory would run short."""

from __future__ import annotations

import bisect
import tempfile
import threading
import weakref
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hullfit.errors import InputError
from hullfit.tables import limits
from hullfit.tables.columns.selection import Positions


class _OnDisk(NamedTuple):
    offset: int
    dtype: np.dtype[Any]


_Piece = NDArray[Any] | _OnDisk


class Spool:
    """The storage that the columns of one table share. It is safe to read from many threads."""

    def __init__(self) -> None:
        self._room = limits.KEPT_BYTES
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()

    def keep(self, values: NDArray[Any], is_own: bool) -> _Piece:
        """No copy is made of an array that `is_own`: the caller made it, and now leaves it."""
        with self._lock:
            if values.nbytes <= self._room:
                self._room -= values.nbytes
                return values if is_own else values.copy()
            try:
                if self._file is None:
                    self._file = tempfile.TemporaryFile()  # noqa: SIM115
                    weakref.finalize(self, self._file.close)
                offset = self._file.seek(0, 2)
                self._file.write(np.ascontiguousarray(values).data)
                self._file.flush()
            except OSError as error:
                raise InputError(
                    f"The table is too large for memory, and a temporary file failed: {error}. "
                    "Set TMPDIR to a folder with more room."
                ) from error
            return _OnDisk(offset, values.dtype)

    def read(self, piece: _Piece, start: int, stop: int) -> NDArray[Any]:
        if not isinstance(piece, _OnDisk):
            return piece[start:stop]
        assert self._file is not None
        with self._lock:
            self._file.seek(piece.offset + start * piece.dtype.itemsize)
            raw = self._file.read((stop - start) * piece.dtype.itemsize)
        return np.frombuffer(raw, piece.dtype)


class SpooledArray:
    """A one-dimensional array, kept as pieces that are each as narrow as their values allow."""

    def __init__(self, spool: Spool, dtype: DTypeLike) -> None:
        self._spool = spool
        self._dtype = np.dtype(dtype)
        self._pieces: list[_Piece | int] = []
        self._offsets = [0]

    def __len__(self) -> int:
        return self._offsets[-1]

    def append(self, values: NDArray[Any], is_own: bool = False) -> None:
        if not len(values):
            return
        if self._dtype.kind != "f":
            low, high = int(values.min()), int(values.max())
            if low == high:
                self.repeat(low, len(values))
                return
            narrow = np.min_scalar_type(high if low >= 0 else min(low, -high - 1))
            is_own |= narrow != values.dtype
            values = values.astype(narrow, copy=False)
        self._add(self._spool.keep(values, is_own), len(values))

    def repeat(self, value: int, count: int) -> None:
        # No array: tiny ones that outlive each chunk would pin the heap, and it would grow with n.
        self._add(value, count)

    def _add(self, piece: _Piece | int, count: int) -> None:
        self._pieces.append(piece)
        self._offsets.append(len(self) + count)

    def __getitem__(self, key: slice | Positions, /) -> NDArray[Any]:
        if isinstance(key, slice):
            return self._range(*key.indices(len(self))[:2])
        values = np.empty(len(key), self._dtype)
        order = np.argsort(key, kind="stable")
        cuts = np.searchsorted(key[order], self._offsets)
        for index in np.flatnonzero(np.diff(cuts)):
            slots = order[cuts[index] : cuts[index + 1]]
            rows = key[slots]
            values[slots] = self._range(int(rows[0]), int(rows[-1]) + 1)[rows - rows[0]]
        return values

    def _range(self, start: int, stop: int) -> NDArray[Any]:
        values = np.empty(stop - start, self._dtype)
        index, row = bisect.bisect_right(self._offsets, start) - 1, start
        while row < stop:
            first, end = self._offsets[index], min(self._offsets[index + 1], stop)
            part = self._pieces[index]
            if not isinstance(part, int):
                part = self._spool.read(part, row - first, end - first)
            values[row - start : end - start] = part
            index, row = index + 1, end
        return values
