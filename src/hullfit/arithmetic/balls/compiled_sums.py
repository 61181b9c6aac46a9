"""Compiled twins of the loops in `float_sums`, and the sweeps that `strips` makes of them.

A *line* holds one column of some rows. Each sum serves four lines at once, so that what it loads is
used four times. No term meets more roundings than it does in the twin.
"""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from hullfit.compiling.jit import (
    NO_SIGN,
    Matrix,
    MatrixOut,
    Strided,
    Vector,
    VectorOut,
    added_product,
    array,
    inner,
    kernel,
    plus_product,
    several,
)

TILE = 544
"""Rows at a time. They fit in a core's cache, and their lines fall in different sets of it."""

Strips = Annotated[Any, several(Strided, Strided, bool, Strided, Strided, bool)]
Four = tuple[float, float, float, float]
_ZEROS = (0.0, 0.0, 0.0, 0.0)
_FOUR_UNITS = 2.0**-51


@inner
def _four(first: int, count: int) -> tuple[int, int, int, int]:
    """Past the last line, that one again."""
    last = count - 1
    return first, min(first + 1, last), min(first + 2, last), min(first + 3, last)


@inner
def _added(totals: Four, factor: float, terms: Four) -> Four:
    return (
        added_product(totals[0], factor, terms[0]),
        added_product(totals[1], factor, terms[1]),
        added_product(totals[2], factor, terms[2]),
        added_product(totals[3], factor, terms[3]),
    )


@inner
def _plus_four(value: float, factors: Four, terms: Four) -> float:
    value = plus_product(plus_product(value, factors[0], terms[0]), factors[1], terms[1])
    return plus_product(plus_product(value, factors[2], terms[2]), factors[3], terms[3])


@inner
def peak_bits(line: Vector) -> int:
    """The bits of the greatest size. As integers they sort as sizes do, with NaN last."""
    bits, peak = line.view(np.int64), 0
    for i in range(len(bits)):
        peak = max(peak, bits[i] & NO_SIGN)
    return peak


@kernel
def transpose(rows: Strided, out: MatrixOut) -> None:
    """Zeros fill the lines after the last row."""
    count, width = rows.shape
    # The first two cases let the compiler copy several numbers at a time.
    if rows.strides[0] == 0 and count:
        for j in range(width):
            value = rows[0, j]
            for i in range(count):
                out[j, i] = value
    elif rows.strides[0] == rows.itemsize:
        for j in range(width):
            line = np.ascontiguousarray(rows[:, j])
            for i in range(count):
                out[j, i] = line[i]
    else:
        for i in range(count):
            for j in range(width):
                out[j, i] = rows[i, j]
    for j in range(width):
        for i in range(count, out.shape[1]):
            out[j, i] = 0.0


@kernel
def between(lows: MatrixOut, highs: MatrixOut) -> None:
    """Turns ends into the centres and radii of `Ball.between`, bit for bit."""
    for j in range(len(lows)):
        for i in range(lows.shape[1]):
            lo, hi = lows[j, i], highs[j, i]
            mid = lo if lo == hi else lo * 0.5 + hi * 0.5
            above, below = hi - mid, mid - lo
            reach = above if above >= below or above != above else below
            lows[j, i], highs[j, i] = mid, reach + reach * _FOUR_UNITS


@kernel
def load(strips: Strips, start: int, factors: Vector, center: MatrixOut, radius: MatrixOut) -> None:
    """A tile of `Rows.times`, bit for bit."""
    rows, split = slice(start, start + TILE), strips[0].shape[1]
    transpose(strips[0][rows], center[:split])
    transpose(strips[1][rows], radius[:split])
    transpose(strips[3][rows], center[split:])
    transpose(strips[4][rows], radius[split:])
    if strips[2]:
        between(center[:split], radius[:split])
    if strips[5]:
        between(center[split:], radius[split:])
    for j in range(len(factors)):
        factor = factors[j]
        for i in range(TILE):
            center[j, i] *= factor
            radius[j, i] *= factor


@kernel
def combine(vectors: Matrix, lines: Matrix, out: MatrixOut) -> None:
    """out = vectors @ lines, for a tile. Zeros pad both sides of `vectors` to multiples of 4."""
    for k in range(0, len(vectors), 4):
        a, b, c, d = out[k], out[k + 1], out[k + 2], out[k + 3]
        for i in range(TILE):
            a[i] = b[i] = c[i] = d[i] = 0.0
        for j in range(0, len(lines), 4):
            js, v = _four(j, len(lines)), vectors[k : k + 4, j : j + 4]
            e, f, g, h = lines[j], lines[js[1]], lines[js[2]], lines[js[3]]
            for_a, for_b = (
                (v[0, 0], v[0, 1], v[0, 2], v[0, 3]),
                (v[1, 0], v[1, 1], v[1, 2], v[1, 3]),
            )
            for_c, for_d = (
                (v[2, 0], v[2, 1], v[2, 2], v[2, 3]),
                (v[3, 0], v[3, 1], v[3, 2], v[3, 3]),
            )
            for i in range(TILE):
                terms = e[i], f[i], g[i], h[i]
                a[i], b[i] = _plus_four(a[i], for_a, terms), _plus_four(b[i], for_b, terms)
                c[i], d[i] = _plus_four(c[i], for_c, terms), _plus_four(d[i], for_d, terms)


