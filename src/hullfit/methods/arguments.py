"""Checks the matrices that users pass, and turns them into sources of rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Sized
from typing import Any, cast

import numpy as np

from hullfit.arithmetic.intervals.exact_box import ExactBox
from hullfit.arithmetic.intervals.lazy_box import LazyBox, state_bounds
from hullfit.arithmetic.intervals.matrix import (
    IntervalMatrix,
    exact_box_of,
    from_box,
    greatest_precision,
    hstack,
)
from hullfit.arithmetic.rounding.labels import check_same_rows
from hullfit.errors import InputError
from hullfit.sources.absorbed import reported
from hullfit.sources.lazy_matrices import LazySource
from hullfit.sources.matrices import MatrixSource
from hullfit.sources.protocols import FormSource, RowSource


def problem_source(
    X: Any,
    y: Any,
    names: Sequence[str] | None,
    errors: Any = None,
    groups: Any = None,
    lags: Any = None,
) -> RowSource:
    labels = groups.items() if isinstance(groups, Mapping) else ()
    check_same_rows({"X": X, "y": y} | {f"the group {name!r}": each for name, each in labels})
    plain = _plain_source(X, y, names)
    if errors is None and groups is None and lags is None:
        return plain
    from hullfit.sources.tied.stating import with_errors

    return with_errors(plain, errors, groups, lags)


def _plain_source(X: Any, y: Any, names: Sequence[str] | None) -> MatrixSource | LazySource:
    if names is None and hasattr(X, "columns"):
        names = list(X.column_names if hasattr(type(X), "column_names") else X.columns)
    prec = greatest_precision([X, y])
    parts = state_bounds(X, name="X"), state_bounds(y, name="y")
    X, y = (from_box(part, prec) for part in parts)
    check_shapes(X.shape, y.shape[:1] if y.shape[1:] == (1,) else y.shape)
    names = column_names(names, X.shape[1])
    if all(isinstance(part, ExactBox) for part in parts):
        exact_box_of(X).refuse_unbounded("X")
        exact_box_of(y).refuse_unbounded("y")
        return MatrixSource(X, y if y.ndim == 1 else y[:, 0], names)
    X, y = (LazyBox.of(part) if isinstance(part, ExactBox) else part for part in parts)
    return LazySource(X, y, names, prec)


def check_shapes(X: tuple[int, ...], y: tuple[int, ...]) -> None:
    if X[:1] == (0,):
        raise InputError("X has no rows; give at least as many rows as columns")
    if len(X) != 2:
        raise InputError(f"X has shape {X}; give a matrix, such as X.reshape(-1, 1) for one column")
    if y != X[:1]:
        raise InputError(f"y has shape {y} but X has shape {X}; give one y for each row of X")
    if not X[1]:
        raise InputError("X has no columns; give at least one")
    if X[0] < X[1]:
        raise InputError(
            f"X has {X[0]} rows and {X[1]} columns, so the solution is not unique; "
            "add rows or drop columns"
        )


def column_names(names: Sequence[str] | None, count: int) -> list[str]:
    """Those of X's columns, then that of the response."""
    if names is None:
        names = [f"column {j}" for j in range(count)]
    if isinstance(names, str) or not isinstance(names, Sized) or len(names) != count:
        raise InputError(f"names is {names!r}; give a list of {count}, one for each column of X")
    return [*map(str, names), "y"]


def forms_for(C: Any, rows: RowSource) -> FormSource:
    """Weights of the reported coefficients alone get zeros for the others."""
    unknowns, prec = len(rows.names) - 1, rows.numbers.prec
    if reported(rows) < unknowns and not hasattr(type(C), "witness"):
        C = from_box(ExactBox.from_bounds(C, name="C"), prec)
        if C.shape[-1:] == (reported(rows),):
            zeros = np.zeros((*C.shape[:-1], unknowns - reported(rows)))
            C = hstack([C, IntervalMatrix(zeros, prec=prec)])
    return forms_source(C, unknowns, prec)


def forms_source(C: Any, unknowns: int, prec: int | None) -> FormSource:
    # Ask the class, because a data frame has an attribute for each of its columns.
    if hasattr(type(C), "witness") and hasattr(type(C), "map"):
        return cast(FormSource, C)
    forms = from_box(ExactBox.from_bounds(C, name="C"), prec)
    exact_box_of(forms).refuse_unbounded("C")
    if forms.ndim not in (1, 2) or forms.shape[-1] != unknowns:
        raise InputError(
            f"C has shape {forms.shape}; give rows of {unknowns}, one for each coefficient"
        )
    return MatrixSource(
        forms[None] if forms.ndim == 1 else forms, None, column_names(None, unknowns)[:-1]
    )
