from fractions import Fraction as F

import numpy as np
import pytest

from hullfit.arithmetic.intervals.matrix import ends
from hullfit.arithmetic.rounding.numbers import exact, working_numbers
from hullfit.language.specs import parse_spec
from hullfit.regression.data.assumptions import columns_read, settle
from hullfit.regression.data.facts import ColumnFacts
from hullfit.regression.data.measurements import Measurement
from hullfit.regression.regression import Regression
from hullfit.tables import read_table

TABLE = {"x": ["-12.3", "0.45", "700"], "own": ["-12.3", "0.45±1", "700"], "s": ["0.1", "0", "3"]}
X = [F("-12.3"), F("0.45"), F(700)]


def measured(name, text, scale=F(1)):
    table, spec = read_table(TABLE), parse_spec(text, name)
    columns = tuple(map(table.column, columns_read(name, spec)))
    rule, assumed = settle(spec, ColumnFacts.of(columns[0], columns[0], 3, spec), 3, True)
    return Measurement(rule, columns, scale), assumed


@pytest.mark.parametrize("prec", [None, 90])
@pytest.mark.parametrize("name", ["x", "own"])
@pytest.mark.parametrize(
    ("text", "sizes"),
    [
        ("offset:0.1@g", [F("0.1")] * 3),
        ("offset:col:s", [F("0.1"), 0, 3]),
        ("gain:3%", [x * F("0.03") for x in X]),
        ("outliers:2,3%", [abs(x) * F("0.03") for x in X]),
        ("outliers:1,sig:2", [F("0.5"), F("0.005"), 5]),
        ("random:digits", [F("0.05")] * 3),
    ],
)
def test_each_structured_part_has_a_size_in_each_row(name, text, sizes, prec):
    measurement, _ = measured(name, f"{text}+0.25", F(1, 3))
    [part] = measurement.rule.structured
    finer = 10 if (name, text) == ("x", "random:digits") else 1
    sizes = np.array([F(size) / 3 / finer for size in sizes])
    assert [list(side) for side in measurement.exact(part=part)] == [X, list(sizes)]
    assert measurement.exact([2], part)[1].tolist() == [sizes[2]]
    assert measurement.exact()[1][0] == F(1, 12)
    lo, hi = map(exact, ends(measurement.enclosed(prec, part)[1]))
    assert ((lo <= sizes) & (sizes <= hi) & (hi - lo <= abs(sizes) / 10**14)).all()
    ball = measurement.balls(working_numbers(prec), part)[1]
    assert np.all(abs(exact(ball.mid) - sizes) <= exact(ball.radius()))


@pytest.mark.parametrize("prec", [None, 90])
def test_brackets_are_enclosed(prec):
    table = {"x": ["<0.1", "0.3-0.7", "1.1", "3.3+"]}
    source = Regression("~ x", table, "brackets:0,9.9+0.1", prec=prec).source.scaled(F(1, 3))
    mid = np.array([F("0.05"), F("0.5"), F("1.1"), F("6.6")])
    radius = np.array([F("0.15"), F("0.3"), F("0.15"), F("3.4")]) / 3
    measurement = source.data.measurements["x"]
    found = zip(measurement.enclosed(prec), measurement.balls(source.numbers), strict=True)
    for (interval, ball), values in zip(found, (mid, radius), strict=True):
        lo, hi = map(exact, ends(interval))
        assert ((lo <= values) & (values <= hi) & (hi - lo <= values / 10**14)).all()
        assert np.all(abs(exact(ball.mid) - values) <= exact(ball.radius()))


def test_structured_parts_alone_leave_no_free_part():
    measurement, _ = measured("x", "gain:1%")
    assert (measurement.is_exact, measurement.has_free_part) == (False, False)
    assert not measurement.exact()[1].any()
    assert measured("own", "gain:1%")[0].has_free_part


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1%+digits+2", "±(1% + 2), plus ±0.005 (half of the last printed digit)"),
        ("signed:-0.1,0.3", "from -0.1 to +0.3"),
        ("offset:0.1@g", "one offset within ±0.1 for each level of g"),
        ("gain:5ppm", "one gain error within ±5ppm for all rows"),
        ("outliers:1,col:s", "at most 1 row off by up to ± the value in column s"),
        ("random:2%", "independent random errors of mean zero within ±2%"),
    ],
)
def test_words(text, words):
    assumed = measured("x", text)[1]
    assert (assumed.spec, assumed.words) == (text, words)
