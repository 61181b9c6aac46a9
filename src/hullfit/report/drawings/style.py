"""What the plots share: colours, axes, and labels that stay plain text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from hullfit.display.terminal import escape, shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442")
INNER, OUTER, ALERT, INK, GREY = PALETTE[0], "#b5d9f0", PALETTE[5], "#222222", "#999999"

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
"""With these, matplotlib reads neither mathtext nor TeX in a string."""

MOST_ROWS = 40
_LABEL_LENGTH = 28


def label(text: str, length: int = _LABEL_LENGTH) -> str:
    return shorten(escape(text), length)


def size_for(rows: int | None) -> tuple[float, float]:
    """In inches, for a plot with so many names down its side, or with none."""
    return 6.8, 4.4 if rows is None else 1.5 + 0.28 * min(rows, MOST_ROWS)


def axes_or_new(ax: Axes | None, rows: int | None = None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # which falls back to drawing in memory if there is no display

    return pyplot.figure(figsize=size_for(rows), layout="constrained").add_subplot()


def finish(ax: Axes, title: str, x: str, y: str = "") -> None:
    ax.set_title(title, loc="left", fontsize="medium", fontweight="bold", **PLAIN)
    ax.set_xlabel(x, **PLAIN)
    ax.set_ylabel(y, **PLAIN)
    ax.spines[["top", "right"]].set_visible(False)


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    """Row k is at height k, from the top down."""
    ax.set_yticks(range(len(names)), [label(name) for name in names], **PLAIN)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)


def cut_note(count: int) -> str:
    return f" (the first {MOST_ROWS} of {count})" if count > MOST_ROWS else ""


def legend(ax: Axes, entries: Sequence[tuple[Any, str]], columns: int) -> None:
    """Below the axes, where it hides nothing."""
    from matplotlib.transforms import offset_copy

    below = offset_copy(ax.transAxes, ax.figure, y=-34, units="points")  # type: ignore[arg-type]
    # The labels come afterwards: a legend would drop any that begins with an underscore.
    box = ax.legend(
        [handle for handle, _ in entries],
        ["-"] * len(entries),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=columns,
        frameon=False,
        fontsize="small",
        columnspacing=1.4,
        handlelength=1.8,
    )
    for text, (_, words) in zip(box.get_texts(), entries, strict=True):
        text.set(text=words, **PLAIN)
