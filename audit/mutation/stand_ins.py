"""What mutants call in place of a sound operation. Each keeps the type and the shape."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.error_parts import Tally
from hullfit.regression.rows.taylor import Taylor

REACHED: set[str] = set()
"""The functions that have run, while they are watched."""


def middle(ball: Ball) -> Ball:
    return Ball(ball.mid, None, ball.numbers)


def root(ball: Ball) -> Ball:
    return Ball(np.sqrt(ball.numbers.array(np.maximum(ball.mid, 0))), None, ball.numbers)


def zero(term: Any) -> Any:
    if isinstance(term, Ball):
        return Ball(np.zeros(term.shape), None, term.numbers)
    if isinstance(term, Iterator):
        return iter(())
    if isinstance(term, Taylor):
        return term.each(zero)
    if isinstance(term, Tally):
        return replace(term, open=zero(term.open), total=zero(term.total), top=zero(term.top))
    if isinstance(term, np.ndarray) and term.dtype != object:
        return np.zeros_like(term)
    # To add +0.0 would still turn −0 into +0.
    return -0.0 if type(term) is float else term * 0


def unwidened(value: Any, by: Any) -> Any:
    is_broadcast = isinstance(value, Ball) and by.shape != value.shape
    return value + zero(by) if is_broadcast else value
