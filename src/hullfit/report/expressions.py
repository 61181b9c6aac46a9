"""The bounds on some expressions, as an answer."""

from __future__ import annotations

from hullfit.methods.fit import Fit
from hullfit.regression.questions.expressions import Expressions
from hullfit.report.ranges import Ranges


def expression_ranges(expressions: Expressions, fit: Fit) -> Ranges:
    bounds, remarks = expressions.bounds(fit), [expressions.definition]
    if fit.probability < 1 and expressions.has_statistics:
        remarks.append("The range of a statistic is for the worst case of the random errors.")
    title = "Ranges of expressions"
    return Ranges("bounds", title, "Expression", expressions.texts, bounds, fit.method, remarks)
