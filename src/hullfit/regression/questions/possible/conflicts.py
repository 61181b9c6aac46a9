"""Proofs that no table within the errors gives some figures, the simplest first."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from hullfit.arithmetic.intervals.exact_box import fractions
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends
from hullfit.arithmetic.rounding.number_types import exact_number
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.errors import NoEnclosureError
from hullfit.language.quantities import Affine, Composed, Core, Quotient, core_text
from hullfit.methods.decision import Comparison
from hullfit.methods.inner.witness import solve_at_midpoints
from hullfit.methods.matching.search import match
from hullfit.methods.matching.window import Window
from hullfit.methods.quantity import Quantity, Request, decide
from hullfit.methods.ratio import Ratio
from hullfit.regression.questions.expressions import quantity_of
from hullfit.regression.questions.functions import Function
from hullfit.regression.questions.graph import Mask, PieceRanges
from hullfit.regression.questions.possible.identities import Contradiction, Knowledge
from hullfit.regression.questions.possible.limits import Conflict, Figure, Limit, apart, needing
from hullfit.regression.regression import Regression

_DIGITS_OF_WEIGHTS = (2, 4, 12)
"""A combination is easier to read with short weights, so those are tried first."""


def find_conflict(
    figures: Sequence[Figure], request: Request, regression: Regression
) -> Conflict | None:
    prover = _Prover(request, regression)
    for figure in figures:
        if words := prover.out_of_reach(figure.window, figure.name):
            return Conflict(frozenset([figure.text]), f"It needs {words}")
    known = Knowledge(request, regression)
    try:
        for figure in figures:
            prover.learn(figure, known)
        known.combine()
    except Contradiction as found:
        return found.conflict
    stated = {figure.value: (figure.window.lo, figure.window.hi) for figure in figures}
    for core, limit in known.from_figures():
        if stated.get(core) != limit[:2]:
            window = Window.between(prover.quantity(core), limit.lo, limit.hi)
            if words := prover.out_of_reach(window, core_text(core, regression.names)):
                return Conflict(limit.texts, f"{needing(limit.texts)} {words}")
    return prover.separated(
        [(c, limit) for c, limit in known.from_figures() if isinstance(c, Affine)]
    )


class _Prover:
    def __init__(self, request: Request, regression: Regression) -> None:
        self._request, self._regression = request, regression
        self._at_midpoints = solve_at_midpoints(request.problem)

    def quantity(self, core: Core) -> Quantity:
        return quantity_of(core, "", self._regression)

    def out_of_reach(self, window: Window, name: str) -> str | None:
        """If the quantity is outside for every table, the rest of a sentence that says so."""
        given = window.quantity.value(self._request.problem, self._at_midpoints)
        for needed in window.comparisons:
            if Window(window.quantity, (needed,)).holds(given):
                continue
            # Half of the work, so that one hard case leaves some for the others.
            with self._request.portion(2) as share, suppress(NoEnclosureError):
                decision = decide(window.quantity, replace(share, claim=needed.opposite))
                if decision.verdict != "proved":
                    continue
                interval = decision.bounds.interval
                if (interval - needed.level).mig[0] < interval.width[0] / 20:
                    # The proof stops as soon as it can, which would make every miss look narrow.
                    sharp = window.quantity.bounds(replace(share, tol=max(share.tol, 0.01)))
                    interval = interval.intersection(sharp.interval)
                return _shortfall(name, needed, interval)
        return None

    def learn(self, figure: Figure, known: Knowledge) -> None:
        """What the figure says of linear forms and statistics."""
        value, quantity = figure.value, figure.window.quantity
        limit = Limit(figure.window.lo, figure.window.hi, frozenset([figure.text]))
        with suppress(NoEnclosureError):
            if isinstance(value, Composed):
                assert isinstance(quantity, Function)
                assert value.core is not None
                limit, value, quantity = self._of_core(quantity, limit), value.core, quantity.core
            known.add(value, limit)
            if isinstance(value, Quotient):
                assert isinstance(quantity, Ratio)
                ratio, _ = quantity.with_positive_bottom(self._request)
                top, bottom = (Affine(f.weights, f.constant) for f in (ratio.top, ratio.bottom))
                for end, side in (
                    (limit.lo, Limit(lo=Fraction(0))),
                    (limit.hi, Limit(hi=Fraction(0))),
                ):
                    if isinstance(end, Fraction):
                        known.add(top.plus(bottom, -end), side._replace(texts=limit.texts))

    def _of_core(self, function: Function, limit: Limit) -> Limit:
        """The core's range, less the stretch at each end that is proved to miss the limit."""
        interval = function.core.bounds(self._request.rough).interval
        graph, (lo, hi) = function.graph(interval.prec), (end[0] for end in ends(interval))
        edges = (graph.edge(a, b, partial(_misses, limit)) for a, b in ((lo, hi), (hi, lo)))
        low, high = (
            exact_number(a if e is None else e) for e, a in zip(edges, (lo, hi), strict=True)
        )
        return Limit(low, high, limit.texts)

    def separated(self, limits: list[tuple[Affine, Limit]]) -> Conflict | None:
        """A combination of linear forms that their limits push beyond what any table gives."""
        if len(limits) < 2:
            return None
        windows = [Window.between(self.quantity(f), each.lo, each.hi) for f, each in limits]
        with self._request.portion(2) as share:
            found = match(share, windows)
        for weights in () if found.is_proved else _readable(found.pull, found.units):
            form, least, texts = limits[0][0].times(0), Fraction(0), frozenset[str]()
            for weight, (each, limit) in zip(weights, limits, strict=True):
                if weight and isinstance(end := limit.mapped(weight).lo, Fraction):
                    form, least, texts = form.plus(each, weight), least + end, texts | limit.texts
            if not form.leading and least > 0:
                return Conflict(texts, "They contradict one another, whatever the table.")
            if form.leading:
                sign = Fraction(1 if form.leading > 0 else -1)
                form, needed = form.times(sign), Limit(lo=least).mapped(sign)
                window = Window.between(self.quantity(form), needed.lo, needed.hi)
                if words := self.out_of_reach(window, core_text(form, self._regression.names)):
                    return Conflict(texts, f"{needing(texts)} {words}")
        return None


def _shortfall(name: str, needed: Comparison, interval: IntervalMatrix) -> str:
    lo, hi = (fractions(end)[0] for end in ends(interval))
    if needed.side == "lo":
        most, least = apart(min(hi, needed.level), needed.level)
        need, truth = f"at least {least}", f"at most {most}"
    else:
        most, least = apart(needed.level, max(lo, needed.level))
        need, truth = f"at most {most}", f"at least {least}"
    if most == least:
        return f"{name} {needed.relation} {most}, which no table within the errors gives."
    return f"{name} to be {need}, but it is {truth} for every table within the errors."


def _misses(limit: Limit, values: PieceRanges) -> Mask:
    return np.asarray((fractions(values.hi) < limit.lo) | (fractions(values.lo) > limit.hi), bool)


def _readable(pull: Floats, units: Floats | float) -> Iterator[list[Fraction]]:
    """Multiples of the pull, ever less rounded. Weights that matter little are 0 at first."""
    effects = np.nan_to_num(abs(pull) * units, posinf=0)
    if not effects.any():
        return
    weights = np.nan_to_num(pull / abs(pull[effects.argmax()]), posinf=0, neginf=0)
    for digits in _DIGITS_OF_WEIGHTS:
        kept = weights * (effects > effects.max() * 10.0**-digits)
        yield [Fraction(f"{weight:.{digits}g}") for weight in kept]
