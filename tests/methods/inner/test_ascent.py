from types import SimpleNamespace

import numpy as np

from hullfit.methods.inner import ascent


def test_a_slope_that_underflows_in_the_line_search_ends_the_ascent(monkeypatch):
    start = SimpleNamespace(t=None, w=None, z=None, eps=np.zeros((1, 1)), value=1.0)
    point = SimpleNamespace(slopes=np.full((1, 1), 5e-324))
    sketch = SimpleNamespace(ties=None, sizes=np.ones((1, 1)), point=lambda *_: point)
    monkeypatch.setattr(ascent, "best_response", lambda *_: np.ones((1, 1)))
    monkeypatch.setattr(ascent, "solve_at", lambda *_: start)
    assert ascent.ascend(sketch, start) == (start, 1)
