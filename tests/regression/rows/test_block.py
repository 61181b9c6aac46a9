"""The row model against true values, computed at 600 bits from the exact measured values."""

import pickle
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest

from hullfit import InputError
from hullfit.arithmetic.rounding.numbers import exact
from hullfit.regression.regression import Regression
from hullfit.tables import read_table

mp = mpmath.MPContext()
mp.prec = 600
ORACLE_ERROR = F(1, 2**350)
DATA = {
    "x": ["0.7", "1.3", "2", "15.25", "0.6"],
    "z": ["3.1", "0.9", "1", "7", "0.51"],
    "y": ["1.1", "2", "0.8", "40.5", "3"],
    "site": ["a", "b", "b", "a", "b"],
    "w": ["2", "0.3", "4", "0", "1"],
}
CASES = {
    "y ~ x + z": lambda x, z, y, b: [1, x, z, y],
    "y ~ x + I(x**2) + I(x**3) + I(x**5)": lambda x, z, y, b: [1, x, x**2, x**3, x**5, y],
    "y ~ x * z": lambda x, z, y, b: [1, x, z, x * z, y],
    "y ~ x * site": lambda x, z, y, b: [1, b, x, x * b, y],
    "log(y) ~ I(-x/z)": lambda x, z, y, b: [1, -x / z, mp.log(y)],
    "y ~ I(x/(1+x)) + exp(-z)": lambda x, z, y, b: [1, x / (1 + x), mp.exp(-z), y],
    "I(y/x) ~ log(x) + exp(x)": lambda x, z, y, b: [1, mp.log(x), mp.exp(x), y / x],
    "y ~ 0 + log10(x) + log2(x*z)": lambda x, z, y, b: [mp.log10(x), mp.log(x * z, 2), y],
    "y ~ 0 + sqrt(x) + I(x**(-1/3))": lambda x, z, y, b: [mp.sqrt(x), 1 / mp.cbrt(x), y],
    "y ~ 0 + abs(x - z) + I((x - 2)**4)": lambda x, z, y, b: [abs(x - z), (x - 2) ** 4, y],
    "y ~ 0 + x + I(abs(x-2)**(1/3))": lambda x, z, y, b: [x, mp.cbrt(abs(x - 2)), y],
    "y ~ 0 + x + I(x**2 * z**2 * y)": lambda x, z, y, b: [x, x**2 * z**2 * y, y],
    "y ~ 0 + z + I(x**z - 0.1)": lambda x, z, y, b: [z, x**z - mp.mpf("0.1"), y],
    "y ~ 0 + sin(x) + cos(x * z)": lambda x, z, y, b: [mp.sin(x), mp.cos(x * z), y],
    "y ~ 0 + cos(pi * x) + sin(9 * z)": lambda x, z, y, b: [mp.cos(mp.pi * x), mp.sin(9 * z), y],
    "y ~ 0 + x + cos(x)": lambda x, z, y, b: [x, mp.cos(x), y],
}


def source_of(formula, errors, data=DATA, **options):
    return Regression(formula, read_table(data), errors, **options).source


def block_of(*arguments, **options):
    [block] = source_of(*arguments, **options).map(lambda block: block)
    return block


def choices(rows, count):
    generator = np.random.default_rng(5)
    shape = rows.width + len(rows.generators), rows.count
    yield from (np.full(shape, end) for end in (-1.0, 0.0, 1.0))
    for _ in range(count):
        yield np.clip(generator.integers(-12, 13, shape) / 8, -1, 1)


def true_rows(function, table, weighted):
    rows = []
    for i, site in enumerate(DATA["site"]):
        given = [table[name][i] if name in table else F(1) for name in "xzy"]
        values = [mp.mpf(v.numerator) / v.denominator for v in given]
        root = mp.sqrt(mp.mpf(DATA["w"][i])) if weighted else mp.mpf(1)
        rows.append([root * entry for entry in function(*values, int(site == "b"))])
    return exact(np.array(rows, dtype=object)).T


