"""Data inside the user's box, and the proved value of a form there: the inner bounds."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.box import plainest
from hullfit.arithmetic.balls.error_parts import Keys
from hullfit.arithmetic.balls.float_sums import Sums, gram_sums, totals
from hullfit.arithmetic.balls.ordered import in_order
from hullfit.arithmetic.balls.row_sums import RowSums
from hullfit.arithmetic.balls.spectral import least_eigenvalue, row_sum_norm
from hullfit.arithmetic.balls.strips import Strips
from hullfit.arithmetic.balls.zonotopes import Rows
from hullfit.arithmetic.intervals.exact_box import fractions
from hullfit.arithmetic.rounding.exact_products import product
from hullfit.arithmetic.rounding.numbers import Array, Floats, floats
from hullfit.caching import remembered
from hullfit.methods.allowance import Allowance
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.methods.fast.problem import FramedProblem
from hullfit.pickling import State
from hullfit.sources.absorbed import absorbed_in
from hullfit.sources.blas import one_blas_thread
from hullfit.sources.matrices import joined
from hullfit.sources.passes import block_rows
from hullfit.sources.protocols import Block, SeriesSource

_MOST_HELD_ENTRIES, _WORK_A_BLOCK = 1 << 19, 100_000
_FEWEST_WIDE = 64


@dataclass(frozen=True)
class Witness:
    """Gay's vertex for the vectors sign·w and β, except that the listed `rows` take `places`.

    Only the exceptions are stored, so a witness to a table of any size is small. An ε that is tied
    to an unknown takes that unknown's entry of `values`, or 0 if it is not among the rising `keys`.
    """

    w: Array
    beta: Array
    sign: int
    rows: NDArray[np.intp] = field(default_factory=lambda: np.zeros(0, np.intp))
    slots: NDArray[np.intp] = field(default_factory=lambda: np.zeros(0, np.intp))
    places: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    keys: Keys = field(default_factory=lambda: np.zeros(0, np.int64))
    values: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def is_vertex(self) -> bool:
        """Whether it is no more than that."""
        return self.sign != 0 and not (len(self.rows) or len(self.keys))

    def at(self, keys: Keys) -> Floats:
        """The values of these unknowns."""
        if not (len(self.keys) and keys.size):
            return np.zeros(keys.shape)
        # A part's keys are usually all there, and then one search finds the rest.
        first, last = keys.flat[:1], len(self.keys) - 1
        found = (keys - first + np.searchsorted(self.keys, first)).clip(0, last)
        if not np.array_equal(self.keys[found], keys):
            found = np.searchsorted(self.keys, keys).clip(max=last)
        return np.where(self.keys[found] == keys, self.values[found], 0.0)

    def state(self) -> State:
        vectors = {name: plainest(fractions(getattr(self, name))) for name in ("w", "beta")}
        return vars(self) | vectors

    @classmethod
    def of(cls, state: State, problem: FramedProblem) -> Witness:
        vectors: State = {
            name: problem.numbers.nearest(fractions(state[name])) for name in ("w", "beta")
        }
        return cls(**state | vectors)


def choices(frame: Preconditioner, witnesses: Sequence[Witness], block: Block) -> Iterator[Floats]:
    """Each obeys the ties, because tied entries are read from one list of values."""
    rows = block.rows()
    for witness, choice in zip(witnesses, untied_choices(frame, witnesses, block), strict=True):
        for slot, generator in enumerate(rows.generators, rows.width):
            if generator.is_tied:
                choice[slot] = witness.at(generator.keys)
        yield choice


def untied_choices(
    frame: Preconditioner, witnesses: Sequence[Witness], block: Block
) -> Iterator[Floats]:
    """From the same rows, the same bits on every machine. `compiled_vertices` repeats this."""
    rows, last = block.rows(), None
    vertex = np.zeros((rows.width + len(rows.generators), rows.count), np.int8)
    for witness in witnesses:
        if witness.sign and (last is None or not np.array_equal([witness.w, witness.beta], last)):
            rows = frame.scaled(rows) if last is None else rows
            last = w, beta = witness.w, witness.beta
            if frame.numbers.prec is None:
                slopes = w[:, None] * in_order(rows.center * beta[:, None])
                slopes += beta[:, None] * in_order(rows.center * w[:, None])
            else:
                slopes = product(np.array([w, beta]).T, product(np.array([beta, w]), rows.center))
            if rows.generators:
                along = [in_order(slopes[list(g.columns)] * g.values) for g in rows.generators]
                slopes = np.vstack([slopes, *along])
            vertex = (slopes > 0).view(np.int8) * 2 - 1
        choice = floats(vertex * witness.sign)
        these = slice(*np.searchsorted(witness.rows, [block.start, block.start + rows.count]))
        choice[witness.slots[:, None], witness.rows[these] - block.start] = witness.places[:, these]
        yield choice


def choice_of(frame: Preconditioner, witness: Witness, block: Block) -> Floats:
    return next(choices(frame, [witness], block))


def portable(problem: FramedProblem, witness: Witness) -> Witness:
    """One that names the same table on any machine.

    Demeaned rows come from BLAS, so for those it lists every choice instead of a vertex.
    """
    if absorbed_in(problem.source) is None:
        return witness
    places = np.hstack(list(problem.source.map(partial(choice_of, problem.frame, witness))))
    slots, rows = map(np.arange, places.shape)
    if np.array_equal(places, np.rint(places)):
        places = places.astype(np.int8)
    return replace(witness, sign=0, rows=rows, slots=slots, places=places)


class PointProblem:
    """The least-squares problem at a witness, through its proved Gram matrix in the frame."""

    def __init__(self, gram: Ball) -> None:
        numbers, self.gram, self._A = gram.numbers, gram, gram[:-1, :-1]
        self._least = np.maximum(_least(self._A).mid, 0)
        self._inverse, self._refinements = self._near_inverse()
        t = self._solve(gram.mid[:-1, -1])
        self.beta = numbers.array(np.append(-t, 1))
        self._residual: Ball = gram[:-1] @ self.beta

    def _near_inverse(self) -> tuple[Array, int]:
        """And how many refinements reach full precision. Each gains the inverse's digits."""
        A, numbers, identity = self._A.mid, self._A.numbers, np.eye(len(self._A))
        inverse = numbers.array(np.linalg.inv(floats(A) if self._least > 0 else identity))
        refinements = (numbers.prec or 0) // 40
        while refinements > 4 * len(A):  # Newton's step doubles those digits, and then repays.
            inverse, refinements = inverse + inverse @ (identity - A @ inverse), refinements // 2
        return inverse, refinements

    def _solve(self, vector: Array) -> Array:
        solution = self._inverse @ vector
        for _ in range(self._refinements):
            solution = solution + self._inverse @ (vector - self._A.mid @ solution)
        return solution

    def multiplier(self, form: Ball) -> Array:
        """Near the w with Aw = c."""
        return self._solve(-form.mid[:-1])

    def value(self, form: Ball) -> Ball:
        """Holds form·β at the exact solution."""
        w = self.multiplier(form)
        remainder = (form[:-1] + self._A @ w).norm() * self._residual.norm() / self._least
        return (form @ self.beta + self._residual @ w).widened(remainder)


