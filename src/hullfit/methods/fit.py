"""A least-squares problem on interval data, ready to bound any form of its solution."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.intervals.contraction import TAU_ABS, TAU_REL
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, hstack
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.display.document import Displayed, Section
from hullfit.errors import InputError
from hullfit.methods import rank
from hullfit.methods.allowance import Progress
from hullfit.methods.arguments import forms_source, problem_source
from hullfit.methods.bounds import Bounds
from hullfit.methods.decision import Comparison, Decision
from hullfit.methods.fast.forms import Forms
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.gay.method import GayMethod
from hullfit.methods.gay.normal import NormalMethod
from hullfit.methods.gay.qr import QrMethod
from hullfit.methods.inner.form_block import FormBlock
from hullfit.methods.inner.vertices import VertexSearch
from hullfit.methods.settings import Settings
from hullfit.methods.sharp.schedule import refine
from hullfit.methods.sharp.stopping import StoppingRule, UntilSharp
from hullfit.methods.statistics import indices, inflation
from hullfit.sources.blas import one_blas_thread
from hullfit.sources.matrices import hulls
from hullfit.sources.protocols import Block, FormSource, RowSource

__all__ = ["Bounds", "Decision", "Fit", "lstsq"]


class Fit(Displayed):
    """What `lstsq` returns. Every X in the box is proved to have full rank."""

    @quiet
    @one_blas_thread()
    def __init__(self, source: RowSource, method: str = "auto", tol: float = 1e-3, **options: Any):
        self._settings = settings = Settings(method, tol, **options)
        self._source, self._problem = source, FramedProblem(source)
        self._search = VertexSearch(self._problem)
        if self._classic is None:
            rank.require_full_rank(self._problem, settings)
        elif not self._classic.index < 1:
            raise rank.refusal(self._problem, settings, self._classic.index)

    def _sections(self) -> list[Section]:
        rows, unknowns = self._source.count, len(self._source.names) - 1
        title = f"Fit of {unknowns} coefficients to {rows} rows, method={self.method!r}"
        return [Section(title, self.coef._sections()[0].blocks)]

    @property
    def method(self) -> str:
        return self._settings.method

    @cached_property
    def coef(self) -> Bounds:
        """Bounds on the coefficients."""
        bounds = self.enclose(self._unit_forms())
        bounds._names = self._source.names[:-1]
        return bounds

    def enclose(self, C: Any) -> Bounds:
        """Bounds on cᵀX⁺y for each row c of C, which may hold intervals."""
        rule = UntilSharp(self._settings.tol, self._problem.has_products)
        return self._bounds(self._forms_source(C), rule)

    @quiet
    def decide(self, c: Any, threshold: Any, relation: str) -> Decision:
        """Whether `cᵀX⁺y relation threshold` holds for all the data. Refines until it knows."""
        source, claim = self._forms_source(c), Comparison.read(threshold, relation)
        if source.count != 1:
            raise InputError(f"c has {source.count} rows; give one form, and decide each apart")
        bounds = self._bounds(source, None)
        if self._settings.refines and not claim.is_proved(bounds):
            bounds = self._bounds(source, claim.rule(bounds._asked[0].forms))
        return claim.decision(bounds)

    @cached_property
    @quiet
    def rho_s(self) -> float:
        """Gay's index (20), in floating point. About 0.1 or more warns of bias."""
        return indices.rho_s(self._problem)

    @property
    def rho_q(self) -> float:
        """Gay's index (19), as a proved upper bound. Method "gay" needs it below 1."""
        return self._gay.index

    @property
    def rho_n(self) -> float:
        """Gay's index (18), as a proved upper bound. Method "normal" needs it below 1."""
        return self._normal.index

    @quiet
    @one_blas_thread()
    def kappa_bounds(self) -> IntervalMatrix:
        """Stewart's uncentred collinearity index of each column, over the whole box."""
        return inflation.kappa_bounds(self._problem)

    @quiet
    @one_blas_thread()
    def vif_bounds(self) -> IntervalMatrix:
        """Each column's variance inflation factor, as `diagnose` defines it, over the whole box."""
        return inflation.vif_bounds(self._problem)

    @cached_property
    def _gay(self) -> GayMethod:
        return self._preconditioned(QrMethod)

    @cached_property
    def _normal(self) -> GayMethod:
        return self._preconditioned(NormalMethod)

    @property
    def _classic(self) -> GayMethod | None:
        if self.method == "gay":
            return self._gay
        return self._normal if self.method == "normal" else None

    @quiet
    def _preconditioned(self, method: type[GayMethod]) -> GayMethod:
        whole, settings = hulls(self._source), self._settings
        return method(
            whole[:, :-1], whole[:, -1], tau_rel=settings.tau_rel, tau_abs=settings.tau_abs
        )

    def _unit_forms(self) -> Floats:
        return np.eye(len(self._source.names) - 1)

    def _estimates(self, block: Block, forms: Forms) -> Floats:
        return forms.approximate(self._problem.estimates(forms))

    def _forms_source(self, C: Any) -> FormSource:
        return forms_source(C, len(self._source.names) - 1, self._source.numbers.prec)

    def _forms(self, source: RowSource) -> list[tuple[Block, Forms]]:
        blocks = list(source.map(_itself))
        # An end beyond float64 leaves a radius that is infinite or NaN.
        if not all((block.rows().radius < np.inf).all() for block in blocks):
            raise InputError("C has values beyond the range of float64; rescale it, or set prec")
        return [(block, Forms.of(block.rows(), self._problem.frame)) for block in blocks]

    @quiet
    @one_blas_thread()
    def _bounds(self, source: FormSource, rule: StoppingRule | None) -> Bounds:
        problem, prec = self._problem, self._source.numbers.prec
        allowance = self._settings.allowance(problem.entries, 2 * source.count)
        outer, asked = [], []
        for block, forms in self._forms(source):
            refined = {}
            if self._classic is None:
                bound = problem.enclose(forms)
                if rule is not None and allowance is not None:
                    share = len(forms) / (source.count - block.start)
                    refined = refine(problem, forms, bound, rule, allowance, share)
                uppers = {end: result.upper for end, result in refined.items()}
                outer.append(forms.intervals(bound.value, uppers, prec))
            found = {end: result.witness for end, result in refined.items()}
            asked.append(FormBlock(self._search, source, block, forms, found))
        if self._classic is not None and source.count:
            outer.append(self._classic.enclose(hulls(source)))
        interrupted = allowance is not None and allowance.interrupted
        whole = outer[0] if len(outer) == 1 else hstack([IntervalMatrix([], prec=prec), *outer])
        return Bounds(whole, self._estimates, asked, self._settings.tol, interrupted)


