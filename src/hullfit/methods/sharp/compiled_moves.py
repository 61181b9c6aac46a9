"""The twin of `moves.sweep`, which takes one tile of rows through all the ends.

The zeros that fill the last tile add nothing to any sum.
"""

from __future__ import annotations

from typing import Annotated, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls import compiled_sums
from hullfit.arithmetic.balls.compiled_sums import TILE, Strips
from hullfit.compiling.jit import (
    Matrix,
    MatrixOut,
    Positions,
    Stack,
    StackOut,
    Vector,
    VectorOut,
    added,
    added_product,
    array,
    inner,
    kernel,
    plus_product,
)

Products: TypeAlias = Annotated[NDArray[np.intp], array(np.intp, 2)]
Lines: TypeAlias = tuple[Matrix, Positions, Positions]
"""The sizes of each line, its column, and the first line of each slot."""


@inner
def _weights(
    lines: Lines, x: Matrix, stretches: Vector, margin: float, norms: VectorOut, out: MatrixOut
) -> None:
    """The length of each x, and what its spreads are weighed by."""
    sizes, columns, _ = lines
    for i in range(TILE):
        out[0, i], out[1, i], norms[i] = margin, 1.0, 0.0
    for line, column in enumerate(columns):
        for i in range(TILE):
            out[0, i] = plus_product(out[0, i], abs(sizes[line, i]), stretches[column])
    for j in range(len(x)):
        for i in range(TILE):
            norms[i] = plus_product(norms[i], x[j, i], x[j, i])
    for i in range(TILE):
        norms[i] = np.sqrt(norms[i]) + out[0, i]
        if len(out) == 2:
            out[0, i] = norms[i]
    j = k = 0
    for place in range(2, len(out)):
        for i in range(TILE):
            out[place, i] = x[j, i] * x[k, i]
        j, k = (j, k + 1) if k + 1 < len(x) else (j + 1, j + 1)


@inner
def _changes(lines: Lines, rates: Matrix, terms: Vector, norms: Vector, out: MatrixOut) -> None:
    """How far u and r may be from their values at the centre of the row."""
    sizes, columns, _ = lines
    w_reach, t_reach, u_blur, r_blur = terms[0], terms[1], terms[2], terms[3]
    for i in range(TILE):
        out[0, i] = plus_product(u_blur, w_reach, norms[i])
        out[1, i] = plus_product(r_blur, t_reach, norms[i])
    for line, column in enumerate(columns):
        a, c = abs(rates[0, column]), abs(rates[1, column])
        for i in range(TILE):
            size = abs(sizes[line, i])
            out[0, i], out[1, i] = (
                plus_product(out[0, i], size, a),
                plus_product(out[1, i], size, c),
            )


@inner
def _sides(
    lines: Lines,
    rates: Matrix,
    floor: float,
    values: Matrix,
    changes: Matrix,
    has_products: bool,
    slopes: MatrixOut,
    doubts: MatrixOut,
    out: MatrixOut,
) -> None:
    """With products it leaves `out` to `_tie`, and gives all the `slopes` and `doubts`."""
    sizes, columns, starts = lines
    for slot in range(len(out)):
        for line in range(starts[slot], starts[slot + 1]):
            a, c, most_a, most_c, a_doubt, c_doubt = _six(rates, columns[line])
            is_first, decides = (
                line == starts[slot],
                line + 1 == starts[slot + 1] and not has_products,
            )
            for i in range(TILE):
                u, r, size = values[0, i], values[1, i], sizes[line, i]
                doubt = plus_product(most_a * changes[1, i], most_c, changes[0, i])
                doubt = plus_product(plus_product(doubt, a_doubt, abs(r)), c_doubt, abs(u))
                doubt = plus_product(floor if is_first else doubts[slot, i], abs(size), doubt)
                slope = size * plus_product(a * r, c, u)
                if not is_first:
                    slope += slopes[slot, i]
                if decides:
                    out[slot, i] = _side(slope, doubt)
                else:
                    slopes[slot, i], doubts[slot, i] = slope, doubt


@inner
def _side(slope: float, doubt: float) -> float:
    """The sign of a slope: ±1 if it is certain, and ±½ if the slot is loose."""
    side = 1.0 if (abs(slope) > doubt) & (abs(slope) < np.inf) else 0.5
    return side if slope > 0 else -side


@inner
def _tie(products: Products, slopes: Matrix, doubts: MatrixOut, out: MatrixOut) -> None:
    for k in range(len(products)):
        slot, first, second, steepness = (
            products[k, 0],
            products[k, 1],
            products[k, 2],
            products[k, 3],
        )
        for i in range(TILE):
            added_slope = steepness * (abs(slopes[slot, i]) + doubts[slot, i])
            doubts[first, i] += added_slope
            doubts[second, i] += added_slope
    for slot in range(len(out)):
        for i in range(TILE):
            out[slot, i] = _side(slopes[slot, i], doubts[slot, i])
    for k in range(len(products)):
        slot, first, second = products[k, 0], products[k, 1], products[k, 2]
        for i in range(TILE):
            both = out[first, i] * out[second, i]
            out[slot, i] = both if abs(both) == 1 else 0.5 if both > 0 else -0.5


@inner
def _six(rates: Matrix, j: int) -> tuple[float, ...]:
    return rates[0, j], rates[1, j], rates[2, j], rates[3, j], rates[4, j], rates[5, j]


