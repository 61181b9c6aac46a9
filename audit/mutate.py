"""Shows that the tests can fail: drops each rounding or remainder term, and flips each direction.

    python -m audit.mutate [--file TEXT] [--tests PATH] [--survivors] [--jobs N] [--tree DIR]

Kernels run as plain Python, and also lose a term, an abs or a turn of a loop, or have a comparison
flipped. Each mutant must fail a test, or have a reason in mutation/catalogue.toml. The exit status
is 1 if one survives, and 2 if the catalogue is out of date or a test fails on the unchanged code.
mutation/killers.json remembers which test to try first, and is written as the run goes, so that
--survivors takes up a run that was cut. It decides nothing else.
"""

from __future__ import annotations

import argparse
import contextlib
import io
import json
import os
import re
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

from audit.mutation.catalogue import Catalogue, read_catalogue
from audit.mutation.mutants import Mutant

if TYPE_CHECKING:
    from audit.mutation.trials import Run, Trials

_ROOT = Path(__file__).resolve().parents[1]
_KILLERS = _ROOT / "audit/mutation/killers.json"
_CONSTRUCTED = "tests/proofs"
_TESTS = [_CONSTRUCTED, "tests/arithmetic", "tests/methods", "tests/regression/rows"]
_TESTS += ["tests/regression/questions/test_inverse.py", "tests/sources/test_tied_matrices.py"]
_TESTS += ["tests/regression/data/test_lags.py", "tests/regression/data/test_measurements.py"]
_TESTS += ["tests/api/test_expressions.py", "tests/api/test_random.py"]
_ON_KERNELS = re.compile(r"either_path|HULLFIT_KERNELS|hullfit[\w.]*(\.| import )compiled")
_SECONDS_UNSAVED = 5


class Hunt:
    """A pytest plugin that takes over once the tests are collected."""

    def __init__(self, catalogue: Catalogue, options: argparse.Namespace, first: list[str]) -> None:
        self._catalogue, self._options, self._first = catalogue, options, tuple(first)
        self.remembered: dict[str, str] = json.loads(_KILLERS.read_text(encoding="utf-8"))
        self.chosen = [
            mutant
            for mutant in catalogue.mutants
            if any(text in mutant.function.file for text in options.file or [""])
            and options.only in str(mutant)
            and not (
                options.survivors
                and (str(mutant) in self.remembered or mutant in catalogue.reasons)
            )
        ]
        self.killers: dict[Mutant, str] = {}
        self.runs: dict[str, Run] = {}
        self._tried: set[str] = set()

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        from hypothesis import Phase, settings

        from audit.mutation.trials import Trials

        if session.testsfailed:
            return True
        settings.register_profile("no shrinking", settings(), phases=[Phase.generate])
        settings.load_profile("no shrinking")
        functions = list(dict.fromkeys(mutant.function for mutant in self.chosen))
        trials = Trials(session.items, functions, self._options.jobs, self._options.patience)
        likely = {self.remembered.get(str(mutant)) for mutant in self.chosen}
        first = {test for test in trials.items if test.startswith(self._first) or test in likely}
        self._try(trials, self.chosen, first)
        if not self._options.quick and (left := self.survivors()):
            self._try(trials, left, trials.items.keys() - first)
        return True

    def survivors(self) -> list[Mutant]:
        explained = self.killers.keys() | self._catalogue.reasons.keys()
        return [mutant for mutant in self.chosen if mutant not in explained]

    def _try(self, trials: Trials, mutants: list[Mutant], tests: set[str]) -> None:
        print(f"Trying {len(mutants)} mutants on {len(tests)} tests", file=sys.stderr)
        runs = trials.survey(tests)
        self.runs |= {run.test: run for run in runs}
        passed = sorted((run for run in runs if run.outcome == "passed"), key=lambda r: r.seconds)

        def likeliest_first(mutant: Mutant) -> list[str]:
            function, killer = mutant.function, self.remembered.get(str(mutant))
            nearby = {test for other, test in self.killers.items() if other.function is function}
            reaching = [run.test for run in passed if str(function) in run.reached]
            return sorted(reaching, key=lambda test: (test != killer, test not in nearby))

        saved = time.monotonic()
        try:
            for mutant, killer in trials.killers(mutants, likeliest_first):
                if killer:
                    self.killers[mutant] = killer
                if killer or self.remembered.get(str(mutant)) in tests or not self._options.tests:
                    self._tried.add(str(mutant))
                if time.monotonic() - saved > _SECONDS_UNSAVED:
                    self._remember()
                    saved = time.monotonic()
        finally:
            self._remember()

    def _remember(self) -> None:
        untried = set(map(str, self._catalogue.mutants)) - self._tried
        killers = {name: test for name, test in self.remembered.items() if name in untried}
        killers |= {str(mutant): test for mutant, test in self.killers.items()}
        draft = _KILLERS.with_suffix(".draft")
        draft.write_text(json.dumps(killers, indent=0, sort_keys=True) + "\n", encoding="utf-8")
        draft.replace(_KILLERS)


