"""Chooses which shared errors to deflate, and by what. It proves nothing."""

from __future__ import annotations

from functools import partial

import numpy as np

from hullfit.arithmetic.balls.deflation import Deflation, Mix
from hullfit.arithmetic.balls.error_parts import ErrorPart
from hullfit.arithmetic.balls.group_sums import GroupSums
from hullfit.arithmetic.balls.zonotopes import Generator
from hullfit.arithmetic.rounding.numbers import Array, Floats, floats
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.sources.protocols import Block, RowSource

_FITS = 1e-8
"""A generator lies in a span if projecting on it leaves this share of its sum of squares."""
_NOISE, _EXACT = 1e-12, 1e-12
_MOST_ENTRIES = 1 << 22


def choose_deflation(source: RowSource, frame: Preconditioner) -> Deflation | None:
    """A generator is mixed from all the columns only if it lies in their span."""
    if not any(_may_mix(part, len(frame.triangle)) for part in source.errors.parts):
        return None
    generators, peaks, moments = dict[int, Generator](), np.zeros(1), dict[int, Floats]()
    for generators, own_peaks, own in source.map(partial(_moments, frame)):  # noqa: B007
        peaks = np.maximum(peaks, own_peaks)
        moments = {k: moments.get(k, 0) + each for k, each in own.items()}
    R = floats(frame.triangle)
    if not (np.isfinite(R).all() and all(np.isfinite(each).all() for each in moments.values())):
        return None
    exact = np.flatnonzero(peaks[:-1] <= _EXACT)
    for spans in ([exact, np.arange(len(R))], [exact]):
        mixes = [_mix(k, generators[k], each, R, spans) for k, each in moments.items()]
        mixes = [mix for mix in mixes if mix.M.any()]
        if mixes and (deflation := Deflation.proved(mixes)):
            return deflation
    return None


def _mix(k: int, generator: Generator, moments: Floats, R: Floats, spans: list[Array]) -> Mix:
    """`moments` is (columns, p + 1, groups): Qᵀg, and last the sum of the squares of g."""
    assert generator.part is not None
    groups, lengths = moments.shape[-1], np.linalg.norm(R, axis=0)
    M = np.zeros((groups, len(R) + 1, len(R) + 1))
    for column, (*along, squares) in zip(generator.columns, moments, strict=True):
        for span in reversed(spans):
            weights = np.linalg.lstsq(R[:, span] / lengths[span], np.array(along), rcond=1e-15)[0]
            explained = ((R[:, span] / lengths[span] @ weights) ** 2).sum(axis=0)
            fits = squares - explained <= _FITS * squares
            # Exact columns are mixed in at no cost, so for one unknown they always are.
            if span is spans[0] and groups == 1 and not M[..., column].any():
                fits[:] = True
            weights[abs(weights) < _NOISE * np.sqrt(squares)] = 0
            M[fits, :, column] = 0
            M[np.ix_(fits, span, np.array([column]))] = (weights.T / lengths[span])[fits, :, None]
    return Mix(k, generator.part.keys(np.arange(groups)), M)


def _moments(
    frame: Preconditioner, block: Block
) -> tuple[dict[int, Generator], Floats, dict[int, Floats]]:
    """The shared generators without their rows, the largest error of each column, and moments."""
    rows, Z = frame.scaled(block.rows()), frame.matrix[:-1, :-1]
    Q, generators, moments = floats(Z.T @ rows.center[:-1]), {}, {}
    peaks = floats(rows.radius.max(axis=1))
    for k, generator in enumerate(rows.generators):
        part, values = generator.part, floats(generator.values)
        peaks[list(generator.columns)] += abs(values).max(axis=1)
        if part is None or not _may_mix(part, len(Z)):
            continue
        summed = partial(GroupSums.of, part.size, generator.keys - part.keys(0))
        along = summed(Q, values).finished()[0]
        squares = summed(np.ones((1, rows.count)), values * values).finished()[0]
        moments[k] = np.concatenate([along, squares]).swapaxes(0, 1)
        generators[k] = Generator(generator.columns, values[:, :0].copy(), part=part)
    return generators, peaks, moments


def _may_mix(part: ErrorPart, columns: int) -> bool:
    """More groups than columns cannot all lie in their span."""
    return part.span is None and part.size <= min(columns, _MOST_ENTRIES // (columns + 1) ** 2)
