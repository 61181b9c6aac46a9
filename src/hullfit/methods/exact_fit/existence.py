"""Whether some table within the errors is fitted without residual."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np

from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.allowance import Allowance, Stopped
from hullfit.methods.exact_fit.admitted import Admitted, Admitting
from hullfit.methods.exact_fit.emptiness import Emptying
from hullfit.methods.exact_fit.pieces import Piece
from hullfit.methods.exact_fit.pool import RowPool
from hullfit.methods.exact_fit.prior import FINENESS, first_box, tightened
from hullfit.methods.exact_fit.programme import Optimum
from hullfit.methods.exact_fit.tree import TreeSearch
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.settings import Settings
from hullfit.sources.protocols import RowSource

_MOST_ATTEMPTS = 16
_REWEIGHTINGS = 30


class ExactFits(NamedTuple):
    """They all lie in the `root`, and `center` is one of them."""

    pool: RowPool
    root: Piece
    center: Admitted

    def tightened(self, allowance: Allowance) -> ExactFits:
        """With a smaller root, and the mean of its extreme points as the centre if that fits."""
        root, points = tightened(self.pool, self.root, allowance)
        mean, center = np.mean([self.center.point, *points], axis=0), None
        with suppress(Stopped):
            exempt = self.center.guide.exempt.tolist()
            center = Admitting(self.pool, root.x, mean, exempt, allowance).own_point()
        return ExactFits(self.pool, root, center or self.center)


@dataclass(frozen=True)
class Existence:
    """What one search has proved.

    Attributes:
        verdict: "unbounded" if not even a box around the exact fits could be proved.
        needed: roughly the least multiple of the errors that has an exact fit.
        rows: if there is none, the positions of the rows that the proof rests on, chief first.
    """

    verdict: Literal["some", "none", "undecided", "unbounded"]
    fits: ExactFits | None = None
    needed: float | None = None
    rows: tuple[int, ...] = ()


def existence(source: RowSource, settings: Settings, allowance: Allowance) -> Existence:
    unknown = Existence("unbounded")
    with suppress(Stopped):
        if (first := first_box(FramedProblem(source).undeflated, settings, allowance)) is None:
            return unknown
        (pool, root), unknown = first, Existence("undecided")
        search = TreeSearch(pool, allowance, FINENESS)
        emptying, is_empty = Emptying(search), True
        for piece, best in islice(_promising(search, emptying, root), _MOST_ATTEMPTS):
            is_empty = False
            if best is not None:
                admitting = Admitting(pool, root.x, best.point, piece.exempt, allowance)
                if (center := admitting.best(None, exactly=True)) is not None:
                    return Existence("some", ExactFits(pool, root, center), 1 - 2 * best.depth)
        if is_empty:
            rows = tuple(row for row, share in emptying.weights.most_common() if share > 1e-9)
            return Existence("none", None, 1 - 2 * emptying.depth, rows)
    return unknown


def _promising(
    search: TreeSearch, emptying: Emptying, root: Piece
) -> Iterator[tuple[Piece, Optimum | None]]:
    """What remains of the root, after a short cut through its likeliest outliers."""
    if any(part.most for part in root.errors.parts):
        yield from islice(Emptying(search).remaining(_with_likely_outliers(search, root)), 1)
    yield from emptying.remaining(root)


def _with_likely_outliers(search: TreeSearch, root: Piece) -> Piece:
    """Those rows are exempt that a fit by least absolute residuals misses most."""
    pool, width = search.pool, root.x.shape[1]
    point = np.append(_robust(pool.strips.center.mid), np.zeros(pool.variables.count - width))
    guide, errors = pool.guide(point, []), root.errors
    most = sum(part.most or 0 for part in errors.parts)
    for _ in range(1 + most // pool.batch):
        pool.grow([guide], search.allowance)
    misses = np.concatenate([guide.misses(block.rows()) for block in pool.blocks])
    for row in np.lexsort([-abs(pool.strips.center.mid @ point[:width]), misses <= 0])[:most]:
        for key in pool.strips.keys[row].tolist():
            if (part := errors.part_of(key)) and part.most and key not in part.exempt:
                errors = errors.with_part(part.exempting(key))
    return replace(root, errors=errors)


def _robust(rows: Floats) -> Floats:
    x = np.append(np.zeros(rows.shape[1] - 1), 1)
    for _ in range(_REWEIGHTINGS):
        residuals = abs(np.nan_to_num(rows @ x))
        weighted = rows / np.sqrt(residuals + (np.median(residuals) / 10 or 1))[:, None]
        x[:-1] = np.linalg.lstsq(weighted[:, :-1], -weighted[:, -1])[0]
    return x
