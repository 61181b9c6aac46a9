"""A pass of recentring over one block: which entries stay loose, and sums over what is left.

Everything comes in pairs: first for the multiplier w, whose values over the rows are u, and then
for β, whose values are the residuals r. The loops round freely, and docs/methods/recentring.md
counts their roundings.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit import compiling
from hullfit.arithmetic.balls.float_sums import Sums, combined
from hullfit.arithmetic.balls.strips import Strips, padded
from hullfit.arithmetic.balls.zonotopes import Generator, Rows
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.sources.matrices import strips_of
from hullfit.sources.protocols import Block

Positions = NDArray[np.intp]

MOST_WEIGHED = 40
"""With more coefficients, a Gram matrix for each spread would take most of the pass."""


class SignTest(NamedTuple):
    """The numbers by which a pass tests each slope, for some ends.

    Attributes:
        factors, boxed: the scale of each column, and the columns whose radii are slots.
        frame: (unknowns, width), Zᵀ.
        stretches, margin: a row's x in the frame is within margin + Σ|size|·stretches[column] of
            that of its centre, as computed.
        rates: (ends, 6, width), three pairs: the vectors, bounds on their size, and their doubts.
        terms: (ends, 5), the two reaches, the two blurs and the balance μ.
        floor: the least doubt of a slope.
    """

    factors: Floats
    boxed: Positions
    frame: Floats
    stretches: Floats
    margin: float
    rates: Floats
    terms: Floats
    floor: float


class Swept(NamedTuple):
    """Sums for each end, with u and r at the centre of what is left.

    Attributes:
        by_column: (ends, 8, width). First z·u and z·r at that centre. Then over the loose slots:
            the same for the move to Gay's vertex; |size·u|, |size·r| and |size·(u − μr)|; and, in
            the column of a slot's last line, its |slope|.
        by_row: (ends, 6), u², r² and u·r, and the same for the *spreads* z₁ and z₂, which are the
            most that a row's loose slots change u and r.
        weighed: (ends, 2, ·), each spread times the row's margin, times 1, and times the upper
            triangle of xxᵀ. A wide table has no triangle, and the whole length of x as its margin.
        lines: (width,), positive for the columns that a slot moves.
    """

    by_column: Floats
    by_row: Floats
    weighed: Floats
    lines: Floats


def loops(repays: bool) -> Any:
    return compiling.kernels("hullfit.methods.sharp.compiled_moves", repays)


def block_sums(test: SignTest, is_compiled: bool, block: Block) -> Sums:
    """The `plain` sums are a `Swept`. Their `depth` counts only the additions over the rows."""
    (ends, _, width), unknowns = test.rates.shape, len(test.frame)
    weights = 2 + unknowns * (unknowns + 1) // 2 * (unknowns <= MOST_WEIGHED)
    shapes = (ends, 8, width), (ends, 6), (ends, 2, weights), width
    sums = Swept(*map(np.zeros, shapes))
    if not (kernels := is_compiled and loops(True)):
        rows = block.rows().times(test.factors)
        sweep(rows, test, sums)
        return Sums(rows.count, rows.count, sums, ())
    generators: tuple[Generator, ...] = ()
    if (strips := strips_of(block)) is None:
        strips, generators = Strips.of_rows(block.rows()), block.rows().generators
    assert strips.width == len(test.factors) == width  # The kernel checks no index.
    sizes = np.ascontiguousarray(np.vstack([np.zeros((0, strips.rows)), *_values(generators)]))
    vectors = padded(test.rates[:, :2].reshape(-1, width), width)
    lines = _lines(test.boxed, generators)
    layout = *lines, test.factors, padded(test.frame, width), vectors
    moments = np.zeros((2 * ends, width))
    out = sums.by_column, sums.by_row, sums.weighed.reshape(2 * ends, -1), moments
    kernels.sweep(tuple(strips), sizes, *layout, *test[3:], *out)
    sums.by_column[:, :2] += moments.reshape(ends, 2, width)
    sums.lines[lines[0]] = 1
    # In each tile, every slot may add to the sums of one column.
    return Sums(strips.rows, strips.rows + strips.rows // kernels.TILE * len(lines[1]), sums, ())


def _values(generators: tuple[Generator, ...]) -> list[Floats]:
    return [each.values for each in generators]


def _lines(boxed: Positions, generators: tuple[Generator, ...]) -> tuple[Positions, ...]:
    """The column of each line; the first line of each slot, and then the end; and the products.

    A product has its slot, those of its two factors, and how steep it is by either of them.
    """
    counts = [0] + [1] * len(boxed) + [len(each.columns) for each in generators]
    columns = np.concatenate([boxed, *(each.columns for each in generators)], dtype=np.intp)
    products = [
        [*np.add([slot, *each.factors], len(boxed)), 2 if each.factors[0] == each.factors[1] else 1]
        for slot, each in enumerate(generators)
        if each.factors
    ]
    return columns, np.cumsum(counts, dtype=np.intp), np.array(products, np.intp).reshape(-1, 4)


def sweep(rows: Rows, test: SignTest, sums: Swept) -> None:
    """Fixes each slot of the scaled rows whose slope exceeds its doubt, and fills in the sums."""
    boxes = np.broadcast_to(rows.radius[test.boxed], (len(test.boxed), rows.count))
    sizes = np.vstack([boxes, *_values(rows.generators)])
    (columns, starts, products), lengths = _lines(test.boxed, rows.generators), abs(sizes)
    is_plain = len(starts) > len(sizes)
    slots = slice(None) if is_plain else np.repeat(np.arange(len(starts) - 1), np.diff(starts))

    def by_slot(lines: Floats) -> Floats:
        return lines if is_plain else np.array([lines[j:k].sum(0) for j, k in pairwise(starts)])

    framed, margins = combined(test.frame, rows.center), test.stretches[columns] @ lengths
    margins += test.margin
    norms = np.sqrt(np.einsum("ji,ji->i", framed, framed)) + margins
    values = combined(test.rates[:, :2].reshape(-1, rows.width), rows.center)
    spreads, by_line = np.empty(values.shape), np.zeros((len(test.terms), 8, len(columns)))
    for k, (rates, terms) in enumerate(zip(test.rates[..., columns], test.terms, strict=True)):
        own, pair = values[2 * k : 2 * k + 2], rates[:2]
        changes = abs(pair) @ lengths + terms[:2, None] * norms + terms[2:4, None]
        doubts = by_slot(rates[[3, 2, 5, 4]].T @ np.vstack([changes, abs(own)]) * lengths)
        slopes = by_slot(pair[::-1].T @ own * sizes)
        sides, steepness = (slopes > 0).view(np.int8) * np.int8(2) - np.int8(1), abs(slopes)
        doubts += test.floor
        for slot, first, second, steep in products:
            for factor in (first, second):
                doubts[factor] += steep * (steepness[slot] + doubts[slot])
        is_fixed = (steepness > doubts) & (steepness < np.inf)
        for slot, first, second, _ in products:
            sides[slot], is_fixed[slot] = (
                sides[first] * sides[second],
                is_fixed[first] & is_fixed[second],
            )
        moves = sides[slots] * sizes
        fixed = is_fixed[slots] * moves
        own += pair @ fixed
        leans = np.subtract(moves, fixed, out=moves)
        loose = abs(leans)
        z = np.matmul(abs(pair), loose, out=spreads[2 * k : 2 * k + 2])
        by_line[k, :2], by_line[k, 2:4] = np.dot(own, fixed.T), np.dot(own, leans.T)
        by_line[k, 4:7] = np.dot(abs(np.vstack([own, own[0] - terms[4] * own[1]])), loose.T)
        by_line[k, 7, starts[1:] - 1] = abs(by_slot(pair[::-1].T @ own * leans)).sum(axis=1)
        sums.by_row[k] = *np.vecdot(own, own), np.dot(*own), *np.vecdot(z, z), np.dot(*z)

    sums.by_column[:, :2] = np.dot(values, rows.center.T).reshape(-1, 2, rows.width)
    np.add.at(sums.by_column.T, columns, by_line.T)
    sums.lines[columns] = 1
    weighed = sums.weighed.reshape(len(spreads), -1)
    weighed[:, 1] = spreads.sum(axis=1)
    if weighed.shape[1] == 2:
        weighed[:, 0] = np.dot(spreads, norms)
    else:
        triangle = (np.dot(spreads, (x * framed[j:]).T) for j, x in enumerate(framed))
        weighed[:, 0], weighed[:, 2:] = np.dot(spreads, margins), np.hstack(list(triangle))
