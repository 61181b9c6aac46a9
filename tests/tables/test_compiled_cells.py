"""The kernels that read text give exactly what the array code gives, and the exact values."""

import random
from fractions import Fraction

import numpy as np
import pytest

from audit.fuzz_inputs import READ_OPTIONS, damaged_file
from hullfit.errors import InputError
from hullfit.tables import limits
from hullfit.tables.parsing.cells import Cells, cell_kernels
from hullfit.tables.parsing.scanning import scan
from hullfit.tables.text import grid
from tests.tables.helpers import contents, read
from tests.tables.test_text import VARIANTS

EDGES = [
    "1234567±",
    *(
        "",
        "-",
        "+",
        ".",
        ",",
        "-.",
        "1.",
        "1,",
        ".5",
        ",5",
        "+-1",
        "1.2.3",
        "1,2.3",
        "1 2",
        "/",
        ":",
    ),
    *("e", "1e", "e1", "1e+", "1e-0", "1E+999", "1e1000", "1e-000999", "1e1.0", "1e1e1", "1.e1"),
    *("1,234", "0,234", "123.456", "1234.567", ".234", "1.234e0", "-1.234", "1.2345", "1.23"),
    *("17999999999999999999", "18000000000000000000", "18446744073709551617", "9" * 32),
    *("1.7999999999999999999", "0" * 31 + "1", "-" + "0" * 31 + "1", "0" * 32 + "1", "0" * 300),
]


@pytest.fixture
def both_ways(monkeypatch):
    def results(work):
        for path in ("never", "always"):
            monkeypatch.setenv("HULLFIT_KERNELS", path)
            yield work()

    return results


def test_both_scans_find_the_same_exact_decimals(both_ways):
    rng = random.Random(0)
    texts = EDGES + [
        "".join(rng.choices("0123456789.,eE+-x", [4] * 10 + [3, 1, 1, 1, 1, 1, 0.2], k=size))
        for size in rng.choices([1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 16, 17, 19, 20, 21, 33], k=1500)
    ]
    plain, compiled = both_ways(lambda: scan(Cells.from_texts(texts)))
    assert compiled.plain.tolist() == plain.plain.tolist()
    rows = np.flatnonzero(plain.plain)
    assert 500 < len(rows) < 1200
    for name, field in vars(plain).items():
        assert getattr(compiled, name).dtype == field.dtype
        assert getattr(compiled, name)[rows].tolist() == field[rows].tolist(), name
    for row in rows:
        size = int(compiled.mantissa[row]) * Fraction(10) ** int(compiled.exponent[row])
        assert (-size if compiled.negative[row] else size) == Fraction(texts[row].replace(",", "."))


@pytest.mark.parametrize(
    ("text", "mantissa", "exponent", "may_group"),
    [("-123456789.5", 1234567895, -1, False), ("-1.234", 1234, -3, True), ("2e-7", 2, -7, False)],
)
def test_a_cell_is_scanned_alone(text, mantissa, exponent, may_group, either_path):
    for other in ("x", "+0.234", text):  # What these leave in memory must not be what is read.
        found = scan(Cells.from_texts([other]))
    assert found.plain[0]
    assert (found.mantissa[0], found.exponent[0]) == (mantissa, exponent)
    assert (found.negative[0], found.may_group[0]) == (text[0] == "-", may_group)


def test_the_kernel_splits_a_long_chunk_at_its_cuts(monkeypatch):
    monkeypatch.setenv("HULLFIT_KERNELS", "always")
    rows = [[str(7**k), f"a{',' * k}b", ""] for k in range(1, 70, 3)]
    chunk = "".join(f'{number},"{text}",\n' for number, text, _ in rows).encode()
    found = grid._split_simple(chunk, ",")
    assert found is not None
    cells = zip(found.starts.ravel(), found.ends.ravel(), strict=True)
    assert [chunk[start:end].decode() for start, end in cells] == [c for row in rows for c in row]


