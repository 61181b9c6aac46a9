import math
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from hullfit.arithmetic.rounding import nearest
from hullfit.errors import InputError
from tests.tables.helpers import column_of, fractions, read


def check_rounding(pairs):
    mantissa = np.array([m for m, _ in pairs], np.uint64)
    exponent = np.array([e for _, e in pairs], np.int16)
    exact = [(-1) ** k * m * Fraction(10) ** e for k, (m, e) in enumerate(pairs)]
    floats, is_float = nearest.rounded_decimals(np.arange(len(pairs)) % 2 == 1, mantissa, exponent)
    assert floats.tolist() == [float(value) for value in exact]
    assert np.signbit(floats).tolist() == [value < 0 for value in exact]
    assert is_float.tolist() == [value == float(value) for value in exact]


@pytest.mark.parametrize(
    ("bits", "lowest", "highest"), [(53, -22, 22), (54, -22, 22), (53, -23, 23), (64, -350, 288)]
)
def test_random_decimals_round_correctly(bits, lowest, highest, either_path):
    rng = random.Random(bits)
    sizes = [rng.choice([bits, rng.randint(1, bits)]) for _ in range(10_000)]
    check_rounding([(rng.getrandbits(size), rng.randint(lowest, highest)) for size in sizes])


def test_decimals_next_to_a_tie_round_correctly(either_path):
    rng, pairs = random.Random(1), []
    for _ in range(5000):
        value = math.ldexp(rng.uniform(1, 2), rng.choice([rng.randint(-1000, 1000), 53, 60, 50]))
        tie = Fraction(value) + Fraction(math.ulp(value)) / 2
        exponent = Decimal(value).adjusted() - 18
        below = math.floor(tie / Fraction(10) ** exponent)
        pairs += [(below + step, exponent) for step in (-1, 0, 1)]
    check_rounding(pairs)


@pytest.mark.parametrize("exponent", [-28, -23, -22, -4, 0, 3, 22, 23])
def test_decimals_with_one_exponent_round_correctly(exponent, either_path):
    check_rounding([(m, exponent) for m in (0, 1, 625, 12345, 5**22, 2**53 - 1, 2**53)])


