"""The offsets, gains and outliers of a witness, in the user's terms."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from hullfit.arithmetic.balls.error_parts import ErrorPart
from hullfit.arithmetic.rounding.decimals import exact_text
from hullfit.arithmetic.rounding.numbers import exact
from hullfit.arithmetic.time_units import UNIT_NAMES
from hullfit.language.parts import Amount, Gain, Offset, Outliers, RadiusColumn
from hullfit.regression.data.observations import Observations, PartitionedObservations
from hullfit.regression.rows.block import in_steps
from hullfit.regression.rows.witness_tables import Unknowns
from hullfit.sources.error_set import ErrorSet
from hullfit.sources.protocols import Departure
from hullfit.sources.uses import Use

Tie = tuple[str, Offset | Gain | Outliers, ErrorPart]
"""A column, a part of its spec, and the unknowns of that part."""

_KINDS = {Offset: "An offset", Gain: "A gain error", Outliers: "An outlier"}


def departures_of(
    data: Observations | PartitionedObservations,
    uses: Mapping[str, Sequence[Use]],
    errors: ErrorSet,
    unknowns: Unknowns,
) -> list[Departure]:
    """Part by part. With lags they are those of the whole table, as the witness is."""
    ties: dict[int, Tie] = {}
    for name, own in uses.items():
        column = data.lags[name].series if data.lags else name
        for use in own:
            if use.number is not None and isinstance(use.stated, Offset | Gain | Outliers):
                ties[use.number] = column, use.stated, errors.parts[use.number]
    if not ties:
        return []
    table = (data.lags and data.in_memory("A lag").whole) or data
    partitions = table.map(partial(_in_rows, list(ties.values()), unknowns), _with_start)
    found = {key: departure for each in partitions for key, departure in each.items()}
    return [found[key] for key in sorted(found)]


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
        words, place, level = f"{_adding(part, amount, unit)} to {name}", None, None
        if isinstance(part, Outliers):
            if not amount:
                continue
            place = data.place(position - start)
            words += f" at {place}"
        elif part.group:
            level = data.levels[part.group][position]
            words += f" where {part.group} is {level}"
        departure = Departure(
            variable=name,
            part=part.text,
            row=None if place is None else position,
            place=place,
            level=level,
            amount=amount,
            words=words,
        )
        yield key, departure


def _adding(part: Offset | Gain | Outliers, amount: Fraction, unit: str) -> str:
    if isinstance(part, Gain):
        amount, unit = 100 * amount, "%"
    elif isinstance(part, Offset) and isinstance(part.size, RadiusColumn):
        unit = f" times {part.size.column}"
    return f"{_KINDS[type(part)]} adds {'+' * (amount > 0)}{exact_text(amount)}{unit}"
