"""Turn arrays, lists and the columns of data frames into blocks, without importing their makers."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Rational
from typing import Any

import numpy as np

from hullfit.tables.parsing.cells import Cells, Coded, Foreign, Integers, Run, Typed

_NULL_TYPES = {"NoneType", "NAType", "NaTType", "MaskedConstant"}
_FLOAT_TYPES = (np.float16, np.float32, np.float64)


def library(value: object) -> str:
    """The package that defines the class of `value` or a base of it: pandas, polars or pyarrow."""
    packages = {kind.__module__.partition(".")[0] for kind in type(value).__mro__}
    return next(iter(packages & {"pandas", "polars", "pyarrow"}), "")


def from_list(values: Sequence[Any]) -> np.ndarray[Any, Any]:
    """An array of the values, of a numeric type only where that changes none of them."""
    kinds = set(map(type, values))
    if len(kinds) == 1 and issubclass(next(iter(kinds)), bool | np.bool_ | np.number):
        return np.array(values)
    if kinds <= {int, float, np.float64, type(None)}:
        integers = [value for value in values if type(value) is int] if int in kinds else []
        if max(map(abs, integers), default=0) <= 2**53:
            return np.array(values, np.int64 if kinds == {int} else np.float64)
    return np.fromiter(values, object, len(values))


def to_block(column: Any, start: int, stop: int) -> Run:
    """Rows of a numpy array, or of a pandas, polars or Arrow column."""
    match library(column):
        case "pandas":
            return _from_pandas(getattr(column, "array", column)[start:stop])
        case "polars":
            return _from_polars(column[start:stop])
        case "pyarrow":
            return from_arrow(column[start:stop])
    return _from_numpy(np.ma.getdata(column[start:stop]), np.ma.getmaskarray(column[start:stop]))


def from_arrow(array: Any) -> Run:
    from pyarrow import types

    if hasattr(array, "combine_chunks"):
        array = array.combine_chunks()
    if types.is_dictionary(array.type):
        codes = array.indices.cast("int64").fill_null(-1).to_numpy()
        return Coded([str(label) for label in array.dictionary.to_pylist()], codes)
    if types.is_floating(array.type):
        return array.to_numpy(zero_copy_only=False)  # type: ignore[no-any-return]
    if types.is_integer(array.type) or types.is_boolean(array.type):
        filled = array.fill_null(False if types.is_boolean(array.type) else 0)
        missing = array.is_null().to_numpy(zero_copy_only=False)
        return _from_numpy(filled.to_numpy(zero_copy_only=False), missing)
    return from_objects(array.to_pylist())


def from_objects(values: Sequence[Any]) -> Cells:
    texts: list[str] = []
    typed: dict[int, Typed] = {}
    for position, value in enumerate(values):
        if isinstance(value, str):
            text = value
        elif isinstance(value, bytes):
            text = value.decode("utf-8", "surrogateescape")
        elif _is_null(value):
            text = ""
        elif isinstance(value, Integral) and not isinstance(value, bool):
            text = str(Decimal(int(value)))  # str() of an int refuses more than 4300 digits.
        elif isinstance(value, Rational) and not isinstance(value, bool):
            typed[position] = fraction = Fraction(int(value.numerator), int(value.denominator))
            text = _label(fraction)
        elif (is_interval := _is_interval(value)) or hasattr(value, "_mpf_"):
            text = str(value)  # It is rounded, and by mpmath not even outward.
            typed[position] = Foreign(value, is_interval)
        else:
            text = str(value)
            if isinstance(value, Decimal | float | np.floating):
                typed[position] = value
        texts.append(text)
    return Cells.from_texts(texts, typed)


def _is_interval(value: object) -> bool:
    return hasattr(value, "_mpi_") or hasattr(value, "_box")


def _label(value: Fraction) -> str:
    """A short decimal where there is one, so that `C(x)` sorts these levels as numbers."""
    if value.denominator == 1:
        return str(Decimal(value.numerator))
    if abs(value) < 2**53:
        nearest = float(value)
        if value in (nearest, Fraction(repr(nearest))):
            return repr(nearest)
    return f"{Decimal(value.numerator)}/{Decimal(value.denominator)}"


def _is_null(value: object) -> bool:
    if isinstance(value, Decimal):
        return value.is_nan()
    if isinstance(value, float | np.floating | np.datetime64) or type(value).__name__ == "mpf":
        return bool(value != value)
    return type(value).__name__ in _NULL_TYPES


def _from_numpy(values: np.ndarray[Any, Any], missing: np.ndarray[Any, Any]) -> Run:
    if values.dtype.type in _FLOAT_TYPES:
        values = values.astype(values.dtype.type, copy=False)  # In the machine's byte order.
        return np.where(missing, np.nan, values) if missing.any() else values
    if values.dtype.kind in "iu":
        return Integers(values, missing)
    if values.dtype.kind == "b":
        return Coded(("False", "True"), np.where(missing, -1, values))
    return from_objects(
        [None if gap else value for value, gap in zip(values, missing, strict=True)]
    )


def _from_pandas(array: Any) -> Run:
    if array.dtype.name == "category":
        return Coded([str(label) for label in array.categories], np.asarray(array.codes))
    missing = np.asarray(array.isna())
    dtype = getattr(array.dtype, "numpy_dtype", None)
    if dtype is not None and dtype.kind in "fiub":
        return _from_numpy(array.to_numpy(dtype, na_value=dtype.type(0)), missing)
    return _from_numpy(np.asarray(array, object), missing)


def _from_polars(series: Any) -> Run:
    kind, missing = type(series.dtype).__name__, series.is_null().to_numpy()
    if kind == "Enum":
        codes = series.to_physical().cast(int).fill_null(-1).to_numpy()
        return Coded(series.dtype.categories.to_list(), codes)
    if kind == "Boolean":
        return _from_numpy(series.fill_null(False).to_numpy(), missing)
    if series.dtype.is_float() or (series.dtype.is_integer() and "128" not in kind):
        return _from_numpy(series.fill_null(0).to_numpy(), missing)
    return from_objects(series.to_list())
