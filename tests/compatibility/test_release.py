"""Nothing released breaks: every release's interface is still there, and its files still open."""

import csv
import json
from fractions import Fraction
from pathlib import Path

import pytest

import hullfit as hf
from tests.compatibility import snapshot

each_release = pytest.mark.parametrize(
    "release",
    [path.parent for path in sorted(Path(__file__).parent.glob("releases/*/interface.json"))],
    ids=lambda folder: folder.name,
)
READING = ["encoding", "delimiter", "decimal", "thousands", "header_row", "sheet", "skip_footer"]
READING += ["comment", "missing_values"]
# The keywords that a released ** took, which may since have been spelled out.
KEYWORDS = {"reading": READING, "options": [*READING, "names", "weights", "drop_missing", "prec"]}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")


@pytest.fixture(scope="module")
def today():
    return snapshot.interface()


def broken_arguments(old, new):
    """The arguments through which a call that worked would now fail, or mean something else."""
    broken = []
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        now_place, now_kind, now_default = by_name.get(name, (None, None, None))
        if kind == "VAR_KEYWORD":
            if all(each[1] != kind for each in new):
                broken += [keyword for keyword in KEYWORDS[name] if keyword not in by_name]
        elif (
            now_kind not in (kind, "POSITIONAL_OR_KEYWORD")
            or (kind in POSITIONAL and now_place != place)
            or default not in (None, now_default)
        ):
            broken.append(name)
    required = {name for name, kind, default in new if default is None and "VAR" not in kind}
    return broken + sorted(required - {name for name, *_ in old})


def losses(released, now):
    found = {}
    for part, entries in released.items():
        for key, old in entries.items():
            new = now[part].get(key)
            if new is None:
                found[part, key] = "gone"
            elif lost := (
                broken_arguments(old, new) if part == "calls" else sorted(set(old) - set(new))
            ):
                found[part, key] = lost
    return found


@each_release
def test_the_interface_is_kept(release, today):
    assert losses(json.loads((release / "interface.json").read_text()), today) == {}


def test_a_removal_is_a_loss_and_an_addition_is_not():
    old = {"names": {"Fit": ["coef", "method"]}}
    assert losses(old, {"names": {"Fit": ["coef", "method", "more"], "New": []}}) == {}
    assert losses(old, {"names": {"Fit": ["coef"]}}) == {("names", "Fit"): ["method"]}
    assert losses(old, {"names": {}}) == {("names", "Fit"): "gone"}


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        (lambda a, b=1, *, c=2, d=3, **reading: 0, []),
        (lambda a=0, b=1, c=2, **others: 0, []),
        (lambda a, b=1, **reading: 0, ["c"]),
        (lambda a, b=5, *, c=2, **reading: 0, ["b"]),
        (lambda a, b, *, c=2, **reading: 0, ["b"]),
        (lambda a, *, b=1, c=2, **reading: 0, ["b"]),
        (lambda a, d=0, b=1, *, c=2, **reading: 0, ["b"]),
        (lambda a, /, b=1, *, c=2, **reading: 0, ["a"]),
        (lambda a, b=1, *, c=2, d, **reading: 0, ["d"]),
        (lambda a, b=1, *, c=2, encoding=None: 0, READING[1:]),
    ],
)
def test_changes_to_arguments_are_judged_by_the_calls_they_break(now, broken):
    old = snapshot.arguments(lambda a, b=1, *, c=2, **reading: 0)
    assert broken_arguments(old, snapshot.arguments(now)) == broken


@each_release
def test_a_saved_counterexample_still_refutes_its_claim(release):
    path = release / "counterexample.csv"
    model = hf.fit(snapshot.FORMULA, path, "exact")
    assert model.check(snapshot.FALSE_CLAIM).verdict == "refuted"
    with path.open(encoding="utf-8-sig", newline="") as file:
        written = [Fraction(row["y"]) for row in csv.DictReader(file)]
    assert list(model.coef.witness(0, "lo")["y"]) == written
