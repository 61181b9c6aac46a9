"""Looks for good data and good certificates for many ends at once. Nothing here is proved.

It is the iteration of `sharp.relaxation`, with the covariance of the solution in place of its
factor, so that no step needs a decomposition.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.many.stacked import Certificates, Entries, curvatures, majorant
from hullfit.methods.sharp.relaxation import best_strays

_CLIMBS = 2
_BARRIER = 0.05
"""The share of the gap given up to keep the quadratic safely concave."""
_FLOOR = 1e-100


class StackedFits(NamedTuple):
    """The fit at each end's ε, with the form's own errors at their best. The ends come last."""

    eps: Floats
    beta: Floats
    w: Floats
    value: Floats


class _State(NamedTuple):
    """A random choice of data: its mean, the deviation of each ε, and the solution's covariance."""

    eps: Floats
    beta: Floats
    w: Floats
    kappa: Floats
    pi: Floats
    covariance: Floats  # (p, p, ends)


class Relaxed(NamedTuple):
    certificates: Certificates
    best: StackedFits
    steps: int
    """Added over the ends."""


def relax(
    entries: Entries,
    forms: Floats,
    known: Floats,
    reaches: tuple[Floats, Floats],
    tol: float,
    most_steps: int,
    checkpoint: Callable[[], None],
) -> Relaxed:
    """An end stops once its bound is within `tol` of its best data, or no longer falls.

    The low ends come first. `known` has upper bounds already, and `reaches` says how far t and w
    can move.
    """
    count, width = len(forms), forms.shape[-1]
    middle = _solved(entries, forms, np.zeros((*entries.moves.shape[:2], count)))
    best = _climbed(entries, forms, middle)
    t_reach, w_reach = (np.full(count, _FLOOR) + reach for reach in reaches)
    start, spread = _solved(entries, forms, 0.9 * best.eps), np.eye(width - 1)[..., None]
    pi = np.full(start.eps.shape, 0.3)
    state = _State(*start[:3], w_reach / t_reach, pi, spread * (0.1 * t_reach) ** 2)

    enough = np.tile(best.value.reshape(2, -1).mean(0), 2) * tol
    lowest, idle = np.full(count, np.inf), np.zeros(count, int)
    these, kept, steps = np.arange(count), None, 0
    for _ in range(most_steps):
        checkpoint()
        gap = np.minimum(lowest, known)[these] - best.value[these]
        estimate, certificates, state = _step(entries, forms[these], state, gap)
        steps += len(these)
        kept = kept or Certificates(*map(np.array, certificates))
        is_better = estimate < lowest[these]
        for old, new in zip(kept, certificates, strict=True):
            old[..., these[is_better]] = new[..., is_better]
        is_idle = (lowest[these] < known[these]) & ~(lowest[these] - estimate > 0.1 * gap)
        idle[these] = (idle[these] + 1) * is_idle
        lowest[these] = np.fmin(lowest[these], estimate)
        is_open = (lowest[these] - best.value[these] > enough[these]) & (idle[these] < 3)
        these, state = these[is_open], _State(*(each[..., is_open] for each in state))
        if not len(these):
            break
    assert kept is not None
    other = _climbed(entries, forms, _solved(entries, forms, kept.eps))
    return Relaxed(kept, _better(best, other), steps)


def _solved(
    entries: Entries, forms: Floats, eps: Floats, doubt: Floats | float = 0.0
) -> StackedFits:
    """An own error stops short of its end by its `doubt`, the variance of what it adds."""
    rows = entries.center[:, None] + eps.transpose(1, 2, 0) @ entries.moves.swapaxes(0, 1)
    rows = rows.swapaxes(0, 1)
    gram = rows.mT @ rows
    inverse = _inverses(gram[:, :-1, :-1])
    beta = np.ones(gram.shape[:2])
    beta[:, :-1] = -(inverse @ gram[:, :-1, -1:])[..., 0]
    parts = forms @ beta[..., None]
    signs = np.ones(parts.shape)
    signs[:, 1:, 0] = parts[:, 1:, 0] / (np.sqrt(parts[:, 1:, 0] ** 2 + doubt) + _FLOOR)
    w = -(inverse @ (forms[..., :-1].mT @ signs))[..., 0]
    value = (parts * signs).sum(axis=(1, 2))
    return StackedFits(eps, beta.T.copy(), w.T.copy(), np.where(value < np.inf, value, -np.inf))


