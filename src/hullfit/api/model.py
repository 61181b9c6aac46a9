"""A fitted formula, and the questions that it answers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeVar

from hullfit.api.arguments import TableLike
from hullfit.api.questions import read_questions
from hullfit.checking import as_list
from hullfit.display.document import Displayed, Items, Section, Summary, as_text
from hullfit.display.wording import counted
from hullfit.errors import InputError
from hullfit.hints import OnDemand
from hullfit.methods.bounds import Bounds
from hullfit.methods.fit import Fit, require_least_squares
from hullfit.methods.random.fit import fit_of
from hullfit.pickling import State, Versioned
from hullfit.regression.data.assumptions import Assumption, Errors
from hullfit.regression.questions.advice import Advice, advised, in_words, on_widths
from hullfit.regression.questions.error_budget import error_budget
from hullfit.regression.questions.standard_errors import standard_errors
from hullfit.regression.regression import NewRows, Regression
from hullfit.report import files
from hullfit.report.results import Forecasts, Question, Results
from hullfit.report.summary import (
    fit_sections,
    heading,
    left_out,
    opening,
    ranges_title,
    remarks,
)
from hullfit.stages import request
from hullfit.storage.paths import PathLike

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib import axes

    from hullfit.api import check as checks
    from hullfit.api import possibility
    from hullfit.diagnostics import diagnosis
    from hullfit.regression.questions.inverse import bounds as inverse
    from hullfit.regression.questions.verdicts import Claim
else:
    pd, axes = OnDemand("pandas"), OnDemand("matplotlib.axes")
    checks, possibility = OnDemand("hullfit.api.check"), OnDemand("hullfit.api.possibility")
    diagnosis = OnDemand("hullfit.diagnostics.diagnosis")
    inverse = OnDemand("hullfit.regression.questions.inverse.bounds")

B = TypeVar("B", bound=Bounds)


class Model(Displayed, Versioned):
    """What `fit` returns: a formula, a table and its errors, ready for questions.

    `coef`, `predict` and `check` give proved answers, or probable ones if some errors are
    random. `summary`, `plot` and `to_html` show them.
    `errors`, `notes` and `dropped` say what was assumed, and are worth reading first. No question
    changes a model, and it can be pickled.

    Example:
        >>> import hullfit as hf
        >>> table = {"x": [1, 2, 3, 4], "y": ["2.1", "3.9", "6.2", "7.8"]}
        >>> model = hf.fit("y ~ x", table, {"x": "exact", "y": 0.1})
        >>> model.names
        ['Intercept', 'x']
        >>> model.check("x > 1.8").verdict
        'proved'
    """

    _KIND = "model"

    def __init__(self, regression: Regression, call: str, **settings: Any) -> None:
        regression.require_response()
        rows, terms = regression.source.count, len(regression.names)
        if rows < terms:
            raise InputError(
                f"The model has {terms} coefficients, but the table has only "
                f"{counted(rows, 'usable row')}. Use fewer terms or more rows."
            )
        if settings.get("exact_fit") and regression.noise.kind != "ordinary":
            raise InputError(
                "An exact fit leaves no residuals, and so has no standard errors. Leave out "
                "`--std-errors` / `std_errors=`."
            )
        self._regression, self._call, self._settings = regression, call, settings

    @property
    def coef(self) -> Bounds:
        """The bounds on the coefficients, in the order of `names`. `coef["x"]` gives one."""
        return self._fit.coef

    @property
    def names(self) -> list[str]:
        """The names of the coefficients, such as "Intercept", "log(x)" and "site[T.b]".

        If `fit` was given `only`, these are the ones that were asked for.
        """
        names = self._regression.names
        return [names[k] for k in self._settings.get("only") or range(len(names))]

    @cached_property
    def std_errors(self) -> Mapping[str, float]:
        """Each coefficient's standard error, by name: of the kind given to `fit`, and not proved.

        They are those of the midpoint table, and NaN where there is none.
        """
        require_least_squares(self._fit, "A standard error")
        errors = standard_errors(self._fit, self._regression).asked
        return MappingProxyType(dict(zip(self.names, errors.tolist(), strict=True)))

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
        """What was assumed or skipped in reading the table, then any advice on whole numbers."""
        return (*self._regression.table.notes, *map(in_words, filter(None, [self._advice])))

    @request
    def predict(self, new: TableLike | None = None, errors: Errors = None) -> Bounds:
        """Bounds on the forecast of `response` at each new row.

        Args:
            new: a table of the predictors, in any form that `fit` takes, or one row as scalars.
                If the formula has lags, the rows follow the table's last, and earlier readings
                come from the table. Leave it out for the next step, if that needs nothing else.
            errors: those of the new rows, as in `fit`. By default they have the fitted errors,
                and share the very offsets and gains of the fit, as readings of one instrument do.

        Returns:
            An entry for each row. It covers the errors of the table and of that row. Any notes on
            how the rows were read are shown under it.

        Raises:
            InputError: a column is absent, a value is missing, or a level was not in the fit.

        Example:
            >>> import hullfit as hf
            >>> table = {"x": [1, 2, 3, 4], "y": ["2.1", "3.9", "6.2", "7.8"]}
            >>> model = hf.fit("y ~ x", table, {"x": "exact", "y": 0.1})
            >>> forecast = model.predict({"x": [5]})[0]
            >>> round(forecast.lo, 3), round(forecast.hi, 3)
            (9.65, 10.05)
        """
        rows = self._regression.new_rows(new, errors)
        return _with_notes(self._fit.enclose(rows.source), rows)

    @request
    def bound(self, expressions: str | Iterable[str]) -> Bounds:
        """Bounds on expressions in the coefficients, and on statistics.

        Args:
            expressions: one text or several. Each is a linear combination such as "x1 - 2*x2", a
                ratio of two such as "-Intercept / x", one of "se(x)", "t(x)", "p(x)", "sigma()"
                and "r2()", or a function of one of those, such as "100 * (exp(x) - 1)".

        Returns:
            An entry for each, by position or by its text.

        Raises:
            InputError: an expression cannot be read, or is of none of these kinds.
            NoEnclosureError: a denominator may be zero, or an argument may leave its function's
                domain. If a table shows that, it is the error's `witness`.

        Example:
            >>> import hullfit as hf
            >>> table = {"x": [1, 2, 3, 4], "y": ["2.1", "3.9", "6.2", "7.8"]}
            >>> model = hf.fit("y ~ x", table, {"x": "exact", "y": 0.1})
            >>> root = model.bound("-Intercept / x")[0]
            >>> round(root.lo, 3), round(root.hi, 3)
            (-0.188, 0.025)
        """
        from hullfit.regression.questions.expressions import Expressions

        return Expressions.read(expressions, self._regression).bounds(self._fit)

    @request
    def confidence(
        self,
        level: float = 0.95,
        at: TableLike | None = None,
        prediction: bool = False,
        *,
        errors: Errors = None,
    ) -> Bounds:
        """Limits that hold the ordinary confidence interval of every table within the errors.

        So they cover measurement error and sampling noise together, with at least the `level` of
        confidence. That assumes what the ordinary interval does, of the true values: they follow
        the model, with independent normal noise of one variance, or of one inverse to the weights.

        Args:
            level: from 0.5 to below 1. It is for each entry apart.
            at, errors: new rows as in `predict`, to have limits on the mean response at each.
            prediction: limits on a new observation at those rows instead, which adds its noise. In
                a weighted fit the rows need what their weights are computed from.

        Returns:
            An entry for each coefficient or new row. `inner_lo` and `inner_hi` are limits that the
            witnesses give. Random errors are taken at their worst.

        Raises:
            InputError: the level or the new rows are at fault, or there are no more rows than
                coefficients.

        Example:
            >>> import hullfit as hf
            >>> table = {"x": [1, 2, 3, 4], "y": ["2.1", "3.9", "6.2", "7.8"]}
            >>> model = hf.fit("y ~ x", table, {"x": "exact", "y": 0.1})
            >>> slope = model.confidence(0.95)["x"]
            >>> round(slope.lo, 2), round(slope.hi, 2)
            (1.28, 2.57)
        """
        from hullfit.regression.questions.confidence import Confidence

        rows = self._rows_at(at, errors)
        asked = Confidence.read(level, self._regression, rows, prediction)
        return _with_notes(asked.bounds(self._fit), rows)

    @request
    def invert(
        self, new: TableLike, solve_for: str, errors: Errors = None, *, near: float | None = None
    ) -> inverse.InverseBounds:
        """Bounds on the true value of one predictor that gives each reading of the response.

        The curve is first proved to rise, or to fall, over the fitted range for every table. It is
        followed beyond that range until it turns, so a quadratic's second root is never included.

        Args:
            new: the readings, and the other predictors, as for `predict`. Give y for "log(y) ~ x".
            solve_for: the predictor. If `new` has it too, those values are not used.
            errors: those of the readings and the other predictors, as in `predict`.
            near: for a curve that turns within the fitted range, a value of the predictor on the
                branch that is meant.

        Returns:
            `Bounds` with an entry for each reading. They also have `outside`, which is true where a
            range reaches beyond the fitted one. An end is infinite if the curve may turn or end
            before it gives the reading.

        Raises:
            NoEnclosureError: the curve is not proved to be monotonic. If a table shows that it is
                not, that is the error's `witness`.
            InputError: there is no such predictor, or the readings are at fault.

        Example:
            >>> import hullfit as hf
            >>> table = {"x": [1, 2, 3, 4], "y": ["2.1", "3.9", "6.2", "7.8"]}
            >>> model = hf.fit("y ~ x", table, {"x": "exact", "y": 0.1})
            >>> x = model.invert({"y": ["5.0", "12.0"]}, "x")
            >>> round(x[0].lo, 3), round(x[0].hi, 3), x.outside.tolist()
            (2.397, 2.603, [False, True])
        """
        from hullfit.regression.questions.inverse.readings import Readings
        from hullfit.regression.questions.inverse.solving import invert

        readings = Readings(self._regression, new, solve_for, errors, near)
        return _with_notes(invert(self._fit, readings), readings.rows)

    @request
    def check(
        self,
        claim: str,
        at: TableLike | None = None,
        margin: bool = False,
        *,
        errors: Errors = None,
    ) -> checks.Check:
        """Decide whether a claim holds for every table within the errors.

        Args:
            claim: an inequality in any expression that `bound` takes, such as "x1 - x2 <= 1.5",
                "0 < x1 / x2 < 2" or "p(x1) < 0.05", or in the forecast, such as "y > 100".
            at: for a claim about the forecast, the new rows. It must hold at all of them.
            margin: also find how far the errors could be scaled before the verdict changes,
                and how many wrong rows it survives if outliers are stated. That takes some dozens
                of fits.
            errors: those of the rows `at`, as in `predict`.

        Returns:
            A `Check`, which is true only if the claim is proved.

        Raises:
            InputError: the claim cannot be read, or the new rows are at fault.
            NoEnclosureError: its expression may be undefined, as for `bound`.

        Example:
            >>> import hullfit as hf
            >>> table = {"x": [1, 2, 3, 4], "y": ["2.1", "3.9", "6.2", "7.8"]}
            >>> model = hf.fit("y ~ x", table, {"x": "exact", "y": 0.1})
            >>> model.check("x < 2").verdict
            'refuted'
            >>> bool(model.check("y > 9.5", at={"x": [5, 6]}))
            True
        """
        rows = self._rows_at(at, errors)
        check = self._check(_claim(claim, self._regression, rows), margin)
        return replace(check, _scope=_then_notes(check._scope, rows))

    @request
    def possible(self, *figures: str) -> possibility.Possibility:
        """Decide whether one table within the errors could give all these figures at once.

        Args:
            figures: texts such as "x = 2.94" or "p(x) < 0.05", on any expressions that `bound`
                takes. "=" means "rounds to these digits", so "2.90" says more than "2.9".

        Returns:
            A `Possibility`, which is true only if such a table was found.

        Raises:
            InputError: a figure cannot be read.

        Example:
            >>> import hullfit as hf
            >>> table = {"x": [1, 2, 3, 4], "y": ["2.1", "3.9", "6.2", "7.8"]}
            >>> model = hf.fit("y ~ x", table, {"x": "exact", "y": 0.1})
            >>> model.possible("x = 2.00", "Intercept = 0.0").verdict
            'possible'
            >>> model.possible("x = 2.10").verdict
            'impossible'
        """
        from hullfit.api.possibility import possibility_of
        from hullfit.regression.questions.possible.figures import PrintedFigures

        return possibility_of(
            PrintedFigures.read(figures, self._regression), self._inputs, self._fit
        )

    def error_budget(self, at: TableLike | None = None, errors: Errors = None) -> pd.DataFrame:
        """Each error's share of each width, to first order. It guides, and is not proved.

        Args:
            at, errors: new rows as in `predict`, to have the shares in their forecasts.

        Returns:
            A pandas frame with a row for each coefficient or forecast, and a column for each
            variable that has an error. A variable with an offset, a gain, outliers or a random part
            has one for each, as in "x (offset:0.5)". A row sums to 1, unless no error matters.

        Raises:
            InputError: the new rows are at fault.
        """
        import pandas as pd

        rows = self._rows_at(at, errors)
        index = self.names if rows is None else range(rows.source.count)
        return pd.DataFrame(error_budget(self._fit, self._regression, rows), index=index)

    def to_frame(self) -> pd.DataFrame:
        """`coef` as a pandas frame: estimate, lo, hi, inner_lo, inner_hi and excess, by name."""
        return self.coef.to_frame()

    def diagnose(self) -> diagnosis.Diagnosis:
        """Collinearity diagnostics of the design matrix, with the assumed errors. Not proved."""
        from hullfit.regression.questions.diagnosing import diagnosis_of

        return diagnosis_of(self._regression)

    @request
    def summary(self) -> str:
        """The assumed errors and the table of coefficients. A notebook shows it as HTML."""
        sections = [heading(self._regression), *fit_sections(results_of(self)), *self._reading()]
        return Summary(as_text(sections), sections)

    @request
    def plot(self, ax: axes.Axes | None = None) -> axes.Axes:
        """The data and the band of forecasts if there is one predictor, else the coefficients.

        `hullfit.plots` has these and the other plots, with their options.

        Args:
            ax: the matplotlib axes to draw on. By default a new figure is made.

        Returns:
            The axes.
        """
        from hullfit.regression.questions.curves import Curve, is_one_curve
        from hullfit.report.drawings import forecast, ranges, style

        if is_one_curve(self._regression):
            ax = style.axes_or_new(ax)
            forecast.draw_forecast(ax, self._fit, Curve(self._regression, None, {}), None)
        else:
            ax = style.axes_or_new(ax, len(self.names))
            ranges.draw_ranges(ax, self.coef, self.names, range(len(self.names)))
        return ax

    @request
    def to_html(
        self,
        path: PathLike,
        claims: Iterable[str] = (),
        at: TableLike | None = None,
        *,
        errors: Errors = None,
        bound: str | Iterable[str] = (),
        possible: str | Iterable[str] = (),
        level: float | None = None,
        invert: TableLike | None = None,
        solve_for: str = "",
        near: float | None = None,
    ) -> None:
        """Save one self-contained page with the assumptions, ranges, plots and diagnostics.

        Args:
            path: the file to write. It is replaced whole or not at all.
            claims: claims as for `check`, whose verdicts the page shows.
            at, errors: new rows as in `predict`, whose forecasts it shows.
            bound, possible: expressions and figures, as for the methods of those names.
            level: as for `confidence`, to show those limits, also at the new rows.
            invert, solve_for, near: readings as in `invert`. They have the `errors` too.

        Raises:
            InputError: the path cannot be written or is a file that the model has read, or a
                claim or the new rows are at fault.
        """
        from hullfit.report.page import fit_page

        rows = self._rows_at(at, None if at is None and invert is not None else errors)
        questions = read_questions(self._regression, bound, possible, level, rows, self._inputs)
        if invert is not None:
            from hullfit.regression.questions.inverse.readings import Readings
            from hullfit.report.inverse import InverseForecasts

            given = invert, solve_for, errors, near
            readings = Readings(self._regression, *given, with_forecasts=bool(rows))
            questions.append(partial(InverseForecasts.of, readings))
        elif solve_for or near is not None:
            raise InputError("`solve_for=` and `near=` need the readings, as `invert=`.")
        files.check_destination(path, self._inputs)
        results = results_of(self, as_list(claims), rows, questions=questions)
        files.write_text(path, fit_page(results, self._call), self._inputs)

    @cached_property
    def _fit(self) -> Fit:
        return advised(self._regression, partial(fit_of, **self._settings))

    @cached_property
    def _advice(self) -> Advice | None:
        if self._fit.exact_fit:
            return None
        return on_widths(
            self._regression, partial(error_budget, self._fit, self._regression), self.names
        )

    @property
    def _limits(self) -> tuple[object, object]:
        return self._settings.get("time_limit"), self._settings.get("stop")

    @property
    def _inputs(self) -> set[str]:
        return self._regression.inputs

    def _rows_at(self, at: TableLike | None, errors: Errors) -> NewRows | None:
        if at is None and errors is not None and not (isinstance(errors, Mapping) and not errors):
            raise InputError(
                "Here `errors=` is for new rows, and needs `at=`. To change the errors of the "
                "table, fit again."
            )
        return None if at is None else self._regression.new_rows(at, errors)

    def _check(self, claim: Claim, with_margin: bool) -> checks.Check:
        from hullfit.api.check import check_of

        settings = self._settings if with_margin else None
        return check_of(claim, self._fit, self._regression, self._inputs, settings)

    def _sections(self) -> list[Section]:
        [table], omitted = self.coef._sections(), left_out(self._regression, self.names)
        return [
            *opening(self._regression),
            Section(ranges_title(self._fit), [*table.blocks, omitted]),
            *remarks(self._regression, self._fit, self._advice),
            *self._reading(),
        ]

    def _reading(self) -> list[Section]:
        notes = self._regression.table.notes
        return [Section("Notes on the table", [Items(notes)])] if notes else []

    def _state(self) -> State:
        # The callback and the event belong to this process.
        settings = {k: v for k, v in self._settings.items() if k not in ("progress", "stop")}
        kept = {"regression": self._regression, "fit": self._fit, "inputs": set(self._inputs)}
        return kept | {"call": self._call, "settings": settings}

    @classmethod
    def _restored(cls, state: State, version: int) -> Model:
        model = cls(state["regression"], state["call"], **state["settings"])
        model._fit = state["fit"]
        model._inputs.update(state["inputs"])
        return model


def fit_behind(model: Model) -> Fit:
    """Proves full rank on first use, or raises the refusal."""
    return model._fit


def regression_of(model: Model) -> Regression:
    return model._regression


def _with_notes(bounds: B, rows: NewRows | None) -> B:
    caption = _then_notes(bounds._caption, rows)
    return bounds if caption == bounds._caption else replace(bounds, _caption=caption)


def _then_notes(words: str, rows: NewRows | None) -> str:
    """Followed by any notes on the new rows, which the command puts on standard error."""
    if rows is None or not rows.table.notes:
        return words
    return " ".join([words, "Notes on the new rows:", *rows.table.notes]).strip()


def _claim(text: str, regression: Regression, rows: NewRows | None) -> Claim:
    from hullfit.regression.questions.verdicts import Claim

    return Claim.read(text, regression, rows)


def results_of(
    model: Model,
    claims: Iterable[str] = (),
    rows: NewRows | None = None,
    margin: bool = False,
    budget: bool = False,
    questions: Iterable[Question] = (),
) -> Results[checks.Check]:
    """All that a report shows, in any format. Every claim is read before any work is done."""
    regression = model._regression
    read = [_claim(text, regression, rows) for text in claims]
    # Claims come first: they set the exit code, and Ctrl-C may cut the rest short.
    checked, fit = [model._check(claim, margin) for claim in read], model._fit
    answers = [question(fit) for question in questions]
    shares = partial(error_budget, fit, regression) if budget else lambda _: None
    forecasts = rows and Forecasts(rows, fit.enclose(rows.source), shares(rows))
    tol = model._settings["tol"]
    return Results(regression, fit, tol, checked, forecasts, shares(None), model._advice, answers)
