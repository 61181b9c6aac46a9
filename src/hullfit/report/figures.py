"""Which plots a page shows, and what it says under each."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hullfit.diagnostics.diagnosis import Diagnosis
from hullfit.methods.joint import coefficient_correlations
from hullfit.regression.questions.curves import Curve, is_one_curve
from hullfit.regression.questions.error_budget import error_budget
from hullfit.report.drawings.forecast import draw_forecast, has_other_fits
from hullfit.report.drawings.ranges import draw_joint, draw_ranges
from hullfit.report.drawings.residuals import draw_residuals
from hullfit.report.drawings.shares import draw_budget, draw_proportions
from hullfit.report.results import Answer, Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_JOINT_ENTRIES = 200_000
"""The polygon needs 52 witnesses, each of them a fit to the whole table."""

_ON_OTHER_FITS = " An ODR or TLS line is a fit that moves x too, and may leave the band."
_ON_TIES = (
    " Only the dotted boxes include offsets, gains and outliers: the first two move rows together, "
    "and few rows are outliers. The band is at true values. At a reading from the same instrument "
    "the predictor's offset and gain cancel, so that forecast can be narrower."
)


class Plot(NamedTuple):
    """`rows` is the number of names down its side, if it has any."""

    title: str
    caption: str
    draw: Callable[[Axes], None]
    rows: int | None = None


def fit_plots(results: Results[Answer]) -> Iterator[Plot]:
    regression, fit = results.regression, results.fit
    names, p = results.names, len(results.names)
    chance = f"with probability at least {fit.probability}"
    is_random = fit.probability < 1
    table = "exact fit" if fit.exact_fit else "table"
    yield Plot(
        "Coefficient ranges",
        f"Each dark bar holds its coefficient {chance}. Any pale one is the worst case."
        if is_random
        else "The true range lies within the pale bar, and reaches at least the ends of the dark "
        "one.",
        partial(draw_ranges, coef=fit.coef, names=names, chosen=range(p)),
        p,
    )
    if is_one_curve(regression):
        curve = Curve(regression, None, {})
        where = "an exact value" if curve.is_straight and not is_random else "each marked value"
        which = chance if is_random else f"from every {table} within the errors"
        yield Plot(
            "Data and forecasts",
            "Each box holds the possible values of one row. The band holds the forecast "
            f"{which}, at {where} of the predictor."
            + _ON_OTHER_FITS * has_other_fits(curve)
            + _ON_TIES * curve.has_ties,
            partial(draw_forecast, fit=fit, curve=curve, relative=None),
        )
    if results.goodness is not None:
        yield Plot(
            "Residuals",
            "Those of the ordinary fit. A bar shows how far the row's own errors could move its "
            "residual, leaving out offsets, gains, lags, outliers and random errors. A curve or a "
            "funnel speaks against the model, or against the one variance that confidence limits "
            "assume.",
            partial(draw_residuals, fit=fit, regression=regression),
        )
    shares = {} if fit.exact_fit else error_budget(fit, regression)
    if not shares and (regression.source.is_exact or not fit.exact_fit):
        return
    if p > 1 and regression.source.count * p <= _MOST_JOINT_ENTRIES:
        first, second = _most_entangled(results)
        yield Plot(
            "Joint range",
            f"The polygon holds the pair of coefficients {chance}."
            if is_random
            else f"Every {table} within the errors gives a pair of coefficients in the polygon.",
            partial(draw_joint, fit=fit, names=names, first=first, second=second),
        )
    if fit.exact_fit:
        return
    yield Plot(
        "Error budget",
        "Reducing the error with the largest share narrows a range the most.",
        partial(draw_budget, shares=shares, names=names, chosen=range(p)),
        p,
    )


def proportions_plot(diagnosis: Diagnosis) -> Plot:
    return Plot(
        "Variance proportions",
        "Two or more dark cells above one bold index mark nearly dependent columns.",
        partial(draw_proportions, d=diagnosis),
        len(diagnosis.names),
    )


def _most_entangled(results: Results[Answer]) -> tuple[int, int]:
    """The two most correlated coefficients, without the intercept if there is a choice."""
    names, fit = results.names, results.fit
    skipped = int(len(names) > 2 and names[0] == "Intercept")
    correlations = np.triu(abs(coefficient_correlations(fit))[skipped:, skipped:] + 1, 1)
    first, second = np.unravel_index(correlations.argmax(), correlations.shape)
    return int(first) + skipped, int(second) + skipped
