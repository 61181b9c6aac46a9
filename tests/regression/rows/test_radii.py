"""Long blocks, whose radii and slips are shared by rows, against the exact rows."""

from fractions import Fraction as F

import numpy as np
import pytest

from hullfit import InputError
from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.rounding.numbers import exact
from hullfit.regression.rows import block as blocks
from tests.proofs.harness import assert_reaches
from tests.regression.rows.test_block import block_of, mp, source_of

DATA = {
    "x": ["0.1", "-1234.7", "0", "3.3", "1e-5", "2.5e3"],
    "z": ["1.7", "0.3", "2.0", "9.1", "4.4", "0.9"],
    "y": ["0.12345678901234567", "-98.765432109876543", "1", "2.5", "0.3", "7"],
    "r": ["0.1", "0.2", "0", "0.3", "0.1", "0.7"],
    "g": list("abcabc"),
}
SPECS = ["0.05", "0.1%", "digits", "sig:2", "0.5+1e-12%", "digits+0.3+2%", "digits+sig:3", "1e-400"]
OTHERS = ["signed:-0.1,0.2", "col:r", "exact", "random:0.1+0.01"]
FORMULAS = ["y ~ x + g", "y ~ x + I(1/(z + 1))", "y ~ I(x*z)", "y ~ x + g:z", "y ~ x + I(z - z)"]


@pytest.fixture(autouse=True)
def long_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "_FEWEST_LONG", 1)


@pytest.mark.parametrize(
    ("formula", "errors"),
    [(FORMULAS[0], {"x": spec, "y": "0.1"}) for spec in SPECS + OTHERS]
    + [(each, errors) for each in FORMULAS for errors in (None, {"*": "0.1", "z": "exact"})],
)
def test_radii_and_slips_hold_at_the_ends_and_between(formula, errors):
    block = block_of(formula, errors, DATA)
    rows = block.rows()
    center, radius, slips = exact(rows.center), exact(rows.radius), exact(block.slips())
    own = sorted(set(range(rows.width)) - {j for each in rows.generators for j in each.columns})
    for place in (-1, -0.375, 0, 1):
        choice = np.full((rows.width + len(rows.generators), rows.count), float(place))
        truth, chosen = block.exact_at(choice)[0], block.rows_at(choice)
        assert (abs(truth - center) <= radius)[own].all()
        assert (abs(truth - exact(chosen.center)) <= exact(chosen.radius)).all()
        if abs(place) == 1:
            assert (abs(truth - center - radius * place) <= slips)[own].all()
        if place == 0:
            np.testing.assert_array_equal(block.midpoints(), chosen.center)


@pytest.mark.parametrize("spec", ["0.05", "0.2999", "1e-400", "1e-16", "3%", "digits", "0.3"])
@pytest.mark.parametrize("term", ["log(z)", "log10(z)", "sqrt(z)"])
def test_radii_and_slips_of_rising_functions_hold(term, spec):
    if spec == "0.3" and term != "sqrt(z)":
        with pytest.raises(InputError, match="logarithm of 0 or less at row 2"):
            block_of(f"x ~ 0 + {term}", spec, DATA).rows()
        return
    function = getattr(mp, term.partition("(")[0])
    block = block_of(f"x ~ 0 + {term}", spec, DATA)
    center, radius = exact(block.rows().center[0]), exact(block.rows().radius[0])
    for end in (-1, 1):
        values = block.values_at(np.full((2, 6), float(end)))[1]
        truth = exact(np.array([function(mp.mpf(v.numerator) / v.denominator) for v in values]))
        assert (abs(truth - center) <= radius).all()
        assert (abs(truth - center - radius * end) <= exact(block.slips()[0])).all()
    assert block.slips()[0].max() < (1e-10 if spec != "0.3" else 1e-7)


@pytest.mark.parametrize("spec", SPECS)
def test_long_blocks_are_as_narrow_as_short_ones(spec, monkeypatch):
    long = block_of("y ~ x + g", spec, DATA)
    monkeypatch.setattr(blocks, "_FEWEST_LONG", 100)
    short = block_of("y ~ x + g", spec, DATA)
    np.testing.assert_array_equal(long.rows().center, short.rows().center)
    assert (long.rows().radius <= short.rows().radius * (1 + 1e-7) + 1e-305).all()
    assert (long.slips() <= 4 * short.slips().max(axis=1, keepdims=True)).all()


def test_one_radius_serves_a_column_unless_rounding_is_much_of_it():
    assert block_of("z ~ x + g", "0.05", DATA).rows().radius.shape == (5, 1)
    assert block_of("z ~ x + g", "1e-9", DATA).rows().radius.shape == (5, 6)


def test_scaled_errors_have_scaled_radii():
    [rows] = source_of("z ~ 0 + x", "0.5+1%", DATA).scaled(F(1, 4)).map(lambda block: block.rows())
    np.testing.assert_allclose(rows.radius, (0.5 + abs(rows.center) / 100) / 4, rtol=1e-11)


@pytest.mark.parametrize("cells", [["1e-3", "2.5e2", "7e0"], ["1e-40", "2.5e2", "7e0"]])
def test_each_cell_with_an_exponent_has_its_own_last_digit(cells):
    radius = block_of("y ~ 0 + x", None, {"x": cells, "y": ["1"] * 3}).rows().radius[0]
    np.testing.assert_allclose(radius, [float(cells[0]) / 2, 5, 0.5], rtol=1e-13)


@pytest.mark.parametrize("spec", ["0.3+digits", "digits+0.3"])
def test_an_amount_adds_to_the_last_digit_in_either_order(spec):
    radius = block_of("y ~ 0 + z", {"z": spec}, DATA).rows().radius[0]
    np.testing.assert_allclose(radius, 0.35, rtol=1e-13)


@quiet
def test_measured_slips_do_not_rest_on_midpoints(monkeypatch):
    block = block_of("y ~ 0 + I(1/z)", "0.1", DATA)
    assert block.rows()
    monkeypatch.setattr(blocks, "fewest_slips", lambda slips, radius: slips + radius)
    assert_reaches(lambda: [block._measured_slips(0)], None, type(block)._measured_slips)
