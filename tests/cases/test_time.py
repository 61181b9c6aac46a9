"""Dates, time stamps and durations in formulas, as people bring them."""

import datetime as dt
import io
import pickle
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hullfit as hf
from hullfit.cli import main
from tests.data import shared_file

DATES = Path(__file__).parent / "files" / "dates.csv"
DAYS = [dt.datetime(2024, 3, 1) + dt.timedelta(k) for k in (3, 0, 19, 45, 310)]
Y = ["10.2", "9.9", "12.1", "13.8", "31.0"]
WAVE = "y ~ years(t) + sin(2 * pi * years(t)) + cos(2 * pi * years(t))"


def numbers(cells, term="seconds(t)", **reading):
    """The exact values that a term takes."""
    model = hf.fit(f"y ~ 0 + I({term} + 0.1)", {"t": cells, "y": range(len(cells))}, **reading)
    regression = model._regression
    [(lo, hi)] = regression.source.map(lambda block: block.exact_at(np.zeros((2, len(cells)))))
    assert list(lo[0]) == list(hi[0])
    return [value - F(1, 10) for value in lo[0]]


def csv(cells, y=Y):
    return io.StringIO("t;y\n" + "".join(f"{t};{v}\n" for t, v in zip(cells, y, strict=False)))


def box(bounds):
    return [*bounds.lo, *bounds.hi]


def test_a_date_for_each_row_is_refused_and_days_gives_the_slope(capsys):
    assert main(["fit", str(DATES), "level ~ day"]) == 2
    assert "days(day)" in capsys.readouterr().err
    model = hf.fit("level ~ days(day)", DATES)
    assert model.coef.estimate[1] == pytest.approx(0.61183, abs=5e-6)
    assert str(model.errors["day"]) == "exact; in days since 2024-03-01"
    assert len(hf.fit("level ~ C(day)", DATES).names) == 5


@pytest.mark.parametrize("count", [365, 5000, 100_002])
def test_a_long_column_of_dates_is_refused_at_once(count):
    stamps = np.datetime_as_string(np.datetime64("2020-01-01T00:00") + np.arange(count) * 1440)
    with pytest.raises(hf.InputError, match=r"write days\("):
        hf.fit("y ~ t", {"t": stamps.tolist(), "y": np.arange(count)})


def test_labels_that_name_the_rows_are_refused_but_small_comparisons_are_not():
    table = {"id": list("abcdefgh"), "x": range(8), "y": [1, 3, 2, 5, 4, 7, 9, 8]}
    with pytest.raises(hf.InputError, match=r"8 levels in 8 rows.*- id.*C\(id\)"):
        hf.fit("y ~ .", table)
    assert len(hf.fit("y ~ id", table | {"id": list("abcdefgg")}).names) == 7
    assert len(hf.fit("y ~ lab", {"lab": list("abc"), "y": [1, 3, 2]}).names) == 3


SPELLINGS = [
    *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%Y/%m/%d", "%Y.%m.%d"),
    *("%d %b %Y", "%d %B %Y", "%B %d, %Y", "%b. %d %Y", "%d-%b-%y", "%d%b%Y", "%a, %d %b %Y"),
    *("%Y-%b-%d", "%Y年%m月%d日", "%m/%d/%y", "%Y-%m-%d %H:%M", "%m/%d/%Y %I:%M:%S %p"),
    *("%Y-%m-%dT%H:%M:%S.%fZ", "%Y%m%dT%H%M%S", "%d/%b/%Y:%H:%M:%S +0100", "%a %b %d %X %Y"),
]


