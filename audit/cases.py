"""What every case of the differential run has, and the settings that are drawn for it."""

from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from unittest import mock

import numpy as np

METHODS = ("fast", "auto", "sharp", "gay", "normal")

_LOWERED = {
    "methods.fast.preconditioner._SMALL_ROWS": 0,
    "methods.sharp.recentring._FEWEST_ENTRIES": 1,
    "methods.sharp.schedule._MOST_RECENTRED": 1,
    "methods.inner.proving._LEAST_WORK": 0,
    "methods.sharp.schedule._MOST_FORMS_AT_ONCE": 2,
    "methods.inner.vertices._MOST_SEARCHED_ENTRIES": 0,
    "regression.rows.block._FEWEST_LONG": 1,
    "regression.rows.source._MOST_KEPT_ENTRIES": 0,
    "methods.sharp.refinement._CHEAP_CELLS": 0,
    "methods.sharp.refinement._EVEN_CELLS": 1,
}
"""Thresholds that send a small table through the stages for long or wide ones."""


def held_down():
    """No bound goes below the best value known, so a good search would hide a wrong cut."""

    def lower(bracket, value):
        bracket.held = value - abs(value) / 2

    best = property(lambda bracket: bracket.held, lower)
    return mock.patch("hullfit.methods.sharp.bracket.Bracket.best", best, create=True)


def pick(random, choices):
    """One of the choices. A dict gives the odds of each."""
    odds = np.array(list(choices.values()) if isinstance(choices, dict) else [1] * len(choices))
    return list(choices)[random.choice(len(odds), p=odds / odds.sum())]


@dataclass(eq=False)
class Box:
    """Exact ends."""

    lo: np.ndarray
    hi: np.ndarray

    def holds(self, values):
        return values.shape == self.lo.shape and np.all((self.lo <= values) & (values <= self.hi))

    def at(self, places):
        """0 is the lower end, and 1 the upper."""
        return self.lo + (self.hi - self.lo) * places


@dataclass(eq=False)
class Form:
    """A coefficient or a forecast. `box` holds the values that make its row c."""

    kind: str
    position: int
    box: Box
    rows: dict = field(default_factory=dict)


@dataclass(frozen=True)
class Settings:
    prec: int | None
    options: dict
    block_rows: int | None
    lowered: dict
    is_held_down: bool = False

    @classmethod
    def draw(cls, random, may_take_long):
        prec = pick(random, {None: 36, 11: 1, 24: 2, 40: 1, 53: 2, 64: 1, 113: 2, 200: 1})
        options = {method: {} for method in METHODS}
        options["auto"] = {"tol": pick(random, [0.05, 1e-3]), "budget": pick(random, [0, 30_000])}
        is_held_down = random.random() < 0.35
        if random.random() < 0.03 and may_take_long and not is_held_down:
            options["auto"] = {"tol": 0.05}
        options["sharp"] = {
            "tol": pick(random, [1e-3, 1e-7, 0]),
            "budget": pick(random, {40_000: 5, 150_000: 4, 600_000: 1}),
        }
        if random.random() < 0.75:
            return cls(prec, options, None, {}, is_held_down)
        lowered = {name: value for name, value in _LOWERED.items() if random.random() < 0.6}
        return cls(prec, options, pick(random, [2, 3, 5, 7, None]), lowered, is_held_down)

    @property
    def is_staged(self):
        return bool(self.block_rows or self.lowered)

    @property
    def arithmetic(self):
        if self.prec is None:
            return "float64"
        return "mpmath, under 53 bits" if self.prec < 53 else "mpmath, 53 bits or more"

    @contextmanager
    def applied(self):
        patches = dict(self.lowered)
        if self.block_rows:
            patches["sources.passes.block_rows"] = lambda width: self.block_rows
        with ExitStack() as stack:
            if self.is_held_down:
                stack.enter_context(held_down())
            for name, value in patches.items():
                stack.enter_context(mock.patch(f"hullfit.{name}", value))
            yield
