"""The tables and worked examples of Draper and Smith's chapter 16."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hullfit as hf
from tests.diagnostics.examples import assert_printed, steam, table, with_ones

# Some of the steam figures were rounded to one more place first: 105.498 is printed as 106.
ROUNDED_TWICE = 0.55


def test_example_of_16_1():
    x, y = np.array([4, 4, 7, 7, 7.1, 7.1]), [19, 20, 37, 39, 36, 38]
    quadratic, line = hf.diagnose(with_ones(x, x**2), y), hf.diagnose(with_ones(x), y)
    assert_printed(quadratic.fit.coef, "-151 63.5 -5.2")
    assert_printed(quadratic.fit.standard_errors, "113 44 4.0")
    assert_printed(line.fit.coef, "-4.03 5.89")
    assert_printed([*line.fit.standard_errors, line.fit.r_squared], "2.3 .38 .984")
    assert_printed(quadratic.regress("x2").coef, "-28.218 11.053")  # the book has -28.217
    assert_allclose(quadratic.regress("x2").coef, np.polyfit(x, x**2, 1)[::-1])
    assert quadratic.regress("x2").r_squared > 0.9999
    assert (len(quadratic.dependencies), len(line.dependencies)) == (1, 0)


def test_table_16_2():
    d = hf.diagnose(table("bauer"))
    assert_printed(d.condition_indices[:4], "1 1 1 16")
    assert d.condition_indices[4] == np.inf
    assert_printed(
        d.proportions,
        """.000 .000 .000 .000 .000
           .005 .005 .000 .000 .000
           .001 .001 .047 .000 .000
           .994 .994 .953 .000 .000
           .000 .000 .000 1.000 1.000""",
    )
    exact, near = (d.regress(column, on=["x2", "x3", "x4"]) for column in ("x5", "x1"))
    assert_printed([*exact.coef, exact.share], ".000 .000 2.000 1.0000")
    assert_printed([*near.coef, near.share], "-.701 -1.269 .000 .9820")
    relations = [set(found.columns) for found in d.find_dependencies(15)]
    assert relations == [{"x4", "x5"}, {"x1", "x2", "x3"}]


def test_table_16_3():
    d = hf.diagnose(with_ones(table("cement")[:, :4]))
    assert_printed(d.condition_indices, "1 3 4 10 250")
    assert_printed(
        d.proportions,
        """.000 .000 .000 .000 .000
           .000 .010 .000 .003 .000
           .000 .001 .000 .002 .002
           .000 .057 .003 .046 .001
           1.000 .932 .997 .950 .997""",
    )
    mixture = d.regress("Intercept")
    assert_printed([*mixture.coef, mixture.share], ".0103 .0103 .0105 .0101 .9999")
    [dependency] = d.dependencies
    assert set(dependency.columns) == set(d.names)
    assert dependency.harmful
    assert not dependency.exact


def test_table_16_4():
    d = steam()
    assert_printed(d.condition_indices, "1 4 7 13 25 31 43 96 148 253")
    assert_printed(
        1000 * d.proportions,
        """  0   0   0   0   0   0   1   0   0   0
             0   0   0   0   0   0 113   4   0   0
             0   0   0   0   0   0 135   0   7   3
             0   2   4   0   0   4 114 118   0  40
             0   7  16   0   0  18   7  10   0 721
             5   4   5   3  10  66 345 404   5   6
             1  50  27   2   1 574 230 129  10   8
            23 612 595  13   2 160  20 106  14  18
             0  13 134 789 134 138   1  74 809 139
           970 311 220 193 853  40  34 156 155  66""",
        within=ROUNDED_TWICE,
    )


@pytest.mark.parametrize(
    ("column", "printed"),
    [
        ("X5", "33.011 2.717 -.158 -.033 -.025 -.025 -.280 .9995"),
        ("X9", "-51.278 14.962 14.202 -.379 .017 .134 -1.290 .9978"),
        ("X2", "1.947 6.480 -.002 -.040 -.008 -.008 .073 .9981"),
    ],
)
def test_steam_auxiliary_regressions(column, printed):
    fit = steam().regress(column, on=["X0", "X3", "X4", "X6", "X7", "X8", "X10"])
    assert_printed([*fit.coef, fit.share], printed, within=ROUNDED_TWICE)


def test_steam_has_three_harmful_dependencies():
    d = steam()
    assert [found.harmful for found in d.dependencies] == [True, True, True, False, False]
    pairs = [{"X0", "X5"}, {"X4", "X9"}, {"X2", "X3"}]
    for pair, found in zip(pairs, d.find_dependencies(50), strict=True):
        assert pair <= set(found.columns)
        refit = d.regress(found.column, on=dict(found.terms))
        assert_allclose([*dict(found.terms).values(), found.share], [*refit.coef, refit.share])
    names, matrix = d.correlation.names, d.correlation.matrix
    entries = [matrix[names.index(a), names.index(b)] for a, b in [("X4", "X9"), ("X2", "X3")]]
    assert_printed(entries, ".990 .944")


def test_matrix_16a_10():
    check = hf.diagnose(np.vander(np.arange(1, 6), 4, increasing=True)).gram_schmidt()
    expected = [[1] * 5, [-2, -1, 0, 1, 2], [2, -1, -2, -1, 2], [-1.2, 2.4, 0, -2.4, 1.2]]
    assert_allclose(check.columns.T, expected, atol=1e-12)
    assert check.remaining[1] == pytest.approx(np.sqrt(10 / 55))
    assert check.dependent == ()


def test_gram_schmidt_goes_on_past_a_dependent_column():
    x = np.array([0.1, 0.7, 0.7, 1.3, 0.1])
    X = np.column_stack([np.vander(x, 4, increasing=True), [1, 2, 3, 5, 8]])
    check = hf.diagnose(X).gram_schmidt()
    assert check.dependent == ("x3",)
    assert not check.columns[:, 3].any()
    assert_allclose(check.columns[:, 4], [-3.5, -0.5, 0.5, 0, 3.5], atol=1e-12)


def test_orthogonal_columns_can_be_perfectly_correlated():
    d = hf.diagnose(np.array([[1, 1, 1, 3**0.5], [-1, -1, -1, 3**0.5]]).T)
    assert_allclose(d.kappa, 1)
    assert_allclose(d.correlation.matrix, 1)
    assert d.correlation.determinant == 0
