"""Puts random hard cases to every method, and judges the answers in exact arithmetic.

    python -m audit.differential --seed 1 --seconds 900 --enclosures 100000 --jobs 2

The run ends at whichever limit comes first. The exit status is 1 if anything failed.
"""

import argparse
import itertools
import math
import sys
import time
from collections import deque
from concurrent.futures import ProcessPoolExecutor

from audit.tally import Tally
from audit.trial import FAMILIES, Trial

_WAITING_A_JOB = 16


def run_case(seed, number, family=None):
    return Trial.draw(seed, number, family).run()


def _tallies(seed, jobs, family):
    """In the order of the cases, so that the number of jobs changes no count."""
    if jobs == 1:
        yield from (run_case(seed, number, family) for number in itertools.count())
        return
    pool, waiting = ProcessPoolExecutor(jobs), deque()
    try:
        for number in itertools.count():
            waiting.append(pool.submit(run_case, seed, number, family))
            if len(waiting) >= _WAITING_A_JOB * jobs:
                yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def run(seed, seconds=math.inf, enclosures=math.inf, jobs=1, family=None):
    whole, start = Tally(), time.monotonic()
    for tally in _tallies(seed, jobs, family):
        whole.add(tally)
        for case, method, kind, detail in tally.failures:
            print(f"case {case}, {method}, {kind}: {detail}", file=sys.stderr)
        if time.monotonic() - start >= seconds or whole.total("enclosures") >= enclosures:
            break
    return whole


def main(arguments=None):
    parser = argparse.ArgumentParser(
        prog="python -m audit.differential",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=math.inf, help="stop after this long")
    parser.add_argument("--enclosures", type=int, default=math.inf, help="stop after so many")
    parser.add_argument("--jobs", type=int, default=1, help="how many processes to use")
    parser.add_argument("--family", choices=FAMILIES, help="draw only this kind of case")
    parser.add_argument("--case", type=int, help="show this one case, and run it alone")
    given, start = parser.parse_args(arguments), time.monotonic()
    if min(given.seed, given.case or 0, given.jobs - 1) < 0:
        parser.error("--seed and --case start at 0, and --jobs at 1")
    if given.case is not None:
        trial = Trial.draw(given.seed, given.case, given.family)
        print(trial.case.description, trial.settings, trial.case.listing(), "", sep="\n")
        tally = trial.run()
    elif min(given.seconds, given.enclosures) < math.inf:
        tally = run(given.seed, given.seconds, given.enclosures, given.jobs, given.family)
    else:
        parser.error("give --seconds, --enclosures or --case")
    print(f"Seed {given.seed}, {time.monotonic() - start:.0f} s.\n")
    family = f" --family {given.family}" if given.family else ""
    print(tally.report(f"{parser.prog}{family} --seed {given.seed} --case"))
    return 1 if tally.failures else 0


if __name__ == "__main__":
    sys.exit(main())
