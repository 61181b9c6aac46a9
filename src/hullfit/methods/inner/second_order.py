"""The values at vertices of a long box, to second order, in one pass.

A value needs two columns of its vertex's Gram matrix, and not the whole. So both ends of all the
coefficients take O(np²) operations. See docs/methods/fast.md.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from hullfit import compiling
from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.float_sums import Sums, total
from hullfit.arithmetic.balls.ordered import in_order
from hullfit.arithmetic.balls.zonotopes import Rows
from hullfit.arithmetic.rounding.numbers import FLOAT64, Floats
from hullfit.methods.allowance import Allowance
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.inner.first_order import GaysVertices
from hullfit.methods.inner.witness import Witness
from hullfit.sources.matrices import strips_of
from hullfit.sources.protocols import Block

_COMPILED = "hullfit.methods.inner.compiled_vertices"
_MOST_INDEX = 0.15
"""Beyond it, the third order would cost more than the second gives."""


def applies_to(problem: FramedProblem) -> bool:
    """A plain box in float64, with errors that pass the norm test easily."""
    is_plain = problem.numbers.prec is None and problem.frame.leak is None
    is_box = problem.entries > 0 and not problem.sums.generators
    return is_plain and is_box and problem.index < _MOST_INDEX


def work(problem: FramedProblem) -> int:
    """For one vertex and its opposite."""
    return (2 * problem.entries + problem.source.count * len(problem.source.names)) // 4000


@dataclass(frozen=True)
class AtVertices:
    """The problems A·t = Xᵀy at some vertices, each seen along its own w and β = (−t̂, 1).

    Attributes:
        Aw, g: those vectors, with g = Xᵀy − A·t̂, but for parts as long as `Aw_rest` and `g_rest`.
        wg: wᵀg, in full.
        warp: at least ‖A⁻¹ − I‖.
    """

    beta: Floats
    Aw: Ball
    g: Ball
    Aw_rest: Ball
    g_rest: Ball
    wg: Ball
    warp: Ball

    def __getitem__(self, these: NDArray[np.intp]) -> AtVertices:
        return replace(self, **{k: v[these] for k, v in vars(self).items() if k != "warp"})

    def values(self, forms: Ball) -> Ball:
        """Holds form·β at the exact solution, for a form at each vertex."""
        c = -forms[:, :-1]
        # Any multiple of w may serve as the multiplier.
        scale = np.nan_to_num(np.vecdot(c.mid, self.Aw.mid) / np.vecdot(self.Aw.mid, self.Aw.mid))
        s, s_rest = c - self.Aw * scale[:, None], self.Aw_rest * abs(scale)
        s_size, g_size = s.norm() + s_rest, self.g.norm() + self.g_rest
        doubt = s_size * g_size * self.warp + s_size * self.g_rest + g_size * s_rest
        near: Ball = (forms * self.beta).sum() + self.wg * scale + (s * self.g).sum()
        return near.widened(doubt)


def solve_at_vertices(
    problem: FramedProblem,
    witnesses: Sequence[Witness],
    vertices: GaysVertices,
    allowance: Allowance,
) -> AtVertices:
    """The witnesses have signs ±1, and no exceptions. May raise `Stopped`."""
    sums, Z = problem.sums, problem.frame.matrix[:-1, :-1]
    near = np.array([[each.w, each.beta] for each in witnesses])
    # The two ends of a form often have opposite vertices, which share their sums.
    is_new = np.append(True, (near[1:] != near[:-1]).any(axis=(1, 2)))
    near, places = near[is_new], np.cumsum(is_new) - 1
    compiled = problem.compiles(_COMPILED, len(near))
    allowance.checkpoint()
    work = partial(_block_sums, problem.frame, near, compiled)
    passed = problem.frame.over(problem.source, work)
    computed = total(allowance.watched(passed))

    axes = _axes_near(problem.frame, near)
    moved, linear, cross = (b[places] for b in _enclosed(computed, problem, vertices, near, axes))
    signs, axes = np.array([each.sign for each in witnesses]), axes[places]
    at_center = axes @ sums.gram
    moments = at_center[..., :-1] + (moved[..., :-1] @ Z) * signs[:, None, None]
    rests = [sums.reach * sums.spread(axes[:, k]) for k in (0, 1)]
    wg = (at_center[:, 1] * axes[:, 0]).sum() + linear * signs + cross
    Aw, g = moments[:, 0], moments[:, 1]
    return AtVertices(axes[:, 1], Aw, g, rests[0], rests[1], wg, problem.warp)


def _axes_near(frame: Preconditioner, pairs: Floats) -> Floats:
    """For each pair (w, β), axes (·, 0) and (·, 1) that the frame takes near to them."""
    axes = np.empty(pairs.shape)
    axes[..., -1] = 0, 1
    axes[..., :-1] = (pairs[..., :-1] - axes[..., -1:] * frame.matrix[:-1, -1]) @ frame.triangle.T
    return axes


def _enclosed(
    computed: Sums, problem: FramedProblem, vertices: GaysVertices, near: Floats, axes: Floats
) -> list[Ball]:
    """The `vertex_sums` as they are at the user's own data, and for the exact axes."""
    sums, shape = problem.sums, axes.shape
    near, axes = near.reshape(-1, shape[-1]), axes.reshape(-1, shape[-1])
    vectors = Ball(near).widened(sums.vectors(axes) - near)
    blur = sums.blur(vectors)
    rounding = abs(near) * Ball(FLOAT64.gamma(shape[-1])) + vectors.radius()
    slip = vectors.magnitude() @ vertices.slips + rounding @ vertices.moves
    slip = slip + computed.rows * FLOAT64.tiny
    # Each pairs the length of a computed vector with that of its error.
    values = ((axes @ sums.gram) * axes).sum().root_above() + blur, blur
    changes = sums.spread(axes) + slip, slip

    def error(left: Sequence[Ball], right: Sequence[Ball]) -> Ball:
        """That of an inner product."""
        rounded = left[0] * right[0] * FLOAT64.gamma(computed.depth + 1)
        moved = left[0] * right[1] + left[1] * (right[0] + right[1])
        whole: Ball = rounded + moved + computed.rows * FLOAT64.tiny
        return whole

    u, r, z1, z2 = ([each[k::2] for each in pair] for pair in (values, changes) for k in (0, 1))
    by_column = error([each[:, None] for each in values], (vertices.moves, vertices.slips))
    by_column = by_column + error([each[:, None] for each in changes], (sums.lengths, Ball(0.0)))
    errors = (
        by_column.rearranged(lambda e: e.reshape(shape)),
        error(u, z2) + error(r, z1),
        error(z1, z2),
    )
    return [Ball(mid).widened(by) for mid, by in zip(computed.plain, errors, strict=True)]


