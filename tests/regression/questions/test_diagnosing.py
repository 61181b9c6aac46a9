import pytest

import hullfit as hf
from hullfit.regression.questions.diagnosing import diagnosis_of, proved_vif
from hullfit.regression.regression import Regression
from hullfit.tables import read_table
from tests.data import EXAMPLES


def test_vif_is_proved_beyond_the_reach_of_the_fast_method():
    formula, table = "y ~ x1 + x2 + x3", read_table(EXAMPLES / "cement.csv")
    with pytest.raises(hf.NoEnclosureError):
        hf.fit(formula, table, "2", method="fast")
    problem = Regression(formula, table, "2")
    vif, at_midpoints = proved_vif(problem), diagnosis_of(problem).vif
    assert vif[1:].contains(at_midpoints[1:]).all()
    assert vif.hi.max() < 200
    assert proved_vif(Regression(formula, table, "6")) is None


@pytest.mark.parametrize("terms", ["I(x**2)", "I(1 / abs(x))", "I(w**2) + u"])
def test_the_midpoints_make_a_constant_although_the_centres_do_not(terms):
    """The terms add up to 1 in every row, and z is uncorrelated with them."""
    table = {
        "x": [1, -1, 1, -1, 1, -1],
        "w": [0, 1, 0, 0, 1, 0],
        "u": [1, 0, 1, 1, 0, 1],
        "z": [10, 11, 12, 13, 14, 15],
        "r": ["0.01", "0.02", "0.03", "0.01", "0.02", "0.03"],
    }
    problem = Regression(f"~ 0 + {terms} + z", table, {"*": "col:r", "z": 0, "u": 0})
    assert diagnosis_of(problem).vif[-1] == pytest.approx(1)
    assert proved_vif(problem)[-1].contains(1)
