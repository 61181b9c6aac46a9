"""What the fuzzer does with each kind of input: as much as a user might, up to a printed report."""

import json
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

import hullfit as hf
from audit import fuzz_inputs as inputs
from audit import fuzz_questions as questions
from hullfit.api.model import results_of
from hullfit.regression.regression import Regression
from hullfit.report.json import fit_json
from hullfit.tables import read_table
from tests.tables.helpers import outcome
from tests.tables.test_text import VARIANTS

DATA = {
    "x": ["0.7", "1.3", "2", "15.25", "0.6", "4"],
    "z": ["0.8", "1.5", "2", "16", "0.61", "4.5"],
    "y": ["1.1", "2", "0.8", "40.5", "3", "7"],
    "site": ["a", "b", "b", "a", "b", "a"],
    "t": ["2024-03-01", "2024-03-04 12:00", "13/03/2024", "1 Apr 2024", "2024-05", "2025-01-01"],
}


def fit_and_report(data, errors, formula="y ~ x", **options):
    with suppress(hf.NoEnclosureError):
        model = hf.fit(formula, data, errors, method="fast", **options)
        model.summary()
        json.loads(fit_json(results_of(model, budget=True)))


def use_spec(text):
    """The length of the text chooses where it is used."""
    name, place = "xy"[len(text) % 2], len(text) // 2 % 7
    formulas = ["y ~ x", "y ~ log(x)", "y ~ lag(y) + x", "y ~ x | site"]
    with suppress(hf.NoEnclosureError):
        if place < len(formulas):
            fit_and_report(DATA, {name: text}, formulas[place])
        elif place == 4:
            fit_and_report(DATA, {"t": text}, "y ~ days(t)")
        elif place == 5:
            repr(hf.fit("y ~ x", DATA, method="fast").predict(DATA, {"x": text}))
        else:
            given = {"errors": {0 if name == "x" else "y": text}, "groups": {"site": DATA["site"]}}
            repr(hf.lstsq(np.array([DATA["x"]]).T, DATA["y"], "fast", **given).coef)


def use_weights(text):
    fit_and_report(DATA, "0.01", weights=text)


def use_cell(text):
    name = "x" if len(text) % 2 else "y"
    fit_and_report(DATA | {name: [text, *DATA[name][1:]]}, {"*": "0.001", name: "digits"})


def use_time(text):
    others = DATA["t"][1:] if len(text) % 2 else ["0:00:01", "1h", "P1D", "9:30", "2 days"]
    data = DATA | {"t": [text, *others]}
    with suppress(hf.InputError):
        read_table(data).categories("t")
    with suppress(hf.NoEnclosureError):
        hf.fit("y ~ days(t)", data, {"t": "1h"}, method="fast").check("Intercept > 1e30")


@cache
def claimed_model():
    data = DATA | {"a": DATA["z"], "b": [1, 5, 2, 4, 4, 9], "a-b": [3, 1, 4, 1, 5, 9]}
    return hf.fit("y ~ a + b + log(x) + `a-b`", data, "0.001", method="fast"), data


def use_claim(text):
    model, data = claimed_model()
    with suppress(hf.NoEnclosureError):
        check = model.check(text, at={name: column[:1] for name, column in data.items()})
        repr(check)
        json.loads(fit_json(replace(results_of(model), claims=[check])))


def use_expression(text):
    with suppress(hf.NoEnclosureError):
        repr(claimed_model()[0].bound(text))


def use_figure(text):
    with suppress(hf.NoEnclosureError):
        repr(claimed_model()[0].possible(text, *["b > -1e9"] * (len(text) % 2)))


@cache
def _model_of(formula):
    return hf.fit(formula, DATA, {"x": "1%", "y": "0.01"}, method="fast")


def use_row(text):
    model = _model_of(["y ~ log(x) + site", "y ~ x + days(t)", "y ~ x + lag(y)"][len(text) % 3])
    with suppress(hf.NoEnclosureError):
        repr(model.predict(text) if len(text) % 2 else model.invert(text, "x"))


def use_formula(text):
    if len(text) % 2 or "|" in text:
        return fit_and_report(DATA, {"*": "0.01", "z": "exact"}, text)
    source = Regression(text, read_table(DATA), {"x": "0.01", "z": "exact"}).source
    for block in source.map(lambda block: block):
        rows = block.rows()
        corner = np.ones((rows.width + len(rows.generators), rows.count))
        block.rows_at(corner)
        block.exact_at(corner)
    return None


def use_table(given):
    if outcome(*given) is None:
        raise hf.InputError("the file was refused")


def _texts(*arguments):
    return lambda rng: inputs.any_text(rng, *arguments)


TARGETS = {
    "spec": (_texts(inputs.spec, inputs.spec_scraps, inputs.SPEC_PIECES, 200_000), use_spec),
    "claim": (_texts(questions.claim, inputs.claim_scraps, questions.PIECES, 4900), use_claim),
    "expression": (
        _texts(questions.expression, questions.expression_scraps, questions.PIECES, 4900),
        use_expression,
    ),
    "figure": (
        _texts(questions.figure, questions.figure_scraps, questions.PIECES, 4900),
        use_figure,
    ),
    "row": (_texts(questions.row, questions.row_scraps, questions.ROW_PIECES, 60_000), use_row),
    "weights": (
        _texts(inputs.weights, inputs.weights_scraps, inputs.FORMULA_PIECES, 49_000),
        use_weights,
    ),
    "cell": (_texts(inputs.cell, inputs.cell_scraps, inputs.CELL_PIECES, 60_000), use_cell),
    "time": (_texts(inputs.time, inputs.time_scraps, inputs.TIME_PIECES, 60_000), use_time),
    "formula": (
        _texts(inputs.formula, inputs.formula_scraps, inputs.FORMULA_PIECES, 49_000),
        use_formula,
    ),
    "table": (lambda rng: inputs.any_file(rng, ["", *VARIANTS.values()]), use_table),
}