def modelled(rows, choice):
    """The centre plus the generators, at the ε of a choice."""
    epsilons, total = exact(choice[rows.width :]), exact(rows.center)
    for k, generator in enumerate(rows.generators):
        epsilon = epsilons[k]
        if generator.factors:
            a, b = generator.factors
            epsilon = 2 * epsilons[a] ** 2 - 1 if a == b else epsilons[a] * epsilons[b]
        total[list(generator.columns)] += exact(generator.values) * epsilon
    return total


@pytest.mark.parametrize(
    ("radius", "prec", "weights"),
    [("0", None, None), ("1e-9", None, "w"), ("0.01", None, None), ("0.5", None, None),
     ("1e-20", 90, None), ("0.3", 90, "w")],
)  # fmt: skip
@pytest.mark.parametrize("formula", CASES)
def test_rows_hold_the_true_values(formula, radius, prec, weights):
    source = source_of(formula, radius, prec=prec, weights=weights)
    [block] = source.map(lambda block: block)
    rows = block.rows()
    for choice in choices(rows, 2 if prec else 5):
        table = source.witness(block.values_at(choice))
        for name in table.keys() & set("xzy"):
            assert (abs(table[name] - exact(DATA[name])) <= F(radius)).all()
        truth = true_rows(CASES[formula], table, weights)
        slack = abs(truth) * ORACLE_ERROR
        assert (abs(truth - modelled(rows, choice)) <= exact(rows.radius) + slack).all()
        chosen = block.rows_at(choice)
        assert not chosen.generators
        assert (abs(truth - exact(chosen.center)) <= exact(chosen.radius) + slack).all()
        assert (chosen.radius <= 2.0 ** (-(prec or 53) / 2) * (1 + abs(chosen.center))).all()
        lo, hi = block.exact_at(choice)
        assert ((lo <= truth + slack) & (truth - slack <= hi)).all()


def test_a_product_of_long_sums_bounds_its_cross_terms():
    names = [f"v{k}" for k in range(9)]
    data = {name: ["1"] for name in [*names, "y"]}
    total = "+".join(names)
    block = block_of(f"y ~ 0 + I({total}) + I(({total})**2)", "0.01", data)
    rows = block.rows()
    assert len(rows.generators) == 9
    for choice in choices(rows, 3):
        truth = block.exact_at(choice)[0]
        assert (abs(truth - modelled(rows, choice)) <= exact(rows.radius)).all()


def test_only_the_third_order_is_left_in_the_radius():
    def remainder(radius):
        return block_of("y ~ 0 + x + log(x) + I(x**4)", {"x": radius}).rows().radius[1:3]

    assert (remainder("0.001") < remainder("0.01") / 900).all()


def test_generators_follow_the_graph_of_shared_variables():
    rows = block_of("y ~ x + I(x**2) + x:z + log(w + 1)", "0.01").rows()
    assert [(g.columns, g.factors) for g in rows.generators] == [
        ((1, 2, 3), ()),
        ((3,), ()),
        ((2,), (0, 0)),
        ((3,), (0, 1)),
    ]
    assert not block_of("y ~ x + I(x**2)", {"x": "exact"}).rows().generators


def test_exact_float_data_have_no_radius():
    block = block_of("y ~ x + I(x**2) + abs(x)", "exact", {"x": [0.5, -3.0], "y": [0.1, 0.0]})
    assert not block.rows().radius.any()
    assert not block.rows_at(np.ones((5, 2))).radius.any()


def test_a_choice_steers_a_column_to_the_ends_of_its_box():
    block = block_of("log(y) ~ 0 + I(-x/z)", "0.1")
    rows = block.rows()
    for end in (-1.0, 1.0):
        reached = block.rows_at(np.full((2, 5), end)).center
        np.testing.assert_allclose(reached, rows.center + end * rows.radius, atol=1e-13)


def test_a_repeated_variable_does_not_widen_its_box():
    rows = block_of("y ~ 0 + I(x/(1+x))", "0.001").rows()
    slope = 1 / (1 + np.array(DATA["x"], dtype=float)) ** 2
    np.testing.assert_allclose(rows.radius[0], 0.001 * slope, rtol=0.01)