@pytest.mark.parametrize("spelling", [*SPELLINGS, "%Y%m%d", "%Y%m%d%H%M%S"])
def test_every_spelling_gives_the_same_fit(spelling):
    plain = hf.fit("y ~ x", {"x": [3, 0, 19, 45, 310], "y": Y}, {"x": "exact"}, method="fast")
    cells = [day.strftime(spelling) for day in DAYS]
    assert box(hf.fit("y ~ days(t)", csv(cells), method="fast").coef) == box(plain.coef)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_repeated_dates_are_levels_in_order_of_time(spelling):
    cells = [day.strftime(spelling) for day in DAYS]
    model = hf.fit("y ~ t", csv(cells * 2, Y * 2), method="fast")
    assert model.names[1:] == [f"t[T.{cells[k]}]" for k in (0, 2, 3, 4)]
    assert any("days(t)" in note for note in model.notes)


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        (["1:30:00", "0:00:01.25", "100:00:00", "-0:30:00"], [5400, F(5, 4), 360_000, -1800]),
        (["3 days 04:00:00", "1 day, 0:00:01", "-1 days +23:00:00"], [273_600, 86_401, -3600]),
        (["PT1H30M", "P1W2DT0,5S", "-PT1M", "PT-0.1S"], [5400, F(1_555_201, 2), -60, F(-1, 10)]),
        (["1h30m", "90 min", "1.5 hours", "2 days", "7 ms"], [*[5400] * 3, 172_800, F(7, 1000)]),
        (["12:05 AM", "12:05 pm", "1 p.m.", "13:45", "24:00"], [300, 43500, 46800, 49500, 86400]),
        (["2023-12", "Feb 2024", "03/2024", "2024Q2"], [86400 * k for k in (0, 62, 91, 122)]),
        (["1. März 2024", "2 mars 2024", "3rd of March 2024"], [0, 86400, 172_800]),
        (["2024-03-31T01:00+01:00", "2024-03-31 03:00 CEST", "2024-03-31T00Z"], [0, 3600, 0]),
        (["2024-03-01T00:00-05:30", "2024-03-01 00:00 UTC"], [19_800, 0]),
        (["0001-01-01", "9999-12-31T00:00:00.000000001"], [0, 3_652_058 * 86400 + F(1, 10**9)]),
        (["2024-03-01", f"2024-03-01T00:00:01.{'0' * 39}1"], [0, 1 + F(1, 10**40)]),
        (["1900-02-28", "1900-03-01", "2000-03-01"], [0, 86400, 36_526 * 86400]),
    ],
)
def test_times_are_read_exactly(cells, seconds):
    assert numbers(cells) == seconds
    assert numbers(cells, "years(t)") == [F(value) / 31_557_600 for value in seconds]


def test_each_float_is_the_nearest_and_is_called_exact_only_if_it_is():
    random = np.random.default_rng(0)
    for unit, most in (("s", 10**6), ("ns", 10**18), ("h", 100)):
        ticks = random.integers(-most, most, 200)
        model = hf.fit("y ~ days(t)", {"t": ticks.astype(f"m8[{unit}]"), "y": ticks}, method="fast")
        [column] = model._regression.source.data.measurements["t"].columns
        exact = [F(int(k), {"s": 86400, "ns": 86400 * 10**9, "h": 24}[unit]) for k in ticks]
        assert list(column.exact()) == exact
        assert column.nearest.tolist() == list(map(float, exact))
        assert column.is_float.tolist() == [float(value) == value for value in exact]


def containers(series, folder):
    pa, pl, dd = map(pytest.importorskip, ["pyarrow", "polars", "dask.dataframe"])
    frame = pd.DataFrame({"t": series, "y": list(map(float, Y))})
    frame.to_parquet(folder / "t.parquet")
    frame.to_csv(folder / "t.csv", index=False)
    yield from (frame, folder / "t.parquet", folder / "t.csv", pa.table(frame))
    yield from (pl.from_pandas(frame), dd.from_pandas(frame, 3), frame.astype({"t": "category"}))
    yield from (frame.to_dict("list"), frame.convert_dtypes(dtype_backend="pyarrow"))


@pytest.mark.parametrize("kind", ["naive", "zoned", "duration"])
def test_every_container_keeps_the_nanoseconds(kind, tmp_path):
    ticks = [7, 0, 3_600_000_000_001, 90_000_000_000_003, 500]
    series = pd.Series(np.array(ticks, "m8[ns]"))
    if kind != "duration":
        series += pd.Timestamp("2024-03-30 23:00", tz="Europe/Paris" if kind == "zoned" else None)
    plain = {"x": [F(k, 10**9) for k in ticks], "y": list(map(float, Y))}
    expected = hf.fit("y ~ log(x + 1e-9)", plain, {"x": "exact"}, method="fast").coef
    for table in containers(series, tmp_path):
        found = hf.fit("y ~ log(seconds(t) + 1e-9)", table, method="fast").coef
        assert box(found) == pytest.approx(box(expected), rel=1e-12)


def test_dates_clock_times_and_periods_as_objects(tmp_path):
    pa, pl, _ = map(pytest.importorskip, ["pyarrow", "polars", "openpyxl"])
    dates, times = [dt.date(2024, 3, 1), dt.date(2024, 2, 1)], [dt.time(9), dt.time(9, 0, 1, 5)]
    for make in (list, pa.array, pl.Series):
        assert numbers(make(dates), "days(t)") == [29, 0]
        assert numbers(make(times), 'seconds(t, "9:00")') == [0, 1 + F(5, 10**6)]
    assert numbers(pd.PeriodIndex(dates, freq="M"), "days(t)") == [29, 0]
    assert numbers([dt.timedelta(-1, 5), dt.timedelta(0, 0, 1)]) == [-86395, F(1, 10**6)]
    stamps = [DAYS[0] + dt.timedelta(hours=6), *DAYS[1:]]
    pd.DataFrame({"t": stamps, "y": Y}).to_excel(tmp_path / "t.xlsx", index=False)
    fits = (hf.fit("y ~ days(t)", table) for table in (tmp_path / "t.xlsx", {"t": stamps, "y": Y}))
    assert box(next(fits).coef) == box(next(fits).coef)


