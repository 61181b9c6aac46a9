"""The variables of one block, each a midpoint plus amounts, within a narrowed set of errors."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce
from operator import add
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.error_parts import ErrorPart, Keys
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, from_ends
from hullfit.arithmetic.rounding.numbers import Array, Floats, NumberSystem, exact
from hullfit.caching import remembered
from hullfit.language.parts import Structured
from hullfit.regression.data.observations import Observations
from hullfit.regression.rows.layout import Layout
from hullfit.sources.error_set import ErrorSet
from hullfit.sources.uses import AffineValue, narrowed


class Amounts:
    """`rows` has the position of each of the block's rows in the whole problem."""

    def __init__(
        self, layout: Layout, errors: ErrorSet, data: Observations, rows: NDArray[np.intp] | range
    ) -> None:
        self._layout, self._errors, self._data, self.rows = layout, errors, data, rows

    def part(self, k: int) -> ErrorPart | None:
        number = self._layout.generators[k].number
        return None if number is None else self._errors.parts[number]

    def positions(self, k: int) -> NDArray[np.intp]:
        """That of each row's unknown in the part of generator k."""
        use, part, data = self._layout.generators[k], self.part(k), self._data
        if part is not None and part.span is None:
            zeros = np.broadcast_to(0, data.count)
            return zeros if use.group is None else data.level_positions(use.group)
        return self.numbered() if data.readings is None else data.readings - use.lag

    def numbered(self) -> NDArray[np.intp]:
        rows = self.rows
        return np.arange(rows.start, rows.stop) if isinstance(rows, range) else rows

    @remembered
    def keys(self, k: int) -> Keys:
        part = self.part(k)
        assert part is not None
        if part.span is None and part.size == 1 and not self._layout.generators[k].group:
            return np.broadcast_to(part.keys(0), self._data.count)
        return part.keys(self.positions(k))

    def is_counted(self, k: int) -> NDArray[np.bool_]:
        """The rows in which generator k is under a count, and may be other than 0."""
        part = self.part(k)
        if part is None or part.most is None:
            return np.zeros(self._data.count, bool)
        return part.is_counted(self.keys(k)) & (part.ranges_at(self.keys(k))[1] > 0)

    def exact(self, name: str) -> AffineValue[Array]:
        measurement = self._data.measurements[name]
        return self._sum(name, lambda part: measurement.exact(part=part), exact)

    def enclosed(self, name: str, prec: int | None) -> AffineValue[IntervalMatrix]:
        measurement = self._data.measurements[name]
        return self._sum(
            name, lambda part: measurement.enclosed(prec, part), lambda x: from_ends(x, x, prec)
        )

    def balls(self, name: str, numbers: NumberSystem) -> AffineValue[Ball]:
        measurement = self._data.measurements[name]
        return self._sum(name, measurement.ball_reader(numbers), lambda x: x)

    def _sum(
        self,
        name: str,
        read: Callable[[Structured | None], tuple[Any, Any]],
        number: Callable[[Floats], Any],
    ) -> AffineValue[Any]:
        uses, (mid, radius), sizes = self._layout.uses.get(name, {}), read(None), {}
        for k, use in uses.items():
            sizes[k], part = radius if use.stated is None else read(use.stated)[1], self.part(k)
            if part is not None:
                mid, sizes[k] = narrowed(mid, sizes[k], part, partial(self.keys, k), number)
        has_box = self._data.measurements[name].has_free_part and all(
            u.stated for u in uses.values()
        )
        radii = [radius] * has_box + [read(part)[1] for part in self._layout.loose.get(name, ())]
        return AffineValue(mid, reduce(add, radii) if radii else None, sizes)
