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