def _itself(block: Block) -> Block:
    return block


def lstsq(
    X: Any,
    y: Any,
    method: str = "auto",
    tol: float = 1e-3,
    *,
    names: Sequence[str] | None = None,
    budget: int | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
    stop: threading.Event | None = None,
    tau_rel: float = TAU_REL,
    tau_abs: float = TAU_ABS,
) -> Fit:
    """Bounds the least-squares solutions for all X and y within the given intervals.

    Args:
        X: n × p, an `IntervalMatrix` or anything that makes one.
        y: n values, likewise. The more precise arithmetic of the two is used.
        method: "fast" is the norm bound. "sharp" refines it until the excess is at most `tol` or
            its budget ends, and "auto" does so on a smaller budget. "gay" and "normal" are the
            two methods of Gay's paper.
        tol: the excess at which refinement stops.

    Keyword Args:
        names: the names of X's columns, for messages.
        budget: the work that one request for bounds may take, in units of about a microsecond.
            It is counted, not timed, so results repeat.
        time_limit: seconds after which one request stops refining.
        progress: called as `progress(work done, budget, worst excess)` during refinement.
        stop: a `threading.Event` that ends refinement when set.
        tau_rel, tau_abs: when Gay's iteration for the scaling D stops.

    Raises:
        InputError: for malformed input.
        NoEnclosureError: if the method cannot prove that every X has full rank.
    """
    limits = {"budget": budget, "time_limit": time_limit, "progress": progress, "stop": stop}
    return Fit(problem_source(X, y, names), method, tol, tau_rel=tau_rel, tau_abs=tau_abs, **limits)