@pytest.mark.parametrize(
    ("unit", "seconds"),
    [
        *zip(["W", "D", "h", "m", "s", "15m"], [604_800, 86400, 3600, 60, 1, 900], strict=True),
        *((u, F(1, 1000**k)) for k, u in enumerate(["ms", "us", "ns", "ps", "fs", "as"], 1)),
    ],
)
def test_numpy_units(unit, seconds):
    assert numbers(np.array([5, 2]).astype(f"M8[{unit}]")) == [3 * seconds, 0]
    assert numbers(np.array([5, -2]).astype(f"m8[{unit}]")) == [5 * seconds, -2 * seconds]


def test_months_and_years_are_dates_but_no_durations():
    assert numbers(np.array(["2024", "2025"], "M8[Y]"), "days(t)") == [0, 366]
    assert numbers(np.array(["2024-02", "2024-03"], "M8[M]"), "days(t)") == [0, 29]
    with pytest.raises(hf.InputError, match="no fixed length"):
        numbers(np.array([1, 2], "m8[M]"))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/01/2024", "02/03/2024"], r"'02/03/2024' in line 3.*--date-order dmy"),
        (["01.03.2024", "02.03.2024"], "day first or month first"),
        (["13/03/24", "15/03/24"], "day first or year first"),
        (["13/03/2024", "03/14/2024"], r"'03/14/2024' in line 3.*'13/03/2024' in line 2"),
        (["2023-02-28", "2023-02-29"], r"'2023-02-29' in line 3.*no date"),
        (["2016-12-31 23:59:59", "2016-12-31 23:59:60"], "no date or time"),
        (["2024-03-01 12:00", "2024-03-01 13:00Z"], "without a zone.*with a zone"),
        (["2024-03-01 12:00 CST", "2024-03-01 13:00 CST"], "known spelling"),
        (["2024-03-01", "1:30:00"], "but also a duration"),
        (["2024-03-01", "soon"], "'soon' in line 3"),
        (["Mar 1 12:00:00", "Mar 2 12:00:00"], "known spelling"),
        (["1990", "1991"], "plain number '1990'"),
        (["45352", "45353.5"], "plain number"),
        (["1709251200", "1709337600"], "plain number"),
        (["12/31/65", "12/31/70"], "four digits"),
        (["25:30", "26:10"], "no time on a clock"),
        (["P1M", "P2M"], "known spelling"),
        (["1 s", f"{10**320} s"], "known spelling"),
        (["5 m", "6 m"], "known spelling"),
    ],
)
def test_what_is_unclear_is_refused(cells, message):
    with pytest.raises(hf.InputError, match=message):
        hf.fit("y ~ days(t)", csv(cells), header_row=1)


@pytest.mark.parametrize(
    ("cells", "note"),
    [
        ([20240301, 20240305], "read as year, month and day"),
        (["1-Mar-24", "5-Mar-24"], "1969 to 2068"),
        (["1:30", "2:45"], "hours and minutes"),
        (["23:50:00", "23:59:00", "0:10:00"], "midnight"),
    ],
)
def test_a_custom_gets_a_note(cells, note):
    assert note in " ".join(hf.fit("y ~ days(t)", csv(cells), header_row=1).notes)


def test_the_order_of_day_and_month_can_be_stated():
    cells = ["01/02/03", "02/02/04"]
    found = [numbers(cells, "days(t)", date_order=order)[1] for order in ("dmy", "mdy", "ymd")]
    assert found == [366, 396, 366]
    levels = ["02/01/2024", "01/02/2024"] * 2
    assert "date_order" in " ".join(hf.fit("y ~ t", csv(levels)).notes)
    assert hf.fit("y ~ t", csv(levels), date_order="dmy").names[1] == "t[T.01/02/2024]"


