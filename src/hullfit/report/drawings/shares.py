"""Shares of a whole: the error budget, and the variance proportions. Both are estimates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.diagnostics.diagnosis import Diagnosis
from hullfit.diagnostics.relations import LARGE_INDEX, LARGE_PROPORTION
from hullfit.display.wording import counted
from hullfit.report.drawings import style
from hullfit.report.drawings.style import ALERT, GREY, INK, PALETTE, PLAIN

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_INDICES = 10
_LEAST_LABELLED = 0.1


def draw_budget(
    ax: Axes, shares: Mapping[str, Floats], names: Sequence[str], chosen: Sequence[int]
) -> None:
    """The variables that matter most have a colour each, and the others share grey."""
    shown = list(chosen[: style.MOST_ROWS])
    ranked = sorted(shares, key=lambda name: -shares[name][shown].sum())
    parts = [
        (style.label(name, 32), shares[name][shown], colour)
        for name, colour in zip(ranked, PALETTE, strict=False)
    ]
    if rest := ranked[len(PALETTE) :]:
        total = np.sum([shares[name][shown] for name in rest], axis=0)
        parts.append((counted(len(rest), "other"), total, GREY))

    left, entries = np.zeros(len(shown)), []
    for name, part, colour in parts:
        bars = ax.barh(range(len(shown)), 100 * part, 0.72, 100 * left, color=colour)
        texts = [f"{share:.0%}" if share >= _LEAST_LABELLED else "" for share in part]
        ink = "white" if colour == PALETTE[0] else "black"
        ax.bar_label(bars, texts, label_type="center", fontsize="x-small", color=ink, **PLAIN)
        entries.append((bars, name))
        left = left + part
    ax.set_xlim(0, 100)
    style.name_rows(ax, [names[k] for k in shown])
    title = f"Error budget{style.cut_note(len(chosen))}"
    if entries:
        style.finish(ax, title, "each error's share of the width, to first order (%)")
        style.legend(ax, entries, columns=4 if max(len(name) for _, name in entries) <= 20 else 2)
    else:
        style.finish(ax, title, "every variable is exact")


def draw_proportions(ax: Axes, d: Diagnosis) -> None:
    """Two dark cells above one large index mark a near dependency."""
    indices = d.condition_indices[-_MOST_INDICES:]
    shares = d.proportions[-_MOST_INDICES:, : style.MOST_ROWS].T
    rows, columns = shares.shape
    edges = np.arange(columns + 1) - 0.5, np.arange(rows + 1) - 0.5
    ax.pcolormesh(*edges, shares, cmap="Blues", vmin=0, vmax=1, edgecolors="white", linewidth=1)
    for row, column in np.argwhere(shares >= _LEAST_LABELLED):
        share = shares[row, column]
        ink = "white" if share > LARGE_PROPORTION else INK
        ax.text(column, row, f"{share:.2f}", ha="center", va="center", color=ink, size="small")

    texts = [f"{index:.0f}" if 100 <= index < 1e5 else f"{index:.2g}" for index in indices]
    ax.set_xticks(range(columns), texts, fontsize="small", **PLAIN)
    for text, index in zip(ax.get_xticklabels(), indices, strict=True):
        if index >= LARGE_INDEX:
            text.set(color=ALERT, fontweight="bold")
    ax.tick_params(axis="x", length=0)
    ax.spines["bottom"].set_visible(False)
    style.name_rows(ax, d.names[:rows])
    which = (
        f"the {columns} largest condition indices" if columns < len(d.names) else "condition index"
    )
    title = f"Variance proportions{style.cut_note(len(d.names))}"
    style.finish(ax, title, f"{which} (bold from {LARGE_INDEX:g})")
