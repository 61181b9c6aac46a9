"""A quantity of a fit, such as a ratio or a standard error, and a request for its bounds.

Each is a function of the Gram matrix of (X, y). That matrix is always taken in the frame of
`problem.undeflated`, where it is near diag(1, ..., 1, RSS) and a `PointProblem` encloses it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeVar, cast, runtime_checkable

from hullfit.arithmetic.intervals.matrix import IntervalMatrix
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.allowance import Allowance
from hullfit.methods.bounds import Bounds
from hullfit.methods.decision import Comparison, Decision
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.fit import (
    Fit,
    allowance_of,
    problem_of,
    settings_of,
    sharing_fit,
    with_dummies,
)
from hullfit.methods.inner.witness import PointProblem
from hullfit.methods.random.fit import ProbableFit, refutation, together, worst_of

T = TypeVar("T")


class Quantity(Protocol):
    """A number that each table within the errors gives. Equal quantities are equal and hashable."""

    def bounds(self, request: Request) -> Bounds:
        """One entry. With random errors, either `ProbableBounds` or those of the worst case."""

    def value(self, problem: FramedProblem, at: PointProblem) -> IntervalMatrix:
        """One interval, of shape (), that holds the value at a witness. Unbounded if unknown."""

    def slope(self, problem: FramedProblem, gram: Floats) -> tuple[float, Floats]:
        """In plain floats: the value, and the symmetric S for which it changes by Σ S∘d(gram)."""


@runtime_checkable
class DecidesExactly(Protocol):
    """A quantity with its own way to decide a claim, which may settle a tie."""

    def decide(self, request: Request) -> Decision: ...


@runtime_checkable
class MayLackValue(Protocol):
    """A quantity that has bounds even if it is 0/0 for some table."""

    def require_value(self, request: Request, known: Bounds | None) -> None:
        """Refuses, unless every table is proved to give a value. `known` bounds may save work."""


@dataclass(frozen=True)
class Request:
    """How far to narrow: to an excess of `tol`, or only until the `claim` is decided.

    Attributes:
        allowance: shared by all that the request leads to. None if nothing may be refined.
        is_steady: whether the fit leaves out its random errors, so that a new row must too.
    """

    fit: Fit
    allowance: Allowance | None = None
    tol: float = 0.0
    claim: Comparison | None = None
    is_steady: bool = False

    @classmethod
    def of(cls, fit: Fit, ends: int, claim: Comparison | None = None) -> Request:
        """With the allowance that the fit's settings give to so many ends of linear forms."""
        return cls(fit, allowance_of(fit, ends), settings_of(fit).tol, claim)

    @property
    def problem(self) -> FramedProblem:
        """That of the worst case, in the frame that witnesses use."""
        return problem_of(self.fit).undeflated

    @property
    def worst_case(self) -> Request:
        """The same, with random errors at their worst. Without such a fit, raises its refusal."""
        if not isinstance(self.fit, ProbableFit):
            return self
        problem_of(self.fit)
        return replace(self, fit=cast(Fit, worst_of(self.fit)))

    def in_full(self, question: str) -> Request:
        """The same, with dummies for any absorbed categories, or a refusal of the question."""
        return replace(self, fit=with_dummies(self.fit, question))

    @property
    def estimated_at(self) -> str:
        """The table that estimates belong to, in words."""
        return "one exact fit" if self.fit.exact_fit else "the midpoint table"

    @property
    def rough(self) -> Request:
        """For the first bounds, with no refinement."""
        return replace(self, allowance=None, claim=None)

    def for_ranges(self, count: int) -> Request:
        """With random errors, so many ranges then hold together with the probability of one."""
        return replace(self, fit=together(self.fit, count * getattr(self.fit, "_ways", 1)))

    def must_stop(self) -> bool:
        return self.allowance is not None and self.allowance.must_stop()

    @property
    def interrupted(self) -> bool:
        return self.allowance is not None and self.allowance.interrupted

    @property
    def sharing(self) -> Fit:
        """The fit, with this tolerance and drawing on this allowance."""
        return sharing_fit(self.fit, self.allowance, self.tol)

    def linear(self, C: Any) -> Bounds:
        """On the forms C, as `Fit.enclose` takes them. A claim needs exactly one."""
        if self.claim is None:
            return self.sharing.enclose(C)
        return self.sharing.decide(C, self.claim.level, self.claim.relation).bounds

    def shared_among(self, jobs: Sequence[T]) -> Iterator[tuple[T, Request]]:
        """Each job with an equal share of the work that those before it have left."""
        for k, job in enumerate(jobs):
            with self.portion(len(jobs) - k) as share:
                yield job, share

    @contextmanager
    def portion(self, parts: int) -> Iterator[Request]:
        """With one of so many equal parts of the work that is left."""
        if (whole := self.allowance) is None:
            yield self
            return
        limits = {
            excess: whole.spent + max(limit - whole.spent, 0) // parts
            for excess, limit in whole.limits.items()
        }
        part = replace(whole, limits=limits)
        try:
            yield replace(self, allowance=part)
        finally:
            whole.spent, whole.interrupted = part.spent, whole.interrupted or part.interrupted


def decide(quantity: Quantity, request: Request) -> Decision:
    """The verdict on the request's claim. Only a table with no random errors refutes."""
    claim, fit = request.claim, request.fit
    assert claim is not None
    if isinstance(quantity, DecidesExactly) and not isinstance(fit, ProbableFit):
        return quantity.decide(request)
    bounds = quantity.bounds(request)
    if not isinstance(fit, ProbableFit):
        return claim.as_shown(bounds)
    if claim.is_proved(bounds):
        return Decision("probable", bounds, claim.side)
    if calm := fit.steady or worst_of(fit):
        decision = decide(quantity, replace(request, fit=calm, is_steady=True))
        if decision.verdict == "refuted":
            return refutation(decision, bounds)
    return Decision("undecided", bounds, claim.side)
