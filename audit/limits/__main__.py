"""Try each stated limit, one past it, and ten times the usual sizes, under caps.

    python -m audit.limits [--only TEXT] [--stages]

Each case runs in a process of its own. It must be answered, or refused quickly in the words that
are expected, and a long one must show progress and stop when it is told to. It needs Linux.
"""

import argparse
import itertools
import subprocess
import sys
import tempfile
from pathlib import Path

from audit.limits import sizes, stated
from audit.limits.watching import Caps, fault, watched

_COMPILE = """
import pathlib, hullfit.compiling
root = pathlib.Path(hullfit.__file__).parent
for path in root.rglob("compiled*.py"):
    hullfit.compiling.kernels(".".join(path.relative_to(root.parent).with_suffix("").parts), True)
"""


def audit(cases, caps, with_stages=False):
    """Prints a row for each case, and returns the number of faults."""
    faults = total = 0
    for case in cases:
        with tempfile.TemporaryDirectory() as folder:
            run = watched(case, Path(folder), caps)
        wrong = fault(case, run, caps)
        outcome = "refused" if case.refusal else "answered"
        if run.due is not None:
            outcome = f"stopped in {run.seconds - run.due:.1f} s"
        outcome = f"FAULT, {wrong}" if wrong else outcome
        print(f"{case.name:58}{run.seconds:5.1f} s{run.megabytes:6.0f} MB  {outcome}", flush=True)
        if with_stages:
            print("   ", _stages(run))
        faults, total = faults + bool(wrong), total + run.seconds
    print(f"{len(cases)} cases, {faults} faults, {total:.0f} s of the processor")
    return faults


def _stages(run):
    def title(line):
        return ", ".join(part for part in line[1].split(", ") if "%" not in part)

    return "; ".join(
        f"{next(g)[0]:.1f} s {text}" for text, g in itertools.groupby(run.lines, title)
    )


def main():
    parser = argparse.ArgumentParser(
        prog="python -m audit.limits", description=__doc__.split("\n")[0]
    )
    parser.add_argument("--only", action="append", metavar="TEXT", help="cases with it in the name")
    parser.add_argument("--stages", action="store_true", help="show when each stage began")
    given = parser.parse_args()
    cases = [c for c in stated.CASES + sizes.CASES if any(t in c.name for t in given.only or [""])]
    if not cases:
        parser.error("no case has that in its name")
    subprocess.run([sys.executable, "-c", _COMPILE], check=True)  # Once, and charged to no case.
    return int(audit(cases, Caps(), given.stages) > 0)


if __name__ == "__main__":
    sys.exit(main())
