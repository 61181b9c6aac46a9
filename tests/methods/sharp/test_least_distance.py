import numpy as np
import pytest
from scipy.optimize import nnls

from hullfit.arithmetic.balls.ball import quiet
from hullfit.methods.sharp.least_distance import shortest_step


@quiet
def test_the_step_is_the_shortest_or_the_shares_show_that_there_is_none(either_path):
    random, found = np.random.default_rng(0), []
    for _ in range(40):
        count, width = random.integers(1, 12), random.integers(1, 6)
        levels, slopes = random.normal(size=count), random.normal(size=(count, width))
        levels[0], slopes[-1] = 1, slopes[count // 2]
        step, shares = shortest_step(levels, slopes, False)
        system = np.vstack([slopes.T, levels])
        weights, distance = nnls(system, np.eye(width + 1)[-1])
        assert shares.min() >= 0
        assert shares.sum() == pytest.approx(1)
        found.append(step is not None)
        if distance > 1e-4:
            np.testing.assert_allclose(step, -weights @ slopes / distance**2, 1e-6, 1e-9)
        else:
            assert step is None
            np.testing.assert_allclose(shares @ slopes, 0, atol=1e-7)
    assert 5 < sum(found) < 35


@pytest.mark.parametrize("slope", [0, np.nan, np.inf])
@quiet
def test_slopes_that_say_nothing_give_no_step(either_path, slope):
    step, shares = shortest_step(np.array([0.5, 1.0]), np.full((2, 3), slope, float), False)
    assert step is None
    assert list(shares) == [0, 1]