def _least(A: Ball) -> Ball:
    """In the frame A is near I, and then a wide one is not worth its eigenvectors."""
    if len(A) >= _FEWEST_WIDE:
        least = (1 - row_sum_norm(A - np.eye(len(A)))).lower()
        if least > 0.25:
            return Ball(least, None, A.numbers)
    return least_eigenvalue(A)


def solve_at_witnesses(
    problem: FramedProblem, witnesses: Sequence[Witness], allowance: Allowance | None = None
) -> list[PointProblem]:
    """A pass serves `witnesses_at_once`. Raises `Stopped` if the allowance says so."""
    frame, step, solved = problem.frame, witnesses_at_once(problem), list[PointProblem]()
    watched = (allowance or Allowance({})).watched
    if (absorbed := absorbed_in(problem.source)) is not None:
        tables = (
            list(watched(problem.source.map(partial(_framed_at, frame, w)))) for w in witnesses
        )
        stop = (allowance or Allowance({})).checkpoint
        return [PointProblem(absorbed.demeaned(Ball.join(t, 1), stop).gram()) for t in tables]
    for first in range(0, len(witnesses), step):
        parts = problem.source.map(partial(_sums_at, frame, witnesses[first : first + step]))
        sums = (RowSums(each, frame.matrix, frame.numbers) for each in totals(watched(parts)))
        solved += map(PointProblem, watched(each.gram_of_members() for each in watched(sums)))
    return solved


