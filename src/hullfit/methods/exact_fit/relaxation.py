"""Linear inequalities that every exact fit in a piece obeys. See docs/methods/exact-fit.md."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.exact_fit.chords import chord, peak_chord
from hullfit.methods.exact_fit.pieces import FORM, Link, Piece, Variables
from hullfit.methods.exact_fit.strips import RowStrips

SIDES = (-1, 1)


class Terms(NamedTuple):
    """Generator k adds at most slopes[k]·v + heights[k], where v is its value at the point.

    Attributes:
        epsilons: ranges of ε within which the sum of the terms is greatest.
        squares: where a generator is bounded together with its square, the square's position.
            Elsewhere −1.
    """

    epsilons: Ball
    slopes: Ball
    heights: Ball
    squares: NDArray[np.intp]


class Relaxation:
    """`upper[side]` has, for each strip, a linear function that is at least side × its residual.

    Attributes:
        links: for each generator, its link, or None if its ε is chosen row by row.
        ends: (2, rows, generators), between which each generator's value lies.
        half: (rows, generators), 1 where such an ε may be other than 0.
    """

    def __init__(
        self, strips: RowStrips, piece: Piece, variables: Variables, axes: Ball, *, is_form: bool
    ) -> None:
        self.strips, self.piece, self.axes, self.is_form = strips, piece, axes, is_form
        self.links = [self._link(k, variables) for k in range(len(strips.parts))]
        self._values = strips.generators @ Ball.between(*piece.x)
        self.ends = np.array([self._values.lower(), self._values.upper()])
        for row, k, sign, level, _ in piece.cuts:
            if (row == FORM) == is_form:
                self.ends[int(sign < 0), row, k] = level
        self.box_chords = chord(*piece.beta)
        self._middle, self.half = self._ranges()
        self.terms = {side: self._terms(side) for side in SIDES}
        self.upper = {side: self._upper(side, variables.count) for side in SIDES}

    def _link(self, k: int, variables: Variables) -> Link | None:
        part = self.strips.parts[k]
        link = None if part is None else variables.links.get(part.number)
        if link is None or not np.isin(self.strips.keys[:, k], link.keys).all():
            return None
        return None if link.is_linear and self.strips.moves_x[k] else link

    def _ranges(self) -> tuple[Floats, Floats]:
        """The middle and the half of each ε of first order."""
        strips, stated = self.strips, self.piece.errors.parts
        middle, half = np.zeros(strips.keys.shape), np.ones(strips.keys.shape)
        may_be_wrong = np.zeros(len(strips))
        for k, part in enumerate(strips.parts):
            is_counted = part is not None and part.most is not None and not self.is_form
            if part is None or not (is_counted or self.links[k]):
                continue
            if part.number >= len(stated):  # A surplus, which follows the outliers of its row.
                half[:, k] = may_be_wrong
                continue
            middle[:, k], half[:, k] = stated[part.number].ranges_at(strips.keys[:, k])
            may_be_wrong = np.maximum(may_be_wrong, half[:, k] * is_counted)
        return middle, half

    def _epsilons(self, side: int) -> Ball:
        """An ε in which the residual is monotonic goes to an end, and products follow theirs."""
        factors, (lo, hi) = self.strips.factors, self.ends
        middle, half = self._middle.copy(), self.half.copy()
        for k in {k for pair in factors for k in pair if self.links[k] is None}:
            weights = np.array([pair.count(k) ** 2 for pair in factors], float)
            bend = (self._values.magnitude() @ weights).upper()
            sign = (lo[:, k] > bend) * 1.0 - (hi[:, k] < -bend)
            middle[:, k] += side * sign * half[:, k]
            half[:, k] *= sign == 0
        for k, pair in enumerate(factors):
            if pair:
                first, second = (Ball(middle[:, j], half[:, j]) for j in pair)
                product = first * second * 2 - 1 if pair[0] == pair[1] else first * second
                ends = Ball.between(*np.clip([product.lower(), product.upper()], -1, 1))
                middle[:, k], half[:, k] = ends.mid, ends.radius()
        return Ball(middle, half)

    def _terms(self, side: int) -> Terms:
        strips, epsilons = self.strips, self._epsilons(side)
        is_own = np.array([link is None for link in self.links], bool)
        half, (slope, height) = Ball(epsilons.radius() * is_own), chord(*self.ends)
        slopes, heights = half * slope + side * epsilons.mid * is_own, half * height
        squares = np.full(half.shape, -1)
        for q, pair in enumerate(strips.factors):
            if len(set(pair)) == 1:
                k, bend = pair[0], np.sort(side * self.ends[..., q], axis=0)
                rows = np.flatnonzero((half.mid[:, k] == 1) & (bend[0] < 0))
                s, t, heights.mid[rows, k] = peak_chord(self.ends[:, rows, k], bend[:, rows])
                slopes.mid[rows, k], slopes.mid[rows, q], heights.mid[rows, q] = s, side * t, 0
                squares[rows, k] = q
        return Terms(epsilons, slopes, heights, squares)

    def _upper(self, side: int, count: int) -> Ball:
        strips, terms, (slopes, heights) = self.strips, self.terms[side], self.box_chords
        sizes = Ball(strips.sizes)
        linear = _signed(strips.center, side) + (sizes * slopes) @ self.axes
        linear = linear + (strips.generators * terms.slopes[..., None]).sum(axis=1)
        constant = sizes @ heights + terms.heights.sum()
        whole = _spread(linear, constant, count)
        for k, link in enumerate(self.links):
            if link is not None:
                used = 1 if link.is_linear else link.each - 1
                own = _signed(strips.generators[:, k, -used:], side)
                whole = whole + _placed(own, link.variables(strips.keys[:, k])[:, :used], count)
        return whole


def box_of(piece: Piece, variables: Variables) -> Ball:
    """Holds the variables of every exact fit in the piece."""
    x, parts = Ball.between(*piece.x), []
    for link in variables.links.values():
        factors = x[-1:] if link.is_linear else Ball.join([x, Ball([1.0])])
        parts.append((_unknowns(piece, link)[:, None] * factors).rearranged(np.ravel))
    return Ball.join([x, *parts, Ball([1.0])])


def walls(piece: Piece, variables: Variables, axes: Ball) -> Iterator[Ball]:
    """Linear functions that are at least 0 throughout the piece, whatever the rows are."""
    width, count = len(axes), variables.count

    def faces(directions: Ball, ends: Floats) -> Ball:
        heights = Ball(np.append(-ends[0], ends[1])[:, None])
        return Ball.join([Ball.join([directions, -directions]), heights], 1)

    of_beta = faces(axes[:-1], piece.beta[:, :-1])
    yield _spread(of_beta[:, :-1], of_beta[:, -1], count)
    for _, _, sign, level, direction in piece.cuts:
        yield _signed(_spread(direction[None], Ball([-level]), count), sign)

    # If f(x) ≥ 0 and lo ≤ θ ≤ hi, then (θ − lo)·f and (hi − θ)·f are at least 0 too.
    every = Ball.join([faces(Ball(np.eye(width)), piece.x), of_beta])
    for link in variables.links.values():
        if not link.is_linear:
            which, face = np.divmod(np.arange(link.part.size * len(every)), len(every))
            unknowns, own = _unknowns(piece, link)[which], every[face]
            products = _placed(own, link.variables(link.keys)[which], count)
            plain = _spread(own[:, :-1], own[:, -1], count)
            yield products - plain * unknowns.lower()[:, None]
            yield plain * unknowns.upper()[:, None] - products


def _unknowns(piece: Piece, link: Link) -> Ball:
    return Ball(*piece.errors.parts[link.part.number].ranges_at(link.keys))


def _signed(ball: Ball, sign: int) -> Ball:
    return ball if sign > 0 else -ball


def _spread(linear: Ball, constant: Ball, count: int) -> Ball:
    """Functions of x as functions of all the variables."""
    between = Ball(np.zeros((len(linear), count - linear.shape[1] - 1)))
    return Ball.join([linear, between, constant[:, None]], 1)


def _placed(terms: Ball, variables: NDArray[np.intp], count: int) -> Ball:
    """Each row's terms at its own variables, with 0 at the others."""

    def place(values: Floats) -> Floats:
        whole = np.zeros((len(values), count))
        np.put_along_axis(whole, variables, values, axis=1)
        return whole

    return terms.rearranged(place)
