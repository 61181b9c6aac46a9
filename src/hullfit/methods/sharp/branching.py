"""Branch and bound over the set of errors, for problems whose rows are tied together.

A *piece* is the problem with some unknowns narrowed. Its rows are enclosed anew, so what the
enclosure of a formula or a deflation gives away shrinks with the piece. The pieces cover the set,
and so the greatest of their bounds holds for all of it. See docs/methods/error-sets.md.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.error_parts import KEY_BITS
from hullfit.arithmetic.rounding.numbers import floats
from hullfit.methods.allowance import Allowance
from hullfit.methods.fast.forms import End, Forms, form_blocks
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.inner.unknowns import UnknownSlopes, completed, obeying, slopes_by_unknown
from hullfit.methods.inner.values import inner_bounds
from hullfit.methods.inner.witness import Witness, solve_at_witnesses
from hullfit.methods.sharp import work
from hullfit.methods.sharp.bracket import Bracket
from hullfit.methods.sharp.refinement import Refinement
from hullfit.methods.sharp.screening import screen
from hullfit.sources.error_set import ErrorSet
from hullfit.sources.protocols import Block, FormSource

_MOST_KEPT_ENTRIES = 1 << 21


class Subproblems:
    """The problem within narrowed errors. Different ends often ask for the same piece."""

    def __init__(self, whole: FramedProblem) -> None:
        self.whole, self._kept = whole, dict[str, FramedProblem]()

    def within(self, errors: ErrorSet) -> tuple[FramedProblem, int]:
        """Also the work that it takes."""
        if (name := repr(errors)) in self._kept:
            return self._kept[name], 0
        problem = FramedProblem(self.whole.source.within(errors))
        if len(self._kept) * (self.whole.entries + 1000) < _MOST_KEPT_ENTRIES:
            self._kept[name] = problem
        return problem, work.piece(self.whole.entries)


@dataclass
class _Node:
    """No data within `errors` have an objective above `upper`, in the units of the whole."""

    errors: ErrorSet
    upper: float
    search: Refinement | None = None
    is_spent: bool = False
    tried: float = -np.inf
    slopes: UnknownSlopes | None = None
    witness: Witness | None = None


class Branching:
    """Does what a `Refinement` does. Its bracket's `best` is a value that real data attain."""

    def __init__(
        self, root: Refinement, form: FormSource, pieces: Subproblems, allowance: Allowance
    ) -> None:
        self._form, self._pieces, self._allowance = form, pieces, allowance
        self._sign, self._forms = root.end.sign, root.forms.take(root.end.form)
        self._problem = root.problem.undeflated
        [(self._block, self._stated)] = form_blocks(form, self._problem.frame)
        self.bracket = Bracket(root.box, root.bracket.upper, 0, root.bracket.checkpoint)
        self.bracket.noise, self._best = root.bracket.noise, root.witness()
        first = _Node(root.problem.source.errors, root.bracket.upper, root)
        allowance.spent += self._try(first, root)
        self.steps = self._steps(first)

    def witness(self) -> Witness:
        return self._best

    def _steps(self, first: _Node) -> Iterator[int]:
        order, closed = count(), -np.inf
        waiting = [(-first.upper, next(order), first)]
        while waiting and -waiting[0][0] > closed:
            node = heapq.heappop(waiting)[2]
            spent, nodes = self._advance(node)
            if not nodes:
                closed = max(closed, node.upper)
            for each in nodes:
                heapq.heappush(waiting, (-each.upper, next(order), each))
            self.bracket.tighten(Ball(max(closed, -waiting[0][0] if waiting else closed)))
            yield spent

    def _advance(self, node: _Node) -> tuple[int, list[_Node]]:
        """One step. The nodes that it returns cover this one, unless nothing more can be done."""
        if (search := node.search) is None:
            return self._open(node), [] if node.is_spent else [node]
        inner, floor, best = search.bracket, self.bracket.floor, self.bracket.best
        relaxed = float(self._converted(search, inner.best).mid)
        if inner.best > node.tried and relaxed > best + (floor - best) / 8:
            return self._try(node, search), [node]
        # What the enclosure gives away shrinks only by splitting, and the rest by searching.
        given_away, left = relaxed - best, node.upper - relaxed
        is_tied = search.box.region.ties is not None
        if (node.is_spent and (is_tied or 4 * given_away > left)) or relaxed - floor > 2 * left:
            spent = 0 if node.slopes else self._try(node, search)
            if halves := _halves(node, search, by_ties=is_tied and left > given_away):
                return spent, [_Node(errors, node.upper) for errors in halves]
        if node.is_spent:
            return 0, []
        wanted = max(floor, relaxed + (floor - best) / 4)
        inner.floor = max(inner.floor, inner.best + (wanted - relaxed) / self._scale(search))
        step = next(search.steps, None) if inner.upper > inner.floor else None
        node.upper = min(node.upper, float(self._converted(search, inner.upper).upper()))
        node.is_spent = step is None
        return step or 0, [node]

    def _open(self, node: _Node) -> int:
        problem, spent = self._pieces.within(node.errors)
        [(_, forms)] = form_blocks(self._form.within(node.errors), problem.frame)
        end, screened = End(0, self._sign), None
        if problem.has_full_rank:
            bound = problem.enclose(forms)
            screened = screen(problem, forms, bound, [end], self._allowance)
        if screened is None:
            node.is_spent = True
            return spent
        search = Refinement(problem, forms, bound, end, screened[0], self._allowance)
        upper = float(self._converted(search, search.bracket.upper).upper())
        node.search, node.upper = search, min(node.upper, upper)
        return spent + 2 * work.opening(problem.entries)

    def _scale(self, search: Refinement) -> float:
        return float(
            np.ldexp(1.0, search.forms.exponents[search.end.form] - self._forms.exponents[0])
        )

    def _converted(self, search: Refinement, objective: float) -> Ball:
        """A piece's objective as the whole problem's: each is measured from its own centre."""
        k, forms = search.end.form, search.forms
        value = forms.center[k, -1] * self._sign + objective
        value = value.scaled(forms.exponents[k] - self._forms.exponents[0])
        return (value - self._forms.center[0, -1] * self._sign).in_float64()

    def _try(self, node: _Node, search: Refinement) -> int:
        """Finds the true value at the node's best data, and the slopes there."""
        problem, end = search.problem, End(0, self._sign)
        witness = obeying(problem, search.witness())
        [(_, forms)] = form_blocks(self._form.within(node.errors), problem.undeflated.frame)
        [solved] = solve_at_witnesses(problem, [witness])
        axes = np.array([np.append(solved.multiplier(forms.center[0]), 0), solved.beta])
        node.slopes = slopes_by_unknown(problem, forms, axes, witness)
        node.witness = witness = completed(problem, witness, node.slopes, end)
        node.tried = search.bracket.best

        # A narrowed unknown that the witness leaves out is at the middle of its range.
        keys = np.union1d(witness.keys, [k for part in node.errors.parts for k in part.ranges])
        keys = keys.astype(np.int64)
        values = node.errors.as_stated(keys, witness.at(keys))
        values = self._problem.source.errors.feasible(keys, values, abs(values))
        witness = replace(witness, keys=keys, values=values)
        value = _value(self._problem, self._block, self._stated, self._sign, witness)
        if value > self.bracket.best or self.bracket.best == -np.inf:
            self.bracket.best, self._best = value, witness
        return 2 * work.trial_witness(problem.entries)


