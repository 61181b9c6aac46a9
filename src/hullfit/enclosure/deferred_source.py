"""Matrices on disk or in Dask as a source of row blocks. Only a few blocks are ever in memory."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import accumulate, chain, islice
from typing import Any, TypeVar

import numpy as np

from hullfit.enclosure import blocks
from hullfit.enclosure.chunks import Chunks, folded
from hullfit.enclosure.matrix_source import MatrixSource, with_scaled_errors
from hullfit.enclosure.rows import Block
from hullfit.errors import InputError
from hullfit.intervals.dask_arrays import is_dask
from hullfit.intervals.deferred import Deferred
from hullfit.intervals.matrix import IntervalMatrix, from_stated
from hullfit.intervals.numbers import Array, working_numbers

T = TypeVar("T")

_BLOCKS_A_READ = 8
_MOST_CHUNK_ENTRIES = 1 << 24


@dataclass(frozen=True)
class _Problem:
    """Consecutive rows of X and y, whose errors are to be multiplied by `factor`."""

    X: Deferred
    y: Deferred
    names: Sequence[str]
    prec: int | None
    factor: Fraction = Fraction(1)

    def reads(self) -> Iterator[slice]:
        step = _BLOCKS_A_READ * blocks.block_rows(len(self.names))
        return (slice(start, start + step) for start in range(0, len(self.X), step))

    def blocks(self, rows: slice) -> Iterable[Block]:
        X, y = self._read(self.X, "X", rows), self._read(self.y, "y", rows)
        return MatrixSource(X, y.reshape(-1), self.names).blocks(self.X.start + rows.start)

    def _read(self, part: Deferred, name: str, rows: slice) -> IntervalMatrix:
        stated = part.read(rows.start, rows.stop)
        stated.refuse_unbounded(name, part.start + rows.start)
        matrix = from_stated(stated, self.prec)
        return matrix if self.factor == 1 else with_scaled_errors(matrix, self.factor)


class DeferredSource:
    """The rows of [X y]. If either is in Dask, the passes run on its workers."""

    def __init__(self, X: Deferred, y: Deferred, names: Sequence[str], prec: int | None) -> None:
        self.count, self.names, self.numbers = len(X), names, working_numbers(prec)
        self._problem = _Problem(X, y, names, prec)
        self._chunks = None
        if X.uses_dask or y.uses_dask:
            arrays = [*X.tall.values(), *y.tall.values()]
            self._sizes = _chunk_sizes(next(filter(is_dask, arrays)).chunks[0], len(names))
            self._starts = [0, *accumulate(self._sizes)]
            columns = (_in_chunks(array, self._sizes) for array in arrays)
            self._chunks = Chunks(list(zip(*columns, strict=True)), _checksum)

    def map(self, work: Callable[[Block], T]) -> Iterable[T]:
        if self._chunks is None:
            parts = blocks.run(partial(_over_read, work, self._problem), self._problem.reads())
        else:
            parts = self._chunks.map(partial(self._chunk_work, work))
        return chain.from_iterable(parts)

    def scaled(self, factor: Fraction) -> DeferredSource:
        other = copy(self)
        other._problem = replace(self._problem, factor=self._problem.factor * factor)
        return other

    def witness(self, values: Array) -> Any:
        return values[:-1].T, values[-1]

    def _chunk_work(self, work: Callable[[Block], T], k: int) -> Callable[..., list[T]]:
        """It carries none of the tall arrays, only the shapes that their chunks must have."""
        whole, count = self._problem, self._sizes[k]
        parts = [whole.X, whole.y]
        shapes = [{f: (count, *array.shape[1:]) for f, array in p.tall.items()} for p in parts]
        X, y = (p.with_rows(dict.fromkeys(p.tall), self._starts[k], count) for p in parts)
        return partial(_over_chunk, work, replace(whole, X=X, y=y), shapes)


def _over_read(work: Callable[[Block], T], problem: _Problem, rows: slice) -> list[T]:
    return folded(map(work, problem.blocks(rows)))


def _over_chunk(
    work: Callable[[Block], T],
    hollow: _Problem,
    shapes: Sequence[dict[str, tuple[int, ...]]],
    *arrays: Any,
) -> list[T]:
    declared = [shape for of_part in shapes for shape in of_part.values()]
    for array, shape in zip(arrays, declared, strict=True):
        if array.shape != shape:
            raise InputError(
                f"the Dask chunk at row {hollow.X.start} has shape {array.shape}, but its array "
                f"declares {shape}; correct the chunks of the call that made it"
            )
    waiting = iter(arrays)
    X, y = (
        replace(part, **dict(zip(fields, islice(waiting, len(fields)), strict=True)))
        for part, fields in zip((hollow.X, hollow.y), shapes, strict=True)
    )
    problem = replace(hollow, X=X, y=y)
    return folded(work(block) for rows in problem.reads() for block in problem.blocks(rows))


def _chunk_sizes(given: Sequence[int], width: int) -> tuple[int, ...]:
    """The user's rows for each chunk, less the empty chunks, and with very tall ones split."""
    most = max(1, _MOST_CHUNK_ENTRIES // width)
    return tuple(min(most, size - start) for size in given for start in range(0, size, most))


def _in_chunks(array: Any, sizes: tuple[int, ...]) -> list[Any]:
    """A delayed array of whole rows for each of `sizes`."""
    import dask.array

    chunks = (sizes, *((length,) for length in array.shape[1:]))
    if not is_dask(array):
        meta = np.empty((0,) * array.ndim, array.dtype)
        array = dask.array.from_array(array, chunks, name=False, meta=meta)  # type: ignore[no-untyped-call]
    return list(array.rechunk(chunks, method="tasks").to_delayed().ravel())


def _checksum(*arrays: Array) -> int:
    checksum = 0
    for array in arrays:
        flat = np.ascontiguousarray(array).reshape(-1)
        if flat.dtype == object:
            flat = np.frombuffer(",".join(map(_text, flat)).encode(), np.uint8)
        checksum = zlib.crc32(flat.view(np.uint8).data, checksum)
    return checksum


def _text(cell: Any) -> str:
    """Python refuses to write very long integers in decimal."""
    is_ratio = isinstance(cell, int | Fraction)
    return f"{cell.numerator:x}/{cell.denominator:x}" if is_ratio else repr(cell)
