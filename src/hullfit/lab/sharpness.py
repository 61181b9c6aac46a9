"""`sharpness`, and the `Sharpness` that it returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from hullfit.display.document import Displayed, Section
from hullfit.display.wording import suggest
from hullfit.errors import InputError
from hullfit.lab.comparing import Miss
from hullfit.lab.plan import Methods, Plan, formula_source
from hullfit.lab.sheets import sharpness_csv, sharpness_sections
from hullfit.lab.sweep import Level, sweep
from hullfit.methods.arguments import problem_source
from hullfit.regression.data.assumptions import Errors
from hullfit.regression.regression import Regression
from hullfit.report import files
from hullfit.sources.matrices import hulls
from hullfit.sources.protocols import RowSource
from hullfit.storage.paths import path_of
from hullfit.tables import ReadOptions

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_SWEEP_OPTIONS = ("scales", "methods", "trials", "seed", "tol", "budget")
_READING = tuple(field.name for field in fields(ReadOptions))


def sharpness(
    X: Any,
    y: Any,
    errors: Errors = None,
    *,
    scales: Any = None,
    methods: Methods | None = None,
    trials: int | None = None,
    seed: int = 0,
    tol: float = 1e-3,
    budget: int | None = None,
    **options: Any,
) -> Sharpness:
    """Scale the errors up and down, and measure how sharp each enclosure method is.

    Call it as `sharpness(X, y)` with intervals, as for `lstsq`, or as
    `sharpness(formula, data, errors)`, as for `fit`.

    Args:
        scales: multiples of the stated errors. By default 1/8, 1/4, 1/2, 1, 2 and 4.
        methods: names of methods and functions, or a dict from labels to them. By default
            "normal", "gay", "fast" and "auto". A function gets X and y as `IntervalMatrix`, and
            returns bounds on the coefficients: an `IntervalMatrix`, or a tuple (lo, hi). To
            refuse, it returns None or raises `NoEnclosureError`.
        trials: simulated fits a scale for the bias; 0 leaves it out. By default 10000, and fewer
            for large tables.
        seed: that of the simulation.
        tol, budget: as for `lstsq`. They also govern the search for inner bounds.
        options: with intervals, `names`. With a formula, `weights`, `drop_missing`, `prec` and
            the reading options of `fit`.

    Raises:
        InputError: for malformed input. A method that refuses or fails only marks its rows.
    """
    if isinstance(X, str):
        source, path = _formula_rows(X, y, errors, options), path_of(y)
    else:
        source, path = _interval_rows(X, y, errors, options), None
    plan = Plan.checked(source, scales, methods, trials, seed, tol, budget)
    return Sharpness(list(sweep(plan)), [path] if path else [])


class Sharpness(Displayed):
    """The result of a sweep. Every method is measured against the same proved inner bounds."""

    def __init__(self, levels: Sequence[Level], inputs: Sequence[str]) -> None:
        self._levels, self._inputs = levels, inputs

    @property
    def misses(self) -> list[Miss]:
        """Each bound that data within the errors are proved to break, with those data."""
        return [miss for level in self._levels for miss in level.misses]

    def to_frame(self, worst: bool = False) -> pd.DataFrame:
        """A row for each scale, method and coefficient, or only for each `worst` coefficient."""
        import pandas as pd

        levels = (level.worst() if worst else level.rows for level in self._levels)
        return pd.DataFrame([row for rows in levels for row in rows])

    def to_csv(self, path: files.PathLike) -> None:
        """Save the whole frame, safe for a spreadsheet. Refuses to replace the file of data."""
        files.write_text(path, sharpness_csv(self._levels), self._inputs)

    def plot(
        self,
        quantity: str = "excess",
        against: str = "rho_q",
        *,
        method: str | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw each method at its worst coefficient, or each coefficient under one `method`.

        Args:
            quantity: "excess", "excess_over_rho_q", "outer_width", "seconds" or "bias".
            against: "scale", "e", "rho_s", "rho_q" or "rho_n".
        """
        from hullfit.lab.drawing import plot_sweep

        return plot_sweep(self._levels, quantity, against, method, ax)

    def _sections(self) -> list[Section]:
        return sharpness_sections(self._levels)


def _formula_rows(formula: str, data: Any, errors: Errors, options: dict[str, Any]) -> RowSource:
    _refuse_unknown(options, ["weights", "drop_missing", "prec", *_READING], "a formula")
    reading = ReadOptions(**{name: options.pop(name) for name in _READING if name in options})
    return formula_source(Regression(formula, data, errors, reading, **options))


def _interval_rows(X: Any, y: Any, errors: Errors, options: dict[str, Any]) -> RowSource:
    _refuse_unknown(options, ["names"], "matrices")
    source = problem_source(X, y, options.get("names"))
    stated = hulls(source)._box
    has_radius = stated.radius is not None and stated.radius.any()
    if errors is not None or not (has_radius or (stated.low != stated.high).any()):
        raise InputError(
            "X and y must carry the errors to be scaled; build them with "
            "IntervalMatrix.from_midrad, or give a formula, a table and errors"
        )
    return source


def _refuse_unknown(options: dict[str, Any], known: list[str], kind: str) -> None:
    for name in sorted(options.keys() - known):
        hint = suggest(name, [*known, *_SWEEP_OPTIONS, "errors"])
        raise InputError(f"sharpness has no option {name!r} for {kind}.{hint}")