def _value(problem: FramedProblem, block: Block, forms: Forms, sign: int, at: Witness) -> float:
    """Near the objective at a witness."""
    inner = inner_bounds(problem, block, forms, sign, [at], solve_at_witnesses(problem, [at]))
    value = Ball.of(inner.values, problem.numbers).scaled(-forms.exponents) - forms.center[:, -1]
    return float(np.nan_to_num(sign * floats(value.mid[0]), nan=-np.inf))


def _halves(node: _Node, search: Refinement, by_ties: bool) -> list[ErrorSet]:
    """Splits the unknown that seems to cost most. Empty if none can be split."""
    assert node.slopes is not None
    assert node.witness is not None
    errors, ties = node.errors, search.box.region.ties
    keys, [net], [gross] = node.slopes
    halves = np.ones(len(keys))
    for part, these in errors.by_part(keys):
        halves[these] = part.ranges_at(keys[these])[1]
    curved = np.isin(keys >> KEY_BITS, _curved_parts(search.problem))
    is_tied = np.isin(keys, [] if ties is None else ties.keys)
    for scores in (
        abs(net) * errors.is_counted(keys),
        gross * is_tied * by_ties,
        (abs(net) + gross / 16) * halves * curved,
        gross * is_tied,
    ):
        for k in np.argsort(-scores)[: np.count_nonzero(scores > 0)]:
            key, own = int(keys[k]), errors.part_of(int(keys[k]))
            if own is not None and own.can_split(key):
                is_clear = abs(net[k]) > gross[k] / 16 and not is_tied[k]
                toward = float(node.witness.at(keys[k : k + 1])[0]) * is_clear
                return [errors.with_part(half) for half in own.split(key, toward)]
    return []


def _curved_parts(problem: FramedProblem) -> list[int]:
    """The parts whose effect is not enclosed exactly."""
    generators = next(iter(problem.source.map(_generators)))
    curved = {factor for each in generators for factor in each[1]}
    if (deflation := problem.frame.deflation) is not None:
        inexact = np.asarray(deflation.growth.any(axis=0))
        inexact[problem.sums.boxed] = True
        curved |= {mix.generator for mix in deflation.mixes if mix.M[:, inexact].any()}
    return [generators[k][0] for k in curved]


def _generators(block: Block) -> list[tuple[int, tuple[int, ...]]]:
    return [(g.part.number if g.part else -1, g.factors) for g in block.rows().generators]
