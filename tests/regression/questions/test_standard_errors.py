import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from hullfit.regression.questions.standard_errors import standard_errors
from hullfit.regression.regression import Regression
from hullfit.sources import passes
from hullfit.tables import read_table


@pytest.mark.parametrize("weights", [None, "w"])
def test_they_agree_with_statsmodels_over_several_blocks(weights, monkeypatch):
    monkeypatch.setattr(passes, "BLOCK_ENTRIES", 1)
    frame = pd.DataFrame(np.random.default_rng(0).uniform(1, 9, (1027, 3)), columns=list("xyw"))
    problem = Regression("y ~ x + log(x)", read_table(frame), 0.1, weights=weights)
    expected = smf.wls("y ~ x + np.log(x)", frame, weights=frame.get(weights, 1)).fit().bse
    assert standard_errors(problem.source) == pytest.approx(expected.to_numpy(), rel=1e-9)


def test_there_are_none_without_a_spare_row():
    problem = Regression("y ~ x", read_table({"x": [1, 5], "y": [2, 3]}))
    assert np.isnan(standard_errors(problem.source)).all()
