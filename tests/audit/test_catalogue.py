"""The mutation audit's catalogue is up to date, and new code needs no entry in it."""

from pathlib import Path

import hullfit
from audit.mutation.catalogue import read_catalogue

NEW_CODE = {
    "arithmetic/balls/new.py": """
def charged(size, roundings):
    return size

def bound(first, second, rows):
    return charged(first + second, 2 * rows)
""",
    "tables/compiled_new.py": """
@kernel
def peak(values):
    for i in range(len(values)):
        if values[i] > 0:
            total = added(total, max(abs(values[i]), 1))
""",
}


def test_every_entry_matches_some_code():
    assert read_catalogue(Path(hullfit.__file__).parent).stale == []


def test_a_new_sum_a_new_count_and_a_new_kernel_are_mutated(tmp_path):
    for name, code in NEW_CODE.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(code, encoding="utf-8")
    assert {(each.change, each.replacement) for each in read_catalogue(tmp_path).mutants} == {
        ("0", "spoil.zero(first)"),
        ("0", "spoil.zero(second)"),
        ("count halved", "max((2 * rows) // 2, 1)"),
        ("count 1", "1"),
        ("one short", "range(len(values))[:-1]"),
        ("flipped", "values[i] < 0"),
        ("no term", "total"),
        ("flipped", "min(abs(values[i]), 1)"),
        ("signed", "values[i]"),
    }
