"""Turn arrays, lists and the columns of data frames into blocks, without importing their makers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hullfit.arithmetic.rounding.containers import QUANTITY
from hullfit.arithmetic.rounding.number_types import loaded_type, unit_of
from hullfit.tables.parsing.cells import PADDING, Annotated, Cells, Coded, Integers, Run, Unreadable
from hullfit.tables.readers.objects import from_codes, from_objects, keeping_figures

_FLOAT_TYPES = (np.float16, np.float32, np.float64)
_LIBRARIES = ("pandas", "polars", "pyarrow")


def library(value: object) -> str:
    """The library of data frames that defines the class of `value` or a base of it, or ""."""
    packages = (kind.__module__.partition(".")[0] for kind in type(value).__mro__)
    return next((package for package in packages if package in _LIBRARIES), "")


def is_series(column: object) -> bool:
    return library(column) == "pandas" and hasattr(column, "iloc")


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


def to_block(column: Any, start: int, stop: int, is_ordered: bool = False) -> Run:
    """Rows of a numpy array, of a pint quantity, or of a pandas, polars or Arrow column."""
    if isinstance(column, loaded_type(QUANTITY)):
        return _in_unit(to_block(column.magnitude, start, stop), column)  # type: ignore[attr-defined]
    match library(column):
        case "pandas":
            return _from_pandas(getattr(column, "array", column)[start:stop])
        case "polars":
            return _from_polars(column[start:stop])
        case "pyarrow":
            return from_arrow(column[start:stop], is_ordered)
    return _from_numpy(np.ma.getdata(column[start:stop]), np.ma.getmaskarray(column[start:stop]))


def ordered_fields(schema: Any) -> set[str]:
    """The fields of an Arrow schema that were a pandas Categorical or a polars Enum."""
    columns = (schema.pandas_metadata or {}).get("columns", [])
    return {c.get("field_name") for c in columns if c.get("pandas_type") == "categorical"} | {
        field.name for field in schema if any(b"_PL_ENUM" in key for key in field.metadata or ())
    }


def from_arrow(array: Any, is_ordered: bool = False) -> Run:
    """A dictionary is in order of appearance, unless it or `is_ordered` says otherwise."""
    from pyarrow import types

    if types.is_dictionary(array.type):
        values: list[Any] = []
        codes = [np.empty(0, np.intp)]
        for chunk in getattr(array, "chunks", [array]):
            indices = chunk.indices.cast("int64").fill_null(-1).to_numpy()
            codes.append(np.where(indices < 0, -1, indices + len(values)))
            values += chunk.dictionary.to_pylist()
        return from_codes(values, np.concatenate(codes), is_ordered or array.type.ordered)
    if hasattr(array, "combine_chunks"):
        array = array.combine_chunks()
    if types.is_run_end_encoded(array.type):
        from pyarrow.compute import run_end_decode

        return from_arrow(run_end_decode(array))
    if getattr(array.type, "extension_name", "") == "pandas.interval":
        return _from_pandas(array.to_pandas().array)
    if types.is_floating(array.type):
        return array.to_numpy(zero_copy_only=False)  # type: ignore[no-any-return]
    if types.is_integer(array.type) or types.is_boolean(array.type):
        filled = array.fill_null(False if types.is_boolean(array.type) else 0)
        missing = array.is_null().to_numpy(zero_copy_only=False)
        return _from_numpy(filled.to_numpy(zero_copy_only=False), missing)
    if len(array) and (types.is_string(array.type) or types.is_large_string(array.type)):
        return _from_arrow_texts(array)
    return from_objects(keeping_figures(array.to_pylist()))


def _from_arrow_texts(array: Any) -> Cells:
    """Arrow holds texts as ranges of one buffer already."""
    array.validate(full=True)
    texts = array.cast("large_string").fill_null("")
    _, offsets, letters = texts.buffers()
    cuts = np.frombuffer(offsets, np.int64, len(texts) + 1, 8 * texts.offset).astype(np.intp)
    buffer = b"".join([memoryview(letters or b"")[cuts[0] : cuts[-1]], PADDING])
    return Cells(buffer, cuts[:-1] - cuts[0], cuts[1:] - cuts[0])


def _in_unit(run: Run, quantity: Any) -> Run:
    if isinstance(run, Unreadable):
        return run
    annotated = run if isinstance(run, Annotated) else Annotated(run)
    return annotated._replace(unit=unit_of(quantity) or "")


def _from_numpy(values: np.ndarray[Any, Any], missing: np.ndarray[Any, Any]) -> Run:
    if values.dtype.type in _FLOAT_TYPES:
        values = values.astype(values.dtype.type, copy=False)  # In the machine's byte order.
        return np.where(missing, np.nan, values) if missing.any() else values
    if values.dtype.kind in "iu":
        return Integers(values, missing)
    if values.dtype.kind == "b":
        return Coded(("False", "True"), np.where(missing, -1, values))
    objects = [None if gap else value for value, gap in zip(values, missing, strict=True)]
    return from_objects(keeping_figures(objects))


def _from_pandas(array: Any) -> Run:
    if array.dtype.name == "category":
        return from_codes(list(array.categories), np.asarray(array.codes), is_ordered=True)
    if isinstance(array, loaded_type("pint_pandas.PintArray")):
        return _in_unit(_from_pandas(array.data), array.dtype)  # type: ignore[attr-defined]
    if hasattr(getattr(array.dtype, "pyarrow_dtype", None), "index_type"):  # A dictionary.
        return from_arrow(array.__arrow_array__())
    if getattr(array.dtype, "storage", "") == "pyarrow" and array.dtype.name in ("str", "string"):
        return from_arrow(array.__arrow_array__())
    missing = np.asarray(array.isna())
    if array.dtype.name.startswith("Sparse[float"):
        return _from_numpy(np.asarray(array).astype(array.dtype.subtype), missing)
    dtype = getattr(array.dtype, "numpy_dtype", None)
    if dtype is not None and dtype.kind in "fiub":
        return _from_numpy(array.to_numpy(dtype, na_value=dtype.type(0)), missing)
    return _from_numpy(np.asarray(array, object), missing)


def _from_polars(series: Any) -> Run:
    kind, missing = type(series.dtype).__name__, series.is_null().to_numpy()
    if kind == "Enum":
        codes = series.to_physical().cast(int).fill_null(-1).to_numpy()
        return Coded(series.dtype.categories.to_list(), codes)
    if kind == "Categorical":
        labels = series.drop_nulls().unique().to_list()
        code_of = {label: code for code, label in enumerate(labels)}
        codes = np.array([code_of.get(label, -1) for label in series.to_list()], np.intp)
        return from_codes(labels, codes, is_ordered=False)
    if kind == "Boolean":
        return _from_numpy(series.fill_null(False).to_numpy(), missing)
    if series.dtype.is_float() or (series.dtype.is_integer() and "128" not in kind):
        return _from_numpy(series.fill_null(0).to_numpy(), missing)
    return from_objects(keeping_figures(series.to_list()))
