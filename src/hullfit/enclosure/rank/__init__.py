"""Whether every matrix in the box has full rank."""

from hullfit.enclosure.fast import Survey
from hullfit.enclosure.settings import Settings
from hullfit.errors import NoEnclosureError


def require_full_rank(survey: Survey, settings: Settings) -> None:
    """Leaves `survey.has_full_rank` true, or raises."""
    if not survey.has_full_rank:
        raise refusal(survey, settings, survey.index)


def refusal(survey: Survey, settings: Settings, index: float) -> NoEnclosureError:
    """Why the method, whose index this is, gives no bound."""
    return NoEnclosureError(f"the index is {index:.3g}, and must be below 1", index=index)
