"""mpmath's exp and log are trusted only to half of their guard bits."""

from types import SimpleNamespace

import numpy as np
import pytest
from mpmath import libmp

from hullfit import IntervalMatrix
from hullfit.arithmetic.rounding import directed_mp, number_types


@pytest.mark.parametrize("function", [IntervalMatrix.exp, IntervalMatrix.log])
def test_a_value_that_looks_exact_is_widened(function, monkeypatch):
    monkeypatch.setattr(directed_mp, "_guarded", lambda *_: libmp.fone)
    result = function(IntervalMatrix(2, prec=60))
    assert result.lo < 1 < result.hi


def test_the_quotient_in_log10_has_guard_bits_too():
    assert np.all(IntervalMatrix([2, 3, 5, 7], prec=60).log10().width <= 2.0**-60)


def test_a_constant_is_evaluated_with_guard_bits(monkeypatch):
    asked = []
    monkeypatch.setattr(libmp, "mpf_e", lambda prec, _: asked.append(prec) or libmp.fone)
    number_types._mpmath_constant(SimpleNamespace(func=libmp.mpf_e))
    assert asked[0] >= number_types._CONSTANT_BITS + 32
