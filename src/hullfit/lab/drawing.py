"""One quantity of a sweep, drawn against the size of the errors."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, NullFormatter

from hullfit.checking import require_among
from hullfit.errors import InputError
from hullfit.lab.sweep import ScaleResult, SweepRow
from hullfit.report.drawings import style

_SIZES = {
    "scale": "multiple of the stated errors",
    "e": "e",
    "rho_s": "ρ_S",
    "rho_q": "ρ_Q",
    "rho_n": "ρ_N",
}
_QUANTITIES = {
    "excess": "outer width / inner width − 1",
    "excess_over_rho_q": "excess / ρ_Q",
    "outer_width": "outer width",
    "seconds": "seconds",
    "bias": "relative bias",
}
_LEGEND_COLUMNS = 4


def plot_sweep(
    levels: Sequence[ScaleResult], quantity: str, against: str, method: str | None, ax: Axes | None
) -> Axes:
    rows = [row for level in levels for row in level.rows]
    methods = list(dict.fromkeys(row.method for row in rows))
    require_among("quantity", quantity, _QUANTITIES)
    require_among("against", against, _SIZES)
    if method is not None:
        require_among("method", method, methods)
    if quantity == "bias":  # It is the same under every method.
        title, curves = "Bias by simulation", _by_coefficient(rows, methods[0])
    elif method is None:
        title, curves = "Each method at its worst coefficient", _by_method(levels, quantity)
    else:
        title, curves = f"Each coefficient by {style.label(method)}", _by_coefficient(rows, method)

    ax, entries = style.axes_or_new(ax), []
    for (label, curve), colour in zip(curves.items(), cycle(style.PALETTE)):
        x, y = np.array([(getattr(row, against), getattr(row, quantity)) for row in curve]).T
        is_drawn = np.isfinite(x) & np.isfinite(y) & (x > 0) & ((y > 0) | (quantity == "bias"))
        [line] = ax.plot(np.where(is_drawn, x, np.nan), y, "o-", color=colour, markersize=3)
        entries.append((line, _legend_entry(style.label(label), curve, quantity)))
        if is_drawn.any():
            ax.set(xscale="log", yscale="linear" if quantity == "bias" else "log")
    stated = next((getattr(row, against) for row in rows if row.scale == 1), np.nan)
    if 0 < stated < np.inf:
        entries.append((ax.axvline(stated, color=style.GREY, linestyle=":"), "stated errors"))
    for axis in (ax.xaxis, ax.yaxis):
        _label_plainly(axis)
    style.finish(ax, title, _SIZES[against], _QUANTITIES[quantity])
    style.legend(ax, entries, _LEGEND_COLUMNS)
    return ax


def _label_plainly(axis: Axis) -> None:
    """The default labels of a short logarithmic axis run into each other."""
    if axis.get_scale() == "log":
        low, high = sorted(axis.get_view_interval())
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())


def _by_method(levels: Sequence[ScaleResult], quantity: str) -> dict[str, list[SweepRow]]:
    if quantity == "outer_width":
        raise InputError("coefficients differ in their units; choose a method to plot its widths")
    curves: dict[str, list[SweepRow]] = {}
    for row in (row for level in levels for row in level.worst()):
        curves.setdefault(row.method, []).append(row)
    return curves


def _by_coefficient(rows: Sequence[SweepRow], method: str) -> dict[str, list[SweepRow]]:
    curves: dict[str, list[SweepRow]] = {}
    for row in rows:
        if row.method == method:
            curves.setdefault(row.coefficient, []).append(row)
    return curves


def _legend_entry(label: str, curve: Sequence[SweepRow], quantity: str) -> str:
    statuses = {row.status for row in curve}
    if quantity == "bias":
        return label
    if "missed" in statuses:
        return f"{label} (wrong bounds)"
    return f"{label} (no bound)" if statuses <= {"refused", "failed"} else label
