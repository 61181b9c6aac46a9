"""`fit`, and the `Model` that it returns."""

from __future__ import annotations

import threading
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

from hullfit.arithmetic.rounding.numbers import Array
from hullfit.display.document import Displayed, Section, Summary, as_text
from hullfit.display.wording import suggest
from hullfit.errors import InputError
from hullfit.regression.data.assumptions import Assumption, Errors
from hullfit.regression.questions.analysis import Analysis, Forecasts, Outcome
from hullfit.regression.questions.margin import Margin
from hullfit.regression.questions.verdicts import Claim, Verdict
from hullfit.regression.regression import Regression
from hullfit.regression.rows.source import FormulaSource
from hullfit.report import files
from hullfit.report.claims import claim_section
from hullfit.report.csv import table_csv
from hullfit.report.results import Results
from hullfit.report.summary import errors_section, fit_sections, heading
from hullfit.tables import ReadOptions, Table, read_table
from hullfit.tables.new_tables import path_of, read_new_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from hullfit.diagnostics.diagnosis import Diagnosis
    from hullfit.methods.fit import Bounds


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
    options = ReadOptions(**reading)
    table = read_table(data, options)
    regression = Regression(
        formula, table, errors, weights=weights, drop_missing=drop_missing, prec=prec
    )
    limits = {"budget": budget, "time_limit": time_limit}
    analysis = Analysis(regression, method, tol, progress=progress, stop=stop, **limits)
    given = {"errors": errors, "weights": weights, "drop_missing": drop_missing or None}
    given |= {"method": method, "tol": tol, "prec": prec, **limits, **reading}
    keywords = ", ".join(f"{name}={value!r}" for name, value in given.items() if value is not None)
    return Model(analysis, options, path_of(data), f"hullfit.fit({formula!r}, data, {keywords})")


