"""The questions that both the command line and a page may ask, besides forecasts and claims."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from functools import partial

from hullfit.regression.regression import NewRows, Regression
from hullfit.report.results import Question


def read_questions(
    regression: Regression,
    bound: str | Iterable[str],
    possible: str | Iterable[str],
    level: float | None,
    rows: NewRows | None,
    inputs: Collection[str],
) -> list[Question]:
    """In the order in which they are shown. Only those that are asked load their modules."""
    questions: list[Question] = []
    if bound not in ((), []):
        from hullfit.regression.questions.expressions import Expressions
        from hullfit.report.expressions import expression_ranges

        questions.append(partial(expression_ranges, Expressions.read(bound, regression)))
    if possible not in ((), []):
        from hullfit.api.possibility import possibility_of
        from hullfit.regression.questions.possible.figures import PrintedFigures

        questions.append(partial(possibility_of, PrintedFigures.read(possible, regression), inputs))
    if level is not None:
        from hullfit.report.confidence import confidence_questions

        questions += confidence_questions(level, regression, rows)
    return questions
