"""Plots of results. Each draws on `ax`, or on a new pyplot figure, and returns the axes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from hullfit.api.model import Model, fit_behind, regression_of, results_of
from hullfit.checking import as_list
from hullfit.diagnostics.diagnosis import Diagnosis
from hullfit.display.wording import quote, suggest
from hullfit.errors import InputError
from hullfit.hints import OnDemand
from hullfit.methods.fit import Fit, chosen_names
from hullfit.regression.questions.curves import Curve
from hullfit.report.drawings.forecast import draw_forecast
from hullfit.report.drawings.ranges import draw_joint, draw_ranges
from hullfit.report.drawings.shares import draw_budget, draw_proportions
from hullfit.report.drawings.style import axes_or_new

if TYPE_CHECKING:
    from matplotlib import axes
else:
    axes = OnDemand("matplotlib.axes")

__all__ = ["coefficients", "error_budget", "forecast", "joint", "variance_proportions"]


def coefficients(
    model: Model | Fit, terms: Iterable[str | int] | None = None, *, ax: axes.Axes | None = None
) -> axes.Axes:
    """The outer and the inner range of each coefficient.

    Args:
        model: from `fit` or `lstsq`.
        terms: the coefficients to show, by name or position; by default, all.
        ax: the axes to draw on; by default, those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        InputError: if there is no such coefficient.

    Example:
        >>> import hullfit as hf
        >>> model = hf.fit("y ~ x", {"x": [1, 2, 4], "y": [2, 3, 6]}, 0.1)
        >>> ax = hf.plots.coefficients(model)
        >>> ax.figure.savefig("ranges.png")
    """
    fit, names = _fit_and_names(model)
    chosen = _positions(terms, names)
    ax = axes_or_new(ax, len(chosen))
    draw_ranges(ax, fit.coef, names, chosen)
    return ax


def forecast(
    model: Model,
    x: str | None = None,
    at: Mapping[str, object] | None = None,
    *,
    relative: bool | None = None,
    ax: axes.Axes | None = None,
) -> axes.Axes:
    """The proved band of forecasts at true values of one predictor.

    They share no offset or gain with the fit, unlike the readings that `Model.predict` takes.

    With one predictor the data are drawn as boxes. A straight line also gets the lines of total
    least squares and of orthogonal regression.

    Args:
        model: from `fit`.
        x: the predictor to vary; by default, the first that `at` does not hold.
        at: the value at which to hold each other predictor.
        relative: subtract the fitted curve; by default, if the band is too thin to see otherwise.
        ax: the axes to draw on; by default, those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        InputError: if `x` is no numeric predictor, or `at` does not hold exactly the others.
    """
    curve = Curve(regression_of(_checked(model, Model)), x, at or {})
    ax = axes_or_new(ax)
    draw_forecast(ax, fit_behind(model), curve, relative)
    return ax


def joint(
    model: Model | Fit, first: str | int, second: str | int, *, ax: axes.Axes | None = None
) -> axes.Axes:
    """A proved polygon around every pair of values that two coefficients can take together.

    Args:
        model: from `fit` or `lstsq`.
        first, second: the coefficients along the two axes, by name or position.
        ax: the axes to draw on; by default, those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        InputError: unless they are two different coefficients.
    """
    fit, names = _fit_and_names(model)
    i, j = _positions([first, second], names)
    if i == j:
        raise InputError("A joint range needs two different coefficients.")
    ax = axes_or_new(ax)
    draw_joint(ax, fit, names, i, j)
    return ax


def error_budget(
    model: Model, terms: Iterable[str | int] | None = None, *, ax: axes.Axes | None = None
) -> axes.Axes:
    """Each error's share of the width of each coefficient, to first order. It is not proved.

    Args:
        model: from `fit`.
        terms: the coefficients to show, by name or position; by default, all.
        ax: the axes to draw on; by default, those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        InputError: if there is no such coefficient.
    """
    chosen = _positions(terms, _checked(model, Model).names)
    ax = axes_or_new(ax, len(chosen))
    draw_budget(ax, results_of(model, budget=True).budget or {}, model.names, chosen)
    return ax


def variance_proportions(diagnosis: Diagnosis | Model, *, ax: axes.Axes | None = None) -> axes.Axes:
    """The share of each coefficient's variance that belongs to each condition index.

    Args:
        diagnosis: from `diagnose`, or a model to diagnose.
        ax: the axes to draw on; by default, those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        InputError: if it is given anything else.
    """
    _checked(diagnosis, Diagnosis, Model)
    d = diagnosis.diagnose() if isinstance(diagnosis, Model) else diagnosis
    ax = axes_or_new(ax, len(d.names))
    draw_proportions(ax, d)
    return ax


def _checked(result: Any, *kinds: type) -> Any:
    if not isinstance(result, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise InputError(f"This plot takes a {wanted}, not a {type(result).__name__}.")
    return result


def _fit_and_names(model: Model | Fit) -> tuple[Fit, Sequence[str]]:
    _checked(model, Model, Fit)
    fit = fit_behind(model) if isinstance(model, Model) else model
    return fit, chosen_names(fit)


def _positions(terms: Iterable[str | int] | None, names: Sequence[str]) -> list[int]:
    if terms is None:
        return list(range(len(names)))
    known: dict[str | int, int] = {key: k for k, name in enumerate(names) for key in (k, name)}
    wanted = as_list(terms)
    if not wanted:
        raise InputError("terms is empty. Name at least one coefficient.")
    for term in wanted:
        if term not in known:
            raise InputError(f"There is no coefficient {quote(term)}.{suggest(str(term), names)}")
    return [known[term] for term in wanted]
