"""A short differential run, and proof that the run can fail."""

import itertools
import multiprocessing
import os
import pkgutil
import warnings
from collections import Counter
from dataclasses import replace
from decimal import Decimal, localcontext
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

import hullfit as hf
from audit import cases, differential, formula_cases, inverse, planted, quantities, verdicts
from audit.cases import FEW, Settings
from audit.families import FAMILIES, draw_trial
from audit.formula_cases import FormulaCase
from audit.formulas import FORMULAS
from audit.matrix_cases import MatrixCase, Statement
from audit.members import Members
from audit.oracle import Solution, exact, integers
from audit.stated_tables import Table
from audit.tally import Tally
from audit.trial import Trial
from hullfit.methods.decision import Decision
from tests import exact_statistics, rational

SEED = 1


def plain_case():
    data = np.array([[1, 1, 2.0], [1, 2, 2.5], [1, 4, 6.0]])
    new = np.array([[1, 3.0]])
    return MatrixCase(Statement(data, 0 * data + 0.01, True), Statement(new, 0 * new, True), "")


def failures_of_plain_case(seed=0):
    settings = Settings(None, {method: {"budget": 20_000} for method in ("sharp", "gay")}, None, {})
    trial = Trial(0, plain_case(), settings, np.random.default_rng(seed))
    return {failure.kind for failure in trial.run().failures}


def plain_model(question, seed=0):
    """The tally of one question to a small formula case."""
    random, table, new = np.random.default_rng(seed), Table(), Table()
    for name, values in {"a": [1, 2, 4, 7, 8], "y": [3, 2, 6, 9, 13]}.items():
        given = np.array(list(map(Decimal, values)))
        table.add_variable(random, name, given, Decimal(1), ["absolute"], 0.1)
    new.add_variable(random, "a", given[:1], Decimal(1), ["absolute"], 0.1)
    case = FormulaCase(FORMULAS[0], table, new, is_weighted=False)
    trial = Trial(0, case, Settings(None, {"fast": {}}, None, {}, eagerness=0), random)
    trial.run()
    question(trial, "fast")
    trial.judge.settle()
    return trial.judge.tally()


@pytest.mark.parametrize("family", FAMILIES)
def test_a_case_of_each_family_passes(family):
    trials = (draw_trial(SEED, number, family) for number in itertools.count())
    trial = next(t for t in trials if not t.settings.prec and t.case.entry.name != "Dask")
    if isinstance(trial, Trial):
        del trial.case.forecasts[FEW:]
        trial.settings = replace(trial.settings, options={"sharp": {"budget": 20_000}})
    trial.settings = replace(trial.settings, kernels="never", eagerness=0)
    tally = trial.run()
    assert tally.failures == []
    assert tally.total("cases", "family") == 1


@pytest.mark.parametrize(
    ("question", "method"),
    [
        (quantities.expressions, "bound"),
        (quantities.statistics, "bound"),
        (quantities.confidence, "confidence"),
        (inverse.reading, "invert"),
    ],
)
def test_each_question_passes_and_a_narrowed_answer_is_caught(monkeypatch, question, method):
    tally, ask = plain_model(question), getattr(hf.Model, method)
    assert tally.total("enclosures") > 3
    assert tally.failures == []

    def narrowed(*arguments, **options):
        bounds = ask(*arguments, **options)
        return replace(bounds, interval=hf.IntervalMatrix(bounds.lo, bounds.inner_hi - 1e-9))

    monkeypatch.setattr(hf.Model, method, narrowed)
    assert {failure.kind for failure in plain_model(question).failures} == {"miss"}


def test_a_false_margin_and_a_false_conflict_are_caught(monkeypatch):
    assert plain_model(verdicts.margin).failures == plain_model(verdicts.figures).failures == []
    check = SimpleNamespace(margin=SimpleNamespace(proved=4, refuted=None))
    monkeypatch.setattr(hf.Model, "check", lambda *_, **__: check)
    monkeypatch.setattr(hf.Model, "possible", lambda *_: SimpleNamespace(verdict="impossible"))
    assert [each.kind for each in plain_model(verdicts.margin).failures] == ["false margin"]
    assert [each.kind for each in plain_model(verdicts.figures).failures] == ["falsely impossible"]


