"""The sharp method beside an earlier release, and beside the global solver SCIP, as Markdown.

Run it from the repository root: python -m benchmarks.sharp_peers
The release takes about a minute. The exit status is 1 if a ratio is missed, or if SCIP
contradicts a bound.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from importlib.util import find_spec

import numpy as np

import hullfit as hf
from benchmarks.measuring import percent, print_table, timed
from tests import gay_problems
from tests.data import EXAMPLES, ROOT, SHARED

RELEASE, REQUIRED = "96efa62", 0.2
FORMULAS = {"milk": "X1 ~ .", "iris": "Sepal_Length ~ ."}
HARD = ("anderson", "asphalt", *FORMULAS)
TOL = 1e-3
CALLS, SECONDS = 6, 10


def time_here(name, tol):
    """The excess, the first call's time and the best time, with the hullfit that is on the path."""
    if name in FORMULAS:
        fit = partial(hf.fit, FORMULAS[name], SHARED / "wide" / f"{name}.csv")
    else:
        fit = partial(hf.lstsq, *gay_problems.problem(name))
    runs = []
    # A call that takes many seconds is as good as warm.
    while sum(run.wall for run in runs) < SECONDS and len(runs) < CALLS:
        runs.append(timed(lambda: float(fit(method="sharp", tol=tol).coef.excess.max())))
    return runs[0].value, runs[0].wall, min(run.wall for run in runs)


def time_in_new_process(source, name, tol):
    command = [sys.executable, "-m", __spec__.name, "--time-here", name, repr(tol)]
    environment = os.environ | {"PYTHONPATH": str(source)}
    return json.loads(subprocess.check_output(command, cwd=ROOT, env=environment))


def beside_release(names):
    """Whether every ratio is met."""
    met = []

    def rows(source):
        for name in names:
            wanted, their_first, theirs = time_in_new_process(source, name, TOL)
            excess, first, ours = time_in_new_process(ROOT / "src", name, wanted)
            met.append(excess <= wanted and ours <= REQUIRED * theirs)
            times = (f"{each:.3f} s" for each in (theirs, ours, their_first, first))
            ratio = f"{ours / theirs:.3f}" + ("" if met[-1] else ", missed")
            yield name, percent(wanted), percent(excess), ratio, *times

    archive = subprocess.check_output(["git", "archive", RELEASE, "src"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        print_table(
            f"`sharp` to the excess of release {RELEASE}, in at most {REQUIRED} of its time",
            [
                "Problem",
                "Its excess",
                "Ours",
                "Ratio",
                "Its time",
                "Ours",
                "Its first call",
                "Ours",
            ],
            rows(os.path.join(folder, "src")),
        )
    return all(met)


def box_of(name):
    if name != "cement":
        return gay_problems.problem(name)
    x1, x2, *_, y = np.loadtxt(EXAMPLES / "cement.csv", delimiter=",", skiprows=1).T
    X = np.column_stack([np.ones(len(y)), x1, x2])
    return hf.IntervalMatrix.from_midrad(X, [0, 0.5, 0.5]), hf.IntervalMatrix.from_midrad(y, 0.05)


def scip_end(X, y, start, k, sign, gap, seconds):
    """The best value of sign·b[k] that SCIP finds, and its bound. Neither is rigorous."""
    from pyscipopt import Model, quicksum

    model = Model()
    model.hideOutput()
    model.setParams({"limits/time": seconds, "limits/absgap": gap})

    def unknowns(lo, hi):
        return [a if a == b else model.addVar(lb=a, ub=b) for a, b in zip(lo, hi, strict=True)]

    def dot(left, right):
        return quicksum(a * b for a, b in zip(left, right, strict=True))

    rows = [unknowns(lo, hi) for lo, hi in zip(X.lo.tolist(), X.hi.tolist(), strict=True)]
    b = unknowns(start.lo.tolist(), start.hi.tolist())
    residuals = [model.addVar(lb=None) for _ in rows]
    for row, value, r in zip(rows, unknowns(y.lo.tolist(), y.hi.tolist()), residuals, strict=True):
        model.addCons(dot(row, b) + r == value)
    for column in zip(*rows, strict=True):
        model.addCons(dot(residuals, column) == 0)
    model.setObjective(sign * b[k], "maximize")
    model.optimize()
    return model.getObjVal() if model.getNSols() else -np.inf, model.getDualbound()


def scip_row(name, seconds):
    """For the second coefficient. SCIP may stop at the gap that `tol` allows each end."""
    (X, y), k = box_of(name), 1
    form = np.eye(X.shape[1])[k]
    runs = [timed(lambda: _with_excess(hf.lstsq(X, y, "sharp").enclose(form))) for _ in range(3)]
    ours, start = runs[0].value, hf.lstsq(X, y, "fast").coef
    inner = np.append(-ours.inner_lo, ours.inner_hi)
    outer = np.append(-ours.lo, ours.hi)
    gap = TOL * inner.sum() / 2
    theirs = timed(lambda: [scip_end(X, y, start, k, s, gap, seconds / 2) for s in (-1, 1)])
    found, bound = np.transpose(theirs.value)
    if np.any(found > outer + gap) or np.any(bound < inner - gap):
        verdict = "contradicts ours"
    elif np.all(found >= inner - gap) and np.all(bound <= outer + gap):
        verdict = "between ours"
    else:
        verdict = "looser than ours"
    excess = percent(bound.sum() / found.sum() - 1) if found.sum() > 0 else "no inner width"
    times = f"{theirs.wall:.2f} s", f"{min(run.wall for run in runs):.3f} s"
    return name, excess, times[0], percent(ours.excess.max()), times[1], verdict


def _with_excess(bounds):
    assert bounds.excess is not None  # Inner bounds are found on demand, and belong in the time.
    return bounds


def beside_scip(names, seconds):
    """Whether SCIP agrees with every bound."""
    rows = [scip_row(name, seconds) for name in names]
    print_table(
        f"One coefficient beside SCIP, which starts from the `fast` box and has {seconds:g} s",
        ["Problem", "Its excess", "Its time", "Our excess", "Our time", "Its values"],
        rows,
    )
    return not any("contradicts" in row[-1] for row in rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--only", choices=["release", "scip"], help="run one part")
    add("--problems", nargs="+", choices=HARD, default=HARD, help="those to time the release on")
    add("--scip-seconds", type=float, default=30, help="for both ends of a coefficient (30)")
    add("--time-here", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.time_here:
        print(json.dumps(time_here(options.time_here[0], float(options.time_here[1]))))
        return 0

    is_met, outside = True, ("anderson", "asphalt") if SHARED.exists() else ()
    if not outside:
        print(f"{SHARED} is absent, so its tables are left out.", file=sys.stderr)
    if options.only != "scip" and outside:
        is_met &= beside_release(options.problems)
    if options.only != "release":
        if find_spec("pyscipopt") is None:
            sys.exit("PySCIPOpt is absent; install hullfit[bench], or give --only release")
        is_met &= beside_scip(("line", "cement", *outside), options.scip_seconds)
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(main())
