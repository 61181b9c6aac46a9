"""Each command turns its arguments into calls of the library, and shows or saves the result."""

from __future__ import annotations

import re
from argparse import Namespace
from collections.abc import Mapping, Sequence
from dataclasses import fields
from functools import partial
from typing import TYPE_CHECKING, Any

from hullfit import stages
from hullfit.api.model import Model, results_of
from hullfit.api.questions import read_questions
from hullfit.cli.console import Exit, note, show, stop_on_interrupt
from hullfit.display.wording import find_name, listing, quote
from hullfit.errors import InputError, NoEnclosureError
from hullfit.regression.questions.chosen import chosen_positions
from hullfit.regression.regression import NewRows, Regression
from hullfit.report import files
from hullfit.report.json import fit_json, problem_fields, refusal_json
from hullfit.report.results import Answer, Question
from hullfit.report.strict_json import dumps
from hullfit.report.summary import advice_sections, fit_sections, heading, opening
from hullfit.storage.paths import is_same_file, path_of
from hullfit.tables import ReadOptions, Table

if TYPE_CHECKING:
    from hullfit.api.check import Check

_SETTINGS = ("method", "tol", "probability", "budget", "time_limit", "exact_fit")


def fit(arguments: Namespace) -> Exit:
    stages.current().note_limit(arguments.time_limit)
    # Every input is checked before the first bound is computed.
    tables = arguments.data, arguments.predict, arguments.invert
    inputs = [path for path in map(path_of, tables) if path]
    _check_outputs([arguments.html, arguments.counterexample, arguments.example], inputs)
    regression, rows = _regression(arguments, arguments.prec), None
    if arguments.predict is not None:
        rows = regression.new_rows(arguments.predict, arguments.predict_error)
        _tell(rows.table)
    questions = _questions(arguments, regression, rows, inputs)
    _note_unused(arguments, regression, rows)
    settings = {name: getattr(arguments, name) for name in _SETTINGS}
    settings["only"] = _only(arguments, regression)

    with stop_on_interrupt() as stop:
        model = Model(regression, arguments.call, stop=stop, **settings)
        try:
            results = results_of(
                model, arguments.check, rows, arguments.margin, arguments.error_budget, questions
            )
        except NoEnclosureError as refusal:
            return _refuse(regression, refusal, arguments, inputs)
        # The verdicts are settled before any format is chosen, and shown before any plot is drawn.
        show(fit_json(results) if arguments.json else [heading(regression), *fit_sections(results)])
        if regression.dropped and arguments.json:
            note(f"rows dropped for missing values: {regression.dropped}")
        if cut := listing(stages.current().cut_short):
            cause = "interrupted" if stop.is_set() else "out of time"
            hold = "are proved" if results.fit.probability == 1 else "hold"
            note(f"{cause} while {cut}: the results {hold}, but more work might have improved them")
        refused = None if arguments.invert is None else _inverse_refusal(results.answers)
        if refused is not None:
            note(f"no enclosure: {refused}")
        if arguments.counterexample is not None:
            _save_counterexample(results.claims, refused, arguments.counterexample, inputs)
        if arguments.example is not None:
            _save_example(results.answers, arguments.example)
        if arguments.html is not None:
            from hullfit.report import page

            files.write_text(arguments.html, page.fit_page(results, arguments.call), inputs)
    if refused is not None:
        return Exit.NO_ENCLOSURE
    return Exit.DONE if results.holds else Exit.NOT_PROVED


def _only(arguments: Namespace, regression: Regression) -> tuple[int, ...] | None:
    """A `--bound` of nothing but coefficients asks for just those too."""
    names = regression.names
    if arguments.bound and all(find_name(text.strip(), names) for text in arguments.bound):
        return chosen_positions(arguments.only or arguments.bound, names)
    return chosen_positions(arguments.only, names) if arguments.only else None


def _questions(
    arguments: Namespace, regression: Regression, rows: NewRows | None, inputs: Sequence[str]
) -> list[Question]:
    """What is asked besides forecasts and claims, in the order in which it is shown."""
    asked = arguments.bound, arguments.possible, arguments.level
    questions = read_questions(regression, *asked, rows, inputs)
    if arguments.invert is not None:
        from hullfit.regression.questions.inverse.readings import Readings
        from hullfit.report.inverse import inverse_or_refusal

        given = arguments.invert, arguments.solve_for.strip("`"), arguments.predict_error
        readings = Readings(regression, *given, arguments.near, with_forecasts=rows is not None)
        _tell(readings.rows.table)
        _keep_apart_from(readings.variable, arguments)
        questions.append(partial(inverse_or_refusal, readings))
    return questions


def _inverse_refusal(answers: Sequence[Answer]) -> NoEnclosureError | None:
    from hullfit.report.inverse import RefusedInverse

    return next((a.refusal for a in answers if isinstance(a, RefusedInverse)), None)


