"""What each command does with its parsed arguments."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import fields
from typing import NamedTuple

from hullfit.cli.console import Exit, note, progress_line, show, stop_on_interrupt
from hullfit.display.document import Section
from hullfit.errors import InputError, NoEnclosureError
from hullfit.regression.data.assumptions import Assumption
from hullfit.regression.questions.analysis import Analysis, Forecasts, Outcome
from hullfit.regression.questions.diagnosing import diagnosis_of, proved_vif
from hullfit.regression.questions.verdicts import Claim
from hullfit.regression.regression import Regression
from hullfit.regression.rows.source import FormulaSource
from hullfit.report import files, page
from hullfit.report.csv import table_csv
from hullfit.report.diagnosis import diagnosis_json, diagnosis_sections
from hullfit.report.json import fit_json, problem_fields, refusal_json
from hullfit.report.results import Results
from hullfit.report.strict_json import dumps
from hullfit.report.summary import errors_section, fit_sections, heading
from hullfit.tables import ReadOptions, Table, read_table
from hullfit.tables.new_tables import path_of, read_new_table


class _NewRows(NamedTuple):
    rows: FormulaSource
    errors: dict[str, Assumption]
    table: Table


def fit(arguments: Namespace) -> Exit:
    # Every input is checked before the first bound is computed.
    inputs = [path for path in map(path_of, (arguments.data, arguments.predict)) if path]
    _check_outputs([arguments.html, arguments.counterexample], inputs)
    regression = _regression(arguments, arguments.prec)
    new = None
    if arguments.predict is not None:
        table = read_new_table(arguments.predict, _options(arguments), inputs[0])
        new = _NewRows(*regression.new_rows(table, arguments.predict_error), table)
        _tell(table)
    claims = [Claim.read(text, regression, new.rows if new else None) for text in arguments.check]

    with stop_on_interrupt() as stop, progress_line() as progress:
        try:
            analysis = Analysis(
                regression,
                arguments.method,
                arguments.tol,
                budget=arguments.budget,
                time_limit=arguments.time_limit,
                progress=progress,
                stop=stop,
            )
            results = _results(analysis, new, claims, arguments)
            report = (
                fit_json(results)
                if arguments.json
                else [heading(regression), *fit_sections(results)]
            )
        except NoEnclosureError as refusal:
            return _refuse(regression, refusal, arguments, inputs)
        # The verdicts are settled before any format is chosen, and shown before any plot is drawn.
        show(report)
        if regression.dropped and arguments.json:
            note(f"rows dropped for missing values: {regression.dropped}")
        if results.interrupted and stop.is_set():
            note("interrupted: the results are proved, but more work might have narrowed them")
        if arguments.counterexample is not None:
            _save_counterexample(results.outcomes, arguments.counterexample, inputs)
        if arguments.html is not None:
            files.write_text(arguments.html, page.fit_page(results, arguments.call), inputs)
    is_proved = all(outcome.finding.verdict == "proved" for outcome in results.outcomes)
    return Exit.DONE if is_proved else Exit.NOT_PROVED


def diagnose(arguments: Namespace) -> Exit:
    inputs = [path for path in [path_of(arguments.data)] if path]
    _check_outputs([arguments.html], inputs)
    regression = _regression(arguments, prec=None)
    diagnosis, vif = diagnosis_of(regression), proved_vif(regression)
    proved = None if vif is None else (vif.lo, vif.hi)
    if arguments.json:
        show(dumps(diagnosis_json(diagnosis, proved) | problem_fields(regression)))
    else:
        show([*_opening(regression), *diagnosis_sections(diagnosis, proved)])
    if arguments.html is not None:
        text = page.diagnosis_page(regression, diagnosis, proved, arguments.call)
        files.write_text(arguments.html, text, inputs)
    return Exit.DONE


def sharpness(arguments: Namespace) -> Exit:
    from hullfit.cli.sharpness import run_sweep

    return run_sweep(arguments, _regression(arguments, arguments.prec))


def _results(
    analysis: Analysis, new: _NewRows | None, claims: Sequence[Claim], arguments: Namespace
) -> Results:
    """Claims come first: they set the exit code, and Ctrl-C may cut the rest short."""
    outcomes = [analysis.check(claim, arguments.margin) for claim in claims]
    wants_budget = arguments.error_budget
    return Results(
        analysis,
        forecasts=Forecasts(analysis.fit.enclose(new.rows), new.errors, new.table) if new else None,
        outcomes=outcomes,
        budget=analysis.error_budget() if wants_budget else None,
        forecast_budget=analysis.error_budget(new.rows) if wants_budget and new else None,
    )


def _refuse(
    regression: Regression, refusal: NoEnclosureError, arguments: Namespace, inputs: Sequence[str]
) -> Exit:
    show(refusal_json(regression, refusal) if arguments.json else _opening(regression))
    note(f"no enclosure: {refusal}")
    if arguments.html is not None:
        text = page.refusal_page(regression, refusal, arguments.call)
        files.write_text(arguments.html, text, inputs)
    return Exit.NO_ENCLOSURE


def _opening(regression: Regression) -> list[Section]:
    return [heading(regression), errors_section(regression.errors)]


def _check_outputs(paths: Sequence[str | None], inputs: Sequence[str]) -> None:
    taken = ["/dev/stdout", "/dev/stderr"]
    for path in paths:
        if path is not None:
            files.check_destination(path, inputs)
            if any(files.is_same_file(path, other) for other in taken):
                raise InputError(f"Two outputs would both go to {path!r}. Give each its own file.")
            taken.append(path)


def _options(arguments: Namespace) -> ReadOptions:
    return ReadOptions(**{f.name: getattr(arguments, f.name) for f in fields(ReadOptions)})


def _tell(table: Table) -> None:
    for sentence in table.notes:
        note(sentence)


def _regression(arguments: Namespace, prec: int | None) -> Regression:
    regression = Regression(
        arguments.formula,
        read_table(arguments.data, _options(arguments)),
        arguments.error,
        weights=arguments.weights,
        drop_missing=arguments.drop_missing,
        prec=prec,
    )
    _tell(regression.table)
    return regression


def _save_counterexample(outcomes: Sequence[Outcome], path: str, inputs: Sequence[str]) -> None:
    for outcome in outcomes:
        if outcome.finding.verdict == "refuted":
            files.write_text(path, table_csv(outcome.finding.data()), inputs)
            note(f"saved data that refute {outcome.claim.text!r} in {path}")
            return
    note(f"no claim was refuted, so {path} was not written")
