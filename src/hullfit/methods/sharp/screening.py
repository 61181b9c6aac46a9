"""The first fixing of signs, block by block, which leaves a region that fits in memory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.error_parts import FREE, Keys, runs
from hullfit.arithmetic.balls.zonotopes import Rows
from hullfit.arithmetic.rounding.numbers import Floats, floats
from hullfit.methods.allowance import Allowance
from hullfit.methods.fast.forms import End, Forms
from hullfit.methods.fast.norm_bound import NormBound
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.fast.region import Region
from hullfit.methods.sharp.signs import Geometry, SolutionBalls, first_balls, own_slopes, slopes
from hullfit.methods.sharp.sub_box import Placement, SubBox
from hullfit.sources.passes import block_rows
from hullfit.sources.protocols import Block

_NUMBERS_TOGETHER, _NUMBERS_ALONE = 1 << 24, 1 << 26
"""How many floats the regions of several forms may hold, and those of a single one."""
_SQUARE_SLOPE = 4
"""The steepest that 2ε² − 1 gets."""


class FixedUnknowns(NamedTuple):
    """The unknowns that have one value where a form is greatest, and minus it where it is least."""

    keys: Keys
    values: Floats

    def at(self, keys: Keys) -> tuple[Floats, Floats]:
        """The (middle, half) of these unknowns."""
        if not len(self.keys):
            return np.zeros(keys.shape), np.ones(keys.shape)
        found = np.searchsorted(self.keys, keys).clip(max=len(self.keys) - 1)
        is_settled = self.keys[found] == keys
        return self.values[found] * is_settled, 1.0 - is_settled


class Screened(NamedTuple):
    """What is left of a table after a first fixing of signs, and which of its rows those are."""

    box: SubBox
    table_rows: NDArray[np.intp]
    settled: FixedUnknowns


def forms_at_once(problem: FramedProblem) -> int:
    """How many forms fit in memory even if no sign is fixed."""
    return _NUMBERS_TOGETHER // (2 * _numbers(problem, problem.source.count))


def holding_work(problem: FramedProblem, free_rows: int) -> int:
    """What it takes to gather the region of one end, where that is too large for the cache."""
    return _numbers(problem, free_rows) // 60


def _numbers(problem: FramedProblem, free_rows: int) -> int:
    """Those of one end: a ball for each row's centre, and for each block's settled rows.

    With generators, each entry has a whole direction of its own.
    """
    source, width = problem.source, len(problem.frame.matrix)
    an_entry = 3 + 2 * width * (problem.sums.generators > 0) + 8 * source.errors.ties_rows
    a_row = 2 * width + an_entry * problem.entries // source.count
    return free_rows * a_row + 2 * width**2 * (1 + source.count // block_rows(width))


def screen(
    problem: FramedProblem,
    forms: Forms,
    bound: NormBound,
    ends: Sequence[End],
    allowance: Allowance,
    most_free: float = 1.0,
) -> list[Screened] | None:
    """One pass that fixes signs for several ends.

    None if too many rows stay free to hold, or clearly more than the share `most_free` of them.
    """
    if len(ends) * _numbers(problem, 0) > _NUMBERS_ALONE:
        return None
    balls = {end.form: first_balls(forms, bound, end.form) for end in ends}
    settled = _settle(problem, forms, balls, allowance)
    blocks, free = [], 0
    work = partial(_screen_block, problem.frame, problem.sums.boxed, balls, settled, ends)
    for pieces in allowance.watched(problem.source.map(work)):
        blocks.append(pieces)
        free += sum(len(rows) for *_, rows in pieces)
        # The first rows may be unlike the rest, so they get twice their share.
        seen = min(problem.source.count, 2 * len(blocks) * block_rows(len(problem.frame.matrix)))
        is_dear = most_free < 1 and free > most_free * seen * len(ends)
        if is_dear or len(ends) * _numbers(problem, free // len(ends)) > _NUMBERS_ALONE:
            return None

    screened = []
    for end, of_end in zip(ends, zip(*blocks, strict=True), strict=True):
        regions, signs, halves, rows = zip(*of_end, strict=True)
        middle = np.hstack(signs)
        placement = Placement(np.arange(middle.shape[1]), middle, np.hstack(halves))
        region = replace(Region.join(regions), form=forms.objective(end))
        own = settled[end.form]
        if problem.source.errors.ties_rows:
            keys = _stated_keys(problem, forms.keys[end.form])
            values, half = own.at(keys)
            region = replace(region, form_keys=keys).with_form_narrowed(end.sign * values, half)
        own = own._replace(values=end.sign * own.values)
        screened.append(Screened(SubBox(region, placement), np.concatenate(rows), own))
    return screened


def _stated_keys(problem: FramedProblem, keys: Keys) -> Keys:
    """A form's products are left free, so that those of the data alone follow their factors."""
    is_stated = [problem.source.errors.part_of(key) is not None for key in keys.tolist()]
    return np.where(is_stated, keys, FREE).astype(np.int64)


