"""One request for bounds on linear forms: the first bounds, their narrowing, and the witnesses."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

from hullfit.arithmetic.intervals.matrix import IntervalMatrix, hstack
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.allowance import Allowance
from hullfit.methods.bounds import Bounds
from hullfit.methods.fast.forms import End, form_blocks
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.inner.pool import are_many
from hullfit.methods.inner.search import InnerSearch
from hullfit.methods.inner.witness import Witness
from hullfit.methods.settings import Settings
from hullfit.methods.sharp.schedule import refine
from hullfit.methods.sharp.stopping import StoppingRule, UntilSharp
from hullfit.sources.absorbed import absorbed_in
from hullfit.sources.matrices import hulls
from hullfit.sources.protocols import FormSource

if TYPE_CHECKING:
    from hullfit.methods.gay.method import GayMethod


def bounds_in_frame(
    problem: FramedProblem,
    source: FormSource,
    rule: StoppingRule | None,
    allowance: Allowance | None,
    settings: Settings,
    names: Sequence[str] | None,
) -> Bounds:
    """By the norm bound, which is narrowed if there is both a rule and an allowance."""
    prec, sharing = problem.numbers.prec, None
    blocks, fast = form_blocks(source, problem.frame), []
    outer: list[IntervalMatrix] = []
    found: dict[End, Witness] = {}
    many = are_many(source.count, len(problem.source.names) - 1) and not absorbed_in(problem.source)
    if many and isinstance(rule, UntilSharp) and allowance and allowance.keeps_rows:
        from hullfit.methods.many.schedule import Sharing

        sharing = Sharing(problem, rule, allowance)
    for block, forms in blocks:
        bound = problem.enclose(forms)
        uppers: Mapping[End, float] | Floats = {}
        fast.append(bound)
        if rule is not None and allowance is not None:
            share = len(forms) / (source.count - block.start)
            rows = partial(_row, source, block.start)
            if sharing is None:
                refined = refine(problem, forms, bound, rule, allowance, share, rows)
                uppers = {end: each.upper for end, each in refined.items()}
                found |= {End(block.start + k, s): r.witness for (k, s), r in refined.items()}
            else:
                uppers, witnesses = sharing.refine(block, forms, bound, share, rows)
                found |= witnesses
        outer.append(forms.intervals(bound.value, uppers, prec))
    whole = outer[0] if len(outer) == 1 else hstack([IntervalMatrix([], prec=prec), *outer])
    stated, fast = (None, []) if problem.frame.deflation else (blocks, fast)
    search = InnerSearch(problem, source, found, stated, fast, settings.effort)
    interrupted = allowance is not None and allowance.interrupted
    return Bounds(whole, interrupted, search, settings.tol, names)


def bounds_by_gay(
    method: GayMethod,
    problem: FramedProblem,
    source: FormSource,
    settings: Settings,
    names: Sequence[str] | None,
) -> Bounds:
    """The frame serves only the inner bounds."""
    blocks = form_blocks(source, problem.frame)
    outer = IntervalMatrix([], prec=problem.numbers.prec)
    if source.count:
        C, h = hulls(source), len(problem.source.names) - 1
        outer = method.enclose(C[:, :h]) - C[:, h:].sum(axis=1)
    stated = None if problem.frame.deflation else blocks
    search = InnerSearch(problem, source, {}, stated, [], settings.effort)
    return Bounds(outer, False, search, settings.tol, names)


def _row(source: FormSource, first: int, k: int) -> FormSource:
    return source.row(first + k)