def test_decimals_that_are_floats_are_recognised(either_path):
    odd_parts = [0, 1, 3, 2**53 - 1, 2**53 + 1, 2**64 - 1, 2**53 // 5**9, 2**53 // 5**9 + 2]
    mantissas = [odd * 5**f << t for odd in odd_parts for f in range(28) for t in (0, 1, 10)]
    check_rounding([(m, e) for m in mantissas if m < 2**64 for e in range(-30, 30)])


def test_random_spellings_keep_their_value_and_digits():
    rng, cells = random.Random(2), []
    for _ in range(6000):
        whole, part = (
            "".join(rng.choices("00123456789", k=rng.choice([0, 1, 2, 9, 17, 20]))) for _ in "ab"
        )
        power = rng.choice(["", "", f"e{rng.randint(-340, 280)}", f"E+{rng.randint(0, 30):02}"])
        digits = f"{whole}.{part}" if part else (whole or "0") + rng.choice(["", "."])
        cells.append(rng.choice(["", "-", "+"]) + digits + power)
    column, exact = column_of(*cells), [Fraction(Decimal(cell)) for cell in cells]
    assert column.exact().tolist() == exact
    assert column.nearest.tolist() == [float(value) for value in exact]
    assert column.is_float.tolist() == [value == float(value) for value in exact]
    last = {cell: Decimal(cell).as_tuple().exponent for cell in cells}
    finest = min(last[cell] for cell in cells if "e" not in cell.lower())
    assert column.finest_exponent == finest
    digits = [last[cell] if "e" in cell.lower() else finest for cell in cells]
    assert column.digit_exponents(finest).tolist() == digits
    leading = [Decimal(cell).adjusted() if Decimal(cell) else 0 for cell in cells]
    assert column.leading_exponents().tolist() == leading


@pytest.mark.parametrize(
    ("cell", "value", "exponent"),
    [
        ("4.50", "4.5", -2),
        ("3504.", "3504", 0),
        ("5300", "5300", 0),
        ("1.2e3", "1200", 2),
        ("1.5D-02", "0.015", -3),
        ("−2,50", "-2.5", -2),
        ("１２．５", "12.5", -1),
        ("\xa012.5 ", "12.5", -1),
        ("1,234.50", "1234.5", -2),
        ("1.234,50", "1234.5", -2),
        ("1.234.567", "1234567", 0),
        ("1 234,567", "1234.567", -3),
        ("1\u202f234", "1234", 0),
        ("-1’234.5", "-1234.5", -1),
        ("12,34,567", "1234567", 0),
        ("0,123", "0.123", -3),
        ("1.234", "1.234", -3),
        ("-1e-400", "-1e-400", -400),
    ],
)
def test_spellings(cell, value, exponent):
    column = column_of(cell)
    assert (column.exact()[0], column.finest_exponent) == (Fraction(value), exponent)


def test_leading_exponents_just_below_a_power_of_ten():
    column = column_of("0.99999999999999999", "1e-7", "9" * 30, "1000", "0", "NA", "1e23")
    assert column.leading_exponents().tolist() == [-1, -7, 29, 3, 0, 0, 23]


@pytest.mark.parametrize(
    "cell",
    [
        *("abc", "10²", "1_000", "1.2.3", "12 34", "1e", "1e2e3", "1e2.0"),
        *("--1", "1-", "(2)", "5%", "1/2", "0x1F", "1,", "{0}"),
    ],
)
def test_a_stray_word_is_an_error_with_its_line(cell):
    for cells, line in ((["1", "2", cell], 4), ([cell, "1", "2"], 2)):
        with pytest.raises(InputError, match=rf"in line {line} of .* not a number.*C\(x\)"):
            column_of(*cells)


@pytest.mark.parametrize("cell", ["inf", "-Infinity", "1e309", "9" * 400, "[0, 1e999]"])
def test_infinite_values_are_errors(cell):
    with pytest.raises(InputError, match=r"line 3 .* infinite"):
        column_of("1", cell)


@pytest.mark.parametrize("cell", ["1e-99999999999999999999", "0." + "1" * 5000])
def test_limits_on_a_number(cell):
    with pytest.raises(InputError, match=r"line 3 .* limits"):
        column_of("1", cell)


def test_numbers_with_units_do_not_become_categories():
    assert column_of("1.5 kg", "2 kg").exact().tolist() == fractions("1.5", "2")
    assert column_of("5%", "10%").exact().tolist() == [5, 10]
    assert column_of("10mg", "20mg").labels == ("10mg", "20mg")


def test_missing_markers_only_set_the_mask():
    column = column_of("1.0", "", "NA", "NaN", "?", "null", "#N/A", "None", ".", "0")
    assert column.missing_positions.tolist() == list(range(1, 9))
    assert (column.finest_exponent, column.is_binary) == (-1, True)
    chosen = column_of("999", "-999", "-99.9", missing_values="-999")
    assert chosen.exact().tolist() == fractions("999", None, "-99.9")


@pytest.mark.parametrize("cell", ["2", "-1", "1.00000000000000000001", "1e-400", "[1, 1]"])
def test_only_zero_and_one_are_binary(cell):
    assert not column_of("0", "1", cell).is_binary


def test_cells_with_their_own_interval():
    column = column_of("2.5", "[1.20, 1.4]", "1.3±0.1", "-1 +/- 0.25", "7")
    assert column.exact().tolist() == fractions("2.5", "1.3", "1.3", "-1", "7")
    assert column.is_float.tolist() == [True, False, False, True, True]
    assert column.finest_exponent == -1
    positions, lo, hi = column.slice(2, 5).intervals
    assert positions.tolist() == [0, 1]
    assert [*lo, *hi] == fractions("1.2", "-1.25", "1.4", "-0.75")


@pytest.mark.parametrize(
    "text",
    ["x,y\n[1.2, 1.4],2\n", 'x,y\n"[1.2,1.4]",2\n', "x y\n1.3 ± 0.1  2\n", "x;y\n[1,2; 1,4];2\n"],
)
def test_intervals_may_hold_the_delimiter(text):
    _, lo, hi = read(text).column("x").intervals
    assert [*lo, *hi] == fractions("1.2", "1.4")


@pytest.mark.parametrize("cell", ["[2, 1]", "1±-1"])
def test_empty_intervals_are_errors(cell):
    with pytest.raises(InputError, match=r"empty interval .* line 2"):
        column_of(cell)


@pytest.mark.parametrize(
    "text", ['x,y\n"1,234",5\n', "x;y\n1,234;5\n", "x;y\n1.234;5\n", "x y\n1.234 5\n987 6\n"]
)
def test_an_ambiguous_mark_asks_for_the_option(text):
    with pytest.raises(InputError, match=r'line 2 .*`--decimal ,` / `decimal=","`'):
        read(text).column("x")
    mark, other = (".", ",") if "." in text else (",", ".")
    assert read(text).column("y").exact()[0] == 5
    assert read(text, decimal=mark).column("x").exact()[0] == Fraction("1.234")
    assert read(text, thousands="none").column("x").exact()[0] == Fraction("1.234")
    assert read(text, decimal=other).column("x").exact()[0] == 1234
    assert read(text, thousands=mark).column("x").exact()[0] == 1234


def test_other_cells_settle_an_ambiguous_mark():
    assert column_of("1,234", *["7"] * 300, "2,5").exact()[0] == Fraction("1.234")
    assert column_of("1.234", *["7"] * 300, "1.234.567").exact()[0] == 1234
    table = read("x;y\n1.234;2,5\n")
    assert (table.column("x").exact()[0], table.column("x").finest_exponent) == (1234, 0)
    assert "read as 1234" in table.notes[0]


def test_a_point_that_only_custom_makes_decimal_is_noted():
    for text, count in (("x\ty\n1.234\t5\n", 1), ("x,y\n1.234,5\n", 0)):
        table = read(text)
        assert table.column("x").exact()[0] == Fraction("1.234")
        assert len(table.notes) == count


def test_marks_that_conflict_are_errors():
    with pytest.raises(InputError, match=r"mixes .* '1\.5' in line 2 .* '2,5' in line 3"):
        column_of("1.5", "2,5")
    with pytest.raises(InputError, match="does not fit the decimal mark"):
        column_of("1.5", "2.5", decimal=",")


def test_few_long_decimals_are_left_to_python(either_path, monkeypatch):
    left, by_python = [], nearest._by_python
    monkeypatch.setattr(nearest, "_by_python", lambda m, e: left.extend(m) or by_python(m, e))
    rng = random.Random(5)
    check_rounding([(rng.getrandbits(60), rng.randint(-300, 280)) for _ in range(300)])
    assert len(left) < 15
