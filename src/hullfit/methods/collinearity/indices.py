"""Floating-point measures of how the errors act: Gay's ρ_S, and first-order shares of a width."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from hullfit import compiling
from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.balls.float_sums import COMPILED, combined
from hullfit.arithmetic.rounding.numbers import Array, Floats, floats
from hullfit.methods.arguments import forms_source
from hullfit.methods.fast.forms import form_blocks
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.methods.fast.problem import FramedProblem
from hullfit.sources.blas import one_blas_thread
from hullfit.sources.protocols import Block, RowSource
from hullfit.stages import stage

_COLLINEAR = 1 / 64
"""A column whose row of Z magnifies rounding this much is collinear even without errors."""

_CANCELLED = 1e-9
"""What is left of a part's effect is taken for rounding, below this share of its terms' sizes."""


def rho_s(problem: FramedProblem) -> float:
    """Equation (20). A column whose radii are only rounding counts as exact."""
    frame = problem.frame
    lengths = np.sqrt(sum(problem.source.map(partial(_squared_radii, frame, problem.sums.boxed))))
    uncertain = np.flatnonzero(lengths[:-1])
    Z = floats(frame.matrix[uncertain, :-1])
    reach = lengths[uncertain, None] * Z
    if not (np.isfinite(reach).all() and np.all(abs(Z) * problem.numbers.unit < _COLLINEAR)):
        return np.inf
    return float(np.sqrt(len(Z)) * np.linalg.norm(reach, 2)) if len(Z) else 0.0


def _squared_radii(frame: Preconditioner, boxed: Array, block: Block) -> Floats:
    rows = frame.scaled(block.rows())
    uncertain = [*boxed, *(column for generator in rows.generators for column in generator.columns)]
    radii = floats(rows.hull(frame.numbers).radius())
    return np.where(np.isin(np.arange(rows.width), uncertain), np.vecdot(radii, radii), 0)


@quiet
@one_blas_thread()
@stage("sharing out the widths")
def shares(problem: FramedProblem, source: RowSource | None) -> tuple[Floats, Floats]:
    """The half-width of each form that each column and generator causes, to first order.

    The forms are the coefficients unless `source` has others.
    First come those of the data, then those of the forms' own errors. Each form has a unit of its
    own, in which its width neither overflows nor underflows.
    """
    unknowns, own = len(problem.frame.triangle), []
    of_data: list[Any] = []
    source = source or forms_source(np.eye(unknowns), unknowns, problem.numbers.prec)
    problem = problem.undeflated
    blocks = form_blocks(source, problem.frame)
    for forms in (some for _, whole in blocks for some in problem.batches(whole)):
        axes = forms.axes()
        vectors, slopes = problem.sums.vectors(axes).mid, forms.errors[..., -1]
        of_data.append(sum(problem.source.map(partial(_slope_sizes, problem.frame, vectors))))
        own.append(np.zeros((len(forms), forms.choices)))
        own[-1][:, forms.slots] = abs(floats(slopes.mid))
        if problem.source.errors.ties_rows:
            sums = problem.slope_sums(axes)
            numbers = next(iter(problem.source.map(_part_numbers)))
            for each in sums.parts:
                part = each.part
                these = np.flatnonzero(numbers == part.number)
                support = each.bounds(sums.rows, sums.depth, slopes, forms.keys)[0]
                net, gross = floats(support.mid), of_data[-1][:, these].sum(axis=1)
                net = np.where(net < _CANCELLED * gross, 0, net)
                of_data[-1][:, these] = net[:, None] / len(these)
                own[-1][:, forms.slots] *= ~part.owns(forms.keys)
    return np.vstack(of_data), np.vstack(own)


def _part_numbers(block: Block) -> Array:
    rows = block.rows()
    return np.array([-1] * rows.width + [g.part.number if g.part else -1 for g in rows.generators])


def _slope_sizes(frame: Preconditioner, vectors: Array, block: Block) -> Floats:
    rows = frame.scaled(block.rows())
    values, boxed = floats(combined(vectors, rows.center)), np.flatnonzero(rows.radius.any(axis=1))
    radii, near = floats(np.broadcast_to(rows.radius, rows.center.shape)[boxed]), floats(vectors)
    sizes = np.zeros((len(vectors) - 1, rows.width + len(rows.generators)))
    if loops := compiling.kernels(COMPILED, frame.compiled):
        for j, line in zip(boxed, radii, strict=True):
            given = map(np.ascontiguousarray, (line[None], near[:, [j]], values))
            loops.box_slopes(*given, own := np.zeros(len(sizes)))
            sizes[:, j] = own
    else:
        for k in range(len(sizes)):
            slopes = near[[k, -1]][:, boxed].T @ values[[-1, k]]
            sizes[k, boxed] = np.vecdot(np.abs(slopes, out=slopes), radii)
    for place, generator in enumerate(rows.generators, rows.width):
        changes = floats(vectors[:, list(generator.columns)] @ generator.values)
        sizes[:, place] = abs(changes[:-1] * values[-1] + changes[-1] * values[:-1]).sum(axis=1)
    return sizes
