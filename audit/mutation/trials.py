"""Runs collected tests in forked processes, in which a function's code is swapped in memory."""

from __future__ import annotations

import ast
import gc
import importlib
import multiprocessing
import signal
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby, islice
from multiprocessing.connection import Connection, wait
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, NamedTuple, TypeVar

import pytest

from audit.mutation import stand_ins
from audit.mutation.mutants import Function, Mutant

T = TypeVar("T")

_NO_KILL = (AttributeError, NameError, RecursionError, TypeError, Warning, pytest.skip.Exception)
"""None of these shows that a test saw a wrong result."""


class Run(NamedTuple):
    """One test on the unchanged code."""

    test: str
    outcome: str
    seconds: float
    reached: set[str]


class Trials:
    """`items` are pytest's. Each mutant may use `patience` seconds of processor time."""

    def __init__(
        self, items: list[pytest.Item], functions: list[Function], jobs: int, patience: float
    ) -> None:
        self.items = {item.nodeid: item for item in items}
        self._functions, self._jobs, self._patience = functions, jobs, patience
        self._live = _live_functions(functions)
        gc.freeze()  # or each fork would copy the pages that the collector touches

    def survey(self, tests: Iterable[str]) -> list[Run]:
        """Runs tests on the unchanged code, and notes which functions each one reaches."""
        files = groupby(sorted(tests), key=lambda test: test.partition("::")[0])
        runs = []
        for group, found in self._forked(self._watched, (list(group) for _, group in files)):
            runs += found or [Run(test, "failed", 0, set()) for test in group]
        return runs

    def killers(
        self, mutants: Iterable[Mutant], tests: Callable[[Mutant], list[str]]
    ) -> Iterator[tuple[Mutant, str | None]]:
        """For each mutant, the first of its tests that fails."""
        return self._forked(lambda mutant: self._first_failure(mutant, tests(mutant)), mutants)

    def _watched(self, tests: Sequence[str]) -> list[Run]:
        for function in self._functions:
            for node in ast.walk(function.node):
                if isinstance(node, ast.FunctionDef):
                    node.body[:0] = ast.parse(f"spoil.REACHED.add({str(function)!r})").body
        self._install(self._functions)
        # Kernels are interpreted here, so a test of many rows may be far too slow to be of use.
        signal.signal(signal.SIGPROF, lambda *_: pytest.skip("too slow"))
        runs = []
        for test in tests:
            stand_ins.REACHED.clear()
            start = time.process_time()
            signal.setitimer(signal.ITIMER_PROF, self._patience)
            error = _error_of(self.items[test])
            signal.setitimer(signal.ITIMER_PROF, 0)
            skipped = isinstance(error, pytest.skip.Exception | pytest.xfail.Exception)
            outcome = "passed" if error is None else "skipped" if skipped else "failed"
            runs.append(Run(test, outcome, time.process_time() - start, set(stand_ins.REACHED)))
        return runs

    def _first_failure(self, mutant: Mutant, tests: Sequence[str]) -> str | None:
        class Replace(ast.NodeTransformer):
            def visit(self, node: ast.AST) -> Any:
                if node is mutant.node:
                    return ast.parse(mutant.replacement, mode="eval").body
                return self.generic_visit(node)

        Replace().visit(mutant.function.node)
        self._install([mutant.function])
        signal.setitimer(signal.ITIMER_PROF, self._patience)  # It ends the process: no kill.
        for test in tests:
            error = _error_of(self.items[test])
            if error is not None and not isinstance(error, _NO_KILL):
                return test
        return None

    def _install(self, functions: Sequence[Function]) -> None:
        """Compiles the functions' trees as they now stand, and puts that code to work."""
        for module, group in groupby(functions, key=lambda function: function.module):
            codes = dict(_codes(compile(module, "mutant", "exec", dont_inherit=True)))
            for function in group:
                for live in self._live[function]:
                    old = live.__code__
                    live.__code__ = _refiled(codes[_identity(old)], old.co_filename)
                    live.__globals__["spoil"] = stand_ins

    def _forked(self, work: Callable[[T], Any], tasks: Iterable[T]) -> Iterator[tuple[T, Any]]:
        """Each task in a fork of its own. The result is None if that process dies."""
        context, waiting = multiprocessing.get_context("fork"), iter(tasks)
        running: dict[Connection, tuple[T, Any]] = {}
        while True:
            for task in islice(waiting, self._jobs - len(running)):
                receiver, sender = context.Pipe(duplex=False)
                process = context.Process(target=lambda t=task, s=sender: s.send(work(t)))
                process.start()
                sender.close()
                running[receiver] = task, process
            if not running:
                return
            for receiver in wait(list(running)):
                task, process = running.pop(receiver)
                with receiver:
                    try:
                        result = receiver.recv()
                    except EOFError:
                        result = None
                process.join()
                yield task, result


def _error_of(item: pytest.Item) -> BaseException | None:
    """Runs a test with its fixtures, without the cost of a traceback."""
    hooks = item.ihook
    try:
        try:
            hooks.pytest_runtest_setup(item=item)
            # `tmp_path` cannot be torn down unless some phase has been reported.
            setup = pytest.CallInfo.from_call(lambda: None, "setup")
            hooks.pytest_runtest_makereport(item=item, call=setup)
            hooks.pytest_runtest_call(item=item)
        finally:
            hooks.pytest_runtest_teardown(item=item, nextitem=None)
    except (Exception, pytest.fail.Exception, pytest.skip.Exception) as error:
        return error
    return None


def _live_functions(functions: Sequence[Function]) -> dict[Function, list[FunctionType]]:
    """The function objects behind each definition, however wrapped, and their closures."""
    paths = {}
    for file in {function.file for function in functions}:
        name = ".".join(["hullfit", *Path(file).with_suffix("").parts])
        paths[file] = importlib.import_module(name.removesuffix(".__init__")).__file__
    found = defaultdict(list)
    for each in gc.get_objects():
        if type(each) is FunctionType and each.__code__.co_name != "<lambda>":
            code = each.__code__
            found[code.co_filename, code.co_qualname.partition(".<locals>")[0]].append(each)
    return {function: found[paths[function.file], function.name] for function in functions}


def _identity(code: CodeType) -> tuple[str, int]:
    return code.co_qualname, code.co_firstlineno


def _codes(code: CodeType) -> Iterator[tuple[tuple[str, int], CodeType]]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield _identity(constant), constant
            yield from _codes(constant)


def _refiled(code: CodeType, filename: str) -> CodeType:
    constants = (_refiled(c, filename) if isinstance(c, CodeType) else c for c in code.co_consts)
    return code.replace(co_filename=filename, co_consts=tuple(constants))
