"""Every figure that the command prints, against the objects behind it, and each saved table."""

import csv
import html
import json
import math
import re
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from hullfit.arithmetic.intervals.exact_box import fractions
from hullfit.arithmetic.intervals.matrix import ends
from hullfit.cli import commands, main
from hullfit.display.document import as_html
from hullfit.methods.bounds import inner_ends
from hullfit.report.json import fit_json
from hullfit.report.summary import fit_sections
from tests.rational import lstsq

NUMBER = r"-?(?:inf|\d+(?:\.\d+)?(?:e[+-]?\d+)?)"
BATCHES, WEIGHTS = list("abcabcab"), [1, 2, 1, 0, 3, 1, 2, 1]
KINDS = {
    "box": ("y ~ x", "2%"),
    "offset": ("y ~ x", "1%+offset:{size}"),
    "gain": ("y ~ x", "1%+gain:3%"),
    "groups": ("y ~ x", "1%+gain:3%@g"),
    "outliers": ("y ~ x", "1%+outliers:1,9%"),
    "random": ("y ~ x", "1%+random:2%"),
    "lags": ("y ~ lag(x)", "2%"),
    "absorbed": ("y ~ x | g", "2%"),
}
QUESTIONS = {
    "expressions": ["--bound=1 / ({b} / 1e{power})", "--bound=-{b} / 3", "--bound=t({b})"],
    "limits": ["--level=0.9", "--predict={b}=4.5,g=a,w=2"],
    "inverse": ["--invert=y=-9.1e{power},g=a", "--solve-for=x"],
    "exact fit": ["--exact-fit", "--predict={b}=4.5,g=a", "--bound=-{b}"],
    "figures": ["--possible={b} = -2.01e{power}", "--example=example.csv"],
}
CASES = [
    ("box", "figures", 0, "--prec=80"),
    ("offset", "exact fit", -120, "--tol=0.2"),
    ("gain", "figures", 0, "--weights=w"),
    ("groups", "inverse", 120, "--margin"),
    ("outliers", "limits", -7, "--weights=w"),
    ("random", "expressions", 9, "--margin"),
    ("lags", "limits", 0, "--drop-missing"),
    ("absorbed", "expressions", -3, "--weights=w"),
]


def exact(text):
    return float(text) if "inf" in text else Fraction(Decimal(text))


def exact_ends(pair, k):
    return [fractions(end)[k] for end in pair]


def read(path):
    with open(path, newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, map(list, zip(*rows, strict=True)), strict=True))


def assert_outward(lo, hi, bounds, k):
    least, most = exact_ends(ends(bounds.interval), k)
    assert lo <= least <= most <= hi


def assert_entry(entry, bounds, k):
    """JSON, whose numbers were read exactly."""

    def end(key, default):
        return default if entry[key] is None else entry[key]

    assert_outward(end("lo", -math.inf), end("hi", math.inf), bounds, k)
    assert (entry["lo"] is None, entry["hi"] is None) == (
        bounds.lo[k] == -math.inf,
        bounds.hi[k] == math.inf,
    )
    if bounds.interval.prec:
        assert_outward(exact(entry["lo_decimal"]), exact(entry["hi_decimal"]), bounds, k)
    if bounds.probability < 1:
        assert entry["probability"] == Fraction("0.99")
        assert entry.get("inner_lo") is entry.get("excess") is None
        if entry["worst_case"]:
            assert_entry(entry["worst_case"], bounds.worst_case, k)
    elif "inner_lo" in entry:
        low, high = exact_ends(inner_ends(bounds), k)
        assert end("inner_lo", math.inf) >= low
        assert end("inner_hi", -math.inf) <= high
        assert entry.get("excess") is None or entry["excess"] >= Fraction(bounds.excess[k])


def assert_row(cells, bounds, k):
    """The cells from Lower on."""
    lo, hi = map(exact, cells[:2])
    assert_outward(lo, hi, bounds, k)
    if bounds.worst_case is not None:
        assert_outward(*map(exact, cells[2:4]), bounds.worst_case, k)
    elif cells[2].endswith("%"):
        assert exact(cells[2].strip("<%")) / 100 >= Fraction(bounds.excess[k])
    [sign] = [cell for cell in cells[3:6] if cell in "+-0?"][-1:]
    assert {"+": lo > 0, "-": hi < 0, "0": lo == hi == 0, "?": lo <= 0 <= hi}[sign]


def assert_tables(results, text, document):
    """The terminal and the page have the same cells, so one reading serves both."""
    listed = [(document["coefficients"], results.fit.coef)]
    listed += [(document["forecasts"], results.forecasts.bounds)] if results.forecasts else []
    for answer in (each for each in results.answers if hasattr(each, "bounds")):
        key = getattr(answer, "key", None)
        listed.append((document[key] if key else document["inverse"]["ranges"], answer.bounds))
    tables = re.findall(r"<th>Lower</th>.*?</table>", as_html(fit_sections(results)), re.S)
    for table, (entries, bounds) in zip(tables, listed, strict=True):
        rows = re.findall(r"<tr><th>.*?</th>(<td>.*?)</tr>", table)
        assert len(rows) == len(bounds)
        for k, (row, entry) in enumerate(zip(rows, entries, strict=True)):
            cells = [html.unescape(cell) for cell in re.findall(r"<td>(.*?)</td>", row)]
            assert all(cell in text.split() for cell in cells)
            assert_row(cells[1 : 5 + (bounds.worst_case is not None)], bounds, k)
            assert_entry(entry, bounds, k)
            frame = bounds.to_frame().iloc[k]
            assert_outward(frame["lo"], frame["hi"], bounds, k)


