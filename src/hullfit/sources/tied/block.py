"""Rows of matrices with amounts added to some columns. See docs/methods/error-sets.md."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, partial, reduce
from operator import add
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.balls.error_parts import ErrorPart, Keys
from hullfit.arithmetic.balls.zonotopes import Generator, Rows
from hullfit.arithmetic.intervals.exact_box import compact
from hullfit.arithmetic.rounding.numbers import Array, Floats, NumberSystem, exact
from hullfit.caching import remembered
from hullfit.language.parts import Gain, Part, Signed, Spec, is_factor
from hullfit.sources.error_set import ErrorSet
from hullfit.sources.matrices import MatrixBlock
from hullfit.sources.scatter import Scatter, Step, random_sizes
from hullfit.sources.sizes import PartSizes
from hullfit.sources.tied.layout import TiedLayout
from hullfit.sources.uses import AffineValue, narrowed

Conversion: TypeAlias = Callable[[Any], Any]
"""Takes fractions and floats to the arithmetic in use: balls, or fractions."""


class TiedBlock:
    """`rows` has the position of each row in the whole problem."""

    def __init__(
        self,
        layout: TiedLayout,
        errors: ErrorSet,
        plain: MatrixBlock,
        rows: NDArray[np.intp] | None = None,
    ) -> None:
        self._layout, self._errors, self._plain = layout, errors, plain
        self.start, self._numbers, self._count = plain.start, plain.numbers, len(plain.parts[0].low)
        self._positions = np.arange(self.start, self.start + self._count) if rows is None else rows

    def select(self, positions: NDArray[np.intp]) -> TiedBlock:
        plain = self._plain.select(positions)
        return TiedBlock(self._layout, self._errors, plain, self._positions[positions])

    @remembered
    @quiet
    def rows(self) -> Rows:
        plain, sums = self._plain.rows(), {j: self._balls(j) for j in self._layout.specs}
        center, radii = plain.center, list(plain.radius)
        moved: list[dict[int, Array]] = [{} for _ in self._layout.generators]
        for j, (mid, box, sizes) in sums.items():
            if not np.may_share_memory(mid.mid, plain.center):
                center = center.copy() if center is plain.center else center
                center[j] = mid.mid
            slips = map(self._widest, _radii(*sizes.values()))
            radii[j] = self._total([*_radii(mid, box), *_sizes(box), *slips])
            for k, size in sizes.items():
                moved[k][j] = size.mid
        generators = (
            Generator(tuple(own), self._stacked(*own.values()), (), self._part(k), self._keys(k))
            for k, own in enumerate(moved)
        )
        return Rows(center, np.array(np.broadcast_arrays(*radii)), tuple(generators))

    @quiet
    def rows_at(self, choice: Floats) -> Rows:
        width = self.rows().width
        plain = self._plain.rows_at(choice[:width])
        radii = list(plain.radius)
        for j, spec in self._layout.specs.items():
            if any(map(is_factor, spec.parts)) and (own := self._own_interval(j))[1] is not None:
                value = self._at(j, *own, partial(_ball, self._numbers), choice[j], choice[width:])
                plain.center[j], radii[j] = value.mid, self._widest(value.radius())
            else:
                near, radii[j] = self._near(j)
                plain.center[j] = _chosen(near, choice[j], choice[width:])
        return Rows(plain.center, np.array(np.broadcast_arrays(*radii)))

    def exact_at(self, choice: Floats) -> tuple[Array, Array]:
        values = self.values_at(choice)
        return values, values

    def values_at(self, choice: Floats) -> Array:
        values = self._plain.exact_at(choice[: self.rows().width])[0]
        places, epsilons = np.split(exact(choice), [len(values)])
        for j in self._layout.specs:
            low, high = self._plain.column(j).exact_ends()
            values[j] = self._at(j, (low + high) / 2, (high - low) / 2, exact, places[j], epsilons)
        return values

    def is_exact(self) -> bool:
        top = np.ones((self.rows().width, self._count))
        low, high = (self._plain.exact_at(choice)[0] for choice in (-top, top))
        sizes = {j: PartSizes(low[j], None, exact) for j in self._layout.specs}
        amounts = (self._sum(j, each, each) for j, each in sizes.items())
        return np.array_equal(low, high) and all(each.is_exact() for each in amounts)

    @quiet
    def scatter(self) -> Scatter:
        layout, steps = self._layout, []
        for j, uses in layout.random.items():
            sizes = PartSizes(*self._own_interval(j), partial(_ball, self._numbers))
            size = partial(self._size, sizes)
            found = random_sizes(layout.specs[j], size, layout.stated.scale, self._numbers)
            for use, greatest in zip(uses, found, strict=True):
                assert use.number is not None
                steps.append(Step(use.number, (j,), greatest.rearranged(np.atleast_2d)))
        return Scatter(self._count, steps, {})

    def _size(self, sizes: PartSizes, part: Part) -> Any:
        size, scale = sizes.size(part), self._layout.stated.scale
        return size if scale == 1 else size * sizes.number(scale)

    def _part(self, k: int) -> ErrorPart:
        number = self._layout.generators[k][0].number
        assert number is not None
        return self._errors.parts[number]

    @remembered
    def _keys(self, k: int) -> Keys:
        return self._layout.keys(k, self._part(k), self._positions)

    def _at(
        self, j: int, mid: Any, radius: Any, number: Conversion, place: Array, epsilons: Array
    ) -> Any:
        """Column j at a choice, which first picks the value in the entry's own interval."""
        sizes, step = PartSizes(mid, radius, number), place
        for k, use in self._layout.uses[j].items():
            if use.stated is None:
                mid, radius = narrowed(mid, radius, self._part(k), partial(self._keys, k), number)
                step = epsilons[k]
        value = PartSizes(mid + radius * step, None, number)
        return _chosen(self._sum(j, sizes, value), place, epsilons)

    def _sum(self, j: int, sizes: PartSizes, values: PartSizes) -> AffineValue[Any]:
        """The `values` plus the parts of column j. Factors act on them, and others have `sizes`."""
        layout, spec = self._layout, self._layout.specs[j]
        mid, number = values.values, values.number

        def size(part: Part) -> Any:
            return self._size(values if is_factor(part) else sizes, part)

        free = list(map(size, spec.free))
        if (radius := values.half_range) is not None:
            stretch = _stretch(spec, layout.stated.scale)
            free.append(radius if stretch == 1 else radius * number(stretch))
        for part in spec.free:
            if isinstance(part, Signed):
                mid = mid + values.signed(part)[0]

        amounts = {}
        for k, use in layout.uses[j].items():
            amount = size(use.stated) if use.stated else reduce(add, free or [number(Fraction(0))])
            keys = partial(self._keys, k)
            mid, amounts[k] = narrowed(mid, amount, self._part(k), keys, number)
        box = [a for use in layout.loose[j] for a in ([size(use.stated)] if use.stated else free)]
        return AffineValue(mid, reduce(add, box) if box else None, amounts)

    def _balls(self, j: int) -> AffineValue[Ball]:
        sizes = PartSizes(*self._own_interval(j), partial(_ball, self._numbers))
        return self._sum(j, sizes, sizes)

    def _own_interval(self, j: int) -> tuple[Ball, Ball | None]:
        """Encloses the midpoints and the radii. One radius may stand for all, and None for 0."""
        stated, number = self._plain.column(j), partial(_ball, self._numbers)
        radii = [] if stated.radius is None else [compact(stated.radius)]
        halves = [number(radius) for radius in radii if radius.any()]
        if stated.high is not stated.low and np.any(stated.high != stated.low):
            low, high = (number(end) * 0.5 for end in (stated.low, stated.high))
            mid, halves = low + high, [*halves, high - low]
        elif stated.high is stated.low and stated.low.dtype == np.float64:
            mid = Ball(self._plain.rows().center[j], None, self._numbers)
        else:
            mid = number(stated.low)
        return mid, reduce(add, halves) if halves else None

    @remembered
    def _near(self, j: int) -> tuple[AffineValue[Array], Array]:
        """The midpoints of the balls, and how far `_chosen` on them can be from the exact value."""
        mid, box, sizes = self._balls(j)
        terms, numbers = [mid, box, *sizes.values()], self._numbers
        rounding = numbers.up(self._total(_sizes(*terms)) * numbers.gamma(len(terms)), len(terms))
        near = AffineValue(
            mid.mid, None if box is None else box.mid, {k: s.mid for k, s in sizes.items()}
        )
        return near, self._widest(self._total([*_radii(*terms), rounding]))

    def _widest(self, rounding: Array) -> Array:
        """One radius for all is quicker. But forms are not summed, and differ vastly in size."""
        return rounding if self._layout.stated.are_new_rows else rounding.max(keepdims=True)

    def _total(self, sizes: list[Any]) -> Array:
        """At least their sum, as a vector. A sum of zeros stays 0."""
        total = self._numbers.array(np.atleast_1d(reduce(add, sizes) if sizes else 0.0))
        is_exact = len(sizes) < 2 or not total.any()
        return total if is_exact else np.asarray(self._numbers.up(total, len(sizes)))

    def _stacked(self, *lines: Array) -> Array:
        values = np.array(np.broadcast_arrays(*lines)) if len(lines) > 1 else lines[0]
        return np.broadcast_to(np.reshape(values, (len(lines), -1)), (len(lines), self._count))


