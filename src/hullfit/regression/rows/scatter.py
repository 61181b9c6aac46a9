"""The steps and the rest of a formula's random errors. The proof is in docs/methods/random.md."""

from __future__ import annotations

from functools import reduce
from operator import add

import numpy as np

from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.intervals.matrix import IntervalMatrix
from hullfit.arithmetic.rounding.numbers import NumberSystem
from hullfit.language.formulas.expressions import ONE, Expression, mentions
from hullfit.regression.data.measurements import Measurement
from hullfit.regression.data.observations import Observations
from hullfit.regression.rows.derivatives import derivative
from hullfit.regression.rows.evaluation import DomainError
from hullfit.regression.rows.evaluator import ColumnEvaluator
from hullfit.regression.rows.layout import Layout
from hullfit.sources.scatter import Scatter, Step, random_sizes


@quiet
def scatter_of(
    layout: Layout, data: Observations, values: ColumnEvaluator, numbers: NumberSystem
) -> Scatter:
    natural = values.natural(lambda name: _whole_interval(data.measurements[name], numbers.prec))

    def times(expression: Expression, size: Ball) -> Ball:
        try:
            product = size if expression == ONE else Ball.of(natural(expression), numbers) * size
        except DomainError:
            product = Ball(size.mid, np.inf, numbers)  # The midpoint serves the error budget.
        return product.rearranged(np.atleast_1d)

    sizes = {name: _sizes(data.measurements[name], numbers) for name in layout.random}
    moved: dict[tuple[int, int], dict[int, Ball]] = {}
    rests: dict[int, Ball] = {}
    for j, (_, expression) in enumerate(layout.columns):
        names = [name for name in dict.fromkeys(mentions(expression)) if name in layout.random]
        for name in names:
            first = derivative(expression, name)
            assert first is not None
            for use, greatest in zip(layout.random[name], sizes[name], strict=True):
                assert use.number is not None
                _add(moved.setdefault((use.number, use.lag), {}), j, times(first, greatest))
            for other in names:
                if second := derivative(first, other):
                    u, v = (reduce(add, sizes[n]) for n in (name, other))
                    _add(rests, j, times(second, u * v * 0.5).magnitude())
    return Scatter(data.count, [_step(part, own) for (part, _), own in moved.items()], rests)


def _add(terms: dict[int, Ball], column: int, term: Ball) -> None:
    terms[column] = terms[column] + term if column in terms else term


def _step(part: int, columns: dict[int, Ball]) -> Step:
    shape = 1, max(map(len, columns.values()))
    rows = [each.rearranged(lambda a: np.broadcast_to(a, shape)) for each in columns.values()]
    return Step(part, tuple(columns), Ball.join(rows) if len(rows) > 1 else rows[0])


def _whole_interval(measurement: Measurement, prec: int | None) -> IntervalMatrix:
    mid, radius = measurement.enclosed(prec)
    for part in measurement.rule.structured:
        radius = radius + abs(measurement.enclosed(prec, part)[1])
    return (mid - radius).hull(mid + radius)


def _sizes(measurement: Measurement, numbers: NumberSystem) -> list[Ball]:
    read = measurement.ball_reader(numbers)
    return random_sizes(measurement.rule, lambda part: read(part)[1], measurement.scale, numbers)