def _block_sums(frame: Preconditioner, pairs: Floats, compiled: bool, block: Block) -> Sums:
    if not (loops := compiling.kernels(_COMPILED, compiled)):
        return vertex_sums(frame.scaled(block.rows()), pairs)
    strips, moved, dots = strips_of(block), np.zeros(pairs.shape), np.zeros((2, len(pairs)))
    assert strips is not None
    assert strips.width == len(frame.factors) == pairs.shape[-1]
    lines = (each.reshape(-1, pairs.shape[-1]) for each in (pairs, moved))
    loops.vertex_sweep(tuple(strips), frame.factors, *lines, dots)
    return Sums(strips.rows, 2 * strips.rows, (moved, *dots), ())


def vertex_sums(rows: Rows, pairs: Floats) -> Sums:
    """For each pair (w, β): Δᵀu + z°ᵀz₁ with Δᵀr + z°ᵀz₂; u·z₂ + r·z₁; and z₁·z₂.

    Here u = z°w, r = z°β, z₁ = Δw and z₂ = Δβ. Δ is ± the radius, with the very signs that
    `untied_choices` gives the upper vertex.
    """
    columns = np.flatnonzero(rows.radius.max(axis=1) > 0)
    radius, moved, dots = rows.radius[columns], np.zeros(pairs.shape), np.zeros((2, len(pairs)))
    for k, (w, beta) in enumerate(pairs):
        u, r = (in_order(rows.center * each[:, None]) for each in (w, beta))
        steps = np.where(w[columns, None] * r + beta[columns, None] * u > 0, radius, -radius)
        z1, z2 = np.dot([w[columns], beta[columns]], steps)
        moved[k] = np.dot([z1, z2], rows.center.T)
        moved[k][:, columns] += np.dot([u, r], steps.T)
        dots[:, k] = np.dot(u, z2) + np.dot(r, z1), np.dot(z1, z2)
    return Sums(rows.count, 2 * rows.count, (moved, *dots), ())
