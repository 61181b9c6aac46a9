"""Matrices on disk or in Dask as a source of row blocks. Only a few blocks are ever in memory."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import accumulate, chain, islice
from typing import Any, TypeVar

from hullfit.arithmetic.intervals.lazy_box import LazyBox, box_state
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, from_box
from hullfit.arithmetic.rounding.numbers import Array, working_numbers
from hullfit.errors import InputError
from hullfit.pickling import State, Versioned
from hullfit.sources import passes
from hullfit.sources.error_set import NO_TIES, ErrorSet
from hullfit.sources.matrices import MatrixSource, with_scaled_errors
from hullfit.sources.passes import folded
from hullfit.sources.protocols import Block
from hullfit.storage.chunks import Chunks
from hullfit.storage.dask_arrays import checksum, chunk_sizes, in_chunks, is_dask

T = TypeVar("T")

_BLOCKS_A_READ = 8


@dataclass(frozen=True)
class _LazyRows:
    """Consecutive rows of X and y, whose errors are to be multiplied by `factor`."""

    X: LazyBox
    y: LazyBox
    names: Sequence[str]
    prec: int | None
    factor: Fraction = Fraction(1)

    def reads(self) -> Iterator[slice]:
        step = _BLOCKS_A_READ * passes.block_rows(len(self.names))
        return (slice(start, start + step) for start in range(0, len(self.X), step))

    def blocks(self, rows: slice, work: object) -> Iterable[Block]:
        X, y = self._read(self.X, "X", rows), self._read(self.y, "y", rows)
        return MatrixSource(X, y.reshape(-1), self.names).blocks(self.X.start + rows.start, work)

    def _read(self, part: LazyBox, name: str, rows: slice) -> IntervalMatrix:
        stated = part.read(rows.start, rows.stop)
        stated.refuse_unbounded(name, part.start + rows.start)
        matrix = from_box(stated, self.prec)
        return matrix if self.factor == 1 else with_scaled_errors(matrix, self.factor)


class LazySource(Versioned):
    """The rows of [X y]. If either is in Dask, the passes run on its workers."""

    _KIND = "lazy matrices"
    is_linear, is_stated_box, errors = True, True, NO_TIES

    def __init__(self, X: LazyBox, y: LazyBox, names: Sequence[str], prec: int | None) -> None:
        self.count, self.names, self.numbers = len(X), names, working_numbers(prec)
        self._rows = _LazyRows(X, y, names, prec)
        self._chunks = None
        if X.uses_dask or y.uses_dask:
            arrays = [*X.tall.values(), *y.tall.values()]
            self._sizes = chunk_sizes(next(filter(is_dask, arrays)).chunks[0], len(names))
            self._starts = [0, *accumulate(self._sizes)]
            columns = (in_chunks(array, self._sizes) for array in arrays)
            self._chunks = Chunks(list(zip(*columns, strict=True)), checksum)

    def _state(self) -> State:
        rows = self._rows
        boxes = {"X": box_state(rows.X), "y": box_state(rows.y)}
        seen = dict(self._chunks.seen) if self._chunks else {}
        return vars(rows) | boxes | {"names": list(rows.names), "seen": seen}

    @classmethod
    def _restored(cls, state: State, version: int) -> LazySource:
        source = cls(LazyBox(**state["X"]), LazyBox(**state["y"]), state["names"], state["prec"])
        if source._chunks:
            source._chunks.seen.update(state["seen"])
        return source.scaled(state["factor"])

    def map(self, work: Callable[[Block], T]) -> Iterable[T]:
        if self._chunks is None:
            over_read = partial(_over_read, work, self._rows)
            parts = passes.over_rows(over_read, self._rows.reads(), self.count)
        else:
            parts = passes.over_chunks(self._chunks, partial(self._chunk_work, work))
        return chain.from_iterable(parts)

    def within(self, errors: ErrorSet) -> LazySource:
        return self

    def scaled(self, factor: Fraction) -> LazySource:
        other = object.__new__(LazySource)
        vars(other).update(vars(self))
        other._rows = replace(self._rows, factor=self._rows.factor * factor)
        return other

    def witness(self, values: Array) -> Any:
        return values[:-1].T, values[-1]

    def _chunk_work(self, work: Callable[[Block], T], k: int) -> Callable[..., list[T]]:
        """It carries none of the tall arrays, only the shapes that their chunks must have."""
        whole, count = self._rows, self._sizes[k]
        parts = [whole.X, whole.y]
        shapes = [{f: (count, *array.shape[1:]) for f, array in p.tall.items()} for p in parts]
        X, y = (p.with_rows(dict.fromkeys(p.tall), self._starts[k], count) for p in parts)
        return partial(_over_chunk, work, replace(whole, X=X, y=y), shapes)


def _over_read(work: Callable[[Block], T], lazy: _LazyRows, rows: slice) -> list[T]:
    return folded(map(work, lazy.blocks(rows, work)))


def _over_chunk(
    work: Callable[[Block], T],
    hollow: _LazyRows,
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
    lazy = replace(hollow, X=X, y=y)
    return folded(work(block) for rows in lazy.reads() for block in lazy.blocks(rows, work))
