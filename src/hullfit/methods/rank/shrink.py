"""By what factor the errors must shrink for a method to give a bound."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from hullfit.arithmetic.balls.zonotopes import Rows
from hullfit.arithmetic.rounding.decimals import rounded_decimal
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.gay.sources import gay_method
from hullfit.methods.settings import CLASSIC, Settings
from hullfit.sources.error_set import NO_TIES, ErrorSet
from hullfit.sources.matrices import MatrixSource
from hullfit.sources.protocols import Block, RowSource
from hullfit.sources.tied.source import TiedSource

T = TypeVar("T")


_MOST_WORK, _FRACTION_WORK = 1_000_000, 40
"""Microseconds, roughly: for all the tests together, and for one entry held as a fraction."""

_MOST_TRIES = 8
_BLIND_STEP, _LARGEST_FACTOR = 1e12, 1e300
_CLEARANCE = 1.001


class Shrink(NamedTuple):
    factor: float
    is_confirmed: bool

    def __str__(self) -> str:
        return f"{'' if self.is_confirmed else 'about '}{self.factor:g}"


def method_index(source: RowSource, settings: Settings) -> float:
    """The index of the method's own test, which passes below 1."""
    if settings.method not in CLASSIC:
        problem = FramedProblem(source)
        return (
            min(problem.index, 1 / _CLEARANCE) if problem.has_full_rank else max(problem.index, 1)
        )
    return gay_method(settings.method, source, settings).index


def find_shrink(source: RowSource, settings: Settings, index: float) -> Shrink | None:
    """The least two-digit factor found at which the test passes. None if there is none."""
    factor, power, failed, passed = 1.0, 1.0, 1.0, math.inf
    for _ in range(_affordable_tries(source, settings)):
        # The index goes as a power of the errors, which the last two tests show.
        step = index ** (1 / power) if index < math.inf else max(factor, _BLIND_STEP)
        guess = _two_digits(min(max(factor * step, failed), _LARGEST_FACTOR))
        if not failed < guess < passed:
            break
        found = method_index(source.scaled(1 / Fraction(repr(guess))), settings)
        if found > 0 and 0 < index / found < math.inf:
            power = min(max(math.log(index / found) / math.log(guess / factor), 1), 2)
        factor, index = guess, found
        passed, failed = (factor, failed) if index < 1 else (passed, factor)
    if passed < math.inf:
        return Shrink(passed, True)
    return Shrink(_two_digits(factor * index), False) if factor * index < _LARGEST_FACTOR else None


def midpoints(source: RowSource) -> RowSource:
    """The data without their errors."""
    if _affordable_tries(source, Settings("fast")) == _MOST_TRIES:
        return source.scaled(Fraction(0))
    return _Midpoints(source)


def _affordable_tries(source: RowSource, settings: Settings) -> int:
    width = len(source.names)
    plain = source.plain if isinstance(source, TiedSource) else source
    needs_fractions = isinstance(plain, MatrixSource) or source.numbers.prec is not None
    entry_work = (_FRACTION_WORK if needs_fractions else 1) + (
        width**2 // 4 if settings.method in CLASSIC else 0
    )
    return min(_MOST_TRIES, _MOST_WORK // (source.count * width * entry_work))


def _two_digits(factor: float) -> float:
    return float(rounded_decimal(factor * _CLEARANCE, 2, up=True))


class _Midpoints:
    """Serves in place of `source.scaled(0)`, which may need a fraction for each entry."""

    def __init__(self, source: RowSource) -> None:
        self._source = source
        self.count, self.names, self.numbers = source.count, source.names, source.numbers
        self.is_linear, self.errors = source.is_linear, NO_TIES

    def map(self, work: Callable[[Block], T]) -> Iterable[T]:
        return self._source.map(partial(_at_midpoints, work))

    def within(self, errors: ErrorSet) -> RowSource:
        return self

    def scaled(self, factor: Fraction) -> RowSource:
        return self

    def witness(self, values: Array) -> Any:
        return self._source.witness(values)


@dataclass(frozen=True)
class _MidpointBlock:
    block: Block

    def rows(self) -> Rows:
        rows = self.block.rows()
        return self.block.rows_at(np.zeros((rows.width + len(rows.generators), rows.count)))


def _at_midpoints(work: Callable[[Block], T], block: Block) -> T:
    return work(cast(Block, _MidpointBlock(block)))