def _report(hunt: Hunt, catalogue: Catalogue) -> int:
    faults = [f"The catalogue's entry matches nothing: {entry}" for entry in catalogue.stale]
    faults += [
        f"Listed as redundant, but {test} fails: {mutant}"
        for mutant, test in hunt.killers.items()
        if mutant in catalogue.reasons
    ]
    faults += [
        f"Fails on the unchanged code: {test}"
        for test, run in hunt.runs.items()
        if run.outcome == "failed"
    ]
    total, killed, survivors = len(hunt.chosen), len(hunt.killers), hunt.survivors()
    for line in [*(f"SURVIVED {mutant}" for mutant in survivors), *(f"ERROR {f}" for f in faults)]:
        print(line)
    redundant = total - killed - len(survivors)
    print(f"{total} mutants: {killed} killed, {redundant} redundant, {len(survivors)} surviving")
    return 2 if faults else 1 if survivors else 0


def _audit(tree: Path, options: argparse.Namespace) -> int:
    catalogue = read_catalogue(tree / "src/hullfit")
    on_kernels = [
        path.relative_to(tree).as_posix()
        for path in sorted(tree.glob("tests/**/test_*.py"))
        if _ON_KERNELS.search(path.read_text(encoding="utf-8"))
    ]
    hunt = Hunt(catalogue, options, options.tests or [_CONSTRUCTED, *on_kernels])
    for text in options.file or []:
        if not any(text in mutant.function.file for mutant in catalogue.mutants):
            print(f"No file with mutants has {text!r} in its path; see --list", file=sys.stderr)
            return 2
    if options.list:
        for mutant in hunt.chosen:
            reason = catalogue.reasons.get(mutant)
            print(f"{mutant}\n    {reason or hunt.remembered.get(str(mutant), 'survived')}")
        return 0
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Forks inherit no threads.
    os.environ["NUMBA_DISABLE_JIT"] = "1"
    sys.path.insert(0, str(tree / "src"))
    tests = options.tests or _TESTS + [t for t in on_kernels if not t.startswith(tuple(_TESTS))]
    arguments = ["-qq", "--capture=no", "--assert=plain", "-p", "no:cacheprovider", *tests]
    with contextlib.chdir(tree):
        if pytest.main(arguments, plugins=[hunt]) != pytest.ExitCode.OK:
            return 2
    return _report(hunt, catalogue)


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m audit.mutate",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("--file", action="append", metavar="TEXT", help="only files whose path holds this text")
    add("--only", default="", metavar="TEXT", help="only mutants whose name holds this text")
    add("--tests", action="append", metavar="PATH", help="only these tests, from the tree's root")
    add("--survivors", action="store_true", help="only mutants with no known killer or reason")
    add(
        "--quick",
        action="store_true",
        help=f"only {_CONSTRUCTED}, tests of kernels and known killers",
    )
    add("--list", action="store_true", help="print each mutant's killer or reason, and run nothing")
    add("--jobs", type=int, default=os.cpu_count(), metavar="N", help="processes at once")
    add("--patience", type=float, default=20, metavar="SECONDS", help="processor time a mutant")
    add("--tree", type=Path, metavar="DIR", help="a checkout to use, in place of a copy of HEAD")
    options = parser.parse_args()
    if options.jobs < 1 or not options.patience > 0:
        parser.error("--jobs and --patience must be positive")
    return options


def main() -> int:
    options, start = _options(), time.monotonic()
    with tempfile.TemporaryDirectory() as copy:
        if options.tree is None:
            archive = subprocess.check_output(["git", "archive", "HEAD"], cwd=_ROOT)
            with tarfile.open(fileobj=io.BytesIO(archive)) as files:
                files.extractall(copy, filter="data")
        status = _audit((options.tree or Path(copy)).resolve(), options)
    print(f"{time.monotonic() - start:.0f} s", file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main())
