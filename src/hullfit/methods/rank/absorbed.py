"""Why a problem with absorbed categories has no bound. Only the norm test is proved for those."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.display.wording import listing
from hullfit.errors import NoEnclosureError
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.rank.guesses import midpoint_guesses
from hullfit.methods.rank.shrink import find_shrink
from hullfit.methods.settings import Settings
from hullfit.sources.protocols import Block

_SUSPECT_SHARE = 0.25


def absorbed_refusal(problem: FramedProblem, settings: Settings) -> NoEnclosureError:
    source, index = problem.source, max(problem.index, 1.0)
    if (refusal := midpoint_refusal(problem)) is not None:
        return refusal
    sizes = sum(source.map(lambda block: _squared_errors(problem, block)))
    strengths = np.sqrt(sizes) * np.linalg.norm(problem.frame.matrix[:-1, :-1], axis=1)
    names = [
        n
        for n, s in zip(source.names, strengths, strict=False)
        if s >= min(_SUSPECT_SHARE * strengths.max(), 1)
    ]
    shrink = find_shrink(source, settings, index)
    remedy = "State smaller errors, or absorb fewer categories."
    if shrink is not None:
        remedy = f"A bound exists once all errors shrink by a factor of {shrink}."
    return NoEnclosureError(
        "It is undecided whether all data within the errors have full rank. The nonlinearity index "
        f"is {index:.3g}, and must be below 1. The errors in {listing(names)} are as large as the "
        f"variation that the absorbed categories leave. {remedy}",
        index=index,
        columns=names,
        shrink=shrink and shrink.factor,
    )


def midpoint_refusal(problem: FramedProblem) -> NoEnclosureError | None:
    """None if the data without their errors have full rank."""
    midpoint = FramedProblem(problem.source.scaled(Fraction(0)))
    if midpoint.has_full_rank:
        return None
    sums, names = midpoint.sums, problem.source.names
    assert midpoint.frame.leak is not None
    is_lost = sums.lengths.mid <= sums.radius_lengths.mid + midpoint.frame.leak.mid
    if lost := [names[j] for j in np.flatnonzero(is_lost[:-1]).tolist()]:
        they = "it is" if len(lost) == 1 else "each is"
        words = (
            f"The absorbed categories leave nothing of {listing(lost)}: up to rounding, {they} "
            "constant within their levels, or a sum of such constants. So it has no coefficient. "
            "Drop it, or absorb fewer categories."
        )
    else:
        guesses = midpoint_guesses(midpoint.frame)
        lost = (
            [names[j] for j in np.flatnonzero(guesses[0]).tolist()] if guesses else list(names[:-1])
        )
        words = (
            f"Once the categories are absorbed, {listing(lost)} are dependent up to rounding. "
            f"Drop {listing(lost[-1:])}, or absorb fewer categories."
        )
    return NoEnclosureError(words, index=max(problem.index, 1.0), columns=lost)


def _squared_errors(problem: FramedProblem, block: Block) -> Floats:
    rows = problem.frame.enclosed(block)
    return np.asarray((rows.reach(np.arange(rows.width - 1)) ** 2).sum(axis=1))
