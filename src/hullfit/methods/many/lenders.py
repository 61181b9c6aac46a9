"""The ends that have been worked on, whose bounds and witnesses serve the ends near them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.error_parts import FREE, Keys
from hullfit.arithmetic.balls.zonotopes import Rows
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.caching import cached_property
from hullfit.methods.fast.forms import Forms
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.inner.witness import Witness
from hullfit.methods.many.half_spaces import HalfSpaces
from hullfit.sources.protocols import Block

_MOST_NEIGHBOURS = 32
_MOST_UNKNOWNS = 256
_NEGLIGIBLE = 1e-5


class Loan(NamedTuple):
    """For each end: a proved bound on its objective, and its best witness with the value there."""

    upper: Floats
    best: Floats
    witness: NDArray[np.intp]


class Lenders:
    """Neither the problem nor the forms are deflated."""

    def __init__(self, problem: FramedProblem) -> None:
        self._problem, p = problem, len(problem.frame.matrix) - 1
        self.witnesses: list[Witness] = []
        self._betas, self._directions = np.zeros((0, p + 1)), np.zeros((0, p))
        self._spaces = HalfSpaces(Ball(self._directions), np.zeros(0))
        self._is_sharp = np.zeros(0, bool)
        self._trees: list[tuple[NDArray[np.intp], Any]] = []

    @cached_property
    def _reach(self) -> Ball:
        """At least ‖t‖ for all the data."""
        problem = self._problem
        if not problem.has_full_rank:
            return Ball(np.inf)
        zero = problem.numbers.array(np.zeros((len(problem.frame.matrix) - 1, 1)))
        return problem.enclose(
            Forms.of(Rows(zero, zero), problem.frame)
        ).solution_reach.in_float64()

    def add(
        self,
        block: Block,
        forms: Forms,
        uppers: Floats,
        witnesses: Sequence[Witness],
        betas: Floats,
        are_sharp: bool = False,
    ) -> None:
        """The low ends of these forms, then the high ends, with bounds on their objectives."""
        sides = [_half_spaces(self._problem.frame, block, forms, sign) for sign in (-1, 1)]
        normals, shifts = (Ball.join(each) for each in zip(*sides, strict=True))
        heights, directions = (uppers - shifts).upper(), units(normals.mid)
        # A form with tied errors is not bounded for all solutions. It gets 0·t ≤ 0.
        is_valid = (heights < np.inf) & np.tile((forms.keys == FREE).all(axis=1), 2)
        normals = normals.rearranged(lambda each: np.where(is_valid[:, None], each, 0))
        old, self._trees = self._spaces, []
        self._spaces = HalfSpaces(
            Ball.join([old.normals, normals]),
            np.append(old.heights, np.where(is_valid, heights, 0)),
        )
        self._directions = np.vstack([self._directions, directions])
        self._betas = np.vstack([self._betas, betas])
        self._is_sharp = np.append(self._is_sharp, [are_sharp] * len(witnesses))
        self.witnesses += witnesses

    def share(self, objectives: Ball, keys: Keys) -> Loan:
        """For (ends, 1 + errors, width) objectives, whose errors are tied to these unknowns."""
        errors = objectives[:, 1:]
        signs = np.where(errors.mid[..., -1] < 0, -1.0, 1.0)
        vertex = objectives[:, 0] + (errors * signs[..., None]).sum(1)
        # What an error adds at its other end, where its effect may have the other sign.
        pulls, sizes = errors[..., :-1] * signs[..., None], errors[..., -1] * signs
        reversal = (pulls.norm() * self._reach - sizes).upper()
        if (unsure := reversal > _NEGLIGIBLE * self._reach.mid).any():
            closer = self._spaces.support(pulls[unsure], self._reach, self._near(pulls.mid[unsure]))
            reversal[unsure] = np.minimum(reversal[unsure], (closer - sizes[unsure]).upper())
        slack = 2 * Ball(np.maximum(reversal, 0)).sum()
        near = self._near(-vertex.mid[:, :-1])
        upper = self._spaces.support(-vertex[:, :-1], self._reach, near) + vertex[:, -1] + slack
        values = self.values(objectives.mid, keys, near)
        best = np.arange(len(near)), values.argmax(1)
        return Loan(upper.upper(), values[best], near[best])

    def values(self, objectives: Floats, keys: Keys, near: NDArray[np.intp]) -> Floats:
        """About each objective at the witnesses `near` it, with its free errors at their best."""
        parts = objectives @ self._betas[near].mT
        places = np.where(keys[..., None] == FREE, np.sign(parts[:, 1:]), self._tied(keys, near))
        return np.asarray(np.fmax(parts[:, 0] + (parts[:, 1:] * places).sum(1), -np.inf))

    def _near(self, gradients: Floats) -> NDArray[np.intp]:
        """The sharp method's lenders are sought apart, since a batch's many would hide them."""
        from scipy.spatial import KDTree

        if not self._trees:
            kinds = (np.flatnonzero(self._is_sharp == kind) for kind in (False, True))
            self._trees = [(each, KDTree(self._directions[each])) for each in kinds if len(each)]
        most, directions = min(5 * gradients.shape[1], _MOST_NEIGHBOURS), units(gradients)
        return np.hstack(
            [
                each[tree.query(directions, range(1, min(len(each), most) + 1), eps=0.5)[1]]
                for each, tree in self._trees
            ]
        )

    def _tied(self, keys: Keys, near: NDArray[np.intp]) -> Floats | float:
        """(ends, errors, near): each tied error's place at each witness, for the first unknowns."""
        unknowns = np.unique(keys[keys != FREE])[:_MOST_UNKNOWNS]
        if not len(unknowns):
            return 0.0
        used, which = np.unique(near, return_inverse=True)
        table = np.array([self.witnesses[k].at(unknowns) for k in used])
        place = np.searchsorted(unknowns, keys).clip(max=len(unknowns) - 1)
        places = table[which.reshape(near.shape)[:, None], place[..., None]]
        return np.asarray(places * (unknowns[place] == keys)[..., None])


def _half_spaces(frame: Preconditioner, block: Block, forms: Forms, sign: int) -> tuple[Ball, Ball]:
    """The a and the shift, with a·t + shift the objective of one possible value of each form."""
    choice = np.zeros((forms.choices, len(forms)))
    choice[forms.slots] = np.where(forms.errors.mid[..., -1] < 0, -sign, sign).T
    chosen = Forms.of(block.rows_at(choice), frame)
    row = chosen.whole
    row = row.scaled((chosen.exponents - forms.exponents)[:, None]) * sign
    return -row[:, :-1].in_float64(), (row[:, -1] - forms.center[:, -1] * sign).in_float64()


def units(vectors: Floats) -> Floats:
    """Vectors of length 1, or 0 where there are none."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.where((lengths > 0) & (lengths < np.inf), vectors / lengths, 0.0)
