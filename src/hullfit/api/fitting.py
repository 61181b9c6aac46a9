"""`fit`."""

from __future__ import annotations

import reprlib
import threading
from collections.abc import Sequence
from typing import Unpack

from numpy.typing import ArrayLike

from hullfit.api.arguments import ReadKeywords, TableLike
from hullfit.api.model import Model, fit_behind
from hullfit.display.wording import suggest
from hullfit.errors import InputError
from hullfit.methods.allowance import Progress
from hullfit.methods.settings import PROBABILITY, Method
from hullfit.regression.data.assumptions import Errors
from hullfit.regression.questions.chosen import chosen_positions
from hullfit.regression.regression import Regression
from hullfit.stages import limited
from hullfit.tables import ReadOptions

# An array of weights or radii is cut short in the call that a page repeats.
_brief = reprlib.Repr()
_brief.maxdict = _brief.maxstring = _brief.maxlong = _brief.maxother = 10_000


def fit(
    formula: str,
    data: TableLike,
    errors: Errors = None,
    *,
    weights: str | ArrayLike | None = None,
    drop_missing: bool = False,
    exact_fit: bool = False,
    only: str | Sequence[str] | None = None,
    std_errors: str = "ordinary",
    method: Method = "auto",
    tol: float = 1e-3,
    probability: float = PROBABILITY,
    prec: int | None = None,
    budget: int | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
    stop: threading.Event | None = None,
    **reading: Unpack[ReadKeywords],
) -> Model:
    """Fit a formula by least squares, with proved ranges over the stated measurement errors.

    Args:
        formula: such as ``"y ~ x1 + log(x2) + C(site)"``. It has an intercept unless ``0 +``
            removes it. Categories after a bar, as in ``"y ~ x | firm + year"``, are absorbed:
            fitted but not reported, with any number of levels.
        data: the table. A path or an open file of delimited text, xlsx or Parquet; a pandas,
            polars or Dask frame; an Arrow table; a structured array; or a dict of columns.
        errors: how far each column may be off, such as ``{"x1": 0.5, "x2": "2%", "n": "exact"}``.
            A column that is not named gets ``"digits"``, half of its finest printed digit, even
            if it holds whole numbers. The key ``"*"``, or one spec alone, replaces that default.
            A spec is a sum of parts, which may be shared or rare: ``"offset:0.005+digits"``,
            ``"gain:1%@batch"``, ``"outliers:3,5"``.
        weights: exact weights of 0 or more. The name of a column; an expression such as
            ``"1/x**2"``, computed from the values as recorded; or an array with one for each row
            of the table. A pandas Series is matched by its index.
        drop_missing: leave out rows with missing values instead of refusing them.
        exact_fit: count only the tables that the model fits without residual. Such ranges assume
            that the model is exact and that the errors explain all the scatter. They shrink with
            more rows.
        only: the coefficients to bound, by name. A category stands for all its levels. All are
            fitted, but `coef`, `names` and the reports have only these, and they get all the work.
        std_errors: those that `Model.std_errors` and the reports show: "ordinary", "robust" (HC1),
            "cluster:firm" or "cluster:firm,year". None of them is proved.
        method: "fast" takes a few passes over the rows. "sharp" narrows its ranges until their
            excess is at most `tol` or the budget ends, and "auto" does so on a smaller budget.
            "gay" and "normal" are the two classical methods. All five give proved bounds.
        tol: the excess to aim for: 0.001 is a range at most 0.1% wider than the true one.
        probability: with `random` errors, the least probability with which each range holds.
        prec: bits of precision, or None for float64.
        budget: the work that one request for bounds may take, in units of about a microsecond.
            It is counted, not timed, so results repeat.
        time_limit: seconds after which one call on the model stops narrowing, and gives up any
            inner bounds that would take long.
        progress: called as `progress(work done, budget, worst excess)` while narrowing.
        stop: an event that ends the narrowing when it is set. The bounds still hold.
        **reading: how to read a file. Each is detected unless it is given.

            - `encoding`: such as ``"cp1252"``.
            - `delimiter`: one character, ``"tab"`` or ``"space"``.
            - `decimal`, `thousands`: the marks in numbers.
            - `header_row`: the line with the names, from 1; 0 if there is none.
            - `sheet`: a workbook's sheet, by name or by number from 1.
            - `skip_footer`: how many lines at the end to leave out.
            - `comment`: what starts a comment line, or ``"none"``.
            - `missing_values`: the texts that mark one, as in ``"NA,-999"``.
            - `date_order`: of dates like 01/03/24, ``"dmy"``, ``"mdy"`` or ``"ymd"``.

    Returns:
        A `Model`. Its bounds are computed when they are first asked for.

    Raises:
        InputError: the formula, the table, a spec or a keyword is at fault.
        NoEnclosureError: no bound could be proved, as when the errors allow dependent columns.
            With `exact_fit`, if there is no such table; its `growth` and `rows` then say why.

    Example:
        >>> import hullfit as hf
        >>> table = {"x": [1, 2, 3, 4], "y": ["2.1", "3.9", "6.2", "7.8"]}
        >>> model = hf.fit("y ~ x", table, {"x": "exact", "y": 0.1})
        >>> round(model.coef["x"].lo, 3), round(model.coef["x"].hi, 3)
        (1.86, 2.02)
    """
    known = list(ReadKeywords.__annotations__)
    for name in reading.keys() - known:
        raise InputError(f"fit has no option {name!r}.{suggest(name, [*known, 'errors'])}")
    with limited(time_limit, stop):
        regression = Regression(
            formula,
            data,
            errors,
            ReadOptions(**reading),
            weights=weights,
            drop_missing=drop_missing,
            prec=prec,
            std_errors=std_errors,
        )
        limits: dict[str, object] = {
            "budget": budget,
            "time_limit": time_limit,
            "probability": probability,
        }
        given: dict[str, object] = {
            "errors": errors,
            "weights": weights,
            "drop_missing": drop_missing or None,
            "only": only,
            "std_errors": None if regression.noise.kind == "ordinary" else std_errors,
            "exact_fit": exact_fit or None,
        }
        given |= {"method": method, "tol": tol, "prec": prec, **limits, **reading}
        if not regression.source.errors.has_random_parts:
            del given["probability"]
        keywords = ", ".join(f"{k}={_brief.repr(v)}" for k, v in given.items() if v is not None)
        call = f"hullfit.fit({formula!r}, data, {keywords})"
        limits["only"] = None if only is None else chosen_positions(only, regression.names)
        model = Model(
            regression,
            call,
            method=method,
            tol=tol,
            exact_fit=exact_fit,
            progress=progress,
            stop=stop,
            **limits,
        )
        fit_behind(model)  # A refusal is raised here, and not by the first question.
    return model
