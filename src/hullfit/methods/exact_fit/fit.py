"""A fit that counts only the tables that the model fits without residual."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, hstack
from hullfit.caching import cached_property
from hullfit.display.wording import listing
from hullfit.errors import InputError
from hullfit.methods.allowance import Allowance, Stopped
from hullfit.methods.bounds import SIGNS, Bounds
from hullfit.methods.decision import Comparison, Decision
from hullfit.methods.exact_fit.existence import ExactFits, existence
from hullfit.methods.exact_fit.extremes import Extremes
from hullfit.methods.exact_fit.growth import refusal
from hullfit.methods.exact_fit.layers import peel
from hullfit.methods.exact_fit.relaxation import SIDES
from hullfit.methods.exact_fit.tree import TreeSearch, narrow, trees_of
from hullfit.methods.exact_fit.witnesses import AtExactFits
from hullfit.methods.fast.forms import form_blocks
from hullfit.methods.fit import Fit
from hullfit.methods.settings import CLASSIC, Settings
from hullfit.methods.sharp.stopping import StoppingRule
from hullfit.methods.tabulation import ONLY_EXACT_FITS
from hullfit.sources.blas import one_blas_thread
from hullfit.sources.protocols import FormSource, RowSource
from hullfit.stages import stage

_WORK, _WORK_AN_END, _MOST_ENDS = 5_000_000, 50_000, 200
_PASSES_AN_END = 40
_SHARP_FACTOR = 8
_MOST_COLUMNS = 200
_FIRST_SPLITS, _MOST_SPLITS = 4, 64
_CLAIM_TOL = 1e-7
_FINER = 100
"""A gap in one row can move a form many times as far."""


class ExactFit(Fit):
    """A `Fit` over the tables that the model fits without residual. There is at least one."""

    _KIND = "exact fit"

    def __init__(self, source: RowSource, method: str = "auto", tol: float = 1e-3, **options: Any):
        self._settings, self._source = Settings(method, tol, **options), source
        if method in CLASSIC:
            raise InputError(
                f"The {method} method is for least squares. With an exact fit, choose auto, fast "
                "or sharp."
            )
        if len(source.names) - 1 > _MOST_COLUMNS:
            raise InputError(
                f"An exact fit takes at most {_MOST_COLUMNS} coefficients, and this model has "
                f"{len(source.names) - 1:,}. Use fewer terms or levels."
            )
        _ = self._fits  # A refusal comes at once.

    @cached_property
    @quiet
    @one_blas_thread()
    @stage("looking for an exact fit")
    def _fits(self) -> ExactFits:
        """Without it there is no answer at all, so a small budget does not cut this short."""
        work = max(self._work(2 * len(self._source.names)), self._settings.budget or 0)
        found = existence(self._source, self._settings, allowance := self._allowing(work))
        if found.fits is None:
            more = replace(allowance, spent=0)
            raise refusal(self._source, found, self._settings, more)
        return found.fits.tightened(self._allowing(min(work, 2 * _WORK)))

    @property
    def _box_remark(self) -> str:
        parts, links = self._source.errors.parts, self._fits.pool.variables.links
        loose = [p.name for p in parts if p.span != 0 and p.number not in links]
        said = ["takes random errors at their worst"] * self._source.errors.has_random_parts
        said += [f"lets the error {listing(loose)} vary from row to row"] if loose else []
        return f"The exact fit {' and '.join(said)}. Its ranges hold all the same." * bool(said)

    def _work(self, ends: int) -> float:
        """What so many ends may take, unless there is a budget."""
        width, source = len(self._source.names), self._source
        a_pass = source.count * width * (0.05 if source.numbers.prec is None else 20)
        work = _WORK + min(ends, _MOST_ENDS) * (
            _WORK_AN_END + 20 * width**3 + _PASSES_AN_END * a_pass
        )
        return work * (_SHARP_FACTOR if self.method == "sharp" else 1)

    def _allowing(self, work: float) -> Allowance:
        settings = self._settings
        return Allowance({0.0: int(work)}, settings.time_limit, settings.stop, settings.progress)

    def _allowance(self, ends: int) -> Allowance:
        if self._shared is not None and self._shared[0] is not None:
            return self._shared[0]
        budget = self._settings.budget
        return self._allowing(self._work(ends) if budget is None else budget)

    def _sharing(self, allowance: Allowance | None, tol: float) -> Self:
        _ = self._fits  # After unpickling it is made now, so that the two share it.
        return super()._sharing(allowance, tol)

    def _enclosed(self, C: Any, names: Sequence[str] | None) -> Bounds:
        return self._narrowed(self._forms_source(C), SIDES, self._settings.tol, names)

    def _bounds(
        self, source: FormSource, rule: StoppingRule | None, names: Sequence[str] | None = None
    ) -> Bounds:
        return self._narrowed(source, SIDES if rule else (), self._settings.tol, names)

    def _decided(self, source: FormSource, claim: Comparison) -> Decision:
        def is_decided(bounds: Bounds) -> bool:
            return claim.as_shown(bounds).verdict != "undecided"

        bounds = self._narrowed(source, [-SIGNS[claim.side]], _CLAIM_TOL, None, is_decided)
        return claim.as_shown(bounds)

    @quiet
    @one_blas_thread()
    @stage("bounding the exact fits")
    def _narrowed(
        self,
        source: FormSource,
        sides: Sequence[int],
        tol: float,
        names: Sequence[str] | None,
        is_enough: Callable[[Bounds], bool] | None = None,
    ) -> Bounds:
        """Pieces are split only for these `sides` of the residual, which is minus the form."""
        fits = self._fits._replace(pool=self._fits.pool.copy())
        allowance, chart = self._allowance(2 * source.count), fits.pool.chart
        search = TreeSearch(fits.pool, allowance, tol / _FINER)
        blocks = [chart.forms(b.rows(), forms) for b, forms in form_blocks(source, chart.frame)]
        by_block = [trees_of(search, fits.root, forms.strips) for forms in blocks]
        trees = [tree for own in by_block for tree in own]
        # Witnesses have work of their own, so that the outer bounds cannot leave them none.
        extremes = Extremes(fits, trees, inner := replace(allowance))

        def bounds() -> Bounds:
            outer = [IntervalMatrix([], prec=self._source.numbers.prec)]
            for forms, own in zip(blocks, by_block, strict=True):
                below, above = np.reshape([tree.bound for tree in own], (-1, 2)).T
                outer.append(forms.intervals(above, below))
            found = {fit: k for k, fit in enumerate(dict.fromkeys([fits.center, *extremes.found]))}
            chosen = np.array([found[fit] for fit in extremes.found], np.intp).reshape(-1, 2)
            attained = AtExactFits(self._source, source, list(found), chosen[:, ::-1])
            interrupted = allowance.interrupted or inner.interrupted
            given = hstack(outer), interrupted, attained, self._settings.tol, names
            return Bounds(*given, _caption=ONLY_EXACT_FITS)

        waiting, splits = list(range(len(trees))), 0
        while waiting:
            try:
                narrow(search, [trees[k] for k in waiting], splits)
                peel(search, fits.root, [] if splits else trees)
            except Stopped:
                sides = ()
            extremes.improve(waiting)
            waiting = [k for k in waiting if trees[k].top.halves and trees[k].side in sides]
            if not (waiting and self._settings.refines) or (is_enough and is_enough(bounds())):
                break
            excesses = extremes.excesses()
            waiting = [k for k in waiting if not excesses[k] <= tol / 2.1]
            search.excess = 2 * float(excesses.max())
            splits = min(2 * splits + _FIRST_SPLITS, _MOST_SPLITS)
        return bounds()
