"""The data as boxes, the proved band of forecasts, and the point fits that go through them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.intervals.matrix import IntervalMatrix
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.errors import HullfitError
from hullfit.methods.fit import Fit
from hullfit.methods.quantity import Request
from hullfit.regression.questions.curves import Curve
from hullfit.regression.questions.diagnosing import diagnosis_of
from hullfit.report.drawings import style
from hullfit.report.drawings.style import GREY, INK, INNER, OUTER, PALETTE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINE_POINTS, _CURVE_POINTS = 25, 61
_MOST_ROWS_COMPARED = 100_000
_MOST_SOLID = 50
"""More boxes than this fade, or they would hide the band."""
_THIN = 0.01
"""A band this small a part of the height of the plot cannot be seen."""


@quiet
def draw_forecast(ax: Axes, fit: Fit, curve: Curve, relative: bool | None) -> None:
    """`relative` subtracts the fitted curve from everything. None does so for a thin band."""
    x, y = curve.boxes()
    count = _LINE_POINTS if curve.is_straight else _CURVE_POINTS
    grid = np.linspace(x.lo.min(), x.hi.max(), count)
    band, design = fit.enclose(curve.rows(grid)), curve.design(grid)
    if relative is None:
        relative = bool(np.median(band.hi - band.lo) < _THIN * np.ptp(band.estimate))
    base = band.estimate * relative

    # Both ends of the true band bend outward along a straight line, so chords are bounds too.
    words = "proved band" if curve.is_straight else f"band, proved at {count} marked points"
    if band.probability < 1:
        words = f"band, probability ≥ {band.probability} at each mark"
    area = ax.fill_between(grid, band.lo - base, band.hi - base, color=OUTER, linewidth=0)
    for end in (band.lo, band.hi):
        marker = "" if curve.is_straight and band.probability == 1 else "."
        ax.plot(grid, end - base, color=INNER, linewidth=0.6, marker=marker, markersize=2.5)
    [line] = ax.plot(grid, band.estimate - base, color=INNER, linewidth=1.4)
    entries: list[tuple[Any, str]] = [
        (area, words),
        (line, "central fit" if fit.exact_fit else "WLS" if curve.regression.weights else "OLS"),
    ]
    if (worst := band.worst_case) is not None:
        edges = ax.plot(grid, (np.array([worst.lo, worst.hi]) - base).T, "--", color=GREY, lw=0.8)
        entries.append((edges[0], "worst case"))

    if not curve.held:
        estimates = Request(fit).linear(np.eye(len(curve.regression.names))).estimate
        corners = partial(_corners, curve, estimates * relative)
        rows = curve.regression.source.count
        sample = f" ({len(x)} of {rows:,} rows)" if len(x) < rows else ""
        own = curve.boxes(with_ties=False) if curve.has_ties else (x, y)
        entries.insert(0, (_draw_boxes(ax, corners(*own), INK), f"data{sample}"))
        # A dot keeps a box of no size in sight.
        ax.plot(*corners(*own).mean(axis=1).T, ".", color=INK, markersize=2.5, zorder=3)
        if curve.has_ties:
            wide = _draw_boxes(ax, corners(x, y), GREY, linestyles=":")
            entries.insert(1, (wide, "with offsets, gains, outliers"))
        for name, coef, look in _other_fits(curve) if has_other_fits(curve) else ():
            entries.append((ax.plot(grid, design @ coef - base, linewidth=1.2, **look)[0], name))

    response = style.label(curve.regression.source.names[-1], 32)
    held = ", ".join(f"{name} = {value}" for name, value in curve.held.items())
    title = style.label(f"Forecasts at {held}", 64) if held else "Data and forecasts"
    y_label = f"{response}, less the fitted value" if relative else response
    x_label = style.label(curve.axis, 64) + " (true value, not a reading)" * curve.has_ties
    style.finish(ax, title, x_label, y_label)
    style.legend(ax, entries, columns=3)


def _corners(curve: Curve, coef: Floats, x: IntervalMatrix, y: IntervalMatrix) -> Floats:
    """The four points of each box, less the curve with these coefficients."""
    left, right = (curve.design(end) @ coef for end in (x.lo, x.hi))
    xs = np.array([x.lo, x.hi, x.hi, x.lo])
    ys = np.array([y.lo - left, y.lo - right, y.hi - right, y.hi - left])
    return np.stack([xs.T, ys.T], axis=-1)


def _draw_boxes(ax: Axes, corners: Floats, colour: str, **look: Any) -> Any:
    from matplotlib.collections import PolyCollection

    look |= {"facecolors": "none", "edgecolors": colour, "linewidths": 0.7, "zorder": 3}
    boxes = PolyCollection(list(corners), alpha=min(1, _MOST_SOLID / len(corners)), **look)
    ax.add_collection(boxes)
    return boxes


def has_other_fits(curve: Curve) -> bool:
    is_short = curve.regression.source.count <= _MOST_ROWS_COMPARED
    return curve.is_straight and is_short and not curve.regression.weights


def _other_fits(curve: Curve) -> Iterator[tuple[str, Floats, dict[str, Any]]]:
    """As in Gay's Figures 2 and 3. A fit that does not exist is left out."""
    regression = curve.regression
    with suppress(HullfitError):
        if not curve.has_ties:  # ODR takes the error of each cell as its own.
            odr = diagnosis_of(regression).orthogonal_regression()
            yield "ODR (stated errors)", odr.coef, {"color": PALETTE[5], "linestyle": "--"}
    with suppress(HullfitError):
        tls = diagnosis_of(regression).total_least_squares(np.ones(len(regression.names)), 1)
        yield "TLS (unscaled)", tls.coef, {"color": PALETTE[2], "linestyle": ":"}
