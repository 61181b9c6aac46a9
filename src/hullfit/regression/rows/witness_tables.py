"""A witness as a table. With lags it is the whole table, with one value for each reading."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from hullfit.arithmetic.rounding.numbers import Array, exact
from hullfit.regression.data.observations import (
    AnyObservations,
    Observations,
)
from hullfit.regression.data.sequel import is_past
from hullfit.sources.departures import Unknowns
from hullfit.sources.error_set import ErrorSet
from hullfit.sources.grid import in_steps
from hullfit.sources.uses import PartUse


def as_cells(data: AnyObservations, numbers: dict[str, Array]) -> dict[str, Array]:
    """With the categories, and with times as text."""
    for name, clock in data.clocks.items():
        cells, is_filled = numbers[name].copy(), np.array([n is not None for n in numbers[name]])
        cells[is_filled] = clock.cells(cells[is_filled])
        numbers[name] = cells
    return data.labels() | numbers


def put_back(columns: Mapping[str, Array], row: Observations, values: Array) -> None:
    """Writes the table's readings as one forecast has them. The fit may use none of them."""
    for name, [value] in zip(row.measurements, values, strict=True):
        if (each := row.lags[name]).is_earlier and not is_past(row, each):
            assert row.readings is not None
            columns[each.series][row.readings[0] - each.lag] = value


def readings_of(
    data: Observations,
    values: Array,
    uses: Mapping[str, Sequence[PartUse]],
    errors: ErrorSet,
    unknowns: Unknowns,
) -> dict[str, Array]:
    """Each column, from the `values` of its variables. A missing cell is None.

    A reading that no row uses still has the offsets and gains that the `unknowns` settle.
    """
    whole, columns = data.whole, {}
    assert whole is not None
    assert data.readings is not None
    for series, measurement in whole.measurements.items():
        cells = np.full(whole.count, None, object)
        is_left = ~np.any([column.missing for column in measurement.columns], axis=0)
        parts: dict[int, PartUse] = {}
        for name, row in zip(data.measurements, values, strict=True):
            if (each := data.lags[name]).series == series:
                cells[data.readings - each.lag], is_left[data.readings - each.lag] = row, False
                parts |= {u.number: u for u in uses.get(name, ()) if u.number is not None}
        rows = np.flatnonzero(is_left)
        if len(rows):
            cells[rows] = measurement.exact(rows)[0]
            for number, use in parts.items():
                part, positions = errors.parts[number], rows
                if part.span is None:
                    group = use.group and data.lags[use.group].series
                    positions = whole.take(rows).level_positions(group) if group else 0 * rows
                epsilon = in_steps(unknowns(part.keys(positions)))
                cells[rows] += measurement.exact(rows, use.stated)[1] * exact(epsilon)
        columns[series] = cells
    return columns
