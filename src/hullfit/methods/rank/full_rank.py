"""What a fit asks of this package: its problem with full rank proved, or else the refusal."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from hullfit.errors import NoEnclosureError, Rank
from hullfit.methods.arguments import problem_source
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.settings import CLASSIC, Settings
from hullfit.sources.absorbed import absorbed_in
from hullfit.sources.matrices import hulls
from hullfit.sources.protocols import RowSource
from hullfit.stages import stage

if TYPE_CHECKING:
    from hullfit.methods.rank.rank_test import RankTest

_WORTH_RAISING = 0.5
"""Above this index the norm test's σ is so small that a better one narrows every bound."""


@stage("proving full rank")
def with_full_rank(problem: FramedProblem, settings: Settings) -> FramedProblem:
    """The problem with a positive σ. Raises NoEnclosureError if none is proved."""
    if absorbed_in(problem.source) and not problem.has_full_rank:
        from hullfit.methods.rank.absorbed import absorbed_refusal

        raise absorbed_refusal(problem, settings)
    if problem.has_full_rank and not _is_worth_raising(problem, settings):
        return problem
    from hullfit.methods.rank.rank_test import RankTest

    test = RankTest(problem, settings)
    if (proved := with_proved_rank(problem, settings, test)) is None:
        raise _refusal(test, problem, settings, max(problem.index, 1.0))
    return proved


def with_proved_rank(
    problem: FramedProblem, settings: Settings, test: RankTest | None = None
) -> FramedProblem | None:
    """The same, or None without a search for the cause."""
    if _is_worth_raising(problem, settings):
        from hullfit.methods.rank.rank_test import RankTest

        test = test or RankTest(problem, settings)
        if test.least > np.maximum(problem.least.mid, 0):
            return problem.with_least(test.least)
    return problem if problem.has_full_rank else None


def _is_worth_raising(problem: FramedProblem, settings: Settings) -> bool:
    return settings.refines and problem.index > _WORTH_RAISING and not absorbed_in(problem.source)


def refusal(problem: FramedProblem, settings: Settings, index: float) -> NoEnclosureError:
    """Why the method, whose index this is, gives no bound."""
    from hullfit.methods.rank.rank_test import RankTest

    return _refusal(RankTest(problem, settings), problem, settings, index)


@stage("seeking the cause of the refusal")
def _refusal(
    test: RankTest, problem: FramedProblem, settings: Settings, index: float
) -> NoEnclosureError:
    from hullfit.methods.rank.message import Refusal
    from hullfit.methods.rank.shrink import find_shrink, method_index

    rank: Rank = "full"
    relation, is_midpoint_singular = None, False
    if not (problem.has_full_rank or test.least > 0):
        relation, is_midpoint_singular = test.dependency, test.midpoint_dependency is not None
        rank = "undecided" if relation is None else "deficient"
        if relation is None:
            relation = next(iter(test.rough_dependencies), None)

    are_errors_the_cause = test.midpoint.has_full_rank and (
        settings.method not in CLASSIC or method_index(test.midpoint.source, settings) < 1
    )
    source = problem.source
    return Refusal(
        source.names,
        settings,
        source.numbers.prec,
        index,
        rank,
        relation,
        is_midpoint_singular,
        suspects=_suspects(test, source, settings) if are_errors_the_cause else [],
        shrink=find_shrink(source, settings, index) if are_errors_the_cause else None,
        errors=source.errors,
    ).error()


def _suspects(test: RankTest, source: RowSource, settings: Settings) -> list[int]:
    """An offset that is harmless to the rank may still be what stops a method for boxes."""
    from hullfit.methods.rank.rank_test import RankTest

    if settings.method in CLASSIC and source.errors.ties_rows:
        box = hulls(source)
        whole = problem_source(box[:, :-1], box[:, -1], None)
        return RankTest(FramedProblem(whole), settings).suspects
    return test.suspects
