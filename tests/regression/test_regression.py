import io
from fractions import Fraction as F

import pytest

from hullfit import InputError
from hullfit.arithmetic.intervals.matrix import ends
from hullfit.arithmetic.rounding.numbers import exact
from hullfit.regression.regression import Regression
from hullfit.tables import read_table

TEXT = """\
y,x,r,lo,hi,flag,site,gap,cells
1.5,-12.30,0.1,0,0.3,0,a,1,1.3±0.1
2.5,0.0456,0,1,1,1,b,,"[2, 2.5]"
4.0,1000,2,0.1,0.7,1,a,3,4.25
4.5,0,0.5,2,3,0,b,NA,5
"""
X = [F("-12.3"), F("0.0456"), F(1000), F(0)]


def table(text=TEXT):
    return read_table(io.StringIO(text))


def problem(formula, errors=None, **options):
    return Regression(formula, table(), errors, **options)


def stated(source, name):
    mid, radius = source.data.measurements[name].exact()
    return list(mid), list(radius)


CASES = [
    ("x", None, X, [F("0.00005")] * 4),
    ("x", "0.1", X, [F("0.1")] * 4),
    ("x", "2%", X, [abs(x) / 50 for x in X]),
    ("x", "1%+0.05", X, [abs(x) / 100 + F("0.05") for x in X]),
    ("x", "sig:3", X, [F("0.05"), F("0.00005"), 5, 0]),
    ("x", "exact", X, [0] * 4),
    ("x", "col:r", X, [F("0.1"), 0, 2, F("0.5")]),
    ("v", "between:lo,hi", [F("0.15"), 1, F("0.4"), F("2.5")], [F("0.15"), 0, F("0.3"), F("0.5")]),
    (
        "x",
        "digits+500ppm+col:r",
        X,
        [
            F("0.00005") + abs(x) / 2000 + r
            for x, r in zip(X, [F("0.1"), 0, 2, F("0.5")], strict=True)
        ],
    ),
    ("x", "signed:-0.1,0.3+1", [x + F("0.1") for x in X], [F("1.2")] * 4),
    ("x", "signed:-1%,3%", [x * F("1.01") for x in X], [abs(x) / 50 for x in X]),
    ("x", "signed:0,2%", [x * F("1.01") for x in X], [abs(x) / 100 for x in X]),
    (
        "flag",
        "signed:-1,50%",
        [F("-0.5"), F("0.75"), F("0.75"), F("-0.5")],
        [F("0.5"), F("0.75"), F("0.75"), F("0.5")],
    ),
    (
        "v",
        "between:lo,hi+10%",
        [F("0.15"), 1, F("0.4"), F("2.5")],
        [F("0.18"), F("0.1"), F("0.37"), F("0.8")],
    ),
    ("x", "decimals", X, [F("0.00005")] * 4),
    ("flag", "decimals+0.25", [0, 1, 1, 0], [F("0.25")] * 4),
    ("cells", "signed:0,2", [F("1.3"), F("2.25"), F("5.25"), 6], [F("0.1"), F("0.25"), 1, 1]),
    ("flag", None, [0, 1, 1, 0], [0] * 4),
    ("flag", "digits", [0, 1, 1, 0], [F("0.5")] * 4),
    ("cells", "1", [F("1.3"), F("2.25"), F("4.25"), 5], [F("0.1"), F("0.25"), 1, 1]),
]


@pytest.mark.parametrize("prec", [None, 100])
@pytest.mark.parametrize("scale", [F(1), F(7, 10)])
@pytest.mark.parametrize(("name", "spec", "mid", "radius"), CASES)
def test_each_spec_means_an_exact_interval(name, spec, mid, radius, scale, prec):
    source = problem(f"y ~ {name}", spec and {name: spec}, prec=prec).source.scaled(scale)
    radius = [r * scale for r in radius]
    assert stated(source, name) == (mid, radius)
    measurement = source.data.measurements[name]
    lo, hi = map(exact, ends(measurement.hull(*measurement.enclosed(prec))))
    for ball, values in zip(measurement.balls(source.numbers), (mid, radius), strict=True):
        assert (abs(exact(ball.mid) - values) <= exact(ball.radius())).all()
    for k, (m, r) in enumerate(zip(mid, radius, strict=True)):
        rounding = (abs(m) + r) / 2 ** ((prec or 53) - 4)
        assert m - r - rounding <= lo[k] <= m - r
        assert m + r <= hi[k] <= m + r + rounding


