"""Whether absorbed categories are projected out, or fitted as dummies that are not reported."""

from __future__ import annotations

from typing import cast

from hullfit.arithmetic.balls.ball import quiet
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.settings import CLASSIC, Settings
from hullfit.sources.absorbed import AbsorbingSource, absorbed_in, coefficients_in
from hullfit.sources.blas import one_blas_thread
from hullfit.sources.protocols import RowSource

_AFFORDABLE = 10**8
"""Rows times squared columns: up to this, the sharp method takes a few seconds on dummies."""


@quiet
@one_blas_thread()
def problem_to_fit(source: RowSource, settings: Settings) -> FramedProblem:
    """With any passes that the choice has taken."""
    problem = FramedProblem(source)
    rows = _rows_to_fit(problem, settings)
    return problem if rows is source else FramedProblem(rows)


def _rows_to_fit(problem: FramedProblem, settings: Settings) -> RowSource:
    """Dummies open all the methods, so they serve where the projection would fall short."""
    source = problem.source
    if (absorbed := absorbed_in(source)) is None:
        return source
    rows = cast(AbsorbingSource, source)
    if rows.prec is not None:
        return rows.with_dummies("A precision other than float64")
    if not problem.has_full_rank:
        from hullfit.methods.rank.absorbed import midpoint_refusal

        if refusal := midpoint_refusal(problem):
            raise refusal
    if settings.method in CLASSIC:
        return rows.with_dummies(f"The {settings.method} method")
    # The projection leaves an excess near the index's square, or with ties the index.
    excess = problem.index if source.errors.ties_rows else problem.index**2
    is_rough = settings.refines and not excess < settings.tol
    is_wanted = is_rough and (are_worth_it(source, settings) or not problem.has_full_rank)
    # A form with one more entry has one for the response, so a lone intercept is always a column.
    if rows.has_dummies and (is_wanted or source.errors.has_random_parts or absorbed.rank == 1):
        return rows.with_dummies("This fit")
    return source


def are_worth_it(source: RowSource, settings: Settings) -> bool:
    """Whether dummies are worth their time, where they would only narrow the ranges."""
    if absorbed_in(source) is None or not cast(AbsorbingSource, source).has_dummies:
        return False
    return settings.method == "sharp" or source.count * coefficients_in(source) ** 2 <= _AFFORDABLE
