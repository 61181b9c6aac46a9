"""Time and peak memory of wide and of precise fits.

Usage: python -m benchmarks.wide [--only TEXT]
Each measurement runs in a process of its own. wagepan is left out unless it is in ../shared/data.
"""

import argparse
import contextlib
import io
import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measuring import percent, print_table, timed
from benchmarks.resident import peak_resident

WAGEPAN = Path(__file__).resolve().parents[2] / "shared" / "data" / "jobs" / "wagepan.csv"
WAGES = "lwage ~ expersq + married + union + C(year) + C(nr)"


def write_levels(levels, path, rows=20_000):
    random = np.random.default_rng(0)
    g = random.permutation(rows) % levels
    x = random.normal(size=levels)[g] + random.normal(size=rows)
    y = 2 * x + random.normal(size=levels)[g] + random.normal(size=rows)
    lines = (f"{a:.2f},{b:.2f},g{c}\n" for a, b, c in zip(y, x, g, strict=True))
    path.write_text("y,x,g\n" + "".join(lines))
    return ["y ~ x + g"]


def write_precise(path):
    random = np.random.default_rng(0)
    X = random.normal(size=(1000, 9))
    table = np.column_stack([X.sum(axis=1) + random.normal(size=len(X)), X])
    header = ",".join(["y", "x", *(f"x{j}" for j in range(2, 10))])
    np.savetxt(path, table, "%.3f", ",", header=header, comments="")
    return ["y ~ .", "--prec", "200"]


def write_offsets(path, rows=100_000):
    random = np.random.default_rng(0)
    X = random.normal(size=(rows, 4))
    y = X.sum(axis=1) + random.normal(size=rows)
    table = np.column_stack([y, X, random.integers(1000, size=rows)])
    np.savetxt(path, table, ["%.2f"] * 5 + ["%d"], ",", header="y,x,a,b,c,g", comments="")
    return ["y ~ x + a + b + c", *(f"--error={name}=digits+offset:0.01@g" for name in "yxabc")]


def command(write, path):
    """The whole command line, with its imports. The excess is that of x."""
    arguments = ["fit", str(path), *write(path), "--json"]

    def work():
        from hullfit.cli import main

        with contextlib.redirect_stdout(io.StringIO()) as out:
            main(arguments)
        return next(
            c["excess"] for c in json.loads(out.getvalue())["coefficients"] if c["name"] == "x"
        )

    return work, None


def wagepan(path):
    import pandas as pd
    import statsmodels.formula.api as smf

    import hullfit as hf

    def work():
        exact = dict.fromkeys(["expersq", "married", "union"], "exact")
        model = hf.fit(WAGES, WAGEPAN, exact)
        return model.summary() and model.coef.excess.max()

    return work, lambda: str(smf.ols(WAGES, pd.read_csv(WAGEPAN)).fit().summary())


def dense(path):
    import hullfit as hf

    random = np.random.default_rng(0)
    X = random.normal(size=(5000, 500))
    y = X.sum(axis=1) + random.normal(size=len(X))

    def work():
        box = (hf.IntervalMatrix.from_midrad(each, 1e-5) for each in (X, y))
        return hf.lstsq(*box).coef.excess.max()

    return work, lambda: np.linalg.lstsq(X, y)


CASES = {
    "wagepan, 555 columns, summary; statsmodels": wagepan,
    "y ~ x + g, 20,000 rows, 100 levels": partial(command, partial(write_levels, 100)),
    "y ~ x + g, 20,000 rows, 1,000 levels": partial(command, partial(write_levels, 1000)),
    "5,000 × 500 with inner bounds; numpy lstsq": dense,
    "1,000 × 10 at prec=200": partial(command, write_precise),
    "10⁵ × 5, offsets for 1,000 groups": partial(command, write_offsets),
}


def measure(name):
    with tempfile.TemporaryDirectory() as folder:
        work, peer = CASES[name](Path(folder) / "table.csv")
        own = timed(work)
    peak = peak_resident()
    other = peer and min((timed(peer) for _ in range(2)), key=lambda each: each.wall)
    ratio = (
        f"{own.wall / other.wall:.1f} ×, {own.processor / other.processor:.1f} ×" if peer else ""
    )
    seconds = f"{own.wall:.1f} s, {own.processor:.1f} s"
    return [seconds, ratio, f"{peak / 1e6:.0f} MB", percent(own.value) if own.value else "none"]


def apart(name):
    words = [sys.executable, "-m", "benchmarks.wide", "--child", name]
    return json.loads(subprocess.run(words, capture_output=True, check=True).stdout)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run the cases whose names have this text")
    parser.add_argument("--child", help=argparse.SUPPRESS)
    given = parser.parse_args()
    names = [n for n in CASES if given.only in n and (WAGEPAN.exists() or "wagepan" not in n)]
    if given.child:
        print(json.dumps(measure(given.child)))
    else:
        header = ["work; peer", "wall, processor", "over the peer's", "peak memory", "excess"]
        print_table("Wide fits", header, ([name, *apart(name)] for name in names))
