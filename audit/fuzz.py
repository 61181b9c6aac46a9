"""Fuzz the parsers: every input must give a result or an InputError, soon and in little memory.

    python -m audit.fuzz --seed 1 --seconds 180
    python -m audit.fuzz --seed 1 --replay formula:52

What a parser accepts is then used, as far as a printed report. A warning is a fault too. Each input
runs in a child process, under a cap on processor time and on memory. It needs Linux.
"""

import argparse
import json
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
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

import hullfit as hf
from audit import fuzz_inputs as inputs
from hullfit.api.model import results_of
from hullfit.regression.regression import Regression
from hullfit.report.json import fit_json
from hullfit.tables import read_table
from tests.tables.helpers import outcome
from tests.tables.test_text import VARIANTS

SECONDS_EACH = 5
MEGABYTES_EACH = 500
DATA = {
    "x": ["0.7", "1.3", "2", "15.25", "0.6", "4"],
    "z": ["0.8", "1.5", "2", "16", "0.61", "4.5"],
    "y": ["1.1", "2", "0.8", "40.5", "3", "7"],
    "site": ["a", "b", "b", "a", "b", "a"],
    "t": ["2024-03-01", "2024-03-04 12:00", "13/03/2024", "1 Apr 2024", "2024-05", "2025-01-01"],
}


def fit_and_report(data, errors):
    try:
        model = hf.fit("y ~ x", data, errors, method="fast")
    except hf.NoEnclosureError:
        return
    model.summary()
    json.loads(fit_json(results_of(model, budget=True)))


def use_spec(text):
    fit_and_report(DATA, {"x" if len(text) % 2 else "y": text})


def use_cell(text):
    name = "x" if len(text) % 2 else "y"
    fit_and_report(DATA | {name: [text, *DATA[name][1:]]}, {"*": "0.001", name: "digits"})


def use_time(text):
    others = DATA["t"][1:] if len(text) % 2 else ["0:00:01", "1h", "P1D", "9:30", "2 days"]
    data = DATA | {"t": [text, *others]}
    with suppress(hf.InputError):
        read_table(data).categories("t")
    with suppress(hf.NoEnclosureError):
        hf.fit("y ~ days(t)", data, {"t": "1h"}, method="fast").check("Intercept > 1e30")


@cache
def claimed_model():
    data = DATA | {"a": DATA["z"], "b": [1, 5, 2, 4, 4, 9], "a-b": [3, 1, 4, 1, 5, 9]}
    return hf.fit("y ~ a + b + log(x) + `a-b`", data, "0.001", method="fast"), data


def use_claim(text):
    model, data = claimed_model()
    check = model.check(text, at={name: column[:1] for name, column in data.items()})
    repr(check)
    json.loads(fit_json(replace(results_of(model), claims=[check])))


def use_formula(text):
    source = Regression(text, read_table(DATA), {"x": "0.01", "z": "exact"}).source
    for block in source.map(lambda block: block):
        rows = block.rows()
        corner = np.ones((rows.width + len(rows.generators), rows.count))
        block.rows_at(corner)
        block.exact_at(corner)


def use_table(given):
    if outcome(*given) is None:
        raise hf.InputError("the file was refused")


def _texts(*arguments):
    return lambda rng: inputs.any_text(rng, *arguments)


TARGETS = {
    "spec": (_texts(inputs.spec, inputs.spec_scraps, inputs.SPEC_PIECES, 200_000), use_spec),
    "claim": (_texts(inputs.claim, inputs.claim_scraps, inputs.CLAIM_PIECES, 4900), use_claim),
    "cell": (_texts(inputs.cell, inputs.cell_scraps, inputs.CELL_PIECES, 60_000), use_cell),
    "time": (_texts(inputs.time, inputs.time_scraps, inputs.TIME_PIECES, 60_000), use_time),
    "formula": (
        _texts(inputs.formula, inputs.formula_scraps, inputs.FORMULA_PIECES, 49_000),
        use_formula,
    ),
    "table": (lambda rng: inputs.any_file(rng, ["", *VARIANTS.values()]), use_table),
}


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