class Model(Displayed):
    """A fitted formula."""

    def __init__(
        self, analysis: Analysis, options: ReadOptions, path: str | None, call: str
    ) -> None:
        self._analysis, self._regression = analysis, analysis.regression
        self._options, self._path, self._call = options, path, call
        self._inputs = {path} if path else set()  # the files that no output may replace

    @property
    def coef(self) -> Bounds:
        """The bounds on the coefficients. A witness is a dict of columns that can be refitted."""
        return self._analysis.fit.coef

    @property
    def names(self) -> list[str]:
        return list(self._regression.names)

    @property
    def response(self) -> str:
        """What forecasts are of: "log(y)" for the formula "log(y) ~ x"."""
        return self._regression.source.names[-1]

    @property
    def errors(self) -> dict[str, Assumption]:
        """The error assumed for each variable, as `.spec` and in `.words`."""
        return dict(self._regression.errors)

    @property
    def dropped(self) -> int:
        """The number of rows left out for missing values."""
        return self._regression.dropped

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed or skipped in reading the table."""
        return self._regression.table.notes

    def predict(self, new: Any, errors: Errors = None) -> Bounds:
        """Bounds on the forecast of `response` at each new row.

        The new rows have the errors of the fitted columns, unless `errors` says otherwise.
        """
        return self._analysis.fit.enclose(self._rows(new, errors))

    def check(
        self, claim: str, at: Any = None, margin: bool = False, *, errors: Errors = None
    ) -> Check:
        """Decide a linear claim such as "x1 - x2 <= 1.5", or "y > 100" at every row of `at`.

        `errors` are those of the rows `at`, as in `predict`.
        """
        rows = None if at is None else self._rows(at, errors)
        outcome = self._analysis.check(Claim.read(claim, self._regression, rows), margin)
        return Check(outcome, self._inputs)

    def error_budget(self, at: Any = None, errors: Errors = None) -> pd.DataFrame:
        """Each variable's first-order share of the width of each coefficient, or forecast `at`."""
        import pandas as pd

        rows = None if at is None else self._rows(at, errors)
        index = self.names if rows is None else range(rows.count)
        return pd.DataFrame(self._analysis.error_budget(rows), index=index)

    def to_frame(self) -> pd.DataFrame:
        """The fields of `coef`, with a row for each coefficient."""
        import pandas as pd

        columns = ("estimate", "lo", "hi", "inner_lo", "inner_hi", "excess")
        return pd.DataFrame({name: getattr(self.coef, name) for name in columns}, index=self.names)

    def diagnose(self) -> Diagnosis:
        """Collinearity diagnostics of the design matrix, with the assumed errors."""
        from hullfit.regression.questions.diagnosing import diagnosis_of

        return diagnosis_of(self._regression)

    def summary(self) -> str:
        """The assumed errors and the table of coefficients. A notebook shows it as HTML."""
        sections = [heading(self._regression), *fit_sections(Results(self._analysis))]
        return Summary(as_text(sections), sections)

    def plot(self, ax: Axes | None = None) -> Axes:
        """The data and the band of forecasts if there is one predictor, else the coefficients.

        `hullfit.plots` has these and the other plots, with their options.
        """
        from hullfit.regression.questions.curves import Curve, is_one_curve
        from hullfit.report.drawings import forecast, ranges, style

        if is_one_curve(self._regression):
            ax = style.axes_or_new(ax)
            forecast.draw_forecast(ax, self._analysis.fit, Curve(self._regression, None, {}), None)
        else:
            ax = style.axes_or_new(ax, len(self.names))
            ranges.draw_ranges(ax, self.coef, self.names, range(len(self.names)))
        return ax

    def to_html(
        self,
        path: files.PathLike,
        claims: Iterable[str] = (),
        at: Any = None,
        *,
        errors: Errors = None,
    ) -> None:
        """Save one self-contained page, with the verdicts on `claims` and the forecasts `at`.

        `errors` are those of the rows `at`. A file that the model has read is never replaced.
        """
        from hullfit.report.page import fit_page

        table = None if at is None else self._table(at)
        files.check_destination(path, self._inputs)
        rows, assumed = (None, {}) if table is None else self._regression.new_rows(table, errors)
        texts = [claims] if isinstance(claims, str) else claims
        parsed = [Claim.read(text, self._regression, rows) for text in texts]
        results = Results(
            self._analysis,
            None if table is None else Forecasts(self._analysis.fit.enclose(rows), assumed, table),
            [self._analysis.check(claim, margin=False) for claim in parsed],
        )
        files.write_text(path, fit_page(results, self._call), self._inputs)

    def _sections(self) -> list[Section]:
        return [
            heading(self._regression),
            errors_section(self._regression.errors),
            *self.coef._sections(),
        ]

    def _rows(self, new: Any, errors: Errors) -> FormulaSource:
        return self._regression.new_rows(self._table(new), errors)[0]

    def _table(self, new: Any) -> Table:
        self._inputs.update(filter(None, [path_of(new)]))
        return read_new_table(new, self._options, self._path)


class Counterexample(dict[str, Array]):
    """A table within the stated errors that breaks a claim: exact fractions, and labels.

    Attributes:
        at: for a claim about a forecast, the values of the new row; otherwise None.
    """

    def __init__(
        self, data: Mapping[str, Array], at: dict[str, Array] | None, inputs: Collection[str]
    ) -> None:
        super().__init__(data)
        self.at, self._inputs = at, inputs

    def to_csv(self, path: files.PathLike) -> None:
        """Save every digit. Refuses to replace a file that the model was read from."""
        files.write_text(path, table_csv(self), self._inputs)


@dataclass(frozen=True, repr=False, eq=False)
class Check(Displayed):
    """The answer to a claim. It is true only if the claim is proved."""

    _outcome: Outcome
    _inputs: Collection[str]

    @property
    def claim(self) -> str:
        return self._outcome.claim.text

    @property
    def verdict(self) -> Verdict:
        """One of "proved", "refuted" and "undecided"."""
        return self._outcome.finding.verdict

    @property
    def bounds(self) -> Bounds:
        """The one quantity that settles the claim, narrowed only as far as that needed."""
        return self._outcome.finding.bounds

    @property
    def row(self) -> int | None:
        """For a claim about forecasts, the position of the row that `bounds` belongs to."""
        return self._outcome.finding.row

    @property
    def margin(self) -> Margin | None:
        return self._outcome.margin

    @cached_property
    def counterexample(self) -> Counterexample | None:
        finding = self._outcome.finding
        if self.verdict != "refuted":
            return None
        return Counterexample(finding.data(), finding.new_row(), self._inputs)

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def _sections(self) -> list[Section]:
        return [claim_section(self._outcome)]
