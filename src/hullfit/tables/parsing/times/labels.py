"""The labels of a category, where they are all dates or all durations."""

from __future__ import annotations

from collections.abc import Sequence

from hullfit.tables.options import ReadOptions, orders_of
from hullfit.tables.parsing.cells import CellError, Cells, show
from hullfit.tables.parsing.convention import Convention
from hullfit.tables.parsing.times.runs import Group, groups_of, texts_of
from hullfit.tables.parsing.times.survey import ambiguity

_EVERY_LABEL = Convention(ReadOptions(missing_values=""))
_SAMPLED = 1000


def time_function(labels: Sequence[str]) -> str | None:
    """What a formula would count these labels in, if they look like times."""
    groups, _ = _read(labels[:_SAMPLED], ReadOptions())
    return ("seconds" if groups[0].kind == "duration" else "days") if groups else None


def in_order_of_time(
    labels: Sequence[str], convention: Convention, notes: list[str]
) -> Sequence[str]:
    """Dates from the earliest on, and other labels as they are.

    So are dates whose order depends on whether the day or the month comes first, with a note.
    """
    are_dates = time_function(labels[:1]) == "days"
    groups, orders = _read(labels, convention.options) if are_dates else ([], [])
    if not groups:
        return labels
    finest, rankings = max(group.places for group in groups), {}
    for order in orders:
        times = (
            (ticks * 10 ** (finest - group.places), row)
            for group in groups
            for ticks, row in zip(
                (group.ticks[order] + group.moved).tolist(), group.rows.tolist(), strict=True
            )
        )
        rankings[order] = [labels[row] for _, row in sorted(times)]
    first, *others = orders
    for other in others:
        moved = [a for a, b in zip(rankings[first], rankings[other], strict=True) if a != b]
        # New rows take the levels of the fit, and 1.2.10 may well be a version.
        is_doubtful = any(group.custom == "short year" and "." in labels[0] for group in groups)
        if moved and not (convention.fitted or is_doubtful):
            doubt = ambiguity(show(moved[0]), first, other)
            notes.append(f"has its levels in order of text, not of time. It has {doubt}")
        if moved:
            return labels
    return rankings[first]


def _read(labels: Sequence[str], options: ReadOptions) -> tuple[list[Group], list[str]]:
    """The groups and the orders that fit them, or none."""
    orders = orders_of(options)
    try:
        groups = list(groups_of(texts_of(Cells.from_texts(labels)), orders, _EVERY_LABEL))
    except CellError:
        return [], []
    fitting = [order for order in orders if all(g.is_valid[order].all() for g in groups)]
    are_alike = len({group.kind for group in groups}) == 1
    are_all = sum(len(group.rows) for group in groups) == len(labels)
    return (groups, fitting) if fitting and are_alike and are_all else ([], [])
