"""Checks the matrices that users pass, and turns them into sources of rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from hullfit.enclosure.matrix_source import MatrixSource
from hullfit.enclosure.rows import Source
from hullfit.errors import InputError
from hullfit.intervals.matrix import IntervalMatrix, from_stated, in_one_arithmetic
from hullfit.intervals.reading import refuse_where
from hullfit.intervals.stated import Stated


def problem_source(X: Any, y: Any, names: Sequence[str] | None) -> Source:
    if names is None and hasattr(X, "columns"):
        names = list(X.columns)
    precise = [part for part in (X, y) if isinstance(part, IntervalMatrix)]
    prec = in_one_arithmetic(precise)[0].prec if precise else None
    X, y = _finite(X, "X", prec), _finite(y, "y", prec)
    if y.ndim == 2 and y.shape[1] == 1:
        y = y[:, 0]
    check_shapes(X.shape, y.shape)
    return MatrixSource(X, y, column_names(names, X.shape[1]))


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
    if isinstance(names, str) or len(names) != count:
        raise InputError(f"names is {names!r}; give a list of {count}, one for each column of X")
    return [*map(str, names), "y"]


def forms_source(C: Any, unknowns: int, prec: int | None) -> Source:
    if hasattr(C, "witness") and hasattr(C, "map"):
        return cast(Source, C)
    forms = _finite(C, "C", prec)
    if forms.ndim not in (1, 2) or forms.shape[-1] != unknowns:
        raise InputError(
            f"C has shape {forms.shape}; give rows of {unknowns}, one for each coefficient"
        )
    return MatrixSource(
        forms[None] if forms.ndim == 1 else forms, None, column_names(None, unknowns)[:-1]
    )


def _finite(values: Any, name: str, prec: int | None) -> IntervalMatrix:
    stated = Stated.from_bounds(values, name=name)
    if stated.high is not stated.low:
        message = name + "{place} is unbounded; give finite bounds for it"
        refuse_where(
            lambda low, high: (low == -np.inf) | (high == np.inf),
            [stated.low, stated.high],
            message,
        )
    return from_stated(stated, prec)
