"""The date and duration types of numpy, pandas, polars and Arrow, which need not become text."""

from __future__ import annotations

from typing import Any

import numpy as np

from hullfit.tables.parsing.times.typed import TypedTimes
from hullfit.tables.readers.arrays import library


def typed_times(column: Any) -> TypedTimes | None:
    """None for a column of any other type."""
    match library(column):
        case "pandas":
            return _from_pandas(getattr(column, "array", column))
        case "polars":
            return _from_polars(column)
        case "pyarrow":
            return _from_arrow(column)
    if not isinstance(column, np.ndarray) or column.dtype.kind not in "mM":
        return None
    return TypedTimes(np.ma.filled(column, column.dtype.type("NaT")))


def _from_pandas(array: Any) -> TypedTimes | None:
    if hasattr(array.dtype, "pyarrow_dtype"):
        return _from_arrow(array.__arrow_array__())
    if array.dtype.name.startswith("period"):
        array = array.to_timestamp()
    if array.dtype.kind not in "mM":
        return None
    is_zoned = getattr(array.dtype, "tz", None) is not None
    return TypedTimes(np.asarray(array.tz_convert(None) if is_zoned else array), is_zoned)


def _from_polars(series: Any) -> TypedTimes | None:
    if not series.dtype.is_temporal():
        return None
    # Through the counts, since polars 1.0 crashes when it makes dates for numpy 2.
    counts = series.to_physical().cast(int).fill_null(-(2**63)).to_numpy()
    unit = getattr(series.dtype, "time_unit", "ns")
    kind = {"Date": "M8[D]", "Datetime": f"M8[{unit}]"}.get(type(series.dtype).__name__)
    is_zoned = getattr(series.dtype, "time_zone", None) is not None
    return TypedTimes(counts.view(kind or f"m8[{unit}]"), is_zoned)


def _from_arrow(array: Any) -> TypedTimes | None:
    import pyarrow as pa

    if pa.types.is_time(array.type):
        array = array.cast(pa.time64("ns")).cast(pa.int64()).cast(pa.duration("ns"))
    if not pa.types.is_temporal(array.type) or pa.types.is_interval(array.type):
        return None
    is_zoned = getattr(array.type, "tz", None) is not None
    return TypedTimes(array.to_numpy(zero_copy_only=False), is_zoned)