@inner
def _move(lines: Lines, rates: Matrix, sides: Matrix, values: MatrixOut, z: MatrixOut) -> None:
    """Takes u and r to the centre of what is left, and sums the spreads."""
    sizes, columns, starts = lines
    for i in range(TILE):
        z[0, i] = z[1, i] = 0.0
    for slot in range(len(sides)):
        for line in range(starts[slot], starts[slot + 1]):
            a, c = rates[0, columns[line]], rates[1, columns[line]]
            for i in range(TILE):
                side, size = sides[slot, i], sizes[line, i]
                move = side * size if abs(side) == 1 else 0.0
                loose = 0.0 if abs(side) == 1 else abs(size)
                values[0, i] = plus_product(values[0, i], a, move)
                values[1, i] = plus_product(values[1, i], c, move)
                z[0, i] = plus_product(z[0, i], abs(a), loose)
                z[1, i] = plus_product(z[1, i], abs(c), loose)


@inner
def _sum_lines(
    lines: Lines,
    rates: Matrix,
    balance: float,
    sides: Matrix,
    values: Matrix,
    partial: VectorOut,
    sums: MatrixOut,
) -> None:
    sizes, columns, starts = lines
    for slot in range(len(sides)):
        for line in range(starts[slot], starts[slot + 1]):
            a, c = rates[0, columns[line]], rates[1, columns[line]]
            is_first, is_last = line == starts[slot], line + 1 == starts[slot + 1]
            move_u = move_r = lean_u = lean_r = pull_u = pull_r = mixed = slopes = 0.0
            for i in range(TILE):
                u, r, side, size = values[0, i], values[1, i], sides[slot, i], sizes[line, i]
                move = side * size if abs(side) == 1 else 0.0
                lean = 0.0 if abs(side) == 1 else (side * 2) * size
                move_u, move_r = added_product(move_u, move, u), added_product(move_r, move, r)
                lean_u, lean_r = added_product(lean_u, lean, u), added_product(lean_r, lean, r)
                pull_u = added_product(pull_u, abs(lean), abs(u))
                pull_r = added_product(pull_r, abs(lean), abs(r))
                mixed = added_product(mixed, abs(lean), abs(plus_product(u, -balance, r)))
                slope = lean * plus_product(a * r, c, u)
                if not is_first:
                    slope += partial[i]
                if is_last:
                    slopes = added(slopes, abs(slope))
                else:
                    partial[i] = slope
            totals = move_u, move_r, lean_u, lean_r, pull_u, pull_r, mixed, slopes
            for k, total in enumerate(totals):
                sums[k, columns[line]] += total


@inner
def _sum_rows(pair: Matrix, sums: VectorOut) -> None:
    first = second = both = 0.0
    for i in range(TILE):
        a, b = pair[0, i], pair[1, i]
        first, second = added_product(first, a, a), added_product(second, b, b)
        both = added_product(both, a, b)
    for k, total in enumerate((first, second, both)):
        sums[k] += total


@kernel
def sweep(
    strips: Strips,
    generators: Matrix,
    columns: Positions,
    starts: Positions,
    products: Products,
    factors: Vector,
    frame: Matrix,
    vectors: Matrix,
    stretches: Vector,
    margin: float,
    rates: Stack,
    terms: Matrix,
    floor: float,
    by_column: StackOut,
    by_row: MatrixOut,
    weighed: MatrixOut,
    moments: MatrixOut,
) -> None:
    """The last lines are the `generators`, unscaled. `moments` gets the centres' part of z·u."""
    width, pairs, boxes = len(factors), len(weighed), len(columns) - len(generators)
    center, radius = np.empty((width, TILE)), np.empty((width, TILE))
    sizes, sides = np.empty((len(columns), TILE)), np.empty((len(starts) - 1, TILE))
    x, values = np.empty((len(frame), TILE)), np.empty((len(vectors), TILE))
    spreads, weights = np.empty((pairs, TILE)), np.empty((weighed.shape[1], TILE))
    changes, norms = np.empty((2, TILE)), np.empty(TILE)
    slopes, doubts = np.empty_like(sides), np.empty_like(sides)
    lines = sizes, columns, starts
    for start in range(0, len(strips[0]), TILE):
        compiled_sums.load(strips, start, factors, center, radius)
        for line, j in enumerate(columns):
            own = radius[j] if line < boxes else generators[line - boxes, start : start + TILE]
            factor = 1.0 if line < boxes else factors[j]
            for i in range(TILE):
                sizes[line, i] = own[i] * factor if i < len(own) else 0.0
        compiled_sums.combine(frame, center, x)
        compiled_sums.combine(vectors, center, values)
        _weights(lines, x[: width - 1], stretches, margin, norms, weights)
        for end in range(len(rates)):
            pair, z = values[2 * end : 2 * end + 2], spreads[2 * end : 2 * end + 2]
            _changes(lines, rates[end], terms[end], norms, changes)
            _sides(
                lines, rates[end], floor, pair, changes, len(products) > 0, slopes, doubts, sides
            )
            if len(products):
                _tie(products, slopes, doubts, sides)
            _move(lines, rates[end], sides, pair, z)
            _sum_lines(lines, rates[end], terms[end, 4], sides, pair, slopes[0], by_column[end])
            _sum_rows(pair, by_row[end, :3])
            _sum_rows(z, by_row[end, 3:])
        compiled_sums.products(values[:pairs], center, False, moments)
        compiled_sums.products(spreads, weights, False, weighed)