@kernel
def products(left: Matrix, right: Matrix, is_gram: bool, out: MatrixOut) -> None:
    """Adds left @ right.T to `out`. Half of a Gram matrix is copied from the other."""
    for start in range(0, left.shape[1], 4 * TILE):
        rows = slice(start, start + 4 * TILE)
        for k in range(0, len(left), 4):
            ks = _four(k, len(left))
            a, b, c, d = left[k, rows], left[ks[1], rows], left[ks[2], rows], left[ks[3], rows]
            for j in range(0, k + 1 if is_gram else len(right), 4):
                js = _four(j, len(right))
                e, f = right[j, rows], right[js[1], rows]
                g, h = right[js[2], rows], right[js[3], rows]
                with_a = with_b = with_c = with_d = _ZEROS
                for i in range(len(a)):
                    terms = e[i], f[i], g[i], h[i]
                    with_a, with_b = _added(with_a, a[i], terms), _added(with_b, b[i], terms)
                    with_c, with_d = _added(with_c, c[i], terms), _added(with_d, d[i], terms)
                sums = with_a, with_b, with_c, with_d
                for row in range(ks[3] - k + 1):
                    for column in range(js[3] - j + 1):
                        out[k + row, j + column] += sums[row][column]
    for k in range(len(out) if is_gram else 0):
        for j in range(k):
            out[j, k] = out[k, j]


@kernel
def box_slopes(radius: Matrix, vectors: Matrix, values: Matrix, out: VectorOut) -> None:
    """Adds Σ radius·|r w + u β| to `out`, for each of the first `vectors` w. The next is β."""
    forms = len(out)
    for start in range(0, values.shape[1], TILE):
        rows = slice(start, start + TILE)
        r = values[forms, rows]
        uncertain = [j for j in range(len(radius)) if peak_bits(radius[j, rows])]
        for k in range(0, forms, 4):
            ks = _four(k, forms)
            u0, u1 = values[k, rows], values[ks[1], rows]
            u2, u3 = values[ks[2], rows], values[ks[3], rows]
            for j in uncertain:
                w, beta = vectors[:, j], vectors[forms, j]
                w0, w1, w2, w3 = w[k], w[ks[1]], w[ks[2]], w[ks[3]]
                radii, sums = radius[j, rows], _ZEROS
                for i in range(len(r)):
                    slopes = (
                        abs(plus_product(r[i] * w0, u0[i], beta)),
                        abs(plus_product(r[i] * w1, u1[i], beta)),
                        abs(plus_product(r[i] * w2, u2[i], beta)),
                        abs(plus_product(r[i] * w3, u3[i], beta)),
                    )
                    sums = _added(sums, radii[i], slopes)
                for form in range(ks[3] - k + 1):
                    out[k + form] += sums[form]


@kernel
def gram_sweep(
    strips: Strips,
    factors: Vector,
    axes: Matrix,
    gram: MatrixOut,
    radius_gram: MatrixOut,
    squares: VectorOut,
    peaks: Annotated[NDArray[np.int64], array(np.int64, 1, writes=True)],
) -> None:
    """Adds the sums of `gram_sums`, or with no `axes` those of `raw_sums`, and raises `peaks`."""
    width = len(factors)
    center, radius = np.empty((width, TILE)), np.empty((width, TILE))
    moved = np.empty((len(axes), TILE)) if len(axes) else center
    for start in range(0, len(strips[0]), TILE):
        load(strips, start, factors, center, radius)
        for j in range(width):
            peaks[j] = max(peaks[j], peak_bits(center[j]), peak_bits(radius[j]))
            square = 0.0
            for i in range(TILE):
                square = added_product(square, center[j, i], center[j, i])
            squares[j] += square
        combine(axes, center, moved)
        products(moved[:width], moved[:width], True, gram)
        products(radius, radius, True, radius_gram)


@kernel
def slope_sweep(
    strips: Strips, factors: Vector, vectors: Matrix, slopes: VectorOut, pulls: MatrixOut
) -> None:
    """Adds the sums of `slope_sums`."""
    center, radius = np.empty((len(factors), TILE)), np.empty((len(factors), TILE))
    values = np.empty((len(vectors), TILE))
    for start in range(0, len(strips[0]), TILE):
        load(strips, start, factors, center, radius)
        combine(vectors, center, values)
        box_slopes(radius, vectors, values, slopes)
        for k in range(len(pulls)):
            for i in range(TILE):
                values[k, i] = abs(values[k, i])
        products(values[: len(pulls)], radius, False, pulls)