def _inverses(matrices: Floats) -> Floats:
    with suppress(np.linalg.LinAlgError):
        return np.asarray(np.linalg.inv(matrices))
    return np.full(matrices.shape, np.nan)


def _climbed(entries: Entries, forms: Floats, best: StackedFits) -> StackedFits:
    """Each entry goes where it would be best if all else stayed, then less far."""
    for climb in range(_CLIMBS + 1):
        point = entries.point(*best[:3])
        curve = point.a * point.c
        bend = (1 + climb / 2) * abs(curve) - curve + _FLOOR
        eps = np.clip(best.eps + point.slopes / bend, -1, 1)
        best = _better(best, _solved(entries, forms, eps))
    return best


def _better(first: StackedFits, second: StackedFits) -> StackedFits:
    is_better = second.value > first.value
    return StackedFits(*(np.where(is_better, b, a) for a, b in zip(first, second, strict=True)))


def _step(
    entries: Entries, forms: Floats, state: _State, gap: Floats
) -> tuple[Floats, Certificates, _State]:
    """An estimate of the state's bound, its certificate, and the next state."""
    eps, beta, w, kappa, pi, covariance = state
    point, p = entries.point(eps, beta, w), len(w)
    flat = covariance.reshape(p * p, -1)
    xx, dd, dx = abs(entries.xx @ flat), abs(entries.dd @ flat), entries.dx @ flat / 2
    nu, pulls = np.sqrt(dd) + _FLOOR, kappa * point.c - point.a
    shift = (pi * abs(pulls)).sum(0) / (2 * kappa)
    theta = np.fmin(nu.sum(0) / np.sqrt(xx + shift**2) + 1e-9, 1)
    dx, xx = dx * (1 - theta), xx * (1 - theta) ** 2

    def variances(along: Floats, across: Floats) -> Floats:
        return np.asarray(abs(along * (along * dd + 2 * across * dx) + across * across * xx))

    q, strays = curvatures(point, kappa, theta, pi), variances(kappa * point.r - point.u, pulls)
    D = np.maximum(np.sqrt((point.slopes - 2 * q * eps) ** 2 + strays) / 2, -q) + _FLOOR
    errors, sigma = forms[:, 1:], covariance.transpose(2, 0, 1)
    own_strays = abs(((errors[..., :-1] @ sigma) * errors[..., :-1]).sum(-1))
    own = np.sqrt((errors * beta.T[:, None]).sum(-1) ** 2 + own_strays).T / 2 + _FLOOR
    certificates = Certificates(eps, beta, w, kappa, theta, pi, nu, D, own)
    constant, linear, M = majorant(entries, forms, point, certificates, D + q)

    mean, deviation = best_strays(point.slopes, np.sqrt(strays), q, eps)
    pairs = (point.u, point.a), (point.r, point.c)
    by_t, by_w = ((variances(*pair) / D).sum((0, 1)) / 4 for pair in pairs)
    u_stray, r_stray = ((pi * abs(each)).sum(0) for each in (point.a, point.c))
    stray = (theta * (r_stray**2 - (u_stray / kappa) ** 2)).sum(0) / 4
    firmness = ((M * sigma).sum((1, 2)) + (own_strays.T / own).sum(0) / 4 + by_t) / kappa
    ratio = (firmness + kappa * by_w - stray) / (2 * kappa * by_w)
    loose = np.eye(p) - M / kappa[:, None, None]
    barrier = 1.5 * _BARRIER * np.maximum(gap, 0) / (p * kappa)
    sigma = loose @ sigma @ loose + np.eye(p) * barrier[:, None, None]
    # Both go only halfway, because entries of one row overreact to each other.
    moved, pi = _solved(entries, forms, (eps + mean) / 2, own_strays), np.sqrt(deviation * pi)
    kappa = kappa * np.sqrt(np.fmin(np.fmax(ratio, 0.5), 2))
    following = _State(*moved[:3], kappa, pi, sigma.transpose(1, 2, 0))
    return constant + _top(M, linear), certificates, following


def _top(M: Floats, linear: Floats) -> Floats:
    """lᵀM⁻¹l/4 by elimination, which a matrix that is not definite turns to ∞ alone."""
    M, linear, top = M.transpose(1, 2, 0), linear.T, np.zeros(len(M))
    while len(M):
        pivot = M[0, 0]
        top += np.where(pivot > 0, linear[0] ** 2 / (4 * pivot), np.inf)
        ratios = M[1:, 0] / pivot
        M, linear = M[1:, 1:] - ratios[:, None] * M[0, 1:], linear[1:] - ratios * linear[0]
    return top
