"""Any bytes give a table or an InputError. `python -m audit.fuzz` is the long run."""

import random

from audit.fuzz_inputs import READ_OPTIONS, damaged_file
from hullfit.tables.text import ahead
from tests.tables.helpers import outcome
from tests.tables.test_binary_files import parquet, workbook
from tests.tables.test_text import VARIANTS

CASES = 300


def test_both_ways_of_splitting_agree_on_damaged_text(monkeypatch):
    rng, tables = random.Random(0), 0
    for _ in range(CASES):
        content, options = damaged_file(rng, ["", *VARIANTS.values()]), rng.choice(READ_OPTIONS)
        fast = outcome(content, options)
        with monkeypatch.context() as patch:
            patch.setattr(ahead, "split_grid", lambda *_: None)
            assert outcome(content, options) == fast, (content, options)
        tables += fast is not None
    assert CASES / 10 < tables < CASES


def test_damaged_binary_files():
    rng = random.Random(1)
    seeds = [workbook([["x", "s"], [1.5, "a"]]), parquet({"x": [1.5, 2, 3], "s": ["a", "b", "c"]})]
    outcomes = [outcome(damaged_file(rng, seeds), {}) for _ in range(CASES // 4)]
    assert None in outcomes
