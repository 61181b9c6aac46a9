"""Small fits as whole processes, beside `import pandas`, and what the kernels take to load.

pip compiles a package to bytecode as it installs it, and a checkout does that on its first run.
Where no bytecode may be written, the source is compiled every time. Both cases are measured.
"""

import argparse
import compileall
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from audit.kernels import PACKAGE, kernel_modules
from benchmarks.measuring import print_table, timed

CEMENT = str(Path(__file__).parents[1] / "docs/examples/cement.csv")
COMMAND = ["-m", "hullfit"]
FIT = [*COMMAND, "fit", CEMENT]
QUESTIONS = ["--check", "x1 > x2", "--predict", "x1=10,x2=50", "--json"]
README = f"""
import hullfit as hf
model = hf.fit("y ~ x1 + x2", {CEMENT!r}, errors={{"x1": "2%", "x2": 0.5}})
print(model.{{shown}}())
assert model.check("x1 > x2")
model.predict({{"x1": [10], "x2": [50]}})
"""
MATRICES = """
import hullfit as hf, numpy as np
t = np.arange(12.0)
X = hf.IntervalMatrix.from_midrad(np.c_[t**0, t, np.sin(t)], [0, 0.01, 0.01])
print(hf.lstsq(X, hf.IntervalMatrix.from_midrad(np.cos(t), 0.01)).coef)
"""
RUNS = {
    "`import pandas`": ["-c", "import pandas"],
    "The cement example": [*FIT, "y ~ x1 + x2"],
    "With a claim and a forecast, as JSON": [*FIT, "y ~ x1 + x2", *QUESTIONS],
    "With logarithms": [*FIT, "log(y) ~ log(x1) + x2"],
    "The README's Python, which imports pandas": ["-c", README.replace("{shown}", "to_frame")],
    "The same with `summary()`": ["-c", README.replace("{shown}", "summary")],
    "`hullfit diagnose`": [*COMMAND, "diagnose", CEMENT, "y ~ x1 + x2"],
    "`lstsq`, 12 × 3": ["-c", MATRICES],
    "`hullfit --help`": [*COMMAND, "--help"],
}
LOAD = """
import importlib, sys, time
import numpy
from hullfit import compiling
for module in sys.argv[1:]:
    importlib.import_module(module.rpartition(".")[0])
    began = time.perf_counter()
    assert compiling.kernels(module, repays=True)
    print(time.perf_counter() - began)
"""


def python(arguments, **settings):
    command = [sys.executable, "-B", *arguments]
    return subprocess.check_output(command, env=os.environ | settings, text=True)


def best_times(folder, repeats):
    """The runs take turns, so that a busy moment does not fall on one alone."""
    rounds = [
        [timed(python, arguments, PYTHONPATH=folder).wall for arguments in RUNS.values()]
        for _ in range(repeats)
    ]
    best = [min(times) for times in zip(*rounds, strict=True)]
    return [f"{seconds:.2f} s, {seconds / best[0]:.2f}" for seconds in best]


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--only", choices=["fits", "kernels"])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(PACKAGE, f"{folder}/hullfit", ignore=shutil.ignore_patterns("__pycache__"))
        if options.only != "kernels":
            from_source = best_times(folder, options.repeats)
        compileall.compile_dir(folder, quiet=1)
        if options.only != "kernels":
            print_table(
                f"Whole processes: the best of {options.repeats}, and its ratio to the first row",
                ["Run", "As installed", "With no bytecode"],
                zip(RUNS, best_times(folder, options.repeats), from_source, strict=True),
            )
        if options.only != "fits":
            modules, places = kernel_modules(), {"PYTHONPATH": folder, "NUMBA_CACHE_DIR": folder}
            cold, warm = (python(["-c", LOAD, *modules], **places).split() for _ in range(2))
            print_table(
                "Loading the kernels in turn, in seconds. The first also loads numba",
                ["Module", "Compiled", "From the cache"],
                (
                    [module, *(f"{float(each):.2f}" for each in times)]
                    for module, *times in zip(modules, cold, warm, strict=True)
                ),
            )


if __name__ == "__main__":
    main()
