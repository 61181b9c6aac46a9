"""From a CSV file to proved bounds, against pandas.read_csv, and the command's start-up times.

    python -m benchmarks.csv_to_bounds [--rows 1000000]

Each measurement runs in a process of its own, so that its peak memory is its own.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

CEMENT = Path(__file__).resolve().parents[1] / "docs" / "examples" / "cement.csv"
NAMES = [f"x{k}" for k in range(1, 10)]
FORMULA = "y ~ log(x1) + " + " + ".join(NAMES[1:])
CHUNK = 100_000

MEASURE = """
import resource, sys, time
import formulaic, pandas, hullfit.api
path = sys.argv[1]
start = time.perf_counter()
{work}
seconds = time.perf_counter() - start
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(seconds, peak * (1 if sys.platform == "darwin" else 1024))
"""
FIT = f"hullfit.fit({FORMULA!r}, path, method='fast').coef"
WORK = {
    "pandas.read_csv": "pandas.read_csv(path)",
    "fast bounds": f"{FIT}.lo",
    "fast bounds and inner bounds": f"{FIT}.excess",
}


def write_table(path, rows):
    generator = np.random.default_rng(0)
    with path.open("w") as file:
        print(*NAMES, "y", sep=",", file=file)
        for start in range(0, rows, CHUNK):
            x = generator.uniform(1, 100, (min(CHUNK, rows - start), len(NAMES)))
            y = 5 * np.log(x[:, 0]) + x[:, 1:].sum(axis=1) + generator.normal(size=len(x))
            np.savetxt(file, np.column_stack([x, y]), fmt="%.4f", delimiter=",")


def measure(work, path):
    command = [sys.executable, "-c", MEASURE.format(work=work), str(path)]
    seconds, peak = subprocess.check_output(command, text=True).split()
    return float(seconds), int(peak)


def whole_process(*arguments):
    start = time.perf_counter()
    subprocess.check_output([sys.executable, "-m", "hullfit", *arguments])
    return time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    repeats = range(options.repeats)

    print(f"{options.rows:,} rows, {FORMULA}; best of {options.repeats}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        write_table(path, options.rows)
        best = {name: min(measure(work, path) for _ in repeats) for name, work in WORK.items()}
    for name, (seconds, peak) in best.items():
        ratio = seconds / best["pandas.read_csv"][0]
        print(f"{name:32}{seconds:7.2f} s{ratio:7.1f} x{peak / 1e6:8.0f} MB")
    commands = {"hullfit --help": ["--help"], "cement example": ["fit", CEMENT, "y ~ x1 + x2"]}
    for name, arguments in commands.items():
        print(f"{name:32}{min(whole_process(*arguments) for _ in repeats):7.2f} s")


if __name__ == "__main__":
    main()