def assert_claim(check, words, entry, is_random):
    assert words.startswith(f"{check.claim}: {entry['verdict']} ")
    assert entry["verdict"] == check.verdict != ("proved" if is_random else "probable")
    assert_entry(entry, check.bounds, 0)
    if check.verdict == "refuted":
        value, side = re.search(rf"is ({NUMBER}) or (less|more)", words).groups()
        low, high = exact_ends(inner_ends(check.bounds), 0)
        assert exact(value) >= low if side == "less" else exact(value) <= high
    else:
        quoted = re.search(rf"lies in \[({NUMBER}), ({NUMBER})\]", words).groups()
        assert_outward(*map(exact, quoted), check.bounds, 0)
    if margin := check.margin:
        held = "probable" if is_random else "proved"
        for key, phrase in ((held, f"{held} up to"), ("refuted", "refuted from")):
            multiple = getattr(margin, key)
            assert entry["margin"][key] == multiple
            if multiple:
                assert exact(re.search(rf"{phrase} ({NUMBER}) times", words)[1]) == multiple


def slope_of(path, kind, recorded, departures, is_weighted, random_share=0):
    """That of a saved table, which must lie within the errors."""
    table, spec = read(path), KINDS[kind][1]
    x, y = ([exact(cell) for cell in table[name]] for name in "xy")
    free = Fraction(spec[0]) / 100 + random_share
    assert len(departures) <= (len(set(BATCHES)) if kind == "groups" else 1)
    for row, given in enumerate(map(exact, recorded["y"])):
        moved = y[row] - given
        for each in departures:
            if each["row"] in (None, row + 1) and each["level"] in (None, BATCHES[row]):
                amount, size = (
                    exact(each["amount"]),
                    re.search(r"[:,]([^:,@]+)(@g)?$", each["part"]),
                )
                limit = exact(size[1].rstrip("%")) / (100 if "%" in size[1] else 1)
                assert abs(amount) <= limit * (abs(given) if kind == "outliers" else 1)
                moved -= amount * (given if "gain" in spec else 1)
        assert abs(moved) <= free * abs(given)
        assert abs(x[row] - exact(recorded["x"][row])) <= Fraction("0.05")
    others = [[g == level for level in "abc"] if kind == "absorbed" else [1] for g in BATCHES]
    rows = list(zip(x, others, y[1:] if kind == "lags" else y, strict=False))
    copies = WEIGHTS if is_weighted else [1] * len(rows)
    rows = [row for row, count in zip(rows, copies, strict=True) for _ in range(count)]
    return lstsq([[v, *map(int, rest)] for v, rest, _ in rows], [row[2] for row in rows])[0]


@pytest.mark.parametrize(("kind", "question", "power", "option"), CASES)
def test_every_figure_is_on_its_safe_side(
    kind, question, power, option, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    noise = np.random.default_rng(abs(power)).uniform(-0.004, 0.004, 8)
    y = [f"{-2 * (k + 1) * (1 + noise[k]):.4f}e{power}" for k in range(8)]
    with open("data.csv", "w", newline="", encoding="utf-8") as file:
        rows = zip([f"{k + 1}.0" for k in range(8)], y, BATCHES, WEIGHTS, strict=True)
        csv.writer(file).writerows([["x", "y", "g", "w"], *rows])
    (formula, spec), b = KINDS[kind], "lag(x)" if kind == "lags" else "x"
    thresholds = "-1.5", "-3"
    asked = [*QUESTIONS[question], *(f"--check={{b}} < {t}e{power}" for t in thresholds)]
    if question == "inverse":  # No claim may name the predictor that is solved for.
        asked[-2:] = [f"--check=Intercept < {t}e{power}" for t in ("9", "-9")]
    options = [text.format(b=b, power=power) for text in asked]
    options += [f"--error=y={spec.format(size=f'0.3e{power}')}", option, "--method=fast"]

    found, results_of = [], commands.results_of
    monkeypatch.setattr(commands, "results_of", lambda *a: found.append(results_of(*a)) or found[0])
    code = main(["fit", "data.csv", formula, *options, "--counterexample=broken.csv"])
    text, notes = capsys.readouterr()
    assert code == 1, notes
    [results] = found
    document = json.loads(fit_json(results), parse_float=exact, parse_constant=pytest.fail)
    assert ("Guaranteed" in text) == (document["probability"] == 1) == (kind != "random")
    assert ("without residual" in text) == document["exact_fit"] == (question == "exact fit")
    assert_tables(results, text, document)
    sections = " ".join(text.split()).split("Claim ")[1:]
    for each in zip(results.claims, sections, document["claims"], strict=True):
        assert_claim(*each, kind == "random")

    given = kind, read("data.csv")
    is_weighted = option == "--weights=w"
    broken = next(claim for claim in document["claims"] if claim["verdict"] == "refuted")
    slope = slope_of("broken.csv", *given, broken.get("witness_errors", []), is_weighted)
    if question != "inverse":
        assert exact(broken["claim"].split()[-1]) <= broken["inner_hi"] <= slope <= broken["hi"]
    if question == "figures":
        departures, random = document["possible"]["witness_errors"], Fraction(2, 100)
        value = slope_of(
            "example.csv", *given, departures, is_weighted, random * (kind == "random")
        )
        assert abs(value / exact(f"1e{power}") + Fraction("2.01")) <= Fraction("0.005")

    monkeypatch.setattr(commands, "results_of", results_of)
    again = ["fit", "broken.csv", formula, "--error=*=exact", *[option] * is_weighted, "--json"]
    assert main([*again, f"--check={broken['claim']}"]) == 1
    refit = json.loads(capsys.readouterr().out, parse_float=exact)
    assert refit["claims"][0]["verdict"] == "refuted"
    assert refit["coefficients"][-1]["lo"] <= slope <= refit["coefficients"][-1]["hi"]
