"""A formula's problem as the diagnostics take it. No enclosure is needed for that."""

from __future__ import annotations

from functools import partial

import numpy as np

from hullfit.arithmetic.intervals.matrix import IntervalMatrix
from hullfit.arithmetic.rounding.numbers import Floats, floats
from hullfit.diagnostics.diagnosis import Diagnosis
from hullfit.diagnostics.scaled_data import read_data
from hullfit.errors import HullfitError, NoEnclosureError
from hullfit.language.formulas.design import DesignColumn
from hullfit.language.formulas.expressions import ZERO
from hullfit.methods.fit import Fit
from hullfit.regression.questions.advice import Advice, advice_in, advised, on_widths
from hullfit.regression.questions.error_budget import error_budget
from hullfit.regression.regression import Regression
from hullfit.regression.rows.block import FormulaBlock
from hullfit.regression.rows.source import FormulaSource
from hullfit.sources.absorbed import in_full


def diagnosis_of(regression: Regression) -> Diagnosis:
    """Each entry gets its own radius, so errors that rows or columns share count as independent."""
    source = in_full(regression.source, "A diagnosis")
    p = len(source.names) - (regression.response is not None)
    values, radii = np.concatenate(list(source.map(_values_and_radii)), axis=2)
    radii[source.layout.fixed] = 0
    y, y_radii = (None, None) if regression.response is None else (values[p], radii[p])
    data = read_data(values[:p].T, y, names=source.names[:p], radii=radii[:p].T, y_radii=y_radii)
    return Diagnosis(data, is_enclosing=source.errors.ties_rows)


def proved_vif(regression: Regression) -> IntervalMatrix | None:
    """The range of each variance inflation factor over the errors, where it can be proved."""
    if regression.source.count < len(regression.names):
        return None
    try:
        return _fit_of_design(regression, in_full(regression.source, "A diagnosis")).vif_bounds()
    except NoEnclosureError:
        return None


def advice_before_fitting(regression: Regression) -> Advice | None:
    """What a fit would advise. Without a response there are no widths, but maybe a refusal."""
    if not regression.whole_numbers or regression.source.count < len(regression.names):
        return None
    try:
        if regression.response is None:
            advised(regression, partial(_fit_of_design, regression))
            return None
        fit = advised(regression, Fit)
    except HullfitError as refusal:
        return advice_in(refusal)
    return on_widths(regression, partial(error_budget, fit, regression))


def _fit_of_design(regression: Regression, source: FormulaSource) -> Fit:
    zero = DesignColumn("0", ZERO)
    columns = [
        *source.layout.columns[: len(source.names) - (regression.response is not None)],
        zero,
    ]
    return Fit(FormulaSource(columns, source.data, source.numbers), "auto")


def _values_and_radii(block: FormulaBlock) -> Floats:
    rows = block.rows()
    return floats([block.midpoints(), rows.reach(np.arange(rows.width))])
