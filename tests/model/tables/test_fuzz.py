"""Any bytes give a table or an InputError. Set HULLFIT_FUZZ_CASES for a longer run."""

import os
import random

from hullfit.errors import InputError
from hullfit.model.tables import NumberColumn, text
from tests.model.tables.helpers import read
from tests.model.tables.test_binary_files import parquet, workbook
from tests.model.tables.test_text import VARIANTS

CASES = int(os.environ.get("HULLFIT_FUZZ_CASES", "300"))
PIECES = [
    *(bytes([byte]) for byte in b',,;;\t  \n\n\r""#.-e0159[]{}|\0\xff\xa0\xb1'),
    *(
        word.encode()
        for word in (
            "±",
            "NA",
            "1e999",
            "1,234",
            "9" * 30,
            "sep=;\n",
            "\ufeff",
            "```",
            "\xa0",
            "Total",
        )
    ),
]
OPTIONS = [{}] * 8 + [
    {"header_row": 0},
    {"header_row": 2},
    {"delimiter": "space"},
    {"decimal": ","},
    {"encoding": "shift_jis"},
    {"skip_footer": 1},
    {"comment": "#"},
    {"missing_values": "4,x"},
]


def mutated(rng, seeds):
    seed = rng.choice(seeds)
    content = bytearray(seed.encode() if isinstance(seed, str) else seed)
    for _ in range(rng.choice([1, 1, 2, 4, 30])):
        at = rng.randint(0, len(content))
        content[at : at + rng.choice([0, 1, 1, 5])] = rng.choice([b"", *PIECES])
    return bytes(content)


def outcome(content, options):
    """Everything that can be read from the content, with None for each refusal."""
    try:
        table = read(content, **options)
    except InputError:
        return None
    found = [table.names, [table.place(row) for row in range(min(table.count, 50))]]
    for name in table.names:
        for reader in (table.categories, table.column):
            try:
                column = reader(name)
            except InputError:
                found.append(None)
                continue
            assert column.count == len(column.missing) == table.count
            if isinstance(column, NumberColumn):
                found.append((column.exact().tolist(), column.finest_exponent))
            else:
                found.append((column.labels, column.codes.tolist()))
    return found


def test_both_ways_of_splitting_agree_on_damaged_text(monkeypatch):
    rng, tables = random.Random(0), 0
    for _ in range(CASES):
        content, options = mutated(rng, ["", *VARIANTS.values()]), rng.choice(OPTIONS)
        fast = outcome(content, options)
        with monkeypatch.context() as patch:
            patch.setattr(text, "split_grid", lambda *_: None)
            assert outcome(content, options) == fast, (content, options)
        tables += fast is not None
    assert CASES / 10 < tables < CASES


def test_damaged_binary_files():
    rng = random.Random(1)
    seeds = [workbook([["x", "s"], [1.5, "a"]]), parquet({"x": [1.5, 2, 3], "s": ["a", "b", "c"]})]
    outcomes = [outcome(mutated(rng, seeds), {}) for _ in range(CASES // 4)]
    assert None in outcomes
