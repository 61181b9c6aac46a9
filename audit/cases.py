"""What every case of the differential run has, and the settings that are drawn for it."""

import os
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from unittest import mock

import numpy as np

METHODS = ("fast", "auto", "sharp", "gay", "normal")
FEW = 32
"""More forecasts than this share their work, in hullfit and in the oracle."""

LOWERED = {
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
    is_one_of_many: bool = False

    def __str__(self):
        return f"{self.kind} {self.position}"

    @property
    def question(self):
        if self.kind == "coefficient":
            return "coefficients"
        return "many forecasts" if self.is_one_of_many else "forecasts"


def forecasts_in(box):
    """A form for each row."""
    kinds = np.where((box.lo == box.hi).all(axis=1), "point forecast", "interval forecast").tolist()
    return [
        Form(kind, k, Box(box.lo[k], box.hi[k]), is_one_of_many=len(kinds) > FEW)
        for k, kind in enumerate(kinds)
    ]


@dataclass(frozen=True)
class Settings:
    """`options` has the methods that are asked. `kernels` is the value of HULLFIT_KERNELS.

    `eagerness` multiplies the odds of each question beyond coefficients and forecasts.
    """

    prec: int | None
    options: dict
    block_rows: int | None
    lowered: dict
    is_held_down: bool = False
    kernels: str = "auto"
    eagerness: float = 1

    @classmethod
    def draw(cls, random, is_tied=False, is_long=False):
        precs = {None: 70, 11: 1, 24: 1, 40: 1, 53: 1, 64: 1, 113: 1, 200: 1}
        prec = None if is_long else pick(random, precs)
        options = {method: {} for method in METHODS}
        options["auto"] = {"tol": pick(random, [0.05, 1e-3]), "budget": pick(random, [0, 30_000])}
        is_held_down = random.random() < 0.35
        if random.random() < (0.5 if is_long else 0.02) and not is_tied and not is_held_down:
            options["auto"] = {"tol": pick(random, [0.05, 1e-3]) if is_long else 0.05}
        # Splitting a tied unknown begins only after much other work.
        budgets = {40_000: 7, 150_000: 2.5, 600_000: 0.5} | ({600_000: 7} if is_tied else {})
        options["sharp"] = {"tol": pick(random, [1e-3, 1e-7, 0]), "budget": pick(random, budgets)}
        if not options["auto"].get("budget", 1):
            del options[pick(random, ["fast", "auto"])]  # They would give the same bounds.
        if prec is not None:
            del options[pick(random, ["gay", "normal"])]
        kernels = pick(random, ["always", "never"])
        if random.random() < (0.5 if is_long else 0.75):
            return cls(prec, options, None, {}, is_held_down, kernels)
        lowered = {name: value for name, value in LOWERED.items() if random.random() < 0.6}
        block_rows = pick(random, [37, 100, 263, None] if is_long else [2, 3, 5, 7, None])
        return cls(prec, options, block_rows, lowered, is_held_down, kernels)

    def rows(self, case):
        """Those of the report that the case counts under."""
        modes = ["held down"] * self.is_held_down + ["staged"] * self.is_staged
        return {
            "error": sorted(case.error_kinds),
            "entry": [f"{'table' if case.family == 'formula' else 'matrices'}: {case.entry.name}"],
            "path": [f"kernels {self.kernels}"],
            "arithmetic": [self.arithmetic],
            "mode": modes or ["plain"],
        }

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
            stack.enter_context(mock.patch.dict(os.environ, HULLFIT_KERNELS=self.kernels))
            if self.is_held_down:
                stack.enter_context(held_down())
            for name, value in patches.items():
                stack.enter_context(mock.patch(f"hullfit.{name}", value))
            yield
