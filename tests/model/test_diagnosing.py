import pytest

import hullfit as hf
from hullfit.model.diagnosing import diagnosis_of, proved_vif
from hullfit.model.problem import Problem
from hullfit.model.tables import read_table
from tests.data import EXAMPLES


def test_vif_is_proved_beyond_the_reach_of_the_fast_method():
    formula, table = "y ~ x1 + x2 + x3", read_table(EXAMPLES / "cement.csv")
    with pytest.raises(hf.NoEnclosureError):
        hf.fit(formula, table, "2", method="fast")
    problem = Problem(formula, table, "2")
    vif, at_midpoints = proved_vif(problem), diagnosis_of(problem).vif
    assert vif[1:].contains(at_midpoints[1:]).all()
    assert vif.hi.max() < 200
    assert proved_vif(Problem(formula, table, "6")) is None
