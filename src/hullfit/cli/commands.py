"""What each command does with its parsed arguments."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import fields

from hullfit.cli.console import Exit, note, progress_line, show, stop_on_interrupt
from hullfit.errors import NoEnclosureError
from hullfit.model.analysis import Analysis, Forecasts, Outcome
from hullfit.model.new_tables import path_of, read_new_table
from hullfit.model.problem import Problem
from hullfit.model.tables import ReadOptions, Table, read_table
from hullfit.model.verdicts import Claim
from hullfit.report import files
from hullfit.report.csv import table_csv
from hullfit.report.json import dumps, fit_json, problem_fields, refusal_json
from hullfit.report.results import Results
from hullfit.report.text import fit_text, problem_lines


def fit(arguments: Namespace) -> Exit:
    # Every input is checked before the first bound is computed.
    inputs = [path for path in map(path_of, (arguments.data, arguments.predict)) if path]
    if arguments.counterexample is not None:
        files.check_destination(arguments.counterexample, inputs)
    problem = _problem(arguments, arguments.prec)
    rows = None
    if arguments.predict is not None:
        new = read_new_table(arguments.predict, _options(arguments), inputs[0])
        rows, row_errors = problem.new_rows(new, arguments.predict_error)
        _tell(new)
    claims = [Claim.read(text, problem, rows) for text in arguments.check]

    try:
        with stop_on_interrupt() as stop, progress_line() as progress:
            analysis = Analysis(
                problem,
                arguments.method,
                arguments.tol,
                budget=arguments.budget,
                time_limit=arguments.time_limit,
                progress=progress,
                stop=stop,
            )
            forecasts = Forecasts(analysis.fit.enclose(rows), row_errors) if rows else None
            wants_budget = arguments.error_budget
            results = Results(
                analysis,
                forecasts=forecasts,
                outcomes=[analysis.check(claim, arguments.margin) for claim in claims],
                budget=analysis.error_budget() if wants_budget else None,
                forecast_budget=analysis.error_budget(rows) if wants_budget and rows else None,
            )
            report = fit_json(results) if arguments.json else fit_text(results)
    except NoEnclosureError as refusal:
        show(
            refusal_json(problem, refusal) if arguments.json else "\n".join(problem_lines(problem))
        )
        note(f"no enclosure: {refusal}")
        return Exit.NO_ENCLOSURE

    show(report)
    if problem.dropped and arguments.json:
        note(f"rows dropped for missing values: {problem.dropped}")
    if stop.is_set():
        note("interrupted: the results are proved, but more work might have narrowed them")
    if arguments.counterexample is not None:
        _save_counterexample(results.outcomes, arguments.counterexample, inputs)
    is_proved = all(outcome.finding.verdict == "proved" for outcome in results.outcomes)
    return Exit.DONE if is_proved else Exit.NOT_PROVED


def diagnose(arguments: Namespace) -> Exit:
    from hullfit.model.diagnosing import diagnosis_of, proved_vif
    from hullfit.report.diagnosis import diagnosis_json, diagnosis_text

    problem = _problem(arguments, prec=None)
    diagnosis, vif = diagnosis_of(problem), proved_vif(problem)
    proved = None if vif is None else (vif.lo, vif.hi)
    if arguments.json:
        show(dumps(diagnosis_json(diagnosis, proved) | problem_fields(problem)))
    else:
        show("\n".join([*problem_lines(problem), "", diagnosis_text(diagnosis, proved)]))
    return Exit.DONE


def _options(arguments: Namespace) -> ReadOptions:
    return ReadOptions(**{f.name: getattr(arguments, f.name) for f in fields(ReadOptions)})


def _tell(table: Table) -> None:
    for sentence in table.notes:
        note(sentence)


def _problem(arguments: Namespace, prec: int | None) -> Problem:
    problem = Problem(
        arguments.formula,
        read_table(arguments.data, _options(arguments)),
        arguments.error,
        weights=arguments.weights,
        drop_missing=arguments.drop_missing,
        prec=prec,
    )
    _tell(problem.table)
    return problem


def _save_counterexample(outcomes: Sequence[Outcome], path: str, inputs: Sequence[str]) -> None:
    for outcome in outcomes:
        if outcome.finding.verdict == "refuted":
            files.write_text(path, table_csv(outcome.finding.data()), inputs)
            note(f"saved data that refute {outcome.claim.text!r} in {path}")
            return
    note(f"no claim was refuted, so {path} was not written")
