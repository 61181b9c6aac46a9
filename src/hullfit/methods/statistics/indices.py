"""Floating-point measures of how the errors act: Gay's ρ_S, and first-order shares of a width."""

from __future__ import annotations

from functools import partial

import numpy as np

from hullfit.arithmetic.rounding.numbers import Array, Floats, floats
from hullfit.methods.fast.forms import Forms
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.methods.fast.problem import FramedProblem
from hullfit.sources.blas import one_blas_thread
from hullfit.sources.protocols import Block

_COLLINEAR = 1 / 64
"""A column whose row of Z magnifies rounding this much is collinear even without errors."""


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


@one_blas_thread()
def shares(problem: FramedProblem, forms: Forms) -> Floats:
    """(forms, columns + generators): the half-width that each causes, to first order."""
    vectors = problem.sums.vectors(forms.axes()).mid
    sums = sum(problem.source.map(partial(_slope_sizes, problem.frame, vectors)))
    return np.asarray(np.ldexp(sums, forms.exponents[:, None]))


def own_shares(forms: Forms) -> Floats:
    """The same for the errors of the forms themselves."""
    sums = np.zeros((len(forms), forms.choices))
    sums[:, forms.slots] = abs(floats(forms.errors.mid[..., -1]))
    return np.asarray(np.ldexp(sums, forms.exponents[:, None]))


def _slope_sizes(frame: Preconditioner, vectors: Array, block: Block) -> Floats:
    rows = frame.scaled(block.rows())
    values, sizes = vectors @ rows.center, []
    for w, u in zip(vectors[:-1], values, strict=False):
        slopes = np.outer(w, values[-1]) + np.outer(vectors[-1], u)
        along = [(slopes[list(g.columns)] * g.values).sum(axis=0) for g in rows.generators]
        sizes.append(abs(np.vstack([slopes * rows.radius, *along])).sum(axis=1))
    return floats(sizes)
