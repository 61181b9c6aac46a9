"""The compiled twin of `second_order.vertex_sums`."""

from __future__ import annotations

import numpy as np

from hullfit.arithmetic.balls import compiled_sums
from hullfit.arithmetic.balls.compiled_sums import TILE, Strips
from hullfit.compiling.jit import (
    Matrix,
    MatrixOut,
    Vector,
    VectorOut,
    added_product,
    inner,
    kernel,
    plus_product,
)


@inner
def _differ(first: Vector, second: Vector) -> bool:
    count = 0
    for j in range(len(first)):
        count += first[j] != second[j]
    return count > 0


@inner
def _in_order(center: Matrix, vector: Vector, out: VectorOut) -> None:
    """Nothing here may be fused or reordered: these values decide the signs of a witness."""
    for i in range(TILE):
        out[i] = 0.0
    whole = len(center) // 4 * 4
    for j in range(0, whole, 4):
        a, b, c, d = center[j], center[j + 1], center[j + 2], center[j + 3]
        e, f, g, h = vector[j], vector[j + 1], vector[j + 2], vector[j + 3]
        for i in range(TILE):
            out[i] = out[i] + a[i] * e + b[i] * f + c[i] * g + d[i] * h
    for j in range(whole, len(center)):
        a, e = center[j], vector[j]
        for i in range(TILE):
            out[i] += a[i] * e


@kernel
def vertex_sweep(
    strips: Strips, factors: Vector, vectors: Matrix, moved: MatrixOut, dots: MatrixOut
) -> None:
    """Adds to `moved` and `dots`. Each w of the `vectors` is followed by its β."""
    center, radius = np.empty((len(factors), TILE)), np.empty((len(factors), TILE))
    u, r, changes = np.empty(TILE), np.empty(TILE), np.empty((4, TILE))
    for start in range(0, len(strips[0]), TILE):
        compiled_sums.load(strips, start, factors, center, radius)
        uncertain = [j for j in range(len(radius)) if compiled_sums.peak_bits(radius[j])]
        for k in range(0, len(vectors), 2):
            _in_order(center, vectors[k], u)
            if k == 0 or _differ(vectors[k + 1], vectors[k - 1]):
                _in_order(center, vectors[k + 1], r)
            z1, z2 = changes[k % 4], changes[k % 4 + 1]
            for i in range(TILE):
                z1[i] = z2[i] = 0.0
            for j in uncertain:
                w, beta, radii = vectors[k, j], vectors[k + 1, j], radius[j]
                pull_u = pull_r = 0.0
                for i in range(TILE):
                    u_i, r_i, size = u[i], r[i], radii[i]
                    step = size if w * r_i + beta * u_i > 0 else -size
                    pull_u = added_product(pull_u, step, u_i)
                    pull_r = added_product(pull_r, step, r_i)
                    z1[i] = plus_product(z1[i], step, w)
                    z2[i] = plus_product(z2[i], step, beta)
                moved[k, j] += pull_u
                moved[k + 1, j] += pull_r
            with_u = with_r = cross = 0.0
            for i in range(TILE):
                with_u = added_product(with_u, u[i], z2[i])
                with_r = added_product(with_r, r[i], z1[i])
                cross = added_product(cross, z1[i], z2[i])
            dots[0, k // 2] += with_u + with_r
            dots[1, k // 2] += cross
            # `products` serves four lines at once, so two pairs wait for each other.
            if k % 4 or k + 2 == len(vectors):
                lines = k % 4 + 2
                compiled_sums.products(changes[:lines], center, False, moved[k + 2 - lines : k + 2])