def test_all_partitions_together_settle_the_order_and_the_origin():
    dd = pytest.importorskip("dask.dataframe")
    cells = ["02/01/2024", "01/02/2024", "03/01/2024", "13/12/2023"] * 2
    frame = pd.DataFrame({"t": cells, "y": np.arange(8.0) ** 2})
    for formula in ("y ~ days(t)", "y ~ t"):
        whole, parts = (
            hf.fit(formula, t, method="fast") for t in (frame, dd.from_pandas(frame, 4))
        )
        assert parts.names == whole.names
        assert box(parts.coef) == pytest.approx(box(whole.coef), rel=1e-12)


def test_new_rows_follow_the_fitted_origin_and_order():
    model = hf.fit("y ~ days(t)", csv([day.strftime("%d/%m/%Y") for day in DAYS]))
    expected = model.coef.estimate @ [1, 32]
    for cell in ("02/04/2024", "2024-04-02", dt.date(2024, 4, 2), np.datetime64("2024-04-02")):
        assert model.predict({"t": [cell]}).estimate[0] == pytest.approx(expected)
    for cell, message in [("04/13/2024", "day first"), ("2024-04-02T00:00Z", "zone"), (3, "plain")]:
        with pytest.raises(hf.InputError, match=message):
            model.predict({"t": [cell]})
    with pytest.raises(hf.InputError, match="day first or month first"):
        hf.fit("y ~ days(t)", {"t": DAYS, "y": Y}).predict({"t": ["02/04/2024"]})


def test_origins():
    assert numbers(DAYS[:2], 'days(t, "2024-02-28 12:00")') == [F(9, 2), F(3, 2)]
    assert numbers(DAYS[:2], "years(t, origin=2024) + seconds(t)")[1] == F(240, 1461)
    for origin in ('"01/02/2024"', '"2024-03-01T00:00Z"', '"1:00:00"', '""', "2024-03-01", "y"):
        with pytest.raises(hf.InputError, match="origin"):
            numbers(DAYS, f"days(t, {origin})")
    table = {"a": DAYS, "b": [day + dt.timedelta(k + 1) for k, day in enumerate(DAYS)], "y": Y}
    assert "own first date" in hf.fit("y ~ I(days(b) - days(a))", table).notes[0]


def test_a_date_and_a_clock_time_add_up():
    table = {"a": ["2024-03-01", "2024-03-02"], "b": ["6:00:00", "18:00:00"], "y": [1, 4]}
    model = hf.fit("y ~ I(days(a) + days(b))", table, 0.1)
    assert (model.coef.estimate.tolist(), model.notes) == (pytest.approx([0.5, 2]), ())


def test_a_column_called_pi_inside_a_wave_gets_a_note():
    table = {"pi": [1, 2, 3, 4, 6], "y": Y}
    assert "np.pi" in hf.fit("y ~ sin(pi)", table, 0.01).notes[0]
    assert not hf.fit("y ~ I(2 * pi)", table, 0.01).notes


def test_missing_times():
    table = {"t": ["2024-03-01", "NA", "2024-03-03", "", "2024-03-09"], "y": Y}
    with pytest.raises(hf.InputError, match="missing values at row 2, row 4"):
        hf.fit("y ~ days(t)", table)
    typed = table | {"t": pd.to_datetime(table["t"], errors="coerce")}
    marked = table | {"t": [cell.replace("NA", "1900-01-01") for cell in table["t"]]}
    for given, reading in [(table, {}), (typed, {}), (marked, {"missing_values": "1900-01-01"})]:
        model = hf.fit("y ~ days(t)", given, drop_missing=True, **reading)
        assert model.coef.estimate == pytest.approx(
            np.polyfit([0, 2, 8], [10.2, 12.1, 31], 1)[::-1]
        )


@pytest.mark.parametrize(
    "error", [0.5, "12h", "720 min", "0.25 + 6 h", dt.timedelta(hours=12), np.timedelta64(12, "h")]
)
def test_the_error_of_a_date(error):
    plain = hf.fit("y ~ x", {"x": [3, 0, 19, 45, 310], "y": Y}, {"x": 0.5}, method="fast")
    model = hf.fit("y ~ days(t)", {"t": DAYS, "y": Y}, {"t": error}, method="fast")
    assert box(model.coef) == pytest.approx(box(plain.coef), rel=1e-13)
    found, expected = model.predict({"t": ["2024-03-11"]}), plain.predict({"x": [10]})
    assert box(found) == pytest.approx(box(expected), rel=1e-13)