def test_texts_in_one_slot_are_alike_only_if_equal(monkeypatch):
    monkeypatch.setenv("HULLFIT_KERNELS", "always")
    cells = Cells.from_texts(["x", "abc", "abc", "abd", "xbd", "xb", "xb", "xbx", "xbx", "", ""])
    letters, firsts = np.frombuffer(cells.buffer, np.uint8), np.empty_like(cells.starts)
    cell_kernels().find_repeats(letters, cells.starts, cells.ends, np.full(1, -1, np.intp), firsts)
    assert firsts.tolist() == [0, 1, 1, 3, 4, 5, 5, 7, 7, 9, 9]


def test_both_splits_find_the_same_cells(both_ways):
    def split(chunk):
        found = grid.split_grid(chunk, ",", 2, "#")
        return found and [part.tolist() for part in (found.starts, found.ends, found.lines)]

    rng, simple = random.Random(1), 0
    cells = [
        "1",
        "22",
        "",
        " 3 ",
        '"a"',
        '""',
        '"a,b"',
        '"',
        '"a""b"',
        'a"b',
        '"a\nb"',
        '"a"b',
        "\n",
    ]
    for _ in range(400):
        widths = rng.choice([[2], [2, 2], [2, 2, 2], [3, 3], [1, 3], [3, 1], [2, 3], [1]])
        rows = (rng.choices(cells, [9, 9, 5, 3, 3, 2, 2] + [1] * 6, k=k) for k in widths)
        chunk = "".join(",".join(row) + "\n" for row in rows).encode()
        plain, compiled = both_ways(lambda chunk=chunk: split(chunk))
        assert compiled == plain, chunk
        simple += grid._split_simple(chunk, ",") is not None
    assert simple > 100


def test_texts_are_numbered_in_order_of_appearance(either_path):
    rng = random.Random(2)
    texts = [rng.choice(["", "a", "ab", "b", str(rng.randrange(400))]) for _ in range(300)]
    texts += [str(k) for k in range(200)] * 2  # So many that some share a slot.
    found, which = Cells.from_texts(texts).distinct(np.arange(len(texts)))
    assert found == list(dict.fromkeys(texts))
    assert [found[k] for k in which] == texts


def test_damaged_files_give_the_same_values_notes_and_refusals(both_ways, monkeypatch):
    def outcome(content, options):
        try:
            table = read(content, **options)
            return contents(table), table.notes
        except InputError as refusal:
            return str(refusal)

    monkeypatch.setattr(limits, "CHUNK_BYTES", 16)
    rng = random.Random(3)
    for _ in range(60):
        given = damaged_file(rng, list(VARIANTS.values())), rng.choice(READ_OPTIONS)
        plain, compiled = both_ways(lambda given=given: outcome(*given))
        assert compiled == plain, given


def test_the_first_fault_is_reported_although_later_chunks_are_read_ahead(monkeypatch):
    monkeypatch.setattr("hullfit.tables.text.reader._HEAD_BYTES", 100)
    monkeypatch.setattr(limits, "CHUNK_BYTES", 100)
    monkeypatch.setattr(limits, "LINE_BYTES", 100)
    start, end = "x,y\n" + "1,2\n" * 100, "1,2\n" * 30 + "3" * 250 + ",4\n"
    with pytest.raises(InputError, match=r"Line 102 .* has 3 cells"):
        read(start + "1,2,3\n" + end)
    with pytest.raises(InputError, match="a line of more than 100 bytes"):
        read(start + end)


def test_cells_are_placed_across_words_and_a_lone_quote_stays(monkeypatch):
    monkeypatch.setenv("HULLFIT_KERNELS", "always")
    letters = np.frombuffer(b'a,",' + b"b" * 70 + b"\n", np.uint8).copy()
    cuts, places = np.array([0b1010, 1 << 10], np.uint64), np.zeros((2, 3, 1), np.intp)
    assert cell_kernels().place_cells(letters, cuts, True, *places) == 0
    assert places[..., 0].tolist() == [[0, 2, 4], [1, 3, 74]]