def _stretch(spec: Spec, scale: Fraction) -> Fraction:
    """A factor acts on the midpoint. A radius this much larger covers it for any other value."""
    ends = [end for part in spec.free if isinstance(part, Signed) for end in (part.low, part.high)]
    shift = sum((end.value for end in ends if end.is_relative), Fraction(0)) / 2
    return abs(1 + shift) + scale * sum(p.size.value for p in spec.parts if isinstance(p, Gain))


def _chosen(amounts: AffineValue[Any], place: Array, epsilons: Array) -> Any:
    value = amounts.mid if amounts.box is None else amounts.mid + amounts.box * place
    for k, size in amounts.sizes.items():
        value = value + size * epsilons[k]
    return value


def _radii(*balls: Ball | None) -> list[Array]:
    return [ball.rad for ball in balls if ball is not None and ball.rad is not None]


def _sizes(*balls: Ball | None) -> list[Array]:
    return [abs(ball.mid) for ball in balls if ball is not None]


def _ball(numbers: NumberSystem, values: Fraction | Array) -> Ball:
    if isinstance(values, Fraction):
        return _constant(numbers, values)
    if values.dtype == np.float64:
        return Ball(values, None, numbers)
    return _constant(numbers, values[0]) if len(values) == 1 else Ball.of(values, numbers)


@lru_cache(maxsize=1024)
def _constant(numbers: NumberSystem, value: Fraction) -> Ball:
    """Every block asks for the same few."""
    return Ball.of([value], numbers)