def test_errors_name_their_unit_or_are_refused():
    table, both = {"t": DAYS, "y": Y}, "y ~ days(t) + sin(2 * pi * years(t))"
    assert str(hf.fit("y ~ years(t)", table, {"t": 0.01}).errors["t"]).startswith("±0.01 years;")
    assert str(hf.fit(both, table, 0.01).errors["t"]).startswith("exact; in days and years of 365")
    for formula, errors, message in [
        (both, {"t": 0.5}, "unit of a plain number is unclear"),
        ("y ~ days(t)", {"t": "1%"}, "origin"),
        ("y ~ days(t)", {"t": "digits"}, "no last digit"),
        ("y ~ days(t)", {"t": "signed:2,12h"}, "lower end first"),
        ("y ~ days(t)", {"y": "12h"}, "only a column inside days"),
        ("y ~ log(t)", None, r"write days\(t\)"),
    ]:
        with pytest.raises(hf.InputError, match=message):
            hf.fit(formula, table, errors)


def test_a_date_between_two_columns():
    table = {"a": DAYS, "b": [day + dt.timedelta(2) for day in DAYS], "y": Y}
    model = hf.fit("y ~ days(t)", table, {"t": "between:a,b"}, method="fast")
    signed = hf.fit("y ~ days(a)", table, {"a": "signed:0,48h"}, method="fast")
    assert box(model.coef) == pytest.approx(box(signed.coef), rel=1e-13)


def test_one_date_in_two_terms_is_one_unknown():
    model = hf.fit("I(days(t) - seconds(t) / 86400 + y) ~ 1", {"t": DAYS, "y": Y}, {"t": "9 d"})
    assert model.coef.hi[0] - model.coef.lo[0] == pytest.approx(0.1)


@pytest.mark.parametrize("error", ["exact", "7h", "signed:1h,30h", "signed:-9d,-8d"])
@pytest.mark.parametrize(
    ("formula", "cells"),
    [
        (WAVE, DAYS),
        ('y ~ days(t) + I(years(t, "2020-01-01")**2)', DAYS),
        ('y ~ days(t, "2024-01-01T00Z")', [day.replace(tzinfo=dt.UTC) for day in DAYS]),
        ("y ~ seconds(t)", [day - DAYS[0] for day in DAYS]),
    ],
)
def test_a_counterexample_refits_to_its_value(formula, cells, error, tmp_path):
    model = hf.fit(formula, {"t": cells, "y": Y}, {"t": error}, method="fast")
    check = model.check(f"Intercept < {model.coef.estimate[0]}")
    check.counterexample.to_csv(tmp_path / "out.csv")
    for table in (check.counterexample, tmp_path / "out.csv"):
        again = hf.fit(formula, table, "exact")
        assert again.coef.estimate[0] == pytest.approx(check.bounds.inner_hi[0], rel=1e-9)
    check = model.check("y < -1e9", at={"t": cells[2:3]})
    again = hf.fit(formula, check.counterexample, "exact").predict(check.counterexample.at)
    assert check.bounds.lo[0] <= again.estimate[0] <= check.bounds.hi[0]


def test_a_pickled_model_keeps_its_clock_and_its_codings():
    table = {"t": [day.strftime("%d/%m/%Y") for day in DAYS], "g": list("abcab"), "y": Y}
    formula = "y ~ days(t) + cos(pi * years(t)) + C(g, Helmert)"
    model = hf.fit(formula, table, {"t": "1 min"}, method="fast")
    again, new = pickle.loads(pickle.dumps(model)), {"t": ["02/04/2024"], "g": ["c"]}
    assert box(again.predict(new)) == box(model.predict(new))
    witnesses = (each.check("Intercept > 1e9").counterexample["t"] for each in (model, again))
    assert list(next(witnesses)) == list(next(witnesses))


def test_a_page_draws_the_forecast_along_time(tmp_path):
    pytest.importorskip("matplotlib")
    hf.fit("level ~ days(day)", DATES).to_html(tmp_path / "page.html")
    assert "day, in days since 2024-03-01" in (tmp_path / "page.html").read_text("utf-8")


def test_co2_gets_a_trend_a_wave_and_a_forecast():
    frame = pd.read_csv(shared_file("jobs/co2_1990.csv"), parse_dates=["date"])
    model = hf.fit(WAVE.replace("(t)", "(date)").replace("y ~", "co2 ~"), frame)
    t = np.append((frame.date - frame.date[0]).dt.days, 4529) / 365.25
    design = np.column_stack([t**0, t, np.sin(2 * np.pi * t), np.cos(2 * np.pi * t)])
    expected = np.linalg.lstsq(design[:-1], frame.co2, rcond=None)[0]
    assert model.coef.estimate == pytest.approx(expected, rel=1e-10)
    assert model.predict({"date": ["2002-06-01"]}).estimate == pytest.approx(
        [design[-1] @ expected]
    )
    assert max(model.coef.excess) < 1e-4