def test_every_variable_has_its_assumption_listed():
    errors = problem("y ~ x + flag + site + cells", {"x": "1%+0.05"}, weights="hi").errors
    assert {name: (a.spec, a.words) for name, a in errors.items() if name != "cells"} == {
        "y": ("digits", "±0.05 (half of the last printed digit)"),
        "x": ("1%+0.05", "±(1% + 0.05)"),
        "flag": ("digits", "exact (only 0 and 1)"),
        "site": ("exact", "exact (a category)"),
        "hi": ("exact", "exact (the weights)"),
    }
    assert "2 of 4 cells have their own interval" in errors["cells"].words


def test_a_star_sets_the_default_for_numbers_only():
    errors = problem("y ~ x + site", {"*": "2%", "y": "exact"}).errors
    assert [errors[name].words for name in ("y", "x", "site")] == [
        "exact",
        "±2%",
        "exact (a category)",
    ]


def test_a_dot_leaves_out_columns_that_only_state_errors_or_weights():
    errors = {"x": "col:r", "v": "between:lo,hi"}
    names = problem("y ~ . - gap - cells", errors, weights="flag").names
    assert names == ("Intercept", "site[T.b]", "x", "v")


def test_missing_values_are_refused_or_counted():
    with pytest.raises(InputError, match=r"'gap' has missing values at .*3.*5.*--drop-missing"):
        problem("y ~ gap")
    fitted = problem("y ~ gap + site", drop_missing=True)
    assert (fitted.dropped, fitted.source.count, fitted.names) == (2, 2, ("Intercept", "gap"))


@pytest.mark.parametrize(
    ("formula", "errors", "options", "message"),
    [
        ("y ~ x", {"flg": 1}, {}, "Did you mean 'flag'"),
        ("y ~ . - flg", None, {}, "removes 'flg'.*Did you mean 'flag'"),
        ("y ~ flg", None, {}, "Did you mean 'flag'"),
        ("y ~ x", {"x": "col:flg"}, {}, "Did you mean 'flag'"),
        ("y ~ r", {"r": "col:x"}, {}, "line 2.*'x' is less than 0"),
        ("y ~ v", {"v": "between:hi,lo"}, {}, "line 2.*'lo' is less than 'hi'"),
        ("y ~ x", {"x": "col:cells"}, {}, "must hold plain numbers"),
        ("y ~ log(site)", None, {}, "'site' holds text"),
        ("site ~ x", None, {}, "'site' holds text"),
        ("y ~ site", {"site": 1}, {}, "is a category"),
        ("y ~ r", None, {"weights": "x"}, "weight cannot be negative"),
        ("y ~ r", None, {"weights": "r"}, "holds the weights"),
        ("y ~ r", None, {"weights": 2}, "name of a column"),
        ("y ~ x", None, {"prec": 0}, "prec must be"),
    ],
)
def test_refusals(formula, errors, options, message):
    with pytest.raises(InputError, match=message):
        problem(formula, errors, **options)


def test_ends_in_the_wrong_order_are_found_below_float_resolution():
    text = "y,lo,hi\n1,0.10000000000000000001,0.1\n"
    with pytest.raises(InputError, match="less than"):
        Regression("y ~ v", table(text), {"v": "between:lo,hi"})


def test_new_rows_keep_the_fitted_radius_unless_told_otherwise():
    fitted, new = problem("y ~ x + flag"), table("x,flag\n5,1\n")
    assert stated(fitted.new_rows(new)[0], "x") == ([5], [F("0.00005")])
    assert stated(fitted.new_rows(new)[0], "flag") == ([1], [0])
    assert stated(fitted.new_rows(new, {"x": "digits"})[0], "x") == ([5], [F("0.5")])
    assert stated(fitted.new_rows(new, "exact")[0], "x") == ([5], [0])


def test_new_rows_match_numeric_levels_by_value():
    rows = problem("y ~ C(flag)").new_rows(table("flag\n1.0\n0.0\n"))[0]
    [center] = rows.map(lambda block: block.rows().center)
    assert center.tolist() == [[1, 1], [1, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,r,site\n1,1,c\n", "line 2.*'c', a level that the fit has not seen"),
        ("x,site\n1,a\n", "no column 'r'.*--predict-error"),
        ("x,r\n1,1\n", "no column 'site'"),
        ("x,r,site\n1,1,a\n,1,a\n", "missing values at line 3"),
    ],
)
def test_bad_new_rows(text, message):
    with pytest.raises(InputError, match=message):
        problem("y ~ x + site", {"x": "col:r"}).new_rows(table(text))
