"""Everything that one run of a fit has to report, whatever the format."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, NamedTuple, Protocol, TypeAlias, TypeVar

from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.display.document import Section
from hullfit.methods.bounds import Bounds
from hullfit.methods.fit import Fit, chosen_names
from hullfit.regression.questions.advice import Advice
from hullfit.regression.questions.residuals import Goodness, goodness
from hullfit.regression.questions.standard_errors import StandardErrors, standard_errors
from hullfit.regression.regression import NewRows, Regression


class Answer(Protocol):
    """The answer to one question, such as a `Check`. It words and serialises itself.

    One that is false, as a claim that is not proved is, makes the command exit with 1.
    """

    @property
    def _interrupted(self) -> bool: ...

    def _sections(self) -> Sequence[Section]: ...

    def _json(self) -> dict[str, Any]:
        """For a claim, its entry in the list. For the others, keys of the top level."""


Question: TypeAlias = Callable[[Fit], Answer]
"""One that has been read and checked, but has cost no work yet."""

A_co = TypeVar("A_co", bound=Answer, covariant=True)


class Forecasts(NamedTuple):
    rows: NewRows
    bounds: Bounds
    budget: dict[str, Floats] | None

    @property
    def names(self) -> list[str]:
        return [f"row {k + 1}" for k in range(len(self.bounds))]


@dataclass(frozen=True)
class Results(Generic[A_co]):
    regression: Regression
    fit: Fit
    tol: float
    claims: Sequence[A_co] = ()
    forecasts: Forecasts | None = None
    budget: dict[str, Floats] | None = None
    advice: Advice | None = None
    answers: Sequence[Answer] = ()

    @property
    def names(self) -> list[str]:
        """Those of the coefficients that were asked for."""
        return chosen_names(self.fit)

    @cached_property
    def standard_errors(self) -> StandardErrors:
        return standard_errors(self.fit, self.regression)

    @cached_property
    def goodness(self) -> Goodness | None:
        return goodness(self.fit, self.regression)

    @property
    def interrupted(self) -> bool:
        parts = [self.fit.coef, *([self.forecasts.bounds] if self.forecasts else [])]
        answers: list[Answer] = [*self.claims, *self.answers]
        return any(each.interrupted for each in parts) or any(a._interrupted for a in answers)

    @property
    def holds(self) -> bool:
        """Whether all that was claimed is proved, probable or possible."""
        return all((*self.claims, *self.answers))
