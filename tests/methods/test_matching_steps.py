"""The step of the search for a table that gives some figures."""

import numpy as np

from hullfit.methods.allowance import Allowance
from hullfit.methods.matching.steps import Aim


def test_steep_figures_that_move_together_give_a_step_within_the_errors():
    ones = np.ones(2)
    aim = Aim(np.full((2, 2), 2.0**20), ones, 2 * ones, -ones, ones, Allowance({0.0: 10_000}))
    assert abs(aim.shortest().move).max() <= 1
