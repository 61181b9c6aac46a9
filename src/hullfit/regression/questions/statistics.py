"""The statistics of a named problem, with the definitions that its formula and weights imply."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.blocked_qr import block_factor, merged_factor
from hullfit.arithmetic.constant import implicit_constant
from hullfit.arithmetic.intervals.exact_box import fractions
from hullfit.arithmetic.rounding.numbers import FLOAT64, Floats
from hullfit.display.wording import counted, quote
from hullfit.errors import InputError
from hullfit.language.formulas.design import DesignColumn
from hullfit.language.formulas.expressions import ONE, Expression, Indicator, Operation, Power
from hullfit.regression.regression import Regression
from hullfit.regression.rows.block import FormulaBlock
from hullfit.regression.rows.source import FormulaSource
from hullfit.sources.absorbed import coefficients_in
from hullfit.sources.blas import one_blas_thread

if TYPE_CHECKING:
    from hullfit.methods.linear import Linear
    from hullfit.methods.quantity import Quantity


def statistic(name: str, form: Linear | None, regression: Regression) -> Quantity:
    """`name` is se, t or p with a form, or sigma or r2 without one."""
    from hullfit.methods.linear import Linear
    from hullfit.methods.statistics.quantities import RSquared, Sigma, StandardError, TStatistic
    from hullfit.methods.statistics.significance import PValue

    freedom = spare_rows(regression, f"{name}()")
    if form is None:
        return Sigma(freedom) if name == "sigma" else RSquared(constant_columns(regression))
    require_ordinary(regression, f"{name}()")
    if not any(form.weights):
        raise InputError(f"{name}() needs a coefficient, as in {name}({regression.names[-1]}).")
    if name == "se":
        return StandardError(Linear(form.weights), freedom)
    return TStatistic(form, freedom) if name == "t" else PValue(TStatistic(form, freedom))


def require_ordinary(regression: Regression, question: str) -> None:
    """Refuses a proved bound that could be taken to rest on robust or clustered standard errors."""
    if (kind := regression.noise.kind) != "ordinary":
        raise InputError(
            f"{question} is proved only for ordinary standard errors, but this fit asks for {kind} "
            "ones. For the ordinary one, fit again without `--std-errors` / `std_errors=`."
        )


def spare_rows(regression: Regression, question: str) -> int:
    """The degrees of freedom, or a refusal of the `question` if there are none."""
    freedom, terms = degrees_of_freedom(regression), coefficients_in(regression.source)
    if freedom < 1:
        rows = counted(freedom + terms, "row") + " of weight above 0" * bool(regression.weights)
        raise InputError(
            f"{question} needs more rows than coefficients, to measure the scatter, but there are "
            f"{rows} for {counted(terms, 'coefficient')}. Use fewer terms or more rows."
        )
    return freedom


def degrees_of_freedom(regression: Regression) -> int:
    """The rows less the coefficients. A row of weight 0 is no observation, as in R."""
    source, weight = regression.source, weight_of(regression)
    unused = 0 if weight is None else sum(rows_of(source, [weight]).map(_zeros))
    return source.count - unused - coefficients_in(source)


def weight_of(regression: Regression) -> Expression | None:
    """Every column of a weighted problem is the root of this times the formula's own."""
    match regression.source.layout.columns[-1].expression:
        case Operation("*", Power(weight, _), _) | Power(weight, _) if regression.weights:
            return weight
    return None


def constant_columns(regression: Regression) -> tuple[int, ...]:
    """The intercept, or the exact columns that add up to a constant in its place, or none."""
    if regression.absorbed:  # The first of their dummies is the intercept.
        return (len(regression.names),)
    expressions = [column.expression for column in regression.design]
    if ONE in expressions:
        return (expressions.index(ONE),)
    for name, labels in regression.levels.items():
        dummies = {Indicator(name, label) for label in labels}
        if dummies <= set(expressions):
            return tuple(j for j, expression in enumerate(expressions) if expression in dummies)
    source, weight = regression.source, weight_of(regression) or ONE
    with one_blas_thread():
        R = merged_factor(rows_of(source, [weight, *expressions]).map(_triangle_with_ones))
    if not (columns := implicit_constant(R[:, 1:], R[:, 0])):
        return ()
    rows = rows_of(source, [weight, *(expressions[j] for j in columns)])
    sums = set().union(*rows.map(_row_sums))
    if len(sums) > 1 or None in sums:
        names = ", ".join(quote(regression.names[j]) for j in columns[:4])
        raise InputError(
            f"r2() is ambiguous here: {names} make a constant, but are not exact columns that add "
            "up to one. Write the model with an intercept in place of one of them."
        )
    return tuple(columns)


def rows_of(source: FormulaSource, expressions: Sequence[Expression]) -> FormulaSource:
    return FormulaSource([DesignColumn("", each) for each in expressions], source.data, FLOAT64)


def midpoint_triangle(block: FormulaBlock) -> Floats:
    return block_factor(block.midpoints().T)


def _has_weight(block: FormulaBlock) -> NDArray[np.bool_]:
    """Whether each row counts. Here and below, the first column of the block is the weight."""
    rows = block.rows()
    is_positive = np.asarray(rows.center[0] > rows.radius[0])
    if len(doubtful := np.flatnonzero(~is_positive & (rows.radius[0] > 0))):
        choice = np.zeros((rows.width + len(rows.generators), len(doubtful)))
        lo, hi = (end[0] for end in block.select(doubtful).exact_at(choice))
        if np.any((lo <= 0) & (hi > 0)):
            raise InputError(
                "A weight is 0 to within rounding, so the degrees of freedom are in doubt. Give "
                "the weights as a column or an array."
            )
        is_positive[doubtful] = hi > 0
    return is_positive


def _zeros(block: FormulaBlock) -> int:
    return int(np.count_nonzero(~_has_weight(block)))


def _triangle_with_ones(block: FormulaBlock) -> Floats:
    counts = _has_weight(block)
    return block_factor(np.vstack([counts, block.midpoints()[1:] * counts]).T)


def _row_sums(block: FormulaBlock) -> set[Fraction | None]:
    """Exactly, or None for a row that is not known exactly."""
    rows, counts = block.rows(), _has_weight(block)
    if rows.generators or (rows.radius[1:].any(axis=0) & counts).any():
        return {None}
    return {fractions(row[row != 0]).sum() for row in np.unique(rows.center[1:, counts].T, axis=0)}