def test_a_narrowed_collinearity_index_is_caught(monkeypatch):
    settings = Settings(None, {"fast": {}}, None, {}, eagerness=10)
    monkeypatch.setattr(hf.Fit, "kappa_bounds", lambda fit: hf.IntervalMatrix([1, 1]))
    [failure] = Trial(0, plain_case(), settings, np.random.default_rng(0)).run().failures
    assert (failure.kind, failure.detail[:21]) == ("miss", "collinearity: kappa 0")


def test_the_outcomes_of_random_errors_have_mean_zero_and_show_a_short_range(monkeypatch):
    trials = (draw_trial(SEED, number, "random") for number in itertools.count())
    trial = next(t for t in trials if t.case.scatters == "truth" and not t.settings.prec)
    for kind in trial.case.kinds:
        outcomes = [(p, sum(values * n for values, n in rows)) for p, rows in kind.outcomes()]
        assert sum(p for p, _ in outcomes) == 1
        assert np.all(sum(p * total for p, total in outcomes) == kind.values * kind.count)
    fit = hf.fit
    monkeypatch.setattr(hf, "fit", lambda *given, **more: fit(*given[:2], "random:1e-9", **more))
    trial.settings = replace(trial.settings, kernels="never")
    assert "too likely to miss" in {failure.kind for failure in trial.run().failures}


@pytest.mark.parametrize("fault", planted.FAULTS)
def test_each_fault_can_be_planted(fault):
    with planted.planted(planted.FAULTS[fault]):
        target = pkgutil.resolve_name(f"hullfit.{planted.FAULTS[fault].targets[0]}")
        assert target.__module__ == "audit.planted"


def test_the_thresholds_that_the_run_lowers_exist():
    for name in cases.LOWERED:
        assert pkgutil.resolve_name(f"hullfit.{name}") != cases.LOWERED[name]


def test_a_run_takes_up_its_saved_totals_and_outlives_a_crash(tmp_path, monkeypatch):
    def case(seed, number, family):
        if number == 2:
            os._exit(1)
        return Tally(Counter({("question", f"{number}", "enclosures"): 1}), Counter(cases=1))

    monkeypatch.setattr(differential, "run_case", case)
    differential.run(SEED, enclosures=2, state=tmp_path / "state")
    with pytest.raises(ValueError, match="holds the totals of seed 1"):
        differential.run(SEED + 1, enclosures=2, state=tmp_path / "state")
    if multiprocessing.get_start_method() != "fork":
        pytest.skip("the workers would not have the stand-in")
    tally = differential.run(SEED, enclosures=4, jobs=1, state=tmp_path / "state")
    assert tally.rows("question") == dict.fromkeys("0134", 1)
    assert [(each.case, each.kind) for each in tally.failures] == [(2, "crash")]


def test_inexact_decimals_raise_in_a_case(monkeypatch):
    monkeypatch.setattr(formula_cases, "draw_values", lambda *_: Decimal(1) / 3)
    with localcontext(traps=[]):
        [failure] = differential.run_case(SEED, 0, "formula").failures
    assert "Inexact" in failure.detail


def test_the_oracle_agrees_with_plain_elimination():
    random = np.random.default_rng(0)
    rows, roots = exact(random.normal(size=(6, 4))) / 3, exact(random.integers(1, 4, 6).tolist())
    c = exact(random.normal(size=3))
    weighted = rows * roots[:, None]
    expected = c @ rational.lstsq(weighted[:, :-1], weighted[:, -1])
    assert Solution(rows, roots**2).value(integers(c)) == expected
    assert not Solution(rows[:, [0, 1, 0, 3]], roots).has_full_rank


