"""What a container says about its entries: the labels of its rows and columns, and its units.

A matrix goes by position and has no unit. So containers that are used together must agree in
these, or the matrix would not be the one that the user means.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hullfit.arithmetic.rounding.containers import OWN_MATRIX, QUANTITY, as_array, is_a, place
from hullfit.arithmetic.rounding.number_types import loaded_type, unit_of
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.errors import InputError
from hullfit.storage.dask_arrays import is_dask


def row_labels(*given: object) -> Any:
    """The first pandas index among these, or None. A matrix remembers the one it was made from."""
    for values in given:
        if is_a(values, "pandas.DataFrame", "pandas.Series"):
            return values.index  # type: ignore[attr-defined]
        if is_a(values, OWN_MATRIX) and (known := vars(values).get("_row_labels")) is not None:
            return known
    return None


def check_same_rows(parts: Mapping[str, object]) -> None:
    """Refuses pandas objects, given by name, that are as long as each other but labelled apart."""
    indexes = [(name, x) for name, part in parts.items() if (x := row_labels(part)) is not None]
    for name, index in indexes[1:]:
        first, wanted = indexes[0]
        if len(index) == len(wanted) and not index.equals(wanted):
            raise InputError(
                f"{first} and {name} have different indexes, so their rows may not belong together;"
                " align them with reindex(), or match them by position with to_numpy()"
            )


def check_same_columns(parts: Mapping[str, object]) -> None:
    """Refuses the same names of columns in different orders. A Series counts as one row."""
    orders: dict[frozenset[object], tuple[str, list[object]]] = {}
    for name, part in parts.items():
        labels = _column_labels(part)
        first, wanted = orders.setdefault(frozenset(labels), (name, labels))
        if labels != wanted:
            raise InputError(
                f"{first} and {name} have the same columns in different orders; put them in one"
            )


def check_column_order(values: object, names: Sequence[str], name: str) -> None:
    """Refuses a container that has the columns of X, which are these, in another order."""
    labels = list(map(str, _column_labels(values)))
    if labels != list(names) and sorted(labels) == sorted(names):
        raise InputError(
            f"X and {name} have the same columns in different orders; put them in that of X"
        )


def paired(first: Any, second: Any, names: tuple[str, str]) -> tuple[Any, Any]:
    """The two halves of a statement, such as lo and hi, checked together and without units.

    Plain numbers in the second are taken in the units of the first.
    """
    if second is None:
        return without_units(first, names[0])[0], None
    parts = dict(zip(names, (first, second), strict=True))
    is_by_column = is_a(second, "pandas.Series") and getattr(first, "ndim", None) == 2
    (check_same_columns if is_by_column else check_same_rows)(parts)
    if not is_a(first, "pandas.Series"):
        check_same_columns(parts)
    first, units = without_units(first, names[0])
    second, others = without_units(second, names[1], is_row=len(units) > 1)
    if len(units) == len(others) or 1 in (len(units), len(others)):
        for unit, other in np.broadcast(units, others):
            # The radius of a temperature in degrees is a difference of degrees.
            if other is not None and other not in (unit, f"delta_{unit}"):
                raise InputError(
                    f"{names[1]} is in {other}, but {names[0]} is in {unit or 'no unit'}; "
                    "convert them to one unit"
                )
    return first, second


def without_units(values: Any, name: str, is_row: bool = False) -> tuple[Any, Array]:
    """The magnitudes of quantities, and the unit (or None) of each column, or one for all.

    A vector is one column, unless it `is_row`.
    """
    if is_a(values, QUANTITY):
        return values.magnitude, np.array([unit_of(values)], object)
    if is_a(values, "astropy.units.Quantity", "astropy.table.Column"):
        return values.value, np.array([str(values.unit or "") or None], object)
    none, kind = np.array([None]), loaded_type(QUANTITY)
    if not kind or is_a(values, OWN_MATRIX, "numpy.memmap") or is_dask(values):
        return values, none
    cells = as_array(values, name)
    kinds = set(map(type, cells.flat)) if cells.dtype == object else ()
    if not any(issubclass(each, kind) for each in kinds):
        return cells, none
    sizes, units = cells.copy(), np.empty(cells.shape, object)
    has_rows = cells.ndim > is_row
    for index, cell in np.ndenumerate(cells):
        if is_a(cell, QUANTITY):
            sizes[index], units[index] = cell.magnitude, unit_of(cell)
        top = (0, *index[1:]) if has_rows else index
        if units[index] != units[top]:
            raise InputError(
                f"{name}{place(index)} is in {units[index] or 'no unit'}, but {name}{place(top)} "
                f"is in {units[top] or 'no unit'}; convert each column to one unit"
            )
    return sizes, np.ravel(units[:1] if has_rows else units)


def _column_labels(values: Any) -> list[object]:
    if is_a(values, "pandas.DataFrame", "polars.DataFrame"):
        return list(values.columns)
    if is_a(values, "pyarrow.Table", "pyarrow.RecordBatch"):
        return list(values.column_names)
    return list(values.index) if is_a(values, "pandas.Series") else []
