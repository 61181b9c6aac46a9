"""From a CSV file to the printed table of `fast`, inner bounds included, against pandas.read_csv.

    python -m benchmarks.csv_to_bounds [--rows 1000000] [--cases fixed log ...] [--repeats 3]

`fit` and the command's `main` are timed in this process, after a first call. The command is also
timed as a whole process, which loads the kernels, against one that reads the file with pandas.
"""

import argparse
import contextlib
import io
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import hullfit as hf
from benchmarks.measuring import print_table, timed
from hullfit import cli

NAMES = [f"x{k}" for k in range(1, 10)]
CHUNK = 100_000
LEVELS = ["north", "south", "east", "west", "centre"]
PEAK = "from benchmarks.resident import peak_resident; print(peak_resident())"


class Case(NamedTuple):
    """How the numbers are written, and what is fitted."""

    cell: str = "%.4f"
    first_term: str = "x1"
    error: str | None = None
    line_end: str = "\n"
    label: str = ""
    gaps: int = 0


CASES = {
    "fixed": Case(),
    "log": Case(first_term="log(x1)"),
    "error": Case(error="0.1%"),
    "reprs": Case("%r"),
    "exponents": Case("%.6e"),
    "integers": Case("%d"),
    "crlf": Case(line_end="\r\n"),
    "category": Case(first_term="x1 + region", label="%s"),
    "quoted": Case(first_term="x1 + region", label='"%s"'),
    "missing": Case(gaps=100),
}


def write_table(path, rows, case):
    generator = np.random.default_rng(0)
    line = ",".join([case.cell] * 10 + [case.label] * bool(case.label)) + case.line_end
    with path.open("w", newline="") as file:
        print(*NAMES, "y", *["region"] * bool(case.label), sep=",", end=case.line_end, file=file)
        for start in range(0, rows, CHUNK):
            x = generator.uniform(2, 100, (min(CHUNK, rows - start), len(NAMES)))
            y = 5 * np.log(x[:, 0]) + x[:, 1:].sum(axis=1) + generator.normal(size=len(x))
            cells = np.column_stack([x, y]).astype(object)
            cells.flat[generator.integers(cells.size, size=case.gaps)] = np.nan
            if case.label:
                cells = np.column_stack([cells, generator.choice(LEVELS, len(x))])
            file.write((line * len(x) % tuple(cells.flat)).replace("nan", ""))


def in_a_process(code):
    """Its peak memory in bytes."""
    output = subprocess.check_output([sys.executable, "-c", f"{code}; {PEAK}"], text=True)
    return int(output.split()[-1])


def measured(path, case, repeats):
    formula = " + ".join([f"y ~ {case.first_term}", *NAMES[1:]])
    arguments = ["fit", str(path), formula, "--method", "fast", "--drop-missing"]
    arguments += ["--error", f"*={case.error}"] if case.error else []

    def fit():
        hf.fit(formula, path, case.error, method="fast", drop_missing=True).summary()

    def command():
        with contextlib.redirect_stdout(io.StringIO()):
            if cli.main(arguments):
                raise RuntimeError(f"hullfit {arguments} failed")

    calls = [
        partial(pd.read_csv, path),
        fit,
        command,
        partial(in_a_process, f"import pandas; pandas.read_csv({str(path)!r})"),
        partial(in_a_process, f"from hullfit.cli import main; main({arguments!r})"),
    ]
    fit()
    runs = [[timed(call) for call in calls] for _ in range(repeats)]
    read, fitted, commanded, reading, whole = np.min([[t.wall for t in run] for run in runs], 0)
    return (
        f"{read:.2f} s",
        f"{fitted / read:.1f} ×",
        f"{commanded / read:.1f} ×",
        f"{whole / reading:.1f} × ({whole:.2f} s)",
        f"{runs[-1][-1].value / 1e6:.0f} MB",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for name in options.cases:
            write_table(path, options.rows, CASES[name])
            lines.append((name, *measured(path, CASES[name], options.repeats)))
    title = f"{options.rows:,} × 10, pandas {pd.__version__}, best of {options.repeats}"
    header = ["Case", "pandas.read_csv", "fit and summary", "main", "Whole process", "Peak memory"]
    print_table(title, header, lines)


if __name__ == "__main__":
    main()
