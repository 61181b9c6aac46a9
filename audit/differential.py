"""Puts random hard cases to every method, and judges the answers in exact arithmetic.

    python -m audit.differential --seed 1 --enclosures 1000000 --jobs 2 --state build/seed1.json

The run ends at whichever limit comes first, or at Ctrl-C, and prints its totals. With --state it
saves them as it goes, and a later run takes them up. The exit status is 1 if anything failed.
"""

import argparse
import itertools
import math
import signal
import sys
import time
import traceback
from collections import Counter, deque
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, suppress
from pathlib import Path

from audit.families import FAMILIES, draw_trial
from audit.tally import Failure, Tally

_WAITING_A_JOB = 32
_SECONDS_A_CASE = 120
_SECONDS_UNSAVED = 10


def _failed(number, kind, detail):
    return Tally(totals=Counter(cases=1), failures=[Failure(number, "any method", kind, detail)])


def run_case(seed, number, family=None):
    start = time.process_time()
    try:
        tally = draw_trial(seed, number, family).run()
    except Exception:
        tally = _failed(number, "exception outside a question", traceback.format_exc(limit=-3))
    tally.totals["processor seconds"] += time.process_time() - start
    return tally


def _in_worker(*case):
    """A case that hangs, even in machine code, ends its process as one that crashes does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_PROF, _SECONDS_A_CASE)
    return run_case(*case)


def _tallies(seed, first, jobs, family):
    """In the order of the cases, so that the number of jobs changes no count. 0 jobs run here."""
    if not jobs:
        yield from (run_case(seed, number, family) for number in itertools.count(first))
    while True:
        pool, waiting = ProcessPoolExecutor(jobs), deque()
        try:
            for number in itertools.count(first):
                waiting.append(pool.submit(_in_worker, seed, number, family))
                if len(waiting) >= _WAITING_A_JOB * jobs:
                    yield waiting.popleft().result()
                    first += 1
        except BrokenProcessPool:
            pass
        finally:
            pool.shutdown(cancel_futures=True)
        # Any of the waiting cases may be at fault. Each round clears or convicts the first.
        with ProcessPoolExecutor(1) as alone:
            try:
                yield alone.submit(_in_worker, seed, first, family).result()
            except BrokenProcessPool:
                yield _failed(first, "crash", f"its process died, or took {_SECONDS_A_CASE} s")
        first += 1


def run(seed, seconds=math.inf, enclosures=math.inf, jobs=0, family=None, state=None):
    """`enclosures` counts those in the file `state` too, and `seconds` only this run."""
    name = f"seed {seed}" + f", family {family}" * bool(family)
    whole = Tally.load(state, name) if state else Tally()
    start = saved = time.monotonic()
    tallies = _tallies(seed, whole.totals["cases"], jobs, family)
    with suppress(KeyboardInterrupt), closing(tallies):
        while time.monotonic() - start < seconds and whole.total("enclosures") < enclosures:
            whole.add(tally := next(tallies))
            for case, method, kind, detail in tally.failures:
                print(f"case {case}, {method}, {kind}: {detail}", file=sys.stderr)
            if state and time.monotonic() - saved > _SECONDS_UNSAVED:
                whole.save(state, name)
                saved = time.monotonic()
    if state:
        whole.save(state, name)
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
    parser.add_argument("--state", type=Path, metavar="FILE", help="keep the totals here")
    parser.add_argument("--case", type=int, help="show this one case, and run it alone")
    given, start = parser.parse_args(arguments), time.monotonic()
    if min(given.seed, given.case or 0, given.jobs - 1) < 0:
        parser.error("--seed and --case start at 0, and --jobs at 1")
    if given.case is not None:
        trial = draw_trial(given.seed, given.case, given.family)
        case = trial.case
        print(case.description, case.entry.name, trial.settings, case.listing(), "", sep="\n")
        tally = run_case(given.seed, given.case, given.family)
    elif min(given.seconds, given.enclosures) < math.inf:
        limits = given.seconds, given.enclosures, given.jobs
        try:
            tally = run(given.seed, *limits, given.family, given.state)
        except (OSError, ValueError) as fault:
            parser.error(f"--state {given.state}: {fault}")
    else:
        parser.error("give --seconds, --enclosures or --case")
    print(f"Seed {given.seed}, {time.monotonic() - start:.0f} s.\n")
    family = f" --family {given.family}" if given.family else ""
    print(tally.report(f"{parser.prog}{family} --seed {given.seed} --case"))
    return 1 if tally.failures else 0


if __name__ == "__main__":
    sys.exit(main())
