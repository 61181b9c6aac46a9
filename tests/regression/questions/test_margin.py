from fractions import Fraction as F

import pytest

from hullfit.regression.questions.margin import Margin, find_margin


def margin(proved_to, refuted_from):
    def verdict(scale):
        return (
            "proved" if scale <= proved_to else "refuted" if scale >= refuted_from else "undecided"
        )

    return find_margin(verdict, verdict(1))


@pytest.mark.parametrize(
    ("proved_to", "refuted_from"), [(3.3, 3.3), (0.02, 0.021), (0.9, 1.2), (1e5, 2e5)]
)
def test_both_multiples_are_bracketed(proved_to, refuted_from):
    found = margin(proved_to, refuted_from)
    assert proved_to / 1.011 <= found.proved <= proved_to
    assert refuted_from <= found.refuted <= refuted_from * 1.011


def test_a_claim_that_is_false_at_the_midpoints():
    assert margin(-1, 0) == Margin(None, F(0))


def test_a_claim_that_nothing_breaks():
    found = margin(1e99, 1e99)
    assert found.proved >= 10**12
    assert found.refuted is None


def test_a_claim_that_is_never_decided():
    assert margin(-1, 1e99) == Margin(None, None)
