"""Values for the unknowns that tie rows together. This only chooses, within the set of errors."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.balls.error_parts import FREE, Keys, by_key
from hullfit.arithmetic.rounding.numbers import Array, Floats, floats
from hullfit.methods.fast.forms import End, Forms
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.inner.witness import Witness, choice_of, untied_choices
from hullfit.sources.protocols import Block


class Slopes(NamedTuple):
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
) -> Slopes:
    """With the multipliers and the β of `axes`, at the centres or at a witness."""
    frame, count = problem.frame, len(forms)
    stated = {part.number for part in problem.source.errors.parts}
    parts = list(problem.source.map(partial(_slopes, frame, stated, axes @ frame.matrix.T, at)))
    for k in range(count):
        is_stated = [problem.source.errors.part_of(key) is not None for key in forms.keys[k]]
        own = np.zeros((2, count, sum(is_stated)))
        own[0, k] = floats(forms.errors.mid[k, is_stated] @ axes[-1])
        own[1] = abs(own[0])
        parts.append((forms.keys[k, is_stated], own))
    keys, terms = by_key(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))
    return Slopes(keys, *np.nan_to_num(terms))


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


def completed(problem: FramedProblem, witness: Witness, slopes: Slopes, end: End) -> Witness:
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
) -> tuple[Keys, Floats]:
    rows = frame.scaled(block.rows())
    chosen = rows if at is None else frame.scaled(block.rows_at(choice_of(frame, at, block)))
    values = floats(vectors @ chosen.center)
    parts = [(np.zeros(0, np.int64), np.zeros((2, len(vectors) - 1, 0)))]
    for generator in rows.generators:
        part = generator.part
        if part is None or not part.ties_rows or part.number not in stated:
            continue
        changes = floats(vectors[:, list(generator.columns)] @ generator.values)
        keys, slopes = generator.keys, changes[:-1] * values[-1] + changes[-1] * values[:-1]
        if part.span == 0:  # Only the heaviest of a block can be among the heaviest of all.
            kept = np.any([part.allowed(keys, abs(each)) for each in slopes], axis=0)
            keys, slopes = keys[kept], slopes[:, kept]
        parts.append(by_key(keys, np.stack([slopes, abs(slopes)])))
    keys, terms = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
    return keys, terms
