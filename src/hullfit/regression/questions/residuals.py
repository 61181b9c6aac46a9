"""The ordinary sigma, R² and residuals, at the midpoint data. Nothing here is proved."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.blocked_qr import block_factor, merged_factor
from hullfit.arithmetic.rounding.numbers import Array, Floats, floats
from hullfit.errors import InputError
from hullfit.language.formulas.expressions import HALF, ONE, Power
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.fit import Fit, problem_of
from hullfit.methods.inner.witness import solve_at_midpoints
from hullfit.methods.random.fit import ProbableFit
from hullfit.regression.questions.statistics import (
    constant_columns,
    degrees_of_freedom,
    midpoint_triangle,
    rows_of,
    weight_of,
)
from hullfit.regression.regression import Regression
from hullfit.regression.rows.block import FormulaBlock
from hullfit.regression.rows.source import FormulaSource
from hullfit.sources.blas import one_blas_thread

_MOST_ROWS = 2000


class Goodness(NamedTuple):
    """`r2` is NaN where it is undefined or ambiguous."""

    sigma: float
    r2: float
    freedom: int
    centred: bool


class Residuals(NamedTuple):
    """For some rows, evenly spaced. With weights, `values` and `reach` are times their roots.

    `reach` is how far the row's own errors could move its residual, for fixed coefficients.
    """

    fitted: Floats
    values: Floats
    reach: Floats


@quiet
@one_blas_thread()
def goodness(fit: Fit, regression: Regression) -> Goodness | None:
    """None if there is no scatter to measure."""
    try:
        freedom = 0 if fit.exact_fit else degrees_of_freedom(regression)
    except InputError:
        return None
    if freedom < 1:
        return None
    problem, beta, gram = _at_midpoints(fit)
    length = np.sqrt(np.maximum(floats(beta @ gram @ beta), 0))
    length = np.ldexp(length, problem.frame.exponents[-1])
    r2, is_centred = math.nan, True
    with suppress(InputError):
        is_centred = bool(constant_columns(regression))
        R = merged_factor(_triangles(regression))
        total = abs(R[1, 1]) if is_centred else np.hypot(*R[:, 1])
        if total > 1e-13 * abs(R[0, 1]):
            r2 = float(np.clip(1 - (length / total) ** 2, 0, 1))
    return Goodness(float(length / math.sqrt(freedom)), r2, freedom, is_centred)


@quiet
@one_blas_thread()
def residuals(fit: Fit, regression: Regression) -> Residuals:
    problem, beta, _ = _at_midpoints(fit)
    step, frame = -(-regression.source.count // _MOST_ROWS), problem.frame
    vector = frame.matrix @ beta * frame.factors / frame.factors[-1]
    values, reach = np.hstack(list(problem.source.map(partial(_along, vector, step))))
    root, response = (
        np.hstack(list(_weight_and_response(regression).map(partial(_along, axis, step))))[0]
        for axis in np.eye(2)
    )
    return Residuals(*np.array([(response - values) / root, values, reach])[:, root > 0])


def _at_midpoints(fit: Fit) -> tuple[FramedProblem, Array, Array]:
    """With β and the Gram matrix in its frame."""
    problem = problem_of(fit.steady or fit if isinstance(fit, ProbableFit) else fit)
    if problem.source.is_linear:
        return problem, problem.beta, problem.sums.gram.mid
    at = solve_at_midpoints(problem.undeflated)
    return problem, at.beta, at.gram.mid


def _weight_and_response(regression: Regression) -> FormulaSource:
    source, weight = regression.source, weight_of(regression)
    root = ONE if weight is None else Power(weight, HALF)
    return rows_of(source, [root, source.layout.columns[-1].expression])


def _triangles(regression: Regression) -> Iterable[Floats]:
    """Of the weight and the response. The fit's own blocks may have the response at hand."""
    layout = regression.source.layout
    if regression.weights or regression.absorbed or len(layout.columns) - 1 in layout.computed:
        return _weight_and_response(regression).map(midpoint_triangle)
    return regression.source.map(_response_triangle)


def _response_triangle(block: FormulaBlock) -> Floats:
    response = floats(block.rows().center[-1])
    return block_factor(np.stack([np.ones(len(response)), response]).T)


def _along(vector: Array, step: int, block: FormulaBlock) -> Floats:
    """Some rows times a vector, and how far their errors move that."""
    rows = block.rows()
    kept = slice(-block.start % step, None, step)
    reach = (abs(vector) @ np.broadcast_to(rows.radius, rows.center.shape))[kept]
    for generator in rows.generators:
        if not generator.is_tied:
            reach = reach + abs(vector[list(generator.columns)] @ generator.values[:, kept])
    middle = block.midpoints()[:, kept]
    return floats(np.array([vector @ middle, reach]))
