"""Whether every matrix in the box has full rank: proved, refuted or undecided.

The proofs are in docs/methods/rank.md.
"""

from __future__ import annotations

from hullfit.enclosure.fast import Survey
from hullfit.enclosure.rank.inquiry import Inquiry
from hullfit.enclosure.rank.message import Case
from hullfit.enclosure.rank.shrink import CLASSIC, find_shrink, method_index
from hullfit.enclosure.settings import Settings
from hullfit.errors import NoEnclosureError, Rank
from hullfit.intervals.ball import Ball

__all__ = ["refusal", "require_full_rank"]

_WORTH_RAISING = 0.5
"""Above this index the norm test's σ is so small that a better one narrows every bound."""


def require_full_rank(survey: Survey, settings: Settings) -> None:
    """Leaves `survey.has_full_rank` true, or raises."""
    inquiry = Inquiry(survey, settings)
    if settings.refines and survey.index > _WORTH_RAISING and inquiry.least > survey.least.mid:
        survey.least = Ball(inquiry.least, None, survey.numbers)
    if not survey.has_full_rank:
        raise _refusal(inquiry, survey, settings, max(survey.index, 1.0))


def refusal(survey: Survey, settings: Settings, index: float) -> NoEnclosureError:
    """Why the method, whose index this is, gives no bound."""
    return _refusal(Inquiry(survey, settings), survey, settings, index)


def _refusal(
    inquiry: Inquiry, survey: Survey, settings: Settings, index: float
) -> NoEnclosureError:
    rank: Rank = "full"
    relation, is_midpoint_singular = None, False
    if not (survey.has_full_rank or inquiry.least > 0):
        relation, is_midpoint_singular = inquiry.dependency, inquiry.midpoint_dependency is not None
        rank = "undecided" if relation is None else "deficient"
        if relation is None:
            relation = next(iter(inquiry.rough_dependencies), None)

    are_errors_the_cause = inquiry.midpoint.has_full_rank and (
        settings.method not in CLASSIC or method_index(inquiry.midpoint.source, settings) < 1
    )
    source = survey.source
    return Case(
        source.names,
        settings,
        source.numbers.prec,
        index,
        rank,
        relation,
        is_midpoint_singular,
        suspects=inquiry.suspects if are_errors_the_cause else [],
        shrink=find_shrink(source, settings, index) if are_errors_the_cause else None,
    ).error()