def witness_work(problem: FramedProblem, rows: int | None = None) -> int:
    """What it takes to solve at one witness, or to sum so many of its rows."""
    width = len(problem.source.names)
    entries = (rows or problem.source.count) * (width + 2 * problem.sums.generators)
    if problem.numbers.prec is not None:
        return entries * (100 + width) // 4 + (0 if rows else 3000 + 500 * width**2)
    solve = 0 if rows else 600 + width**2 * (500 + width) // 4000
    demeaning = entries // 16 if absorbed_in(problem.source) else 0
    return entries * (200 + width) // 16_000 + solve + demeaning


def witnesses_at_once(problem: FramedProblem) -> int:
    """So few that their sums fit in memory, and a block is soon done."""
    width = len(problem.source.names)
    a_block = witness_work(problem, min(problem.source.count, block_rows(width)))
    return max(1, min(_MOST_HELD_ENTRIES // width**2, _WORK_A_BLOCK // (100 + a_block)))


def midpoint(problem: FramedProblem) -> Witness:
    """The table with no error."""
    beta = problem.frame.matrix[:, -1]
    return Witness(beta, beta, sign=0)


@remembered
@one_blas_thread()
def solve_at_midpoints(problem: FramedProblem) -> PointProblem:
    return solve_at_witnesses(problem, [midpoint(problem)])[0]


def data_at(
    problem: FramedProblem, witness: Witness, form: Callable[[], tuple[object, Array]]
) -> Any:
    """The witness as the user's own data."""
    source = problem.source
    values = joined(list(source.map(partial(_values_at, problem.frame, witness))), axis=1)
    if isinstance(source, SeriesSource):
        return source.whole_witness(values, witness.at, form)
    return source.witness(values)


def _sums_at(frame: Preconditioner, witnesses: Sequence[Witness], block: Block) -> list[Sums]:
    sums, is_swept = [], frame.strips(block) is not None
    for choice in choices(frame, witnesses, block):
        rows = block.rows_at(choice)
        # The radii are only rounding, so the largest of each column is as good, and quicker.
        thin = Rows(rows.center, rows.radius.max(axis=1, keepdims=True))
        if is_swept:
            sums.append(Strips.of_rows(thin).gram_sums(frame.factors, frame.matrix)[0])
        else:
            sums.append(gram_sums(frame.scaled(thin), frame.matrix, frame.numbers, frame.compiled))
    return sums


def _framed_at(frame: Preconditioner, witness: Witness, block: Block) -> Ball:
    rows = frame.scaled(block.rows_at(choice_of(frame, witness, block)))
    # `up` adds `tiny`, which covers any underflow in scaling the rows.
    return Ball(frame.matrix.T) @ Ball(rows.center, frame.numbers.up(rows.radius))


def _values_at(frame: Preconditioner, witness: Witness, block: Block) -> Array:
    return block.values_at(choice_of(frame, witness, block))
