"""A fit with random errors: the range without them, widened by their deviation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, hstack
from hullfit.caching import cached_property
from hullfit.errors import NoEnclosureError
from hullfit.methods.allowance import Allowance
from hullfit.methods.bounds import Bounds
from hullfit.methods.decision import Comparison, Decision
from hullfit.methods.dummies import problem_to_fit
from hullfit.methods.exact_fit.scatter import scatter_ratio
from hullfit.methods.fast.forms import form_blocks
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.fit import Fit, problem_of
from hullfit.methods.random.bounds import ProbableBounds
from hullfit.methods.rank.full_rank import with_proved_rank
from hullfit.methods.settings import Settings
from hullfit.sources.absorbed import in_full
from hullfit.sources.blas import one_blas_thread
from hullfit.sources.protocols import FormSource, RowSource
from hullfit.sources.scatter import Separable
from hullfit.stages import limited, stage

if TYPE_CHECKING:
    from hullfit.methods.random.deviation import Deviation


def fit_of(source: RowSource, method: str = "auto", tol: float = 1e-3, **options: Any) -> Fit:
    """The fit that users get. A plain `Fit` bounds random errors in the worst case."""
    if Settings(method, tol, **options).exact_fit:
        from hullfit.methods.exact_fit.fit import ExactFit

        return ExactFit(in_full(source, "An exact fit"), method, tol, **options)
    return (ProbableFit if source.errors.has_random_parts else Fit)(source, method, tol, **options)


def worst_of(fit: Fit) -> Fit | None:
    """With any random errors at their worst. None if that has no bound."""
    return fit._worst if isinstance(fit, ProbableFit) else fit


def scatter_of(fit: Fit) -> float | None:
    """The `scatter_ratio` of an ordinary fit, with any random errors at their worst."""
    plain = worst_of(fit)
    return None if plain is None or fit.exact_fit else scatter_ratio(problem_of(plain))


def has_random_design(fit: Fit) -> bool:
    """Whether its ranges rely on random errors in X. No form may then be chosen from the record."""
    deviation = fit._deviation if isinstance(fit, ProbableFit) else None
    return deviation is not None and deviation.moves_design


def together(fit: Fit, ways: int) -> Fit:
    """The same fit, of which any `ways` ranges all hold together with its probability."""
    if not isinstance(fit, ProbableFit):
        return fit
    _ = fit._worst, fit._deviation  # Made now, so that the two share them.
    other = ProbableFit.__new__(ProbableFit)
    vars(other).update(vars(fit), _ways=ways)
    vars(other).pop("coef", None)
    return other


def refutation(calm: Decision, bounds: Bounds) -> Decision:
    """That of the fit without random errors, with the outer bounds that are proved with them."""
    worst = bounds if bounds.probability == 1 else bounds.worst_case
    everything = IntervalMatrix([-np.inf], [np.inf], prec=bounds.interval.prec)
    outer = everything if worst is None else worst.interval
    return replace(calm, bounds=replace(calm.bounds, interval=outer))


class ProbableFit(Fit):
    """A `Fit` whose ranges hold with a probability. Its other results are for the worst case."""

    _KIND = "probable fit"
    _ways = 1
    """How many ranges share the risk."""

    def __init__(self, source: RowSource, method: str = "auto", tol: float = 1e-3, **options: Any):
        self._settings = Settings(method, tol, **options)
        with limited(*self._limits):
            self._framed = problem_to_fit(source, self._settings)
            self._source = self._framed.source
            if self._worst is None and not self.has_deviation:
                problem_of(self)  # Raises the refusal of the worst case.

    @cached_property
    @quiet
    @one_blas_thread()
    def _worst(self) -> Fit | None:
        worst = Fit.__new__(Fit)
        worst._settings, worst._source = self._settings, self._source
        if self._classic is not None:
            problem: FramedProblem | None = worst._problem
        else:
            problem = with_proved_rank(self._framed, self._settings)
        if problem is None:
            return None
        worst._problem = self._problem = problem
        return worst

    @cached_property
    def steady(self) -> Fit | None:
        """The fit without the random errors. None if there is no such fit."""
        if (source := _steady(self._source)) is not None:
            with suppress(NoEnclosureError):
                return Fit(source, **vars(self._settings))
        return None

    @cached_property
    @quiet
    @one_blas_thread()
    def _deviation(self) -> Deviation | None:
        from hullfit.methods.random.deviation import Deviation

        if self._classic is not None or self.steady is None:
            return None
        return Deviation(problem_of(self.steady))

    @property
    def probability(self) -> float:
        return float(self._settings.probability)

    @property
    def risk(self) -> Fraction:
        """The probability with which one range may fail."""
        return self._settings.risk / self._ways

    @cached_property
    @quiet
    @one_blas_thread()
    def has_deviation(self) -> bool:
        """Whether the random errors have a bound of their own, and not just the worst case."""
        return self._deviation is not None and self._deviation.has_full_rank(self.risk)

    def _allowance(self, ends: int) -> Allowance | None:
        plain = self._worst or self.steady
        return super()._allowance(ends) if plain is None else plain._allowance(ends)

    def _sharing(self, allowance: Allowance | None, tol: float) -> Self:
        other = super()._sharing(allowance, tol)
        other._worst = self._worst and self._worst._sharing(allowance, tol)
        other.steady = self.steady and self.steady._sharing(allowance, tol)
        return other

    @stage()
    def _enclosed(self, C: Any, names: Sequence[str] | None) -> Bounds:
        source = self._forms_source(C)

        def sharp(fit: Fit) -> Bounds:
            return fit._enclosed(source, names)

        return self._combined(self._moves(source), sharp, sharp)

    @stage()
    def _decided(self, source: FormSource, claim: Comparison) -> Decision:
        """Only a table with no random errors refutes, unless they are taken at their worst."""

        def rough(fit: Fit) -> Bounds:
            return fit._bounds(source, None)

        moves, calm = self._moves(source), self.steady or self._worst
        bounds = self._combined(moves, rough, rough)
        if calm and not claim.is_proved(bounds):
            decision = calm._decided(_steady(source) or source, claim)
            if decision.verdict == "refuted":
                return refutation(decision, bounds)
            bounds = self._combined(
                moves,
                lambda steady: steady._enclosed(source, None),
                lambda worst: worst._decided(source, claim).bounds,
            )
        return Decision("probable" if claim.is_proved(bounds) else "undecided", bounds, claim.side)

    @quiet
    @one_blas_thread()
    def _moves(self, source: FormSource) -> IntervalMatrix | None:
        """For each form, an interval about 0 that holds what the random errors add."""
        if self._deviation is None:
            return None
        prec = self._source.numbers.prec
        moves = [IntervalMatrix([], prec=prec)]
        for _, forms in form_blocks(source, self._deviation.problem.frame):
            lo, hi = self._deviation.bounds(forms, self.risk)
            lo[forms.is_zero] = hi[forms.is_zero] = 0 * forms.center.numbers.unit
            moves.append(forms.unscaled(lo, hi, prec))
        return hstack(moves)

    def _combined(
        self,
        moves: IntervalMatrix | None,
        of_steady: Callable[[Fit], Bounds],
        of_worst: Callable[[Fit], Bounds],
    ) -> ProbableBounds:
        """The steady fit's bounds widened by the `moves`, and cut to the worst case's."""
        bounds = of_steady(self.steady) if self.steady and moves is not None else None
        worst = of_worst(self._worst) if self._worst else None
        if bounds is not None and moves is not None:
            bounds = replace(bounds, interval=bounds.interval + moves)
        if bounds is not None and worst is not None:
            cut = bounds.interval.intersection(worst.interval)
            bounds = replace(
                bounds, interval=cut, interrupted=bounds.interrupted or worst.interrupted
            )
        bounds = worst if bounds is None else bounds
        assert bounds is not None
        return ProbableBounds.of(bounds, self.probability, worst)


def _steady(source: RowSource) -> Any:
    return source.steady() if isinstance(source, Separable) else None
