import decimal

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

# An oracle must be exact, and Python would round its decimals to 28 digits unnoticed.
decimal.getcontext().traps[decimal.Inexact] = True


@pytest.fixture(params=["never", "always"], ids=["arrays", "compiled"])
def either_path(request, monkeypatch):
    """Runs a test on the array code, and again on the compiled kernels."""
    monkeypatch.setenv("HULLFIT_KERNELS", request.param)
