import numpy as np
import pytest

from hullfit.arithmetic.blocked_qr import block_factor, merged_factor
from hullfit.arithmetic.rounding.numbers import floats, numbers_of


@pytest.mark.parametrize(("prec", "blocks"), [(None, 1), (None, 16), (None, 275), (80, 17)])
def test_the_factor_has_the_gram_matrix_of_all_the_rows(prec, blocks):
    numbers = numbers_of(prec)
    X = np.random.default_rng(0).normal(size=(2 * blocks, 3))
    parts = np.split(numbers.array(X), blocks)
    factors = (block_factor(part, numbers, ridge=prec is not None) for part in parts)
    R = floats(merged_factor(factors, numbers))
    assert np.array_equal(R, np.triu(R))
    np.testing.assert_allclose(R.T @ R, X.T @ X, atol=1e-11)


def test_a_factor_in_mpmath_resolves_columns_that_differ_in_their_last_bits():
    numbers = numbers_of(100)
    X = numbers.array([[1, 1], [1, 1], [1, 1], [1, 1]])
    X[:, 1] += numbers.array([1, -1, 1, -1]) * 2.0**-90
    assert block_factor(X, numbers).astype(float).tolist() == [[2, 2], [0, 2.0**-89]]
    assert 0 < block_factor(X[:, [0, 0]], numbers)[1, 1] < numbers.unit
