"""Ordinary, robust and clustered standard errors at the midpoint data. Nothing here is proved.

With A = XᵀX, a row x with the residual r has the *influence* A⁻¹xr on the coefficients. A robust
variance adds the squares of those, and a clustered one the squares of their sums by cluster.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.balls.error_parts import Keys, summed
from hullfit.arithmetic.balls.float_sums import combined
from hullfit.arithmetic.rounding.numbers import Array, Floats, floats
from hullfit.errors import InputError
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.fit import Fit, chosen_columns, source_of
from hullfit.methods.inner.witness import solve_at_midpoints
from hullfit.regression.questions.statistics import degrees_of_freedom
from hullfit.regression.regression import Regression
from hullfit.regression.rows.block import FormulaBlock
from hullfit.regression.rows.source import FormulaSource
from hullfit.sources.absorbed import absorbed_in, coefficients_in
from hullfit.sources.blas import one_blas_thread
from hullfit.stages import stage

_MOST_HELD = 1 << 23


class StandardErrors(NamedTuple):
    """For the fit's chosen coefficients. NaN where floating point gives none, or no row is spare.

    Attributes:
        asked: those of the kind that the user asked for.
        clusters: how many each of the clustering columns has.
    """

    ordinary: Floats
    asked: Floats
    clusters: dict[str, int]


@quiet
@one_blas_thread()
@stage("estimating standard errors")
def standard_errors(fit: Fit, regression: Regression) -> StandardErrors:
    """The ordinary ones come from the fit's own sums. The others take a pass over the rows."""
    noise, chosen, spare = regression.noise, list(chosen_columns(fit)), 0
    with suppress(InputError):
        spare = 0 if fit.exact_fit else degrees_of_freedom(regression)
    if spare > 0:
        # With random errors there may be no worst case, and so no problem in a frame yet.
        problem = vars(fit).get("_problem") or FramedProblem(source_of(fit))
        with suppress(np.linalg.LinAlgError):
            middle = _MidpointFit(problem, chosen)
            asked = ordinary = middle.variances / spare
            rows, counts = spare + coefficients_in(regression.source), list[int]()
            if noise.kind == "robust":
                asked = middle.squared_influences() * (rows / spare)
            if noise.kind == "clustered":
                sums, counts = middle.clustered(noise.clusters)
                factor = min(counts) / (min(counts) - 1) if min(counts) > 1 else np.nan
                asked = sums * factor * ((rows - 1) / (spare + _nested(regression)))
            clusters = dict(zip(noise.clusters, counts, strict=True))
            return StandardErrors(middle.roots(ordinary), middle.roots(asked), clusters)
    return StandardErrors(np.full(len(chosen), np.nan), np.full(len(chosen), np.nan), {})


def _nested(regression: Regression) -> int:
    """The absorbed coefficients, but the intercept, whose levels each lie within one cluster."""
    if (absorbed := absorbed_in(regression.source)) is None:
        return 0
    data = regression.source.data.in_memory("Absorbing categories")
    within = (absorbed.within(data.level_positions(name)) for name in regression.noise.clusters)
    return min(sum(each.rank - 1 for each in within if each), absorbed.rank - 1)


class _MidpointFit:
    """In the frame's scaled columns. `variances` are the ordinary ones times the spare rows."""

    def __init__(self, problem: FramedProblem, chosen: list[int]) -> None:
        self._source, self._frame = cast(FormulaSource, problem.source), problem.frame
        self._exponents = self._frame.exponents[-1] - self._frame.exponents[chosen]
        if self._source.is_linear:
            gram = floats(problem.sums.gram.mid)
        else:  # The centre of log [1, 3] is not log 2.
            gram = floats(solve_at_midpoints(problem).gram.mid)
        self._Z = floats(self._frame.matrix[:-1, :-1])
        solved = np.linalg.solve(gram[:-1, :-1], np.vstack([self._Z[chosen], gram[-1, :-1]]).T)
        self._multipliers, t = solved[:, :-1].T, solved[:, -1]
        self._beta = self._frame.matrix @ np.append(-t, 1)
        squares = max(gram[-1, -1] - gram[-1, :-1] @ t, 0)
        self.variances: Floats = np.vecdot(self._multipliers, self._Z[chosen]) * squares

    def roots(self, variances: Floats) -> Floats:
        """In the user's units."""
        roots = np.ldexp(np.sqrt(variances), self._exponents)
        return np.where(roots < np.inf, roots, np.nan)

    def squared_influences(self) -> Floats:
        given = self._frame, self._multipliers @ self._Z.T, self._beta
        return np.asarray(sum(self._source.map(partial(_squared_influences, *given))))

    def clustered(self, names: Sequence[str]) -> tuple[Floats, list[int]]:
        """Two columns both count the rows that share both clusters, so those are taken off."""
        sums, counts = zip(*(self._by_cluster([name]) for name in names), strict=True)
        overlap = self._by_cluster(names)[0] if len(names) > 1 else 0
        return np.sum(sums, axis=0) - overlap, list(counts)

    def _by_cluster(self, names: Sequence[str]) -> tuple[Floats, int]:
        """Also how many clusters there are. A pass takes as many coefficients as fit in memory."""
        sizes = {name: len(self._source.data.levels[name]) for name in names}
        step = max(1, _MOST_HELD // min(self._source.count, math.prod(sizes.values())))
        squares = []
        for first in range(0, len(self._multipliers), step):
            given = self._frame, self._multipliers[first : first + step] @ self._Z.T, self._beta
            held: list[tuple[Keys, Array]] = []
            for part in self._source.map(partial(_cluster_sums, sizes, *given)):
                held.append(part)
                if sum(len(keys) for keys, _ in held) > 2 * len(held[0][0]):
                    held = [summed(held)]
            keys, sums = summed(held)
            squares.append(np.vecdot(sums, sums))
        return np.concatenate(squares), len(keys)


def _midpoints(frame: Preconditioner, block: FormulaBlock) -> Array:
    return np.asarray(block.midpoints() * frame.factors[:, None])


def _influences(rows: Array, inverse: Floats, beta: Array) -> Floats:
    return np.asarray(combined(inverse, floats(rows[:-1])) * floats(beta @ rows))


def _squared_influences(
    frame: Preconditioner, inverse: Floats, beta: Array, block: FormulaBlock
) -> Floats:
    influences = _influences(_midpoints(frame, block), inverse, beta)
    return np.asarray(np.vecdot(influences, influences))


def _cluster_sums(
    sizes: dict[str, int], frame: Preconditioner, inverse: Floats, beta: Array, block: FormulaBlock
) -> tuple[Keys, Array]:
    """A row of weight 0 is all zeros, and makes no cluster."""
    rows, levels = _midpoints(frame, block), [block.level_positions(name) for name in sizes]
    keys, is_used = np.ravel_multi_index(levels, list(sizes.values())), (rows != 0).any(axis=0)
    return summed([(keys[is_used], _influences(rows, inverse, beta)[:, is_used])])
