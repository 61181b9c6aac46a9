"""The offsets, gains and outliers of a witness, in the user's terms."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from hullfit.arithmetic.balls.error_parts import ErrorPart
from hullfit.arithmetic.rounding.numbers import exact
from hullfit.arithmetic.time_units import UNIT_NAMES
from hullfit.language.parts import Amount, Listed, Outliers
from hullfit.regression.data.observations import (
    AnyObservations,
    Observations,
)
from hullfit.sources.departures import Departure, Unknowns, departure, in_order
from hullfit.sources.error_set import ErrorSet
from hullfit.sources.grid import in_steps
from hullfit.sources.uses import PartUse

Tie = tuple[str, Listed, ErrorPart]
"""A column, a part of its spec, and the unknowns of that part."""


def departures_of(
    data: AnyObservations,
    uses: Mapping[str, Sequence[PartUse]],
    errors: ErrorSet,
    unknowns: Unknowns,
) -> list[Departure]:
    """Part by part. With lags they are those of the whole table, as the witness is."""
    ties: dict[int, Tie] = {}
    for name, own in uses.items():
        column = data.lags[name].series if data.lags else name
        for use in own:
            if use.number is not None and isinstance(use.stated, Listed):
                ties[use.number] = column, use.stated, errors.parts[use.number]
    if not ties:
        return []
    table = (data.lags and data.in_memory("A lag").whole) or data
    return in_order(table.map(partial(_in_rows, list(ties.values()), unknowns), _with_start))


def _with_start(data: Observations, start: int) -> list[tuple[Observations, int]]:
    return [(data, start)]


def _in_rows(
    ties: Sequence[Tie], unknowns: Unknowns, rows: tuple[Observations, int]
) -> dict[int, Departure]:
    """By the key of the unknown."""
    return {key: each for tie in ties for key, each in _of_tie(tie, unknowns, *rows)}


def _of_tie(
    tie: Tie, unknowns: Unknowns, data: Observations, start: int
) -> Iterator[tuple[int, Departure]]:
    name, part, of = tie
    measurement = data.measurements[name]
    sizes: Any
    if isinstance(part, Outliers):
        positions = start + np.flatnonzero(
            in_steps(unknowns(of.keys(start + np.arange(data.count))))
        )
        sizes = measurement.exact(positions - start, part)[1] if len(positions) else 0
    else:
        positions = np.unique(data.level_positions(part.group) if part.group else 0)
        sizes = measurement.scale * (part.size.value if isinstance(part.size, Amount) else 1)
    keys = of.keys(positions)
    amounts = exact(in_steps(unknowns(keys))) * sizes
    unit = f" {UNIT_NAMES[data.clocks[name].unit]}" if name in data.clocks else ""
    for key, position, amount in zip(keys.tolist(), positions.tolist(), amounts, strict=True):
        if not isinstance(part, Outliers):
            level = data.levels[part.group][position] if part.group else None
            yield key, departure(name, part, amount, unit, level=level)
        elif amount:
            place = data.place(position - start)
            yield key, departure(name, part, amount, unit, row=position, place=place)
