"""Eigenvalue bounds where they are attained, from eigenvectors that are as poor as may be."""

import numpy as np
import pytest

from hullfit.arithmetic.balls import spectral
from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.spectral import (
    inverse_form,
    largest_eigenvalue,
    least_eigenvalue,
    perron_root,
    row_sum_norm,
)
from tests.proofs.harness import assert_reaches

# Its members' eigenvalues run from 1.5 to 6.5.
S = Ball([[4.0, 2.0], [2.0, 4.0]], 0.25)


@pytest.fixture
def choose(monkeypatch):
    def choose(values, vectors):
        monkeypatch.setattr(spectral, "eigenpairs", lambda _: (np.array(values), vectors))

    return choose


@pytest.mark.parametrize("bound", [row_sum_norm, perron_root])
def test_norms_reach_the_largest_member(bound):
    assert_reaches(lambda: [bound(S).mid], [6.5], bound)


def test_the_largest_eigenvalue_survives_short_vectors(choose):
    choose([2, 6], 0.875 * np.eye(2))
    assert_reaches(lambda: [largest_eigenvalue(S).mid], [6.5], largest_eigenvalue)


def test_the_least_eigenvalue_survives_long_vectors(choose):
    choose([2, 6], 1.125 * np.eye(2))
    assert_reaches(lambda: [-least_eigenvalue(S).mid], [-1.5], least_eigenvalue)


def test_an_inverse_form_survives_wrong_eigenvalues(choose):
    choose([5, 5], np.eye(2))
    assert_reaches(lambda: [inverse_form(S, Ball([1.0, -1.0])).mid], [2 / 1.5], inverse_form)
