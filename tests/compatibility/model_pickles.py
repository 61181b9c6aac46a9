"""Models, forecasts and checks to pickle, and what each must answer once it is opened again.

Run this file under a release to record its pickles: `python model_pickles.py releases/NAME`.
With `--fragile`, it records those that hold paths or the objects of pandas and Dask. They are not
kept, since other versions of those libraries may not open them.
"""

import gzip
import io
import pickle
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd

import hullfit as hf

FILE = "model_pickles.gz"
TABLE = {
    "y": ["1.25", "2.5", "2.75", "4.5", "5.25", "5.5", "7.75", "8.5"],
    "x": ["1.1", "2.2", "2.90", "4.1", "5.3", "5.9", "7.2", "8.4"],
    "site": ["b", "a", "b", "c", "a", "c", "a", "b"],
    "dose": [1, 2, 2, 1, 10, 10, 2, 1],
    "w": ["1", "2", "", "1", "0.5", "3", "1", "2"],
    "r": ["0.01", "0.02", "0", "0.01", "0.03", "0.01", "0.02", "0.01"],
    "top": ["1.2", "2.2", "3.0", "4.3", "5.4", "6.0", "7.3", "8.5"],
    "own": ["1.1±0.2", "2.2", "[2.8,3]", "4.1", "5.3", "5.9", "7.2±0", "8.4"],
    "long": [f"{k}.{'1234567' * 5}" for k in (1, 3, 2, 5, 4, 7, 9, 8)],
}
NEW = {name: [column[0], column[4]] for name, column in TABLE.items()}
FULL = "log(y) ~ x + I(x**2) + site"
FULL_OPTIONS = {"weights": "w", "drop_missing": True, "method": "fast"}


def frame():
    plain = pd.DataFrame(TABLE).drop(columns=["own", "long"]).replace("", np.nan)
    return plain.astype({name: float for name in plain if name != "site"})


def saved(write, **options):
    write(file := io.BytesIO(), index=False, **options)
    file.seek(0)
    return file


def models():
    text = pd.DataFrame(TABLE)
    yield hf.fit(FULL, saved(text.to_csv), **FULL_OPTIONS)
    yield hf.fit(FULL, saved(frame().to_csv, sep=";", decimal=","), decimal=",", **FULL_OPTIONS)
    yield hf.fit(FULL, saved(frame().to_excel, engine="openpyxl"), **FULL_OPTIONS)
    yield hf.fit(FULL, saved(frame().to_parquet), **FULL_OPTIONS)
    for spec in (0.05, "2%", "1%+0.05", "sig:2", "exact", "col:r", "between:x,top"):
        yield hf.fit("y ~ x", TABLE, {"x": spec}, method="fast")
    for method in ("auto", "sharp", "gay", "normal"):
        yield hf.fit("y ~ x", TABLE, method=method, tol=1e-4, budget=10**6)
    yield hf.fit("y ~ own + long + C(dose)", TABLE, {"own": "0.01"}, method="fast")
    yield hf.fit("y ~ sqrt(x) + abs(long - 1)", TABLE, "1e-25", prec=120, method="fast")
    floats = {"x": np.float32([0.1, 0.2, 0.4]), "y": np.array([1, 2, 5])}
    yield hf.fit("y ~ 0 + x", floats, "sig:3", method="fast")


def fragile_models(folder):
    import dask.dataframe as dd

    frame().to_csv(folder / "table.csv", index=False)
    labelled = frame().set_axis(list("stuvwxyz")).astype({"site": "category"})
    for data in (folder / "table.csv", labelled, dd.from_pandas(frame(), npartitions=2)):
        yield hf.fit(FULL, data, {"x": "col:r"}, **FULL_OPTIONS)


def samples(models, fragile=False):
    """Each result comes with whether it holds its bounds. It is pickled as soon as it is made."""
    for k, model in enumerate(models):
        yield model, False
        yield model.coef, True
        assert model.summary()
        yield model, True
        yield model.predict(NEW), True
        if k == 0 or k == 4 or fragile:
            name, estimate = model.names[-1], model.coef.estimate[-1]
            check = model.check(f"2 * {name} < {2 * estimate:.9f}", margin=k == 4)
            yield from ((each, True) for each in (check, model.check(f"{name} > -1000")))
            check = model.check(f"{model.response} > 1000", at=NEW)
            yield from ((each, True) for each in (check, model.errors["x"]))
            if fragile or k == 4:  # Categories would bring pandas in.
                yield from ((each, True) for each in (check.counterexample, check))
        if k == 4:
            yield model.check("x > 0.9", margin=True).margin, True


def answers(result, has_bounds=True):
    """Exact values, and floats that may differ by rounding or by how far a search goes."""
    match type(result).__name__:
        case "Model":
            errors = {name: (each.spec, each.words) for name, each in result.errors.items()}
            stated = (result.names, result.response, errors, result.dropped, result.notes)
            verdicts = [result.check(f"{result.names[-1]} > {n}").verdict for n in (-1000, 1000)]
            stored = repr(result.coef.interval) if has_bounds else None
            return (stated, verdicts, stored), [*result.coef.lo, *result.predict(NEW).hi]
        case "Bounds":
            witness = _exactly(result.witness(0, "hi"))
            return (repr(result.interval), witness), [*result.estimate, *result.inner_hi]
        case "Check":
            broken = result.counterexample and answers(result.counterexample)
            margin = result.margin and answers(result.margin)
            return (result.claim, result.verdict, result.row, margin, broken, repr(result)), []
        case "Counterexample":
            return (_exactly(result), _exactly(result.at or {})), []
    return vars(result), []


def _exactly(table):
    return {k: [v if isinstance(v, str) else Fraction(v) for v in c] for k, c in table.items()}


def record(folder, fragile):
    recorded = []
    for result, has_bounds in samples(fragile_models(folder) if fragile else models(), fragile):
        stored = pickle.dumps(result)
        recorded.append((stored, has_bounds, answers(pickle.loads(stored), has_bounds)))
    (folder / FILE).write_bytes(gzip.compress(pickle.dumps(recorded), mtime=0))


if __name__ == "__main__":
    record(Path(sys.argv[1]), "--fragile" in sys.argv)
