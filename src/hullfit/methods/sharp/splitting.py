"""How cells are laid out, and where each is split. Nothing here is proved."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.rounding.numbers import Array, Floats
from hullfit.methods.fast.region import Region, beta_of
from hullfit.methods.inner.ascent import Solution, solve_at
from hullfit.methods.sharp.corners import Cuts
from hullfit.methods.sharp.quadratic import square_gram
from hullfit.methods.sharp.signs import SolutionBalls
from hullfit.methods.sharp.sub_box import SubBox


class Axis(NamedTuple):
    position: int


class Entry(NamedTuple):
    direction: int
    row: int


def axes_and_metric(sketch: Region, balls: SolutionBalls) -> tuple[Floats, Floats]:
    """Axes for the boxes: the form, then φ's directions of curvature. And a metric for w."""
    point = sketch.point(sketch.center, balls.t, balls.w)
    directions, x, p = sketch.directions.of_x, sketch.center[:-1], sketch.unknowns
    lengths, x_lengths = (directions.each_row() ** 2).sum(1), (x**2).sum(0)

    def curvature(v: tuple[Floats, Floats]) -> Floats:
        size = np.sqrt(v[0] ** 2 * lengths + v[1] ** 2 * x_lengths)
        gram = square_gram(directions, x, np.where(size > 0, sketch.sizes / size, 0), v)
        return np.asarray(gram + np.eye(p) * (1e-3 * np.trace(gram) / p + 1e-100))

    basis = np.linalg.qr(sketch.form[:1, :-1].T, mode="complete")[0]
    rest = basis[:, 1:]
    basis[:, 1:] = rest @ np.linalg.eigh(rest.T @ curvature((point.u, point.a)) @ rest)[1]
    values, vectors = np.linalg.eigh(curvature((point.r, point.c)) * np.sqrt(p))
    return basis, vectors / np.sqrt(values)


def choose_split(
    box: SubBox, cuts: Cuts, shares: Floats, widths: Floats, kept: Floats, floor: float
) -> tuple[Axis | Entry, Solution]:
    """Picks the split, and solves at the mean of the mixture of data that attains the bound.

    The mixture beats its own mean by covariances: of t with φ's slope, along each axis, and of
    x·w with the residual, in each row. The largest is split. `kept` is the share of each of the
    `widths` that trimming has left since the cuts were made.
    """
    sketch, used = box.region.sketch, shares > 0
    shares, t, eps = shares[used], cuts.t[used], cuts.eps[used]
    mean_t, mean_eps = shares @ t, _mixed(shares, eps)
    mean = solve_at(sketch, mean_eps.clip(-1, 1))
    x, errors = sketch.rows_at(eps)[:, :-1], sketch.form[1:]
    beta = beta_of(t)
    by_t = -(x @ (mean.w @ x)[..., None])[..., 0] - np.sign(beta @ errors.T) @ errors[:, :-1]
    by_axis = np.fmax(shares @ ((by_t - shares @ by_t) * (t - mean_t)) * kept**2, 0)

    point = sketch.point(sketch.center, mean_t, mean.w)
    strays = (eps - mean_eps) * sketch.sizes
    u_moves, r_moves = strays * point.a, strays * point.c
    both = u_moves * r_moves.sum(1, keepdims=True) + r_moves * u_moves.sum(1, keepdims=True)
    by_entry = _mixed(shares, both) / 2
    by_entry[np.isnan(by_entry)] = 0
    by_entry[~box.placement.may_halve] = 0
    if (ties := sketch.ties) is not None:
        # A counted entry is charged for its products with its row's other entries, moved or not.
        use = _mixed(shares, abs(eps) > 0)
        A, C = abs(point.a) * sketch.sizes, abs(point.c) * sketch.sizes
        by_entry += ties.is_counted * use * (A * (C.sum(0) - C) + C * (A.sum(0) - A)) / 2
        by_entry = ties.at_entries(ties.total(by_entry), by_entry)
        by_entry[~box.placement.may_halve] = 0
        # The mean may spread the count over too many rows, and so beat all real data.
        doubt = ties.is_counted * use * (1 - use)
        by_entry[np.unravel_index(doubt.argmax(), doubt.shape)] += (
            mean.value - floor
        ) * doubt.any()
        values = ties.errors.feasible(ties.keys, ties.of_unknowns(mean.eps), ties.of_unknowns(use))
        mean = solve_at(sketch, ties.at_entries(values, mean.eps))
    if by_entry.max(initial=0) > by_axis.max():
        return Entry(*map(int, np.unravel_index(by_entry.argmax(), by_entry.shape))), mean
    return Axis(int((by_axis if by_axis.max() > 0 else widths * kept).argmax())), mean


def _mixed(shares: Floats, arrays: Array) -> Floats:
    return np.reshape(shares @ arrays.reshape(len(shares), -1), arrays.shape[1:])
