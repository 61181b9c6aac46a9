"""Each random part's share of a half-width, to first order. It guides, and proves nothing."""

from __future__ import annotations

import math
from collections import defaultdict
from fractions import Fraction
from functools import partial
from typing import cast

import numpy as np

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.rounding.numbers import Floats, floats
from hullfit.methods.fast.forms import form_blocks
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.random.tails import VALUE
from hullfit.sources.blas import one_blas_thread
from hullfit.sources.protocols import Block, RowSource
from hullfit.sources.scatter import SteadyBlock


@quiet
@one_blas_thread()
def random_shares(
    problem: FramedProblem, source: RowSource, risk: Fraction | None
) -> dict[int, Floats]:
    """By the number of the part, for the forms of `source`, in the units of `indices.shares`.

    The parts divide their joint half-width in proportion to their variances. With no `risk`, each
    has its worst case.
    """
    problem, found = problem.undeflated, defaultdict(list)
    wholes = form_blocks(source, problem.frame)
    for forms in (some for _, whole in wholes for some in problem.batches(whole)):
        vectors = floats(problem.sums.vectors(forms.axes()).mid)
        blocks = list(problem.source.map(partial(_slope_norms, problem.frame, vectors)))
        sums = {part: np.sum([block[part] for block in blocks], axis=0) for part in blocks[0]}
        worst, variance = np.sum(list(sums.values()), axis=0)
        joint = np.minimum(worst, np.sqrt(2 * math.log(2 / ((risk or 1) * VALUE)) * variance))
        for part, own in sums.items():
            found[part].append(np.nan_to_num(joint * own[1] / variance) if risk else own[0])
    return {part: np.concatenate(shares) for part, shares in found.items()}


def _slope_norms(frame: Preconditioner, vectors: Floats, block: Block) -> dict[int, Floats]:
    """For each part and form, the sum of the sizes of its slopes, and that of their squares."""
    values = vectors @ floats(frame.scaled(block.rows()).center)
    norms: dict[int, Floats] = {}
    for part, columns, steps in cast(SteadyBlock, block).scatter().steps:
        moves = vectors[:, columns] @ floats(steps.scaled(-frame.exponents[columns, None]).mid)
        slopes = moves[:-1] * values[-1] + moves[-1] * values[:-1]
        own = np.array([abs(slopes).sum(axis=1), np.vecdot(slopes, slopes)])
        norms[part] = norms.get(part, 0) + own
    return norms
