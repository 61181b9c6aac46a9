"""The data as boxes, the proved band of forecasts, and the point fits that go through them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.errors import HullfitError
from hullfit.methods.fit import Fit
from hullfit.regression.questions.curves import Curve
from hullfit.regression.questions.diagnosing import diagnosis_of
from hullfit.report.drawings import style
from hullfit.report.drawings.style import GREY, INK, INNER, OUTER, PALETTE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINE_POINTS, _CURVE_POINTS = 25, 61
_MOST_ROWS_COMPARED = 100_000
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
        (line, "WLS" if curve.regression.weights else "OLS"),
    ]
    if (worst := band.worst_case) is not None:
        edges = ax.plot(grid, (np.array([worst.lo, worst.hi]) - base).T, "--", color=GREY, lw=0.8)
        entries.append((edges[0], "worst case"))

    if not curve.held:
        left, right = (curve.design(end) @ fit.coef.estimate * relative for end in (x.lo, x.hi))
        xs = np.array([x.lo, x.hi, x.hi, x.lo])
        ys = np.array([y.lo - left, y.lo - right, y.hi - right, y.hi - left])
        rows = curve.regression.source.count
        sample = f" ({len(x)} of {rows:,} rows)" if len(x) < rows else ""
        entries.insert(0, (_draw_boxes(ax, xs, ys), f"data{sample}"))
        for name, coef, look in _other_fits(curve):
            entries.append((ax.plot(grid, design @ coef - base, linewidth=1.2, **look)[0], name))

    response = style.label(curve.regression.source.names[-1], 32)
    held = ", ".join(f"{name} = {value}" for name, value in curve.held.items())
    title = style.label(f"Forecasts at {held}", 64) if held else "Data and forecasts"
    y_label = f"{response}, less the fitted value" if relative else response
    style.finish(ax, title, style.label(curve.axis, 64), y_label)
    style.legend(ax, entries, columns=3)


def _draw_boxes(ax: Axes, xs: Floats, ys: Floats) -> Any:
    """The dot in each keeps a box of no size in sight."""
    from matplotlib.collections import PolyCollection

    corners = list(np.stack([xs.T, ys.T], axis=-1))
    boxes = PolyCollection(corners, facecolors="none", edgecolors=INK, linewidths=0.7, zorder=3)
    ax.add_collection(boxes)
    ax.plot(xs.mean(axis=0), ys.mean(axis=0), ".", color=INK, markersize=2.5, zorder=3)
    return boxes


def _other_fits(curve: Curve) -> Iterator[tuple[str, Floats, dict[str, Any]]]:
    """Gay's Figures 2 and 3, for a plain straight line. A fit that does not exist is left out."""
    regression = curve.regression
    if not curve.is_straight or regression.weights or regression.source.count > _MOST_ROWS_COMPARED:
        return
    with suppress(HullfitError):
        odr = diagnosis_of(regression).orthogonal_regression()
        yield "ODR (stated errors)", odr.coef, {"color": PALETTE[5], "linestyle": "--"}
    with suppress(HullfitError):
        tls = diagnosis_of(regression).total_least_squares(np.ones(len(regression.names)), 1)
        yield "TLS (unscaled)", tls.coef, {"color": PALETTE[2], "linestyle": ":"}
