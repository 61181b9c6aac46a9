"""Floating-point measures of how the errors act: Gay's ρ_S, and first-order shares of a width."""

from __future__ import annotations

from functools import partial

import numpy as np

from hullfit.diagnostics import nonlinearity
from hullfit.enclosure.blocks import one_blas_thread
from hullfit.enclosure.fast import Survey
from hullfit.enclosure.forms import Forms
from hullfit.enclosure.frame import Frame
from hullfit.enclosure.rows import Block
from hullfit.intervals.numbers import Array, Floats, floats


def rho_s(survey: Survey) -> float:
    """Equation (20). A column whose radii are only rounding counts as exact."""
    frame = survey.frame
    lengths = np.sqrt(sum(survey.source.map(partial(_squared_radii, frame, survey.sums.boxed))))
    return nonlinearity.rho_s(floats(frame.triangle), lengths[:-1])


def _squared_radii(frame: Frame, boxed: Array, block: Block) -> Floats:
    rows = frame.scaled(block.rows())
    uncertain = [*boxed, *(column for generator in rows.generators for column in generator.columns)]
    radii = floats(rows.hull(frame.numbers).radius())
    return np.where(np.isin(np.arange(rows.width), uncertain), np.vecdot(radii, radii), 0)


@one_blas_thread()
def shares(survey: Survey, forms: Forms) -> Floats:
    """(forms, columns + generators): the half-width that each causes, to first order."""
    vectors = survey.sums.vectors(forms.axes()).mid
    sums = sum(survey.source.map(partial(_slope_sizes, survey.frame, vectors)))
    return np.asarray(np.ldexp(sums, forms.exponents[:, None]))


def own_shares(forms: Forms) -> Floats:
    """The same for the errors of the forms themselves."""
    sums = np.zeros((len(forms), forms.choices))
    sums[:, forms.slots] = abs(floats(forms.errors.mid[..., -1]))
    return np.asarray(np.ldexp(sums, forms.exponents[:, None]))


def _slope_sizes(frame: Frame, vectors: Array, block: Block) -> Floats:
    rows = frame.scaled(block.rows())
    values, sizes = vectors @ rows.center, []
    for w, u in zip(vectors[:-1], values, strict=False):
        slopes = np.outer(w, values[-1]) + np.outer(vectors[-1], u)
        along = [(slopes[list(g.columns)] * g.values).sum(axis=0) for g in rows.generators]
        sizes.append(abs(np.vstack([slopes * rows.radius, *along])).sum(axis=1))
    return floats(sizes)
