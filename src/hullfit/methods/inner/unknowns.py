"""Values for the unknowns that tie rows together. This only chooses, within the set of errors."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.balls.error_parts import FREE, KEY_BITS, Keys, by_key, summed
from hullfit.arithmetic.balls.group_sums import GroupSums
from hullfit.arithmetic.rounding.numbers import Array, Floats, floats
from hullfit.methods.fast.forms import End, Forms
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.inner.witness import Witness, choice_of, untied_choices
from hullfit.sources.protocols import Block

_MOST_WAITING = 16


class UnknownSlopes(NamedTuple):
    """For each form, its derivative by each unknown, and the same with no cancellation."""

    keys: Keys
    net: Floats
    gross: Floats

    def vertex(self, problem: FramedProblem, end: End) -> tuple[Keys, Floats]:
        """The unknowns that are other than 0 where this end is furthest out, to first order."""
        values = problem.source.errors.vertex(self.keys, end.sign * self.net[end.form])
        return (
            (self.keys, values) if values.all() else (self.keys[values != 0], values[values != 0])
        )


def slopes_by_unknown(
    problem: FramedProblem, forms: Forms, axes: Array, at: Witness | None = None
) -> UnknownSlopes:
    """With the multipliers and the β of `axes`, at the centres or at a witness."""
    frame, count = problem.frame, len(forms)
    stated = {part.number for part in problem.source.errors.parts}
    work = partial(_slopes, frame, stated, axes @ frame.matrix.T, at)
    parts: list[tuple[Keys, Floats]] = []
    shared: dict[int, GroupSums] = {}
    for listed, sums in problem.source.map(work):
        parts += listed
        for number, each in sums:
            shared[number] = shared[number] + each if number in shared else each
    for number, each in shared.items():
        keys = problem.source.errors.parts[number].keys(np.arange(each.size))
        parts.append((keys, each.finished()[0].reshape(2, count, -1)))

    is_stated = np.isin(forms.keys >> KEY_BITS, list(stated))
    keys, which = np.unique(forms.keys[is_stated], return_inverse=True)
    own, slopes = np.zeros((2, count, len(keys))), floats(forms.errors.mid @ axes[-1])[is_stated]
    for table, terms in zip(own, (slopes, abs(slopes)), strict=True):
        np.add.at(table, (np.nonzero(is_stated)[0], which), terms)
    keys, terms = summed([*parts, (keys, own)] if len(keys) or not parts else parts)
    return UnknownSlopes(keys, *np.nan_to_num(terms, copy=False))


def obeying(problem: FramedProblem, found: Witness) -> Witness:
    """What a search of regions found, with a place for every entry and a value for its unknowns.

    Unknowns that no enclosed row depends on are left out.
    """
    parts = problem.source.map(partial(_listed, problem.frame, found))
    places, keys = (np.hstack(each) for each in zip(*parts, strict=True))
    is_tied = keys != FREE
    distinct, first = np.unique(keys[is_tied], return_index=True)
    values = places[len(places) - len(keys) :][is_tied][first]
    values = np.where(np.isin(distinct, found.keys), found.at(distinct), values)
    values = problem.source.errors.feasible(distinct, values, abs(values))
    rows, slots = (np.arange(size) for size in reversed(places.shape))
    return replace(found, rows=rows, slots=slots, places=places, keys=distinct, values=values)


def completed(problem: FramedProblem, witness: Witness, slopes: UnknownSlopes, end: End) -> Witness:
    """Sends the uncounted unknowns that the witness leaves out to the ends that `slopes` favour."""
    is_new = ~(np.isin(slopes.keys, witness.keys) | problem.source.errors.is_counted(slopes.keys))
    new = np.sign(end.sign * slopes.net[end.form, is_new])
    keys, values = by_key(
        np.append(witness.keys, slopes.keys[is_new]), np.append(witness.values, new)
    )
    return replace(witness, keys=keys, values=values)


def _listed(frame: Preconditioner, found: Witness, block: Block) -> tuple[Floats, Keys]:
    rows = frame.enclosed(block)
    keys = rows.keys()
    for own, generator in zip(keys, rows.generators, strict=True):
        own[~(generator.values != 0).any(axis=0)] = FREE
    return next(untied_choices(frame, [found], block)), keys


def _slopes(
    frame: Preconditioner, stated: set[int], vectors: Array, at: Witness | None, block: Block
) -> tuple[list[tuple[Keys, Floats]], list[tuple[int, GroupSums]]]:
    """Net and gross: by key for each part that is not shared, and by group for those that are."""
    rows = frame.scaled(block.rows())
    chosen = rows if at is None else frame.scaled(block.rows_at(choice_of(frame, at, block)))
    values = floats(vectors @ chosen.center)
    uses: dict[int, list[tuple[Keys, Floats]]] = {}
    shared = []
    for generator in rows.generators:
        part = generator.part
        if part is None or not part.ties_rows or part.number not in stated:
            continue
        changes = floats(vectors[:, list(generator.columns)] @ generator.values)
        keys, slopes = generator.keys, changes[:-1] * values[-1] + changes[-1] * values[:-1]
        if part.span is None:
            both, ones = np.vstack([slopes, abs(slopes)]), np.ones((1, len(keys)))
            shared.append((part.number, GroupSums.of(part.size, keys - part.keys(0), both, ones)))
            continue
        if part.span == 0 and part.most is not None and part.most < len(keys):
            # Only the heaviest of a block can be among the heaviest of all.
            kept = ~part.is_counted(keys)
            order = np.argpartition(np.where(kept, np.inf, -abs(slopes)), part.most)
            kept[order[:, : part.most]] = True
            keys, slopes = keys[kept], slopes[:, kept]
        own = uses.setdefault(part.number, [])
        own.append((keys, np.stack([slopes, abs(slopes)])))
        if len(own) > _MOST_WAITING:  # Those of hundreds of lags would fill memory.
            own[:] = [summed(own)]
    return [summed(each) for each in uses.values()], shared
