"""The coordinates in which the methods work: scaled columns, nearly orthogonal, centred on b.

Everything here is chosen by floating point. A poor choice costs width, never soundness. The
`raw` sums and the `leak` are proved elsewhere, and only carried here.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from hullfit import compiling
from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.deflation import Deflation
from hullfit.arithmetic.balls.float_sums import COMPILED, THIN, Sums
from hullfit.arithmetic.balls.strips import Strips
from hullfit.arithmetic.balls.zonotopes import Rows, column_exponents, column_factors
from hullfit.arithmetic.blocked_qr import block_factor, merged_factor
from hullfit.arithmetic.intervals.approximate import inverse
from hullfit.arithmetic.rounding.numbers import Array, NumberSystem
from hullfit.errors import InputError
from hullfit.methods.fast.first_pass import first_pass
from hullfit.sources.absorbed import AbsorbingSource, absorbed_in
from hullfit.sources.matrices import strips_to_sweep
from hullfit.sources.passes import Sweep
from hullfit.sources.protocols import Block, RowSource

T = TypeVar("T")

_SMALL_ROWS = 2048
_LONG_ENTRIES = 1_000_000
_GRAM_CONDITION = 1e6
"""A Gram matrix loses twice the digits that QR does, so it serves only up to this condition."""


@dataclass(frozen=True)
class Preconditioner:
    """A row z is first scaled by 2^−exponents, then multiplied by matrix = [[Z, −b], [0, 1]].

    `triangle` is the R of the scaled midpoint X, and Z is near its inverse. With absorbed
    categories, `leak` is that of the scaled centres, and is proved. `raw` has the `raw_sums` of
    the scaled rows, if the table is long and has no generators. Its passes may be `compiled`.
    """

    exponents: NDArray[np.int64]
    matrix: Array
    triangle: Array
    numbers: NumberSystem
    deflation: Deflation | None = None
    leak: Ball | None = None
    raw: Sums | None = None
    compiled: bool = False

    def enclosed(self, block: Block) -> Rows:
        """What outer bounds work on: the block's rows, scaled and deflated."""
        rows = self.scaled(block.rows())
        return rows if self.deflation is None else self.deflation.of_rows(rows, self.numbers)

    def strips(self, block: Block) -> Strips | None:
        """The same before scaling, if one compiled sweep can serve them."""
        return strips_to_sweep(block) if self._is_swept else None

    def over(self, source: RowSource, work: Callable[[Block], T]) -> Iterable[T]:
        """A pass whose work takes the `strips` where there are any."""
        return source.map(Sweep(work) if self._is_swept else work)

    @property
    def _is_swept(self) -> bool:
        return self.compiled and len(self.matrix) <= THIN and self.deflation is None

    @cached_property
    def factors(self) -> Array:
        return column_factors(self.exponents, self.numbers)

    def scaled(self, rows: Rows) -> Rows:
        return rows.times(self.factors)


def choose_preconditioner(source: RowSource) -> Preconditioner:
    numbers = source.numbers
    try_gram = numbers.prec is None and source.count > _SMALL_ROWS
    is_long = try_gram and source.count * min(len(source.names), THIN) >= _LONG_ENTRIES
    compiled = numbers.prec is None and compiling.kernels(COMPILED, is_long) is not None
    peaks, sums, is_box = first_pass(source, try_gram, compiled)
    if not np.all(peaks < np.inf):
        name = source.names[int(np.argmin(peaks < np.inf))]
        raise InputError(f"{name} has values beyond the range of float64; rescale it, or set prec")
    exponents = column_exponents(peaks, numbers)
    top = None if sums is None else _from_gram(sums.plain[0])
    if top is None:
        triangles = source.map(partial(_block_triangle, exponents, numbers))
        top = merged_factor(triangles, numbers)[:-1]
    matrix = numbers.array(np.eye(len(exponents)))
    matrix[:-1, :-1] = inverse(top[:, :-1], numbers.prec)
    matrix[:-1, -1] = -(matrix[:-1, :-1] @ top[:, -1])
    leak = (
        None
        if absorbed_in(source) is None
        else cast(AbsorbingSource, source).leak.scaled(-exponents).ceiling()
    )
    raw = sums if is_box else None
    return Preconditioner(exponents, matrix, top[:, :-1], numbers, None, leak, raw, compiled)


def _from_gram(gram: Array) -> Array | None:
    """[R, Qᵀy] from the Gram matrix of [X y], or None if X is too ill-conditioned for that."""
    lengths = np.sqrt(np.diagonal(gram)[:-1])
    if not lengths.all():
        return None
    values = np.linalg.eigvalsh(gram[:-1, :-1] / lengths / lengths[:, None])
    if not values[0] * _GRAM_CONDITION > values[-1]:
        return None
    lower = np.linalg.cholesky(gram[:-1, :-1])
    return np.column_stack([lower.T, np.linalg.solve(lower, gram[:-1, -1])])


def _block_triangle(exponents: NDArray[np.int64], numbers: NumberSystem, block: Block) -> Array:
    center = block.rows().center * column_factors(exponents, numbers)[:, None]
    return block_factor(center.T, numbers, ridge=True)  # The rank test judges a singular X.
