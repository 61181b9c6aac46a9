"""`fit`."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import fields
from typing import Any

from hullfit.api.model import Model
from hullfit.display.wording import suggest
from hullfit.errors import InputError
from hullfit.regression.data.assumptions import Errors
from hullfit.regression.regression import Regression
from hullfit.tables import ReadOptions


def fit(
    formula: str,
    data: Any,
    errors: Errors = None,
    *,
    weights: str | None = None,
    drop_missing: bool = False,
    method: str = "auto",
    tol: float = 1e-3,
    prec: int | None = None,
    budget: int | None = None,
    time_limit: float | None = None,
    progress: Callable[[int, int, float], None] | None = None,
    stop: threading.Event | None = None,
    **reading: Any,
) -> Model:
    """Fit a formula by least squares, with proved ranges over the stated measurement errors.

    Args:
        formula: such as ``"y ~ x1 + log(x2) + C(site)"``.
        data: a file's path, an open file, a pandas or polars frame, or a dict of columns.
        errors: a spec for each column, such as ``{"x1": 0.5, "x2": "2%"}``. The key ``"*"``, or
            one spec alone, replaces the default ``"digits"``.
        weights: the name of a column of exact weights.
        drop_missing: leave out rows with missing values instead of refusing them.
        method, tol, budget, time_limit, progress, stop: as for `lstsq`.
        prec: bits of precision, or None for float64.
        reading: how to read a file, where that is not to be detected: `encoding`, `delimiter`,
            `decimal`, `thousands`, `header_row`, `sheet`, `skip_footer`, `comment` and
            `missing_values`.

    Raises:
        InputError: the formula, the table or a spec is at fault.
        NoEnclosureError: no bound could be proved.
    """
    known = [field.name for field in fields(ReadOptions)]
    for name in reading.keys() - known:
        raise InputError(f"fit has no option {name!r}.{suggest(name, [*known, 'errors'])}")
    regression = Regression(
        formula,
        data,
        errors,
        ReadOptions(**reading),
        weights=weights,
        drop_missing=drop_missing,
        prec=prec,
    )
    limits = {"budget": budget, "time_limit": time_limit}
    given = {"errors": errors, "weights": weights, "drop_missing": drop_missing or None}
    given |= {"method": method, "tol": tol, "prec": prec, **limits, **reading}
    keywords = ", ".join(f"{name}={value!r}" for name, value in given.items() if value is not None)
    call = f"hullfit.fit({formula!r}, data, {keywords})"
    model = Model(regression, call, method=method, tol=tol, progress=progress, stop=stop, **limits)
    _ = model._fit  # A refusal is raised here, and not by the first question.
    return model