def _settle(
    problem: FramedProblem, forms: Forms, balls: dict[int, SolutionBalls], allowance: Allowance
) -> dict[int, FixedUnknowns]:
    """A pass of its own, since the derivative by a tied unknown is a sum over the blocks."""
    errors = problem.source.errors
    if not errors.ties_rows:
        return dict.fromkeys(balls, FixedUnknowns(np.zeros(0, np.int64), np.zeros(0)))
    work = partial(_block_derivatives, problem.frame, problem.sums.boxed, balls)
    parts, settled = list(allowance.watched(problem.source.map(work))), {}
    for k, (form, around) in enumerate(balls.items()):
        own_keys = _stated_keys(problem, forms.keys[form])
        own = own_slopes(forms.objective(End(form, 1)), around)[own_keys != FREE]
        order, starts, keys = runs(
            np.concatenate([*(p[0] for p in parts), own_keys[own_keys != FREE]])
        )
        derivatives = Ball.join([*(part[1][k] for part in parts), own])
        middle, half = errors.settled(keys, derivatives[order].sum_runs(starts))
        settled[form] = FixedUnknowns(keys[half == 0], middle[half == 0])
    return settled


def _block_derivatives(
    frame: Preconditioner, boxed: NDArray[np.intp], balls: dict[int, SolutionBalls], block: Block
) -> tuple[Keys, list[Ball]]:
    rows = frame.enclosed(block)
    whole = Region.of(rows, frame, boxed)
    geometry, products = Geometry.of(whole), _products(rows, len(boxed))
    # An entry of size 0 may still move its products.
    is_tied = _tied(rows, whole) & ((whole.sizes > 0) | bool(products))
    order, starts, keys = runs(
        np.asarray(whole.keys)[is_tied] if is_tied.any() else np.zeros(0, int)
    )
    derivatives = (_derivatives(whole, geometry, each, products) for each in balls.values())
    return keys, [each[is_tied][order].sum_runs(starts) for each in derivatives]


def _screen_block(
    frame: Preconditioner,
    boxed: NDArray[np.intp],
    balls: dict[int, SolutionBalls],
    settled: dict[int, FixedUnknowns],
    ends: Sequence[End],
    block: Block,
) -> list[tuple[Region, Floats, Floats, NDArray[np.intp]]]:
    rows = frame.enclosed(block)
    whole = Region.of(rows, frame, boxed)
    geometry, products = Geometry.of(whole), _products(rows, len(boxed))
    pieces = []
    for form, of_form in groupby(ends, key=lambda end: end.form):
        if products:
            upward = _derivatives(whole, geometry, balls[form], products).signs()
        else:
            upward = slopes(whole, geometry, balls[form]).signs()
        half = floats(upward == 0)
        if whole.keys is not None:
            is_tied = _tied(rows, whole)
            upward[is_tied], half[is_tied] = settled[form].at(whole.keys[is_tied])
        for end in of_form:
            signs = end.sign * upward
            for product, (j, k) in products.items():
                signs[product] = signs[j] * signs[k]
                half[product] = signs[product] == 0
            region, free = whole.narrowed(signs, half)
            pieces.append((region, signs[:, free], half[:, free], block.start + free))
    return pieces


def _products(rows: Rows, first: int) -> dict[int, tuple[int, ...]]:
    """The direction of each second-order generator, and those of its factors."""
    return {
        first + k: tuple(first + factor for factor in generator.factors)
        for k, generator in enumerate(rows.generators)
        if generator.factors
    }


def _tied(rows: Rows, whole: Region) -> NDArray[np.bool_]:
    """The entries whose ε is a tied unknown of the errors as they were stated."""
    is_tied = np.zeros(whole.sizes.shape, bool)
    for own, generator in zip(is_tied[::-1], rows.generators[::-1], strict=False):
        own[:] = generator.is_tied and not generator.factors
    return is_tied


def _derivatives(
    whole: Region, geometry: Geometry, balls: SolutionBalls, products: dict[int, tuple[int, ...]]
) -> Ball:
    """Those of the form, by the ε of each entry."""
    effects = slopes(whole, geometry, balls) * whole.sizes
    return _with_products(effects, products) if products else effects


def _with_products(effects: Ball, products: dict[int, tuple[int, ...]]) -> Ball:
    """Second-order generators follow their factors, and add to those factors' derivatives."""
    steepness = np.zeros((len(effects),) * 2)
    for product, (j, k) in products.items():
        steepness[[j, k], product] = _SQUARE_SLOPE if j == k else 1
    return effects.widened(steepness @ abs(effects))
