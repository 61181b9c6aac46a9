"""A column of text that the formula names without C(). It may not be meant as a category."""

from __future__ import annotations

from collections.abc import Mapping

from hullfit.display.wording import in_formula, quote
from hullfit.errors import InputError
from hullfit.tables.parsing.ranges import advice_on

# A few labels with one row each, such as three laboratories, are a comparison that makes sense.
_FEWEST_LABELS_REFUSED, _FEWEST_TIMES_REFUSED = 6, 3
_ROWS_FOR_EACH_REPEAT = 10


def check_bare(name: str, counts: Mapping[str, int]) -> list[str]:
    """Refuses a level for nearly every row. Returns the notes on a category of times or ranges."""
    from hullfit.tables.parsing.times.labels import time_function

    levels, rows = [label for label, count in counts.items() if count], sum(counts.values())
    function, written = time_function(levels), in_formula(name)
    trend = f"For a trend in time, write {function}({written})."
    fewest = _FEWEST_TIMES_REFUSED if function else _FEWEST_LABELS_REFUSED
    if len(levels) >= fewest and (rows - len(levels)) * _ROWS_FOR_EACH_REPEAT <= rows:
        remedy = trend if function else f"If it only names the rows, leave it out: - {written}."
        if not function and (advice := advice_on(levels)):
            remedy = advice
        raise InputError(
            f"The column {quote(name)} holds {'times' if function else 'text'}, such as "
            f"{quote(levels[0])}, so it would be a category with {len(levels):,} levels in "
            f"{rows:,} rows. {remedy} To give each level a coefficient, write C({written})."
        )
    if not function and (advice := advice_on(levels)):
        return [f"Column {quote(name)} holds ranges, which were read as categories. {advice}"]
    note = f"Column {quote(name)} holds times, and is a category with a coefficient for each."
    return [f"{note} {trend}"] if function else []