def test_the_oracles_statistics_agree_with_plain_sums():
    random = np.random.default_rng(0)
    rows, weights = exact(random.normal(size=(6, 3))) / 3, exact([0, 1, 2, 3, 4, 5]) / 7
    solution, c = Solution(rows, weights), exact([0.5, 3])
    _, factor, residual = exact_statistics.moments(rows[:, :-1], rows[:, -1], c, weights)
    assert (solution.variance_factor(integers(c)), solution.residual_squares) == (factor, residual)
    y = rows[:, -1] - weights @ rows[:, -1] / weights.sum()
    assert (solution.squares(-1, is_centred=True), solution.freedom) == (weights @ y**2, 3)


def test_the_ascent_reaches_the_best_vertex():
    case = plain_case()
    members, form = Members(case), case.forecasts[0]
    values = [
        Solution(case.box.at(np.reshape(places, (3, 3))), case.weights).value(integers(form.box.lo))
        for places in itertools.product([0, 1], repeat=9)
    ]
    members.ascend(form, -1)
    members.ascend(form, 1)
    assert (members.furthest(form, -1), members.furthest(form, 1)) == (min(values), max(values))


def test_the_plain_case_passes():
    assert failures_of_plain_case() == set()


def test_a_narrowed_bound_is_caught(monkeypatch):
    enclose = hf.Fit.enclose

    def narrowed(fit, C):
        bounds = enclose(fit, C)
        if fit.method == "gay":
            return replace(bounds, interval=hf.IntervalMatrix(bounds.lo, bounds.inner_hi - 1e-13))
        return bounds

    monkeypatch.setattr(hf.Fit, "enclose", narrowed)
    assert "miss" in failures_of_plain_case()


@pytest.mark.parametrize(
    ("move", "kind"),
    [
        (lambda y, mid: np.nextafter(y, 2 * y - mid), "witness outside its box"),
        (lambda y, mid: y + (mid - y) * 1e-9, "inner bound not reached"),
    ],
)
def test_a_moved_witness_is_caught(monkeypatch, move, kind):
    witness, mid = hf.Bounds.witness, plain_case().data.first[:, -1]

    def moved(bounds, k, side):
        X, y = witness(bounds, k, side)
        return X, move(y, mid)

    monkeypatch.setattr(hf.Bounds, "witness", moved)
    assert kind in failures_of_plain_case()


@pytest.mark.parametrize(
    ("verdict", "shift", "kind"),
    [("proved", -1, "false proof"), ("refuted", 1, "false counterexample")],
)
def test_a_false_verdict_is_caught(monkeypatch, verdict, shift, kind):
    def decide(fit, c, threshold, relation):
        return Decision(verdict, fit.enclose(c), "hi" if ("<" in relation) == (shift < 0) else "lo")

    monkeypatch.setattr(hf.Fit, "decide", decide)
    assert any(kind in failures_of_plain_case(seed) for seed in range(8))


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        (
            hf.NoEnclosureError("", rank="deficient", dependency=[Fraction(1)] * 2),
            "false dependency",
        ),
        (ZeroDivisionError(), "exception"),
        (RuntimeWarning("overflow"), "warning"),
    ],
)
def test_a_false_refusal_a_crash_and_a_warning_are_caught(monkeypatch, fault, kind):
    def lstsq(*arguments, **options):
        if not isinstance(fault, Warning):
            raise fault
        warnings.warn(fault, stacklevel=1)
        raise hf.NoEnclosureError("")

    monkeypatch.setattr(hf, "lstsq", lstsq)
    assert failures_of_plain_case() == {kind}


def test_a_failure_sets_the_status_and_says_how_to_repeat_it(monkeypatch, capsys):
    monkeypatch.setattr(hf, "lstsq", None)
    monkeypatch.setattr(hf, "fit", None)
    assert differential.main(["--seed", "5", "--case", "7"]) == 1
    assert "`python -m audit.differential --seed 5 --case 7`" in capsys.readouterr().out
