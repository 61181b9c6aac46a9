"""Split and scan a file's chunks on all cores, ahead of the thread that collects their values."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from hullfit.errors import InputError
from hullfit.sources import passes
from hullfit.tables.parsing.cells import Cells
from hullfit.tables.parsing.scanning import scan_ahead
from hullfit.tables.text.grid import Grid, split_grid


class SplitChunk(NamedTuple):
    """`feeds` counts its lines. A chunk that is not regular has no grid and no cells."""

    chunk: bytes
    feeds: int
    grid: Grid | None
    cells: list[Cells]


def split_chunk(
    delimiter: str, width: int, comment: str, columns: Sequence[int], chunk: bytes
) -> SplitChunk:
    grid = split_grid(chunk, delimiter, width, comment)
    cells = [scan_ahead(grid.column(column)) for column in columns] if grid else []
    if grid is None or not len(grid.lines):
        return SplitChunk(chunk, chunk.count(b"\n"), grid, cells)
    return SplitChunk(
        chunk, int(grid.lines[-1]) + chunk.count(b"\n", grid.starts[-1, 0]), grid, cells
    )


def split_ahead(
    split: Callable[[bytes], SplitChunk], chunks: Iterable[bytes]
) -> Iterator[SplitChunk]:
    """A fault in reading waits for its turn, so that the first fault in the file is reported."""
    faults: list[InputError] = []

    def readable() -> Iterator[bytes]:
        try:
            yield from chunks
        except InputError as fault:
            faults.append(fault)

    yield from passes.run(split, readable(), are_large=True)
    if faults:
        raise faults.pop()