def diagnose(arguments: Namespace) -> Exit:
    from hullfit.regression.questions.diagnosing import (
        advice_before_fitting,
        diagnosis_of,
        proved_vif,
    )
    from hullfit.report.diagnosis import diagnosis_json, diagnosis_sections

    inputs = [path for path in [path_of(arguments.data)] if path]
    _check_outputs([arguments.html], inputs)
    regression = _regression(arguments, prec=None)
    with stages.stage("diagnosing"):
        diagnosis, vif = diagnosis_of(regression), proved_vif(regression)
    proved = None if vif is None else (vif.lo, vif.hi)
    advice = advice_before_fitting(regression)
    if arguments.json:
        show(dumps(diagnosis_json(diagnosis, proved) | problem_fields(regression, advice)))
    else:
        show(
            [*opening(regression), *diagnosis_sections(diagnosis, proved), *advice_sections(advice)]
        )
    if arguments.html is not None:
        from hullfit.report import page

        text = page.diagnosis_page(regression, diagnosis, proved, advice, arguments.call)
        files.write_text(arguments.html, text, inputs)
    return Exit.DONE


def sharpness(arguments: Namespace) -> Exit:
    from hullfit.cli.sharpness import run_sweep

    return run_sweep(arguments, _regression(arguments, arguments.prec))


def _refuse(
    regression: Regression, refusal: NoEnclosureError, arguments: Namespace, inputs: Sequence[str]
) -> Exit:
    show(refusal_json(regression, refusal) if arguments.json else opening(regression))
    note(f"no enclosure: {refusal}")
    if arguments.counterexample is not None:
        _save_witness(refusal, arguments.counterexample, inputs)
    if arguments.html is not None:
        from hullfit.report import page

        text = page.refusal_page(regression, refusal, arguments.call)
        files.write_text(arguments.html, text, inputs)
    return Exit.NO_ENCLOSURE


def _check_outputs(paths: Sequence[str | None], inputs: Sequence[str]) -> None:
    taken = ["/dev/stdout", "/dev/stderr"]
    for path in paths:
        if path is not None:
            files.check_destination(path, inputs)
            if any(is_same_file(path, other) for other in taken):
                raise InputError(f"Two outputs would both go to {path!r}. Give each its own file.")
            taken.append(path)


def _keep_apart_from(unknown: str, arguments: Namespace) -> None:
    """In a statistic, as in p(x), the name is plainly that of the coefficient."""
    bare = re.compile(rf"(?<!\w)(?<!\b[tp]\()(?<!\bse\(){re.escape(unknown)}(?!\w)")
    about = f"about the coefficient of {quote(unknown)}, not about the value that --invert finds"
    for claim in filter(bare.search, arguments.check):
        raise InputError(
            f"The claim {quote(claim)} would be {about}. To check the coefficient, leave out "
            "--invert."
        )
    for text in filter(bare.search, [*arguments.bound, *arguments.possible]):
        note(f"{quote(text)} is {about}")


def _note_unused(arguments: Namespace, regression: Regression, rows: NewRows | None) -> None:
    if arguments.probability != 0.99 and not regression.source.errors.has_random_parts:
        note("--probability has no effect, since no error is random")
    if rows is not None and arguments.invert is None:
        for name in arguments.predict_error.keys() - {"*", *rows.errors}:
            note(f"--predict-error has no effect for {quote(name)}: no forecast reads it")


def _tell(table: Table) -> None:
    for sentence in table.notes:
        note(sentence)


@stages.stage("reading")
def _regression(arguments: Namespace, prec: int | None) -> Regression:
    regression = Regression(
        arguments.formula,
        arguments.data,
        arguments.error,
        ReadOptions(**{f.name: getattr(arguments, f.name) for f in fields(ReadOptions)}),
        weights=arguments.weights,
        drop_missing=arguments.drop_missing,
        prec=prec,
        std_errors=getattr(arguments, "std_errors", "ordinary"),
    )
    _tell(regression.table)
    for name in arguments.error.keys() - {"*", *regression.errors}:
        note(f"--error has no effect for {quote(name)}, which the formula does not use")
    return regression


def _note_saved(table: Mapping[str, Any], purpose: str, path: str) -> None:
    from hullfit.report.csv import made_inert

    note(f"saved data that {purpose} in {path}")
    if texts := made_inert(table):
        note(
            f"there {listing(map(quote, texts))} got a leading apostrophe, so that no spreadsheet "
            "runs a formula. Take it off before a refit, or names and reference levels may differ"
        )


def _save_witness(refusal: NoEnclosureError, path: str, inputs: Sequence[str]) -> bool:
    from hullfit.report.csv import table_csv

    if not isinstance(table := refusal.witness, dict):
        return False
    files.write_text(path, table_csv(table), inputs)
    _note_saved(table, "show this", path)
    return True


def _save_counterexample(
    checks: Sequence[Check], refused: NoEnclosureError | None, path: str, inputs: Sequence[str]
) -> None:
    for check in checks:
        if check.counterexample is not None:
            check.counterexample.to_csv(path)
            _note_saved(check.counterexample, f"refute {check.claim!r}", path)
            return
    if refused is None or not _save_witness(refused, path, inputs):
        note(f"no claim was refuted, so {path} was not written")


def _save_example(answers: Sequence[Answer], path: str) -> None:
    from hullfit.api.possibility import Possibility

    for answer in answers:
        if isinstance(answer, Possibility) and answer.example is not None:
            answer.example.to_csv(path)
            _note_saved(answer.example, "give the figures", path)
            return
    note(f"no table was found that gives the figures, so {path} was not written")