def test_rational_entries_are_exact_and_decimals_stay_decimal():
    block = block_of("y ~ 0 + I(1/x)", {"x": "0.1", "y": "exact"})
    choice = np.full((2, 5), -1.0)
    assert block.values_at(choice)[:, 0].tolist() == [F("1.1"), F("0.8")]
    lo, hi = block.exact_at(choice)
    assert lo[:, 0].tolist() == hi[:, 0].tolist() == [F(5, 4), F("1.1")]


def test_selected_rows_are_the_same_rows():
    block, positions = block_of("y ~ x * site + log(z)", "0.01"), np.array([3, 1])
    rows, part = block.rows(), block.select(positions)
    *_, choice = choices(rows, 1)
    np.testing.assert_array_equal(part.rows().center, rows.center[:, positions])
    assert (part.values_at(choice[:, positions]) == block.values_at(choice)[:, positions]).all()


def test_a_row_keeps_its_witness_when_chosen_from_beside_a_cell_with_an_interval():
    # The slope in z is 0. It comes out so in fractions, and just below 0 in floats.
    data = {"x": ["0.3", "1±0.1"], "z": ["2", "3"], "y": ["1", "2"]}
    block, first = block_of("y ~ 0 + I((x - 0.3)*z)", "0.1", data), np.array([0])
    part = block.select(first)
    for each in (block, part, part.select(first), pickle.loads(pickle.dumps(part))):
        choice = np.ones((2, each.rows().count))
        assert list(each.values_at(choice)[:, 0]) == [F("1.1"), F("0.4"), F("2.1")]
        assert each.rows_at(choice).center[0, 0] == pytest.approx(0.21)


@pytest.mark.parametrize("neighbour", ["1", "1±0.1"])
@pytest.mark.parametrize(("term", "x"), [("I((x - 0.3)*z)", "0.3"), ("I((1/x - 10)*z)", "0.1")])
def test_a_level_column_has_one_witness_whatever_shares_its_block(term, x, neighbour):
    data = {"x": [x, neighbour], "z": ["2", "3"], "y": ["1", "2"]}
    block = block_of(f"y ~ 0 + {term}", "0.03", data)
    assert block.values_at(np.ones((2, 2)))[2, 0] == F("2.03")


@pytest.mark.parametrize("rows", [1, 600])
def test_a_logarithm_rises_even_where_its_computed_ends_fall(rows):
    x = "100000.00000000002910383046"
    block = block_of("y ~ 0 + log10(x)", "1e-14%", {"x": [x] * rows, "y": ["1"] * rows})
    assert block.values.swing(0, "x")[0] < 0
    for each in (block, block.select(np.array([0]))):
        top = each.values_at(np.ones((2, each.rows().count)))[1, 0]
        assert top == F(x) * (1 + F("1e-16"))


@pytest.mark.parametrize("prec", [None, 80])
def test_a_root_may_reach_zero_exactly(prec):
    data = {"lo": ["0", "0.1"], "hi": ["0.3", "0.7"], "y": ["1", "2"]}
    block = block_of("y ~ 0 + x + sqrt(x)", {"x": "between:lo,hi"}, data, prec=prec)
    rows = block.rows()
    assert rows.center[1, 0] - rows.radius[1, 0] <= 0
    chosen = block.rows_at(np.full((3 + len(rows.generators), 2), -1.0))
    assert abs(chosen.center[1, 0]) <= chosen.radius[1, 0] < 1e-7


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("log(x - 0.55)", r"'log\(x - 0.55\)' takes the logarithm of 0 or less at row 5.*smaller"),
        ("sqrt(z - 0.9)", "root of a negative number at row 2"),
        ("I(1/(x - 2))", r"divides by 0 at row 3.*\[-0.1"),
        ("exp(100*x)", "overflows at row 4"),
    ],
)
def test_domain_faults_name_the_term_and_the_row(term, message):
    with pytest.raises(InputError, match=message):
        block_of(f"y ~ x + {term}", "0.1").rows()
