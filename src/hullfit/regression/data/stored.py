"""Observations and the records that describe them, as the plain values that a pickle holds.

A record becomes a pair of its tag and its fields. A tag and the name of a field are kept for good,
and a new field needs a default that leaves the meaning of old pickles alone.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hullfit.arithmetic.balls.error_parts import ErrorPart
from hullfit.language import parts
from hullfit.language.formulas import expressions
from hullfit.language.formulas.design import DesignColumn
from hullfit.pickling import State, Versioned
from hullfit.regression.data.measurements import Measurement
from hullfit.regression.data.observations import (
    AnyObservations,
    Lag,
    MeasurementOutline,
    Observations,
    PartitionedObservations,
)
from hullfit.regression.data.observing import ObservingPlan, TableRequest
from hullfit.sources.error_set import ErrorSet
from hullfit.storage.dask_arrays import partition_chunks
from hullfit.tables import ReadOptions, stored
from hullfit.tables.parsing.times.clock import Clock
from hullfit.tables.partitions import Coding, DaskPartitions, PartitionReader

RECORDS: dict[str, type] = {
    "Column": DesignColumn,
    "Constant": expressions.Constant,
    "Pi": expressions.Pi,
    "Variable": expressions.Variable,
    "Indicator": expressions.Indicator,
    "Operation": expressions.Operation,
    "Power": expressions.Power,
    "Call": expressions.Call,
    "Spec": parts.Spec,
    "Amount": parts.Amount,
    "Digits": parts.Digits,
    "Figures": parts.Figures,
    "RadiusColumn": parts.RadiusColumn,
    "RadiusArray": parts.RadiusArray,
    "Signed": parts.Signed,
    "Between": parts.Between,
    "Brackets": parts.Brackets,
    "Offset": parts.Offset,
    "Gain": parts.Gain,
    "Outliers": parts.Outliers,
    "Random": parts.Random,
    "Clock": Clock,
    "Lag": Lag,
    "ErrorPart": ErrorPart,
    "ErrorSet": ErrorSet,
    "ReadOptions": ReadOptions,
    # How the partitions of a Dask frame are read:
    "Plan": ObservingPlan,
    "Request": TableRequest,
    "Settled": MeasurementOutline,
    "PartitionReader": PartitionReader,
    "Coding": Coding,
}
_TAGS = {record: tag for tag, record in RECORDS.items()}


def packed(value: Any) -> Any:
    """The value with each record in it as a pair. So that none is mistaken, tuples have a tag."""
    if isinstance(value, Versioned):
        return value
    if type(value).__module__.startswith("hullfit."):
        names = getattr(value, "_fields", None) or value.__dataclass_fields__
        return _TAGS[type(value)], {name: packed(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {key: packed(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return "tuple", list(map(packed, value))
    return list(map(packed, value)) if isinstance(value, list) else value


def unpacked(value: Any) -> Any:
    if isinstance(value, tuple):
        tag, inner = value
        return tuple(unpacked(inner)) if tag == "tuple" else RECORDS[tag](**unpacked(inner))
    if isinstance(value, dict):
        return {key: unpacked(item) for key, item in value.items()}
    return list(map(unpacked, value)) if isinstance(value, list) else value


def observations_state(data: AnyObservations) -> State:
    if isinstance(data, PartitionedObservations):
        partitions = data.partitions
        assert isinstance(partitions, DaskPartitions)
        return {
            "partitions": [part for [part] in partitions.chunks.inputs],
            "checksums": dict(partitions.chunks.seen),
            "rows": list(partitions.starts),
            "starts": list(data.starts),
            "reading": packed([partitions.reader, data.plan, data.scalings]),
        }
    return {
        "count": data.count,
        "places": stored.places_state(data.table, data.positions),
        "measurements": {
            name: (packed(m.rule), list(map(stored.numbers_state, m.columns)), m.scale)
            for name, m in data.measurements.items()
        },
        "categories": {name: stored.labels_state(c) for name, c in data.categories.items()},
        "codes": packed(data.codes),
        "clocks": packed(data.clocks),
        "ties": packed([data.levels, data.groups, data.lags, data.readings]),
        "whole": data.whole and observations_state(data.whole),
    }


def observations_from(state: State) -> AnyObservations:
    if "partitions" in state:
        reader, plan, scalings = unpacked(state["reading"])
        chunks, rows = partition_chunks(state["partitions"]), state["rows"]
        chunks.seen.update(state["checksums"])
        table = stored.table_from(rows[-1])
        partitions = DaskPartitions(table, chunks=chunks, reader=reader, starts=rows, distinct={})
        return plan.over(partitions, state["starts"], scalings)  # type: ignore[no-any-return]
    count = state["count"]
    measurements = {
        name: Measurement(unpacked(rule), tuple(stored.numbers_from(c, count) for c in of), scale)
        for name, (rule, of, scale) in state["measurements"].items()
    }
    categories = {name: stored.labels_from(c, count) for name, c in state["categories"].items()}
    table, clocks = stored.table_from(count, state["places"]), unpacked(state["clocks"])
    codes, ties = state["codes"], unpacked(state["ties"])
    data = Observations(table, range(count), measurements, categories, codes, clocks, *ties)
    whole = state.get("whole")
    return replace(data, whole=whole and observations_from(whole).in_memory("A lag"))
