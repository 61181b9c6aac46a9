import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest

from hullfit.errors import InputError
from hullfit.tables import limits, read_table
from hullfit.tables.columns.spool import Spool, SpooledArray

ROWS = 3000
GAPS = list(range(6, ROWS, 7))


@pytest.fixture(autouse=True)
def small_thresholds(monkeypatch):
    monkeypatch.setattr(limits, "CHUNK_BYTES", 5000)
    monkeypatch.setattr(limits, "SMALL_FILE_BYTES", 100)
    monkeypatch.setattr(limits, "KEPT_BYTES", 10_000)


@pytest.fixture
def path(tmp_path):
    cells = ["NA" if row in GAPS else f"{row}.1" for row in range(ROWS)]
    cells[2000], cells[-1] = "2000.1±0.5", f"{ROWS - 1}.100"
    lines = [f"{cell},{'cba'[row // 1000]}\n" for row, cell in enumerate(cells)]
    path = tmp_path / "large.csv"
    path.write_text("x,s\n" + "".join(lines[:1500]) + "\n" + "".join(lines[1500:]))
    return path


def values(rows):
    return [row + Fraction(1, 10) for row in rows]


def test_slices_of_a_spooled_table_from_many_threads(path):
    table = read_table(path)
    table.load(["x", "s"])
    assert table.column("x").missing_positions.tolist() == GAPS
    table = table.drop(GAPS[:100]).drop(np.array(GAPS[100:]) - 100)
    kept = sorted(set(range(ROWS)) - set(GAPS))
    x, s = table.column("x"), table.column("s")
    with ThreadPoolExecutor(4) as pool:
        blocks = list(pool.map(lambda at: x.slice(at, at + 97).exact(), range(0, table.count, 97)))
    assert np.concatenate(blocks).tolist() == values(kept)
    assert s.codes.tolist() == [2 - row // 1000 for row in kept]
    assert x.slice(0, 3).finest_exponent == -3
    assert x.slice(1000, 2000).intervals.positions.tolist() == [kept.index(2000) - 1000]
    assert table.place(kept.index(2000)) == "line 2003 of large.csv"


def test_take_keeps_places_and_digits(path):
    table = read_table(path).take([2000, 3, 2000, 1]).drop([3])
    x = table.column("x")
    assert x.exact().tolist() == values([2000, 3, 2000])
    assert (x.finest_exponent, x.intervals.positions.tolist()) == (-3, [0, 2])
    assert table.place(1) == "line 5 of large.csv"
    assert table.take([]).column("x").exact().tolist() == []


def test_faults_far_down_name_their_line(path):
    path.write_text(path.read_text().replace("2900.1", "oops"))
    with pytest.raises(InputError, match="'oops' in line 2903"):
        read_table(path).column("x")


def test_a_file_that_changes_between_passes_is_refused(path):
    table = read_table(path)
    table.column("x")
    path.write_text("x,s\n1,a\n")
    with pytest.raises(InputError, match="changed"):
        table.column("s")


def test_parsed_columns_leave_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "CHUNK_BYTES", 100_000)
    path, rows = tmp_path / "long.csv", 400_000
    path.write_text("x\n" + "1.25\n37.1\n" * (rows // 2))
    table = read_table(path)
    tracemalloc.start()
    try:
        column = table.column("x")
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert held < rows
    assert column.slice(rows - 2, rows).nearest.tolist() == [1.25, 37.1]


def test_constant_pieces_hold_no_arrays_that_would_pin_the_heap():
    array = SpooledArray(Spool(), np.int16)
    tracemalloc.start()
    try:
        for value in range(-500, 500):
            array.append(np.full(3, value))
        held = tracemalloc.take_snapshot().filter_traces(
            [tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)]
        )
    finally:
        tracemalloc.stop()
    assert not held.traces
    array.append(np.array([7, 8]))
    assert array[2:7].tolist() == [-500, -499, -499, -499, -498]
    assert array[np.array([3001, 0, 2999])].tolist() == [8, -500, 499]
