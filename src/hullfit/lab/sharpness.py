"""`sharpness`, and the `Sharpness` that it returns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Literal, Unpack

from numpy.typing import ArrayLike

from hullfit.api.arguments import ReadKeywords, TableLike
from hullfit.arithmetic.intervals.matrix import MatrixLike, exact_box_of
from hullfit.display.document import Displayed, Section
from hullfit.display.wording import suggest
from hullfit.errors import InputError
from hullfit.hints import OnDemand
from hullfit.lab.comparing import Miss
from hullfit.lab.plan import Methods, Scale, SweepPlan
from hullfit.lab.sheets import sharpness_csv, sharpness_sections
from hullfit.lab.sweep import ScaleResult, SweepRow, sweep
from hullfit.methods.arguments import problem_source
from hullfit.pickling import State, Versioned
from hullfit.regression.data.assumptions import Errors
from hullfit.regression.regression import Regression
from hullfit.report import files
from hullfit.sources.matrices import hulls
from hullfit.sources.protocols import RowSource
from hullfit.storage.paths import PathLike
from hullfit.tables import ReadOptions

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib import axes
else:
    pd, axes = OnDemand("pandas"), OnDemand("matplotlib.axes")

_SWEEP_OPTIONS = ("scales", "methods", "trials", "seed", "tol", "budget")
_READING = tuple(ReadKeywords.__annotations__)


class SweepKeywords(ReadKeywords, total=False):
    """What `sharpness` passes on: the first three as for `lstsq`, and the rest as for `fit`."""

    names: Sequence[str] | None
    groups: Mapping[str, ArrayLike] | None
    lags: Mapping[Any, tuple[int | str, int]] | None
    weights: str | ArrayLike | None
    drop_missing: bool
    prec: int | None


def sharpness(
    X: MatrixLike | str,
    y: MatrixLike | TableLike,
    errors: Errors = None,
    *,
    scales: Scale | Iterable[Scale] | None = None,
    methods: Methods | None = None,
    trials: int | None = None,
    seed: int = 0,
    tol: float = 1e-3,
    budget: int | None = None,
    **options: Unpack[SweepKeywords],
) -> Sharpness:
    """Scale the errors up and down, and measure how sharp each enclosure method is.

    Call it as `sharpness(X, y)` with intervals, as for `lstsq`, or as
    `sharpness(formula, data, errors)`, as for `fit`.

    Args:
        X, y: interval matrices; or a formula and a table.
        errors: the error of each column, as for `fit` or for `lstsq`.
        scales: multiples of the stated errors. By default 1/8, 1/4, 1/2, 1, 2 and 4.
        methods: names of methods and functions, or a dict from labels to them. By default
            "normal", "gay", "fast" and "auto". A function gets X and y as `IntervalMatrix`, and
            returns bounds on the coefficients: an `IntervalMatrix`, or a tuple (lo, hi). To
            refuse, it returns None or raises `NoEnclosureError`.
        trials: simulated fits a scale for the bias; 0 leaves it out. By default 10000, and fewer
            for large tables.
        seed: that of the simulation.
        tol, budget: as for `lstsq`. They also govern the search for inner bounds.
        **options: with intervals, `names`, `groups` and `lags`. With a formula, `weights`,
            `drop_missing`, `prec` and the reading options of `fit`.

    Returns:
        A `Sharpness`, with each method's bounds at each scale.

    Raises:
        InputError: for malformed input. A method that refuses or fails only marks its rows.

    Example:
        >>> import hullfit as hf
        >>> X = hf.IntervalMatrix.from_midrad([[1], [2]], 0.1)
        >>> methods = {"fast": "fast", "guess": lambda X, y: ([0.99], [1.01])}
        >>> lab = hf.sharpness(X, [1, 2], scales=[1], methods=methods, trials=0)
        >>> lab.to_frame()["status"].tolist()
        ['ok', 'missed']
        >>> [miss.side for miss in lab.misses]
        ['lo', 'hi']
    """
    given = dict(options)
    problem = _formula(X, y, errors, given) if isinstance(X, str) else _rows(X, y, errors, given)
    return run(SweepPlan.checked(problem, scales, methods, trials, seed, tol, budget))


def run(plan: SweepPlan, *, keep_finished: bool = False) -> Sharpness:
    """With `keep_finished`, Ctrl-C after the first scale gives the scales that are finished."""
    levels: list[ScaleResult] = []
    try:
        for level in sweep(plan):
            levels.append(level)
    except KeyboardInterrupt:
        if not (keep_finished and levels):
            raise
    return Sharpness(levels, plan.inputs)


def levels_of(result: Sharpness) -> Sequence[ScaleResult]:
    return result._levels


class Sharpness(Displayed, Versioned):
    """The result of a sweep. Every method is measured against the same proved inner bounds."""

    _KIND = "sharpness"

    def __init__(self, levels: Sequence[ScaleResult], inputs: Sequence[str]) -> None:
        self._levels, self._inputs = levels, inputs

    @property
    def misses(self) -> list[Miss]:
        """Each bound that data within the errors are proved to break, with those data."""
        return [miss for level in self._levels for miss in level.misses]

    def to_frame(self, worst: bool = False) -> pd.DataFrame:
        """The figures of the sweep, as a pandas frame with a row a scale, method and coefficient.

        `status` is "ok", "missed" (proved wrong), "unchecked", "refused" or "failed", and `note`
        says why. `lo` and `hi` are the method's bounds, `inner_lo` and `inner_hi` the best inner
        ones, and `excess` is outer width / inner width − 1. `e` and the `rho` columns are
        nonlinearity indices, and `bias` is relative. NaN stands where there is no figure.

        Args:
            worst: keep only the coefficient on which each method does worst at each scale.
        """
        import pandas as pd

        levels = (level.worst() if worst else level.rows for level in self._levels)
        return pd.DataFrame([row for rows in levels for row in rows])

    def to_csv(self, path: PathLike) -> None:
        """Save the whole frame, safe for a spreadsheet.

        Args:
            path: the file to write or replace.

        Raises:
            InputError: if it cannot be written, or is the file of data.
        """
        files.write_text(path, sharpness_csv(self._levels), self._inputs)

    def plot(
        self,
        quantity: Literal[
            "excess", "excess_over_rho_q", "outer_width", "seconds", "bias"
        ] = "excess",
        against: Literal["scale", "e", "rho_s", "rho_q", "rho_n"] = "rho_q",
        *,
        method: str | None = None,
        ax: axes.Axes | None = None,
    ) -> axes.Axes:
        """Draw one column of `to_frame` against the size of the errors, and return the axes.

        Args:
            quantity: the column to draw. "outer_width" needs a `method`.
            against: the column that measures the size of the errors.
            method: draw each coefficient under the method of this label. By default each method
                is drawn at its worst coefficient.
            ax: the axes to draw on; by default, those of a new pyplot figure.
        """
        from hullfit.lab.drawing import plot_sweep

        return plot_sweep(self._levels, quantity, against, method, ax)

    def _sections(self) -> list[Section]:
        return sharpness_sections(self._levels)

    def _state(self) -> State:
        levels = [(list(map(asdict, level.rows)), level.misses) for level in self._levels]
        return {"levels": levels, "inputs": list(self._inputs)}

    @classmethod
    def _restored(cls, state: State, version: int) -> Sharpness:
        levels = [
            ScaleResult([SweepRow(**row) for row in rows], misses)
            for rows, misses in state["levels"]
        ]
        return cls(levels, state["inputs"])


def _formula(formula: str, data: Any, errors: Errors, options: dict[str, Any]) -> Regression:
    _refuse_unknown(options, ["weights", "drop_missing", "prec", *_READING], "a formula")
    reading = ReadOptions(**{name: options.pop(name) for name in _READING if name in options})
    return Regression(formula, data, errors, reading, **options)


def _rows(X: Any, y: Any, errors: Errors, options: dict[str, Any]) -> RowSource:
    _refuse_unknown(options, ["names", "groups", "lags"], "matrices")
    source = problem_source(X, y, options.pop("names", None), errors, **options)
    stated = exact_box_of(hulls(source))
    has_radius = stated.radius is not None and stated.radius.any()
    if not (has_radius or (stated.low != stated.high).any()):
        raise InputError(
            "X and y must carry the errors to be scaled; build them with "
            "IntervalMatrix.from_midrad, or give errors"
        )
    return source


def _refuse_unknown(options: dict[str, Any], known: list[str], kind: str) -> None:
    for name in sorted(options.keys() - known):
        hint = suggest(name, [*known, *_SWEEP_OPTIONS, "errors"])
        raise InputError(f"sharpness has no option {name!r} for {kind}.{hint}")
