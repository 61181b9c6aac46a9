from hypothesis import given
from hypothesis import strategies as st

from hullfit.display.terminal import display_width, escape, shorten, table, wrap


def test_escape_keeps_letters_and_spells_out_controls():
    assert escape("é温 \x1b\n\u202e\ud800") == r"é温 \x1b\n\u202e\ud800"


def test_width_counts_wide_and_combining_characters():
    assert [display_width(text) for text in ("ab", "温度", "e\u0301")] == [2, 4, 1]


def test_shorten_keeps_both_ends():
    assert shorten("temperature_at_noon", 11) == "temp...noon"
    assert shorten("温度温度温度", 8) == "温...度"


def test_table_aligns_wide_characters():
    assert table(["", "n"], [["温度", "1"], ["a", "22"]]) == ["       n", "温度   1", "a     22"]


@given(st.text(max_size=300), st.integers(0, 30))
def test_everything_fits_and_no_value_is_lost(text, count):
    values = [f"{k}.23456e-100" for k in range(count)]
    lines = table([text] * (count + 1), [[text, *values]])
    assert set(values) <= set(" ".join(lines).split())
    wrapped = wrap(text, indent="  ", hanging="  ")
    assert "".join("".join(wrapped).split()) == "".join(escape(text).split())
    assert all(line.isprintable() and display_width(line) <= 80 for line in lines + wrapped)
