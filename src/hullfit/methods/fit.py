"""A least-squares problem on interval data, ready to bound any form of its solution."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, MatrixLike
from hullfit.arithmetic.rounding.labels import check_column_order, check_same_rows
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.caching import cached_property, remembered
from hullfit.display.document import Displayed, Section
from hullfit.display.wording import ENCLOSING_BOX
from hullfit.errors import InputError
from hullfit.language.syntax import Relation
from hullfit.methods.allowance import Allowance
from hullfit.methods.arguments import forms_for
from hullfit.methods.bounds import Bounds, search_of
from hullfit.methods.collinearity import indices
from hullfit.methods.decision import Comparison, Decision
from hullfit.methods.dummies import problem_to_fit
from hullfit.methods.enclosing import bounds_by_gay, bounds_in_frame
from hullfit.methods.fast.interest import minor_columns
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.inner.pool import are_many
from hullfit.methods.rank.full_rank import refusal, with_full_rank
from hullfit.methods.settings import CLASSIC, Settings
from hullfit.methods.sharp.schedule import work_of_a_pass, work_of_width
from hullfit.methods.sharp.stopping import StoppingRule, UntilSharp
from hullfit.pickling import State, Versioned
from hullfit.sources.absorbed import absorbed_in, in_full, reported
from hullfit.sources.blas import one_blas_thread
from hullfit.sources.protocols import FormSource, RowSource
from hullfit.stages import limited, request, stage

if TYPE_CHECKING:
    from hullfit.methods.gay.method import GayMethod


Instrument: TypeAlias = bool | Mapping[str, ArrayLike]


class Fit(Displayed, Versioned):
    """What `lstsq` returns: a problem in which every X is proved to have full rank.

    Bounds are computed when they are asked for: `coef` for the coefficients, `enclose` for any
    linear forms of them, and `decide` for a claim.
    """

    _KIND = "fit"
    _shared: tuple[Allowance | None] | None = None
    """If set, every request draws on this allowance, and gets none of its own."""

    def __init__(self, source: RowSource, method: str = "auto", tol: float = 1e-3, **options: Any):
        self._settings = Settings(method, tol, **options)
        with limited(*self._limits):
            self._framed = problem_to_fit(source, self._settings)
            self._source = self._framed.source
            problem_of(self)  # A refusal comes at once.

    @property
    def _limits(self) -> tuple[object, object]:
        return self._settings.time_limit, self._settings.stop

    @cached_property
    def _framed(self) -> FramedProblem:
        """Before its rank is proved."""
        return FramedProblem(self._source)

    @cached_property
    @quiet
    @one_blas_thread()
    def _problem(self) -> FramedProblem:
        problem = self._framed
        if self._classic is None:
            return with_full_rank(problem, self._settings)
        if not self._classic.index < 1:
            raise refusal(problem, self._settings, self._classic.index)
        return problem

    def _state(self) -> State:
        settings = vars(self._settings).items()
        return {
            "rows": self._source,
            # The callback and the event belong to this process.
            "settings": {name: v for name, v in settings if name not in ("progress", "stop")},
            "coef": vars(self).get("coef"),
        }

    @classmethod
    def _restored(cls, state: State, version: int) -> Fit:
        """Full rank is proved again when new bounds are first asked for."""
        fit = cls.__new__(cls)
        fit._settings, fit._source = Settings(**state["settings"]), state["rows"]
        if state["coef"] is not None:
            fit.coef = state["coef"]
        return fit

    def _sections(self) -> list[Section]:
        rows, unknowns = self._source.count, reported(self._source)
        kind = "Exact fit" if self.exact_fit else "Fit"
        title = f"{kind} of {unknowns} coefficients to {rows} rows, method={self.method!r}"
        return [Section(title, [*self.coef._sections()[0].blocks, box_remark(self)])]

    @property
    def method(self) -> str:
        """The name of the method, as it was given."""
        return self._settings.method

    @property
    def probability(self) -> float:
        """The least probability with which each range holds: 1 unless some errors are random."""
        return 1.0

    @property
    def exact_fit(self) -> bool:
        """Whether only the tables count that are fitted without residual."""
        return bool(self._settings.exact_fit)

    @cached_property
    def coef(self) -> Bounds:
        """Bounds on the coefficients."""
        return self._enclosed(chosen_forms(self), chosen_names(self))

    @request
    def enclose(self, C: MatrixLike | FormSource, *, same_instrument: Instrument = False) -> Bounds:
        """Bounds on cᵀX⁺y for each row c of C. With new rows of X, those are forecasts.

        Args:
            C: one row or several, with an entry for each coefficient. It may hold intervals.
            same_instrument: True if C was measured as X was, and so has the `errors` given to
                `lstsq`, with the very same offsets and gains. If those go by group, give the
                labels of C's rows instead, as in `{"batch": labels}`.

        Raises:
            InputError: if C has the wrong shape, or an entry that is no finite number or interval.
        """
        return self._enclosed(self._forms_source(C, same_instrument), None)

    @quiet
    @request
    def decide(
        self,
        c: MatrixLike,
        threshold: MatrixLike,
        relation: Relation,
        *,
        same_instrument: Instrument = False,
    ) -> Decision:
        """Whether `cᵀX⁺y relation threshold` holds for all the data. Refines until it knows.

        Args:
            c: one form, as for `enclose`.
            threshold: one number. A string means its exact decimal value.
            relation: "<", "<=", ">" or ">=".
            same_instrument: as for `enclose`.

        Raises:
            InputError: for several forms, or a threshold that is an interval.

        Example:
            >>> import hullfit as hf
            >>> fit = hf.lstsq([[1, 0], [1, 1]], hf.IntervalMatrix.from_midrad([1, 3], 0.5))
            >>> fit.decide([0, 1], "0.9", ">").verdict, fit.decide([0, 1], "1.1", ">").verdict
            ('proved', 'refuted')
        """
        source, claim = self._forms_source(c, same_instrument), Comparison.read(threshold, relation)
        if source.count != 1:
            raise InputError(f"c has {source.count} rows; give one form, and decide each apart")
        return self._decided(source, claim)

    def _decided(self, source: FormSource, claim: Comparison) -> Decision:
        bounds = self._bounds(source, None)
        if self._settings.refines and not claim.is_proved(bounds):
            [(_, forms)] = search_of(bounds).blocks
            bounds = self._bounds(source, claim.rule(forms))
        return claim.decision(bounds)

    @cached_property
    @quiet
    def rho_s(self) -> float:
        """Gay's index (20), in floating point. About 0.1 or more warns of bias."""
        return indices.rho_s(self._problem.undeflated)

    @property
    def rho_q(self) -> float:
        """Gay's index (19), as a proved upper bound. Method "gay" needs it below 1."""
        return self._gay("gay").index

    @property
    def rho_n(self) -> float:
        """Gay's index (18), as a proved upper bound. Method "normal" needs it below 1."""
        return self._gay("normal").index

    @quiet
    @one_blas_thread()
    def kappa_bounds(self) -> IntervalMatrix:
        """Stewart's uncentred collinearity index of each column, over the whole box."""
        from hullfit.methods.collinearity import inflation

        return inflation.kappa_bounds(self._in_full("This index")._problem.undeflated)

    @quiet
    @one_blas_thread()
    def vif_bounds(self) -> IntervalMatrix:
        """Each column's variance inflation factor, as `diagnose` defines it, over the whole box."""
        from hullfit.methods.collinearity import inflation

        return inflation.vif_bounds(self._in_full("This index")._problem.undeflated)

    @remembered
    def _gay(self, name: str) -> GayMethod:
        from hullfit.methods.gay.sources import gay_method

        return gay_method(name, in_full(self._source), self._settings)

    @property
    def _classic(self) -> GayMethod | None:
        return self._gay(self.method) if self.method in CLASSIC else None

    @property
    def _box_remark(self) -> str:
        errors = self._source.errors
        if errors.has_random_parts and absorbed_in(self._source):
            return "With so many absorbed levels, random errors are taken at their worst."
        if self._classic is None or not (errors.ties_rows or errors.has_random_parts):
            return ""
        uses = f"The {self.method} method uses {ENCLOSING_BOX}."
        return f"{uses} The ranges hold, but auto narrows them."

    def _forms_source(self, C: Any, instrument: Instrument = False) -> FormSource:
        check_column_order(C, self._source.names[:-1], "C")
        if isinstance(instrument, Mapping):
            check_same_rows({"C": C} | {f"the group {g!r}": x for g, x in instrument.items()})
        forms = forms_for(C, self._source)
        if instrument is False:
            return forms
        from hullfit.sources.tied.stating import sharing_errors

        return sharing_errors(forms, self._source, instrument)

    def _allowance(self, ends: int) -> Allowance | None:
        if self._shared is not None:
            return self._shared[0]
        problem, many = self._problem, are_many(ends // 2, len(self._source.names) - 1)
        if not many and (is_minor := minor_columns(problem)).any():
            ends = min(ends, 2 * int(np.sum(~is_minor)))
        return self._settings.allowance(problem.entries, ends, many, ends * work_of_width(problem))

    def _sharing(self, allowance: Allowance | None, tol: float) -> Self:
        """The same fit, whose requests all draw on one allowance."""
        other = type(self).__new__(type(self))
        settings = replace(self._settings, tol=tol)
        vars(other).update(vars(self), _shared=(allowance,), _settings=settings, _twin=self._twin)
        return other

    def _in_full(self, purpose: str) -> Fit:
        """The same fit with dummies for any absorbed categories."""
        if (rows := in_full(self._source, purpose)) is self._source:
            return self
        if not self._twin:
            self._twin.append(Fit(rows, **vars(self._settings)))
        [twin] = self._twin
        return twin if self._shared is None else twin._sharing(self._shared[0], self._settings.tol)

    @cached_property
    def _twin(self) -> list[Fit]:
        """Holds that fit once it is made, also for the copies that share an allowance."""
        return []

    @request
    def _enclosed(self, C: Any, names: Sequence[str] | None) -> Bounds:
        rule = UntilSharp(self._settings.tol, self._problem.is_relaxed)
        return self._bounds(self._forms_source(C), rule, names)

    @quiet
    @one_blas_thread()
    @stage("bounding")
    def _bounds(
        self, source: FormSource, rule: StoppingRule | None, names: Sequence[str] | None = None
    ) -> Bounds:
        if absorbed_in(self._source) and len(source.names) > len(self._source.names):
            return self._in_full("A forecast")._bounds(source, rule, names)
        problem, settings = self._problem, self._settings
        if self._classic is not None:
            return bounds_by_gay(self._classic, problem, source, settings, names)
        allowance = self._allowance(2 * source.count)
        if allowance is None and self._shared is None and settings.refines:
            each = work_of_a_pass(problem, 2 * source.count)
            allowance = settings.allowance_of_passes(self._source.count, each)
        return bounds_in_frame(problem, source, rule, allowance, settings, names)


def box_remark(fit: Fit) -> str:
    """Nothing, unless the method forgets what ties the rows together or is random."""
    return fit._box_remark


def require_least_squares(fit: Fit, question: str) -> None:
    """Refuses a question that an exact fit cannot answer."""
    if fit.exact_fit:
        raise InputError(
            f"{question} is about least squares, but an exact fit counts only the tables that "
            "leave no residual. Fit again without `--exact-fit` / `exact_fit=True`."
        )


def problem_of(fit: Fit) -> FramedProblem:
    """The problem in its frame, for the parts of hullfit that ask it other questions."""
    require_least_squares(fit, "This question")
    return fit._problem


def settings_of(fit: Fit) -> Settings:
    return fit._settings


def source_of(fit: Fit) -> RowSource:
    return fit._source


def allowance_of(fit: Fit, ends: int) -> Allowance | None:
    """What the fit's settings give to so many ends of linear forms."""
    return fit._allowance(ends)


def sharing_fit(fit: Fit, allowance: Allowance | None, tol: float) -> Fit:
    return fit._sharing(allowance, tol)


def with_dummies(fit: Fit, purpose: str) -> Fit:
    return fit._in_full(purpose)


def chosen_columns(fit: Fit) -> Sequence[int]:
    """The positions of the coefficients in `coef`."""
    return fit._settings.only or range(reported(fit._source))


def chosen_names(fit: Fit) -> list[str]:
    return [fit._source.names[k] for k in chosen_columns(fit)]


def chosen_forms(fit: Fit) -> Floats:
    return np.equal.outer(chosen_columns(fit), range(reported(fit._source))).astype(float)
