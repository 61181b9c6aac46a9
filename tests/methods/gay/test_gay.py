"""Gay's QR and normal-equations methods, against his Table 3 and against exact rationals."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from hullfit import InputError, IntervalMatrix, NoEnclosureError
from hullfit.methods.gay.normal import NormalMethod
from hullfit.methods.gay.qr import QrMethod
from hullfit.methods.gay.rowwise import RowwiseForm
from tests import gay_problems, nist, rational
from tests.exact_ends import exact_ends, holds

methods = pytest.mark.parametrize("method", [QrMethod, NormalMethod])
both = pytest.mark.parametrize("prec", [None, 80])


def coefficients(method, X, y):
    return method(X, y).enclose(IntervalMatrix(np.eye(X.shape[1])))


def vertices(box):
    lo, hi = exact_ends(box)
    for corner in itertools.product(*map(set, zip(lo.flat, hi.flat, strict=True))):
        yield np.reshape(corner, box.shape)


@pytest.mark.parametrize("name", gay_problems.NAMES)
def test_table_3(name):
    X, y = gay_problems.problem(name)
    paper, gay = gay_problems.TABLE_3[name], QrMethod(X, y)
    assert gay.index == pytest.approx(paper.rho_q, rel=0.06, abs=0.001)
    assert (NormalMethod(X, y).index < 1) == (paper.rho_n < 1)


def test_both_arithmetics_agree():
    floats, precise = (
        coefficients(QrMethod, *gay_problems.problem("longley", p)) for p in (None, 100)
    )
    assert floats.width == pytest.approx(precise.width, rel=1e-5)


def test_uncertain_years_are_refused():
    with pytest.raises(NoEnclosureError) as refusal:
        coefficients(QrMethod, *gay_problems.problem("longley_years"))
    assert refusal.value.index == pytest.approx(16, rel=0.01)


def test_the_tolerances_stop_the_iteration():
    X, y = gay_problems.problem("longley")
    assert (
        QrMethod(X, y).index < QrMethod(X, y, tau_rel=0.5).index < QrMethod(X, y, tau_abs=1).index
    )
    with pytest.raises(InputError, match="tau_rel"):
        QrMethod(X, y, tau_rel=math.nan)


@methods
@both
@pytest.mark.parametrize("seed", range(5))
def test_every_vertex_of_a_tiny_box_is_held(method, prec, seed):
    rng = np.random.default_rng(seed)
    mid = np.array([[1, -2, 0], [1, 0, 3], [1, 2, 1]]) + rng.integers(-4, 5, (3, 3)) / 16
    radii = rng.permutation([0, 0, 0, 1, 1, 2, 2, 2, 2]).reshape(3, 3) / 16
    box = IntervalMatrix.from_midrad(mid, radii, prec=prec)
    C = IntervalMatrix([[1, 0], [0, 1], [3, -2], [1, -1]], [[1, 0], [0, 1], [3, -2], [2, 3]])
    bounds = method(box[:, :2], box[:, 2]).enclose(C)
    for data in vertices(box):
        b = rational.lstsq(data[:, :2], data[:, 2])
        assert holds(bounds, [forms @ b for forms in vertices(C)])


@methods
@both
def test_the_remainder_is_needed(method, prec):
    X, y = IntervalMatrix([[0.625]], [[1.375]], prec=prec), IntervalMatrix([1], prec=prec)
    assert holds(coefficients(method, X, y), [[Fraction(8, 5)], [Fraction(8, 11)]])


def test_the_rowwise_form_keeps_its_second_order_terms():
    X, gamma = IntervalMatrix([[-1, 0]], [[1, 4]]), IntervalMatrix([1], [2])
    a, b = np.array([2, 1]), np.array([1, -3])
    form = RowwiseForm(X)
    bound = form(IntervalMatrix(a), IntervalMatrix(b), gamma - form.centre @ b)
    assert holds(bound, [(x @ a) * (g - x @ b) for x in vertices(X) for g in (1, 2)])


@methods
@both
@pytest.mark.parametrize("gap", [1, 1e-3, 1e-6])
@pytest.mark.parametrize("error", [0, 1e-4])
def test_badly_scaled_and_nearly_collinear_boxes(method, prec, gap, error):
    rng = np.random.default_rng(6)
    for rows in (3, 7):
        mid = rng.normal(size=(rows, 4))
        mid[:, 2] = mid[:, 1] + gap * mid[:, 2]
        radii = error * gap**2 * rng.integers(0, 2, mid.shape)
        units = 10.0 ** rng.integers(-150, 150, 4)
        box = IntervalMatrix.from_midrad(mid * units, radii * units, prec=prec)
        bounds = coefficients(method, box[:, :3], box[:, 3])
        for _ in range(3):
            data = np.where(rng.random(mid.shape) < 0.5, *exact_ends(box))
            assert holds(bounds, rational.lstsq(data[:, :3], data[:, 3]))


@methods
@pytest.mark.parametrize("powers", [(-1000, -990, -1000), (1000, 10, 900), (-500, 500, 0)])
def test_units_do_not_change_the_answer(method, powers):
    X, y = gay_problems.problem("line")
    units = np.ldexp(1.0, powers)
    plain, moved = coefficients(method, X, y), coefficients(method, X * units[:2], y * units[2])
    assert np.array_equal(exact_ends(moved), exact_ends(plain * (units[2] / units[:2])))


@methods
@pytest.mark.parametrize("power", [-1000, 1000])
def test_a_coefficient_beyond_float64_is_still_held(method, power):
    X, y = np.ldexp([[1.0], [2.0]], -power), np.ldexp([1.0, 3.0], power)
    fit, exact = method(IntervalMatrix(X), IntervalMatrix(y)), rational.lstsq(X, y)
    assert holds(fit.enclose(IntervalMatrix([[1]])), exact)
    forecast = fit.enclose(IntervalMatrix(X[:1]))
    assert holds(forecast, exact * Fraction(X[0, 0]))
    assert forecast.width < 1e-13 * forecast.mig


@methods
@both
@pytest.mark.parametrize(
    "X", [[[0, 1], [0, 2]], [[1, 2], [2, 4]], [[1, 1], [0, 5e-324]], [[1, 1], [1, "1e-9000"]]]
)
def test_hard_boxes_never_raise_in_the_constructor(method, prec, X):
    fit = method(
        IntervalMatrix.from_midrad(X, [0, 1], prec=prec), IntervalMatrix([1, 2], prec=prec)
    )
    assert fit.index >= 1


@methods
def test_data_beyond_float64_need_more_range(method):
    X, y = IntervalMatrix([["1e400"], ["2e400"]]), IntervalMatrix(["3e400", "6e400"])
    assert method(X, y).index == math.inf
    assert holds(coefficients(method, IntervalMatrix(X, prec=60), IntervalMatrix(y, prec=60)), 3)


@pytest.mark.parametrize("name", nist.NAMES)
def test_nist(name):
    X, y, certified, _ = nist.load(name)
    exact = rational.lstsq(X, y)
    assert max(abs(exact / certified - 1)) < 1e-14
    precise = coefficients(QrMethod, IntervalMatrix(X, prec=200), IntervalMatrix(y, prec=200))
    assert holds(precise, exact)
    assert np.all(precise.width < 1e-45 * precise.mig)
    assert holds(coefficients(QrMethod, IntervalMatrix(X), IntervalMatrix(y)), exact)
    if name != "Filip":
        assert holds(coefficients(NormalMethod, IntervalMatrix(X), IntervalMatrix(y)), exact)
