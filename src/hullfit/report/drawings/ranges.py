"""The ranges of the coefficients: one by one, and two together."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.bounds import Bounds
from hullfit.methods.fit import Fit
from hullfit.methods.joint import joint_range
from hullfit.methods.tabulation import cells
from hullfit.report.drawings import style
from hullfit.report.drawings.style import ALERT, GREY, INK, INNER, OUTER, PLAIN

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REACH = 150.0
"""The axis ends at this percentage, or one estimate near zero would flatten every other bar."""
_LONGEST_RANGE_LABEL = 32


@quiet
def draw_ranges(ax: Axes, coef: Bounds, names: Sequence[str], chosen: Sequence[int]) -> None:
    """Coefficients differ in their units, so each is drawn relative to its own estimate."""
    shown = list(chosen[: style.MOST_ROWS])
    estimate, rows = coef.estimate[shown], np.arange(len(shown))

    def percent(values: Floats) -> Floats:
        change = np.nan_to_num((values - estimate) / abs(estimate) * 100)
        return np.asarray(change.clip(-_REACH, _REACH))

    def bar(lo: Floats, hi: Floats, height: float, color: str) -> Any:
        lo, hi = percent(lo[shown]), percent(hi[shown])
        return ax.barh(rows, np.maximum(hi - lo, 0), height, lo, color=color)

    widest, entries = coef.worst_case or coef, list[tuple[Any, str]]()
    if coef.probability == 1:
        entries.append((bar(coef.lo, coef.hi, 0.64, OUTER), "proved outer range"))
        entries.append((bar(coef.inner_lo, coef.inner_hi, 0.26, INNER), "attained inner range"))
    else:
        if widest is not coef:
            entries.append((bar(widest.lo, widest.hi, 0.64, OUTER), "worst case"))
        entries.append((bar(coef.lo, coef.hi, 0.26, INNER), f"probability ≥ {coef.probability}"))
    lo, hi = percent(widest.lo[shown]), percent(widest.hi[shown])
    ax.axvline(0, color=INK, linewidth=0.8)
    if (holds_zero := (coef.lo[shown] <= 0) & (coef.hi[shown] >= 0)).any():
        zero = percent(np.zeros(len(shown)))[holds_zero]
        marks = ax.vlines(zero, rows[holds_zero] - 0.42, rows[holds_zero] + 0.42, ALERT, lw=2)
        entries.append((marks, "zero"))
    for end, marker in ((lo, "<"), (hi, ">")):
        cut = abs(end) == _REACH
        ax.plot(end[cut] * 1.03, rows[cut], marker, color=GREY, markersize=5)

    for row, k in enumerate(shown):
        text = "[{1}, {2}]".format(*cells(coef.interval[k], coef.estimate[k]))
        if len(text) > _LONGEST_RANGE_LABEL:
            text = f"{coef.interval[k]:.6g}"
        place = ax.get_yaxis_transform()
        ax.text(1.02, row, text, transform=place, va="center", fontsize="small", **PLAIN)
    reach = 1.08 * max(-lo.min(), hi.max()) or 1
    ax.set_xlim(-reach, reach)
    style.name_rows(ax, [names[k] for k in shown])
    style.finish(
        ax, f"Coefficient ranges{style.cut_note(len(chosen))}", "change from the estimate (%)"
    )
    style.legend(ax, entries, columns=3)


@quiet
def draw_joint(ax: Axes, fit: Fit, names: Sequence[str], first: int, second: int) -> None:
    joint, coef, pair = joint_range(fit, first, second), fit.coef, [first, second]
    widest = coef.worst_case or coef
    (left, bottom), (right, top) = widest.lo[pair], widest.hi[pair]
    corners = [left, right, right, left, left], [bottom, bottom, top, top, bottom]
    [box] = ax.plot(*corners, color=GREY, linestyle="--", linewidth=0.8)
    [outer] = ax.fill(*np.array(joint.outer, dtype=float).T, facecolor=OUTER, edgecolor=INNER)
    entries: list[tuple[Any, str]] = [(outer, f"polygon, probability ≥ {coef.probability}")]
    if joint.attained is not None:
        hull = _convex_hull(joint.attained.mid)
        closed = np.vstack([hull, hull[:1]]).T
        [inner] = ax.plot(*closed, ".-", color=INK, linewidth=0.5, markersize=3)
        entries = [(outer, "proved outer polygon"), (inner, "hull of attained pairs")]
    [estimate] = ax.plot(*coef.estimate[pair], "+", color=ALERT, markersize=9, markeredgewidth=1.5)
    ax.locator_params(axis="x", nbins=6)
    x, y = (f"coefficient of {style.label(names[k], 36)}" for k in pair)
    style.finish(ax, "Joint range of two coefficients", x, y)
    entries += [
        (box, "the two ranges alone" if widest is coef else "the two worst cases"),
        (estimate, "estimate"),
    ]
    style.legend(ax, entries, columns=2)


def _convex_hull(points: Floats) -> Floats:
    """Andrew's monotone chain. It is exact, because qhull refuses needles and single points."""
    ordered = sorted({(Fraction(x), Fraction(y)) for x, y in points if np.isfinite([x, y]).all()})
    hull = []
    for sweep in (ordered, ordered[::-1]):
        chain: list[tuple[Fraction, Fraction]] = []
        for x, y in sweep:
            while len(chain) > 1:
                (ax, ay), (bx, by) = chain[-2:]
                if (bx - ax) * (y - ay) > (by - ay) * (x - ax):
                    break
                chain.pop()
            chain.append((x, y))
        hull += chain[:-1]
    return np.array(hull or ordered, dtype=float).reshape(-1, 2)
