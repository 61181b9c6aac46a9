"""Fuzz the parsers: every input must give a result or an InputError, soon and in little memory.

    python -m audit.fuzz --seed 1 --seconds 180
    python -m audit.fuzz --seed 1 --replay formula:52

What a parser accepts is then used, as far as a printed report. A warning is a fault too. Each input
runs in a child process, under a cap on processor time and on memory. It needs Linux.
"""

import argparse
import multiprocessing
import random
import reprlib
import resource
import signal
import sys
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

import hullfit as hf
from audit.fuzz_targets import TARGETS, use_claim

SECONDS_EACH = 5
MEGABYTES_EACH = 500


def case(seed, target, number):
    return TARGETS[target][0](random.Random(f"{seed}:{target}:{number}"))


def attempt(use, given):
    """One of "result" and "refused", or the description of a fault."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            use(given)
    except hf.InputError:
        return "refused"
    except Exception as fault:
        frame = traceback.extract_tb(fault.__traceback__)[-1]
        place = f"{Path(frame.filename).name}:{frame.lineno}"
        return f"{type(fault).__name__} at {place}: {str(fault)[:100]}"
    return "result"


class Child:
    """A process that attempts inputs, and is replaced when one of them ends it."""

    def __init__(self, seconds=SECONDS_EACH):
        self._seconds, self._process = seconds, None

    def attempt(self, use, given):
        if self._process is None:
            context = multiprocessing.get_context("fork")
            self._pipe, far_end = context.Pipe()
            self._process = context.Process(target=self._serve, args=(far_end,), daemon=True)
            self._process.start()
            far_end.close()
        self._pipe.send((use, given))
        try:
            if not self._pipe.poll(20 * self._seconds):
                self.close()
                return "no answer"
            return self._pipe.recv()
        except EOFError:
            code = self.close()
        return f"over {self._seconds} s" if code == -signal.SIGPROF else f"exit code {code}"

    def close(self):
        process, self._process = self._process, None
        if process is None:
            return None
        self._pipe.close()
        process.join(1)
        process.kill()
        process.join()
        return process.exitcode

    def _serve(self, pipe):
        self._pipe.close()
        while True:
            try:
                use, given = pipe.recv()
            except EOFError:
                return
            size = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
            ceiling = resource.getrlimit(resource.RLIMIT_AS)[1]
            resource.setrlimit(resource.RLIMIT_AS, (size + (MEGABYTES_EACH << 20), ceiling))
            # Unhandled, this signal ends the process even inside a regular expression.
            signal.setitimer(signal.ITIMER_PROF, self._seconds)
            answer = attempt(use, given)
            signal.setitimer(signal.ITIMER_PROF, 0)
            pipe.send(answer)


def run(seed, seconds, targets):
    """Gives each target an equal share of the time. Returns the number of faults."""
    use_claim("a > 0")  # Children inherit the modules that this loads.
    child, faults = Child(), Counter()
    for target in targets:
        counts, deadline = Counter(), time.monotonic() + seconds / len(targets)
        while time.monotonic() < deadline:
            number = counts.total()
            given = case(seed, target, number)
            answer = child.attempt(TARGETS[target][1], given)
            counts[answer if answer in ("result", "refused") else "fault"] += 1
            if answer not in ("result", "refused"):
                faults[target, answer] += 1
                if faults[target, answer] <= 3:
                    print(f"  {target}:{number} {answer}\n    {reprlib.repr(given)}", flush=True)
        print(
            f"{target}: {counts.total()} inputs, {counts['result']} results, "
            f"{counts['refused']} refused, {counts['fault']} faults",
            flush=True,
        )
    child.close()
    return faults.total()


def main():
    parser = argparse.ArgumentParser(
        prog="python -m audit.fuzz", description=__doc__.split("\n")[0]
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--target", action="append", choices=TARGETS, help="default: all")
    parser.add_argument("--replay", metavar="TARGET:NUMBER", help="run one input here, uncapped")
    arguments = parser.parse_args()
    if arguments.replay:
        target, number = arguments.replay.split(":")
        given = case(arguments.seed, target, int(number))
        print(repr(given), flush=True)
        warnings.simplefilter("error")
        TARGETS[target][1](given)
        return 0
    return int(run(arguments.seed, arguments.seconds, arguments.target or list(TARGETS)) > 0)


if __name__ == "__main__":
    sys.exit(main())
