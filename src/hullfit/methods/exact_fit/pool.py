"""The few rows that matter. Any rows at all give a sound outer bound, so this only chooses."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from functools import partial

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.allowance import Allowance
from hullfit.methods.exact_fit.guide import Guide
from hullfit.methods.exact_fit.pieces import Variables
from hullfit.methods.exact_fit.programme import charge
from hullfit.methods.exact_fit.strips import Chart, RowStrips
from hullfit.sources.grid import in_steps
from hullfit.sources.protocols import Block, RowSource

Positions = NDArray[np.intp]

_FIRST_ROWS = 256
_LEAST_MISS = 1e-11


class RowPool:
    """Rows are only ever appended, so a position in the pool keeps its meaning.

    Attributes:
        blocks: the rows, as they were selected.
        positions: that of each in the whole table.
    """

    def __init__(self, source: RowSource, chart: Chart) -> None:
        self.source, self.chart = source, chart
        self.blocks: list[Block] = []
        self.positions: Positions = np.zeros(0, np.intp)
        spaced = np.linspace(0, source.count - 1, min(source.count, _FIRST_ROWS))
        self.add(np.rint(spaced).astype(np.intp))
        self.variables = Variables.of(source.errors, self.blocks[0].rows())

    def __len__(self) -> int:
        return len(self.positions)

    def copy(self) -> RowPool:
        """One that grows on its own, so that no request depends on those before it."""
        return copy(self)

    @property
    def batch(self) -> int:
        """How many rows one guide adds at a time."""
        return 8 + 2 * self.variables.count

    @property
    def pass_work(self) -> float:
        """Of reading every row for one guide."""
        slots = len(self.source.names) + 4 * len(self.strips.parts)
        return 200 + self.source.count * slots * (0.02 if self.source.numbers.prec is None else 20)

    def guide(self, point: Floats, exempt: Sequence[int]) -> Guide:
        """For a point of a programme."""
        keys, values = self.variables.unknowns(point)
        beta = self.chart.beta(point[: len(self.source.names)])
        return Guide(beta, keys, in_steps(values), np.array(exempt, np.int64))

    def add(self, positions: Positions) -> bool:
        """Whether any of these rows was new."""
        new = np.setdiff1d(positions, self.positions)
        if not len(new):
            return False
        blocks = [each for each in self.source.map(partial(selected, new)) if each is not None]
        strips = [self.chart.strips(block.rows()) for block in blocks]
        self.strips: RowStrips = RowStrips.join([self.strips, *strips] if self.blocks else strips)
        self.blocks, self.positions = self.blocks + blocks, np.append(self.positions, new)
        return True

    def grow(self, guides: Sequence[Guide], allowance: Allowance) -> list[bool]:
        """Adds the other rows that each guide misses most, and says whether there were any."""
        if len(self) == self.source.count or not guides:
            return [False] * len(guides)
        charge(allowance, self.pass_work * len(guides))
        most = self.batch
        worst = [(np.zeros(0, np.intp), np.zeros(0))] * len(guides)
        work = partial(_missed, guides, np.sort(self.positions), most)
        for found in allowance.watched(self.source.map(work)):
            worst = [
                _worst(np.append(rows, new), np.append(misses, more), most)
                for (rows, misses), (new, more) in zip(worst, found, strict=True)
            ]
        self.add(np.concatenate([positions for positions, _ in worst]))
        return [len(positions) > 0 for positions, _ in worst]


def _own(positions: Positions, block: Block) -> Positions:
    """Those of the rising positions that are in the block, counted from its start."""
    first, last = np.searchsorted(positions, [block.start, block.start + block.rows().count])
    return positions[first:last] - block.start


def selected(positions: Positions, block: Block) -> Block | None:
    own = _own(positions, block)
    return block.select(own) if len(own) else None


def _missed(
    guides: Sequence[Guide], known: Positions, most: int, block: Block
) -> list[tuple[Positions, Floats]]:
    rows, own, found = block.rows(), _own(known, block), []
    for guide in guides:
        misses = guide.misses(rows)
        misses[own] = 0
        missed = np.flatnonzero(misses > _LEAST_MISS)
        found.append(_worst(block.start + missed, misses[missed], most))
    return found


def _worst(positions: Positions, misses: Floats, most: int) -> tuple[Positions, Floats]:
    kept = np.argpartition(-misses, most)[:most] if len(misses) > most else slice(None)
    return positions[kept], misses[kept]
