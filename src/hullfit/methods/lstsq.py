"""`lstsq`."""

from __future__ import annotations

import threading
from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from hullfit.arithmetic.intervals.contraction import TAU_ABS, TAU_REL
from hullfit.arithmetic.intervals.matrix import MatrixLike
from hullfit.language.specs import SpecLike
from hullfit.methods.allowance import Progress
from hullfit.methods.arguments import problem_source
from hullfit.methods.fit import Fit
from hullfit.methods.random.fit import fit_of
from hullfit.methods.settings import PROBABILITY, Method
from hullfit.stages import limited


def lstsq(
    X: MatrixLike,
    y: MatrixLike,
    method: Method = "auto",
    tol: float = 1e-3,
    *,
    names: Sequence[str] | None = None,
    errors: Mapping[Any, SpecLike] | None = None,
    groups: Mapping[str, ArrayLike] | None = None,
    lags: Mapping[Any, tuple[int | str, int]] | None = None,
    exact_fit: bool = False,
    probability: float = PROBABILITY,
    budget: int | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
    stop: threading.Event | None = None,
    tau_rel: float = TAU_REL,
    tau_abs: float = TAU_ABS,
) -> Fit:
    """Bounds the least-squares solutions for all X and y within the given intervals.

    Args:
        X: n × p, an `IntervalMatrix` or anything that makes one.
        y: n values, likewise. The more precise arithmetic of the two is used.
        method: "fast" is the norm bound. "sharp" refines it until the excess is at most `tol` or
            its budget ends, and "auto" does so on a smaller budget. "gay" and "normal" are the
            two methods of Gay's paper.
        tol: the excess at which refinement stops.
        names: the names of X's columns. Those of a data frame are used by default.
        errors: a spec for some columns, as for `fit`, such as `{"y": "outliers:3,5",
            1: "offset:0.01@batch"}`. A column is given by its name, its position in X, or "y".
            The errors are added to the intervals, and a percentage covers every value in one.
        groups: a label for each row, under the name that a spec has after `@`.
        lags: columns that repeat another's readings. `{1: ("y", 2)}` says that column 1 is y two
            rows earlier. They must agree exactly, and the errors of y are then those of both.
        exact_fit: count only the X and y for which Xb = y has a solution. Such ranges assume
            that the model is exact, and shrink with more rows.
        probability: with `random` errors, the least probability with which each range holds.
        budget: the work that one request for bounds may take, in units of about a microsecond.
            It is counted, not timed, so results repeat.
        time_limit: seconds after which one request stops refining, or gives up long inner bounds.
        progress: called as `progress(work done, budget, worst excess)` during refinement.
        stop: a `threading.Event` that ends refinement when set.
        tau_rel, tau_abs: when Gay's iteration for the scaling D stops.

    Returns:
        A `Fit`, whose `coef` has the bounds on the coefficients. No intercept is added.

    Raises:
        InputError: for malformed input.
        NoEnclosureError: if the method cannot prove that every X has full rank. With
            `exact_fit`, if there is no such X and y; its `growth` and `rows` then say why.

    Example:
        >>> import hullfit as hf
        >>> X = hf.IntervalMatrix.from_midrad([[1, 1], [1, 2], [1, 4]], [0, "0.01"])
        >>> y = hf.IntervalMatrix.from_midrad(["2.1", "3.9", "8.2"], "0.05")
        >>> slope = hf.lstsq(X, y).coef[1]
        >>> round(slope.lo, 2), round(slope.hi, 2)
        (2.0, 2.1)
    """
    limits = {"budget": budget, "time_limit": time_limit, "progress": progress, "stop": stop}
    options = {"tau_rel": tau_rel, "tau_abs": tau_abs, "probability": probability}
    with limited(time_limit, stop):
        source = problem_source(X, y, names, errors, groups, lags)
        return fit_of(source, method, tol, exact_fit=exact_fit, **options, **limits)
