"""Looks for a good quadratic certificate. Nothing here is proved.

The best certificate is dual to a random choice of data whose solution has mean t and covariance
FFᵀ, and in which each ε has mean `eps` and standard deviation π. The iteration moves that random
choice toward its optimum and reads the multipliers off it.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.fast.region import Directions, Point, Region
from hullfit.methods.inner.ascent import best_response, solve_at
from hullfit.methods.sharp import work
from hullfit.methods.sharp.bracket import Bracket
from hullfit.methods.sharp.quadratic import (
    NO_TOLL,
    Certificate,
    Toll,
    Weights,
    averaged,
    curvatures,
    majorant,
    prove,
    square_gram,
    tied_vectors,
)
from hullfit.methods.sharp.signs import SolutionBalls
from hullfit.methods.sharp.sub_box import SubBox

_FIRST_STEPS, _STEPS_A_PROOF = 6, 12
"""The first steps gain most, so every end gets those before any gets more."""
_BARRIER = 0.05
"""The share of the gap given up to keep the quadratic safely concave."""
_FLOOR = 1e-100


def refine_by_quadratic(
    box: SubBox, balls: SolutionBalls, bracket: Bracket, least_gain: float
) -> Iterator[int]:
    """Yields the work of each round, until one closes less than `least_gain` of the gap."""
    region, sketch = box.region, box.region.sketch
    relaxation = _Relaxation(sketch, balls)
    random = np.random.default_rng(0)
    idle, steps = 0, _FIRST_STEPS
    while idle < 2:
        gap, spent = bracket.upper - bracket.best, 0
        lowest, kept = bracket.upper, None
        for _ in range(steps):
            bracket.checkpoint()
            try:
                estimate, certificate = relaxation.step(lowest - bracket.best)
            except np.linalg.LinAlgError:
                idle = 2
                break
            spent += work.quadratic_step(region)
            if estimate < lowest:
                lowest, kept = estimate, certificate
            if lowest <= bracket.floor:
                break
        if kept is not None:
            own = stiffened(kept.form_stiffness, region.form)
            bracket.tighten(prove(region, kept._replace(form_stiffness=own)))
            spent += work.quadratic_proof(region)
        is_first, steps = steps == _FIRST_STEPS, _STEPS_A_PROOF
        if not is_first and bracket.upper > bracket.floor:
            shift = relaxation.F @ random.standard_normal(region.unknowns)
            eps = best_response(
                sketch, relaxation.t + shift, relaxation.w + relaxation.kappa * shift
            )
            spent += bracket.climb(box, solve_at(sketch, eps))
        idle += not (is_first or bracket.upper - bracket.best < (1 - least_gain) * gap)
        yield spent


class _Relaxation:
    def __init__(self, sketch: Region, balls: SolutionBalls) -> None:
        self._sketch = sketch
        start = solve_at(sketch, 0.9 * best_response(sketch, balls.t, balls.w))
        self.t, self.w, self._eps = start.t, start.w, start.eps
        t_reach, w_reach = (reach.mid + _FLOOR for reach in (balls.t_reach, balls.w_reach))
        self.kappa = w_reach / t_reach
        self.F = np.eye(sketch.unknowns) * (0.1 * t_reach)
        self._pi = np.full(sketch.sizes.shape, 0.3)
        self._in_use = np.ones(sketch.sizes.shape)
        if sketch.ties is not None:
            for k, most in sketch.ties.counts.items():
                counted = sketch.ties.is_counted[k]
                self._in_use[k, counted] = min(max(most, 1) / counted.sum(), 1)
        self._pi *= np.sqrt(self._in_use)
        if not sketch.directions.is_shared:
            self._in_use[:] = 1

    def step(self, gap: float) -> tuple[float, Certificate]:
        """The certificate of the present state, with an estimate of its bound. Then moves on."""
        sketch, kappa, F, eps = self._sketch, self.kappa, self.F, self._eps
        sizes, x = sketch.sizes, sketch.center[:-1]
        point = sketch.point(sketch.rows_at(eps), self.t, self.w)

        # Variances and covariances of direction·s and x·s.
        strays, x_strays = sketch.directions.of_x.times(F), F.T @ x
        dd = (strays.each_row() ** 2).sum(1)
        dx, xx = strays.dot_rows(x_strays), (x_strays**2).sum(0)
        nu = np.sqrt(dd * self._in_use) + _FLOOR
        pulls = kappa * point.c - point.a
        shift = (self._pi * sizes * abs(pulls)).sum(0) / (2 * kappa)
        theta = np.fmin((sizes * nu).sum(0) / np.sqrt(xx + shift**2) + 1e-9, 1)
        dx, xx = dx * (1 - theta), xx * (1 - theta) ** 2

        def covariance(left: tuple[Floats, Floats], right: tuple[Floats, Floats]) -> Floats:
            if sketch.ties is not None:
                first, second = (
                    F.T @ tied_vectors(sketch, x * (1 - theta), v) for v in (left, right)
                )
                return np.asarray((first * second).sum(1))
            mixed = left[0] * right[1] + left[1] * right[0]
            return np.asarray(left[0] * right[0] * dd + mixed * dx + left[1] * right[1] * xx)

        weights = Weights(kappa, theta, self._pi, nu)
        q = curvatures(sketch, point, weights)
        v = kappa * point.r - point.u, pulls
        slopes, variances = averaged(sketch, point.slopes), abs(covariance(v, v))
        toll = _best_toll(sketch, slopes - 2 * q * eps, variances, q)
        slopes, q = slopes - toll.linear - 2 * toll.square * eps, q - toll.square
        D = np.maximum(np.sqrt((slopes - 2 * q * eps) ** 2 + variances) / 2, -q) + _FLOOR
        errors = sketch.form[1:]
        own = np.hypot(errors @ point.beta, np.linalg.norm(errors[:, :-1] @ F, axis=1)) / 2 + _FLOOR

        bound = majorant(sketch, point, eps, weights, D, D + q, own, toll)
        curvature = bound.firm - bound.loose
        certificate = Certificate(self.t, self.w, eps, weights, D, own, toll)

        omega, by_w, by_t = sizes / (4 * D), (point.r, point.c), (-point.u, -point.a)
        next_eps, pi = best_strays(slopes, np.sqrt(variances), q, eps)
        # Both go only halfway, because entries of one row overreact to each other.
        pi = np.sqrt(pi * self._pi)
        self._move_mean(point, (eps + next_eps) / 2, omega, own)
        covariance_of_t = F @ F.T
        flips = np.vdot(omega, variances) + np.sum((errors[:, :-1] @ F) ** 2 / (4 * own[:, None]))
        firmness = (np.vdot(curvature, covariance_of_t) + flips) / kappa
        u_stray, r_stray = ((self._pi * sizes * abs(each)).sum(0) for each in (point.a, point.c))
        stray = theta @ (r_stray**2 - (u_stray / kappa) ** 2) / 4
        wanted = (firmness - stray) / 2 - np.vdot(omega, covariance(by_t, by_w))
        ratio = wanted / np.vdot(omega, covariance(by_w, by_w)) / kappa
        self.kappa = kappa * np.sqrt(np.fmin(np.fmax(ratio, 0.5), 2))
        barrier = _BARRIER * max(gap, 0) / len(F)
        self.F, self._pi = best_factor(bound.firm, bound.loose @ F, barrier), pi
        return peak(bound.constant, bound.linear, curvature), certificate

    def _move_mean(self, point: Point, eps: Floats, omega: Floats, own: Floats) -> None:
        """Solves the normal equations for t and w at the new ε, as far as w can safely move."""
        sketch, kappa = self._sketch, self.kappa
        z = sketch.rows_at(eps)
        gram = sketch.settled + z @ z.T
        A, g = gram[:-1, :-1], gram[:-1] @ point.beta
        form = np.append(1.0, sketch.form[1:] @ point.beta / (2 * own)) @ sketch.form
        by_w = point.r, point.c
        if sketch.ties is None:
            flips = square_gram(sketch.directions.of_x, point.z[:-1], omega, by_w)
        else:
            flips = Directions(tied_vectors(sketch, point.z[:-1], by_w)).gram(omega)
        system = np.block([[2 * kappa * A, A], [A, -flips]])
        s, shift = np.split(
            np.linalg.solve(system, np.append(kappa * g - form[:-1] - A @ self.w, g)), 2
        )
        self.t, self.w, self._eps = self.t + s, self.w + kappa * s + shift, eps


def _best_toll(sketch: Region, slopes: Floats, variances: Floats, q: Floats) -> Toll:
    """A price for each part, at which as many unknowns are expected to move as its count allows.

    An unknown then gains (|slope| + q − price)₊, and the toll fits a parabola over that hinge.
    """
    ties = sketch.ties
    if ties is None or not ties.counts:
        return NO_TOLL
    sizes, is_counted = ties.total(sketch.sizes), ties.of_unknowns(ties.is_counted)
    gains, strays = (ties.of_unknowns(each) * sizes for each in (abs(slopes) + q, variances**0.5))
    prices = np.zeros(len(sizes))
    for part, these in ties.errors.by_part(ties.keys):
        counted = these.start + np.flatnonzero(is_counted[these])
        if len(counted):
            prices[counted] = _price(gains[counted], strays[counted] + _FLOOR, part.most or 0)
    price = ties.at_entries(prices / sizes, 0)
    square = np.clip(np.sqrt((abs(slopes) + q - price) ** 2 + variances) + q, 0, price)
    return Toll(np.sign(slopes) * (price - square), square)


def _price(gains: Floats, strays: Floats, most: int) -> float:
    low, high = 0.0, gains.max() + np.linalg.norm(strays)
    for _ in range(20):
        price = (low + high) / 2
        moving = np.sum(1 + (gains - price) / np.hypot(gains - price, strays)) / 2
        low, high = (price, high) if moving > most else (low, price)
    return float(high)


def stiffened(own: Floats, form: Ball) -> Floats:
    """The D of a form's own errors, raised by their radii, which a search on midpoints cannot see.

    An error that deflation has cancelled is all radius, and the proof divides its square by D.
    """
    return np.asarray(own + form.radius()[..., 1:, :].sum(-1).T)


def best_strays(slopes: Floats, stray: Floats, q: Floats, eps: Floats) -> tuple[Floats, Floats]:
    """The mean and the deviation of each ε that would gain most, if its slope strays so much."""
    concave = np.minimum(q, 0)
    convex = q - concave
    mean = slopes - 2 * concave * eps
    stray = stray + 1e-9 * (abs(mean) + abs(q)) + _FLOOR
    # Newton's method for the multiplier of mean² + deviation² ≤ 1, from below.
    D = np.maximum(abs(mean) / 2 - convex, stray / 2)
    for _ in range(2):
        mean_part, stray_part = (mean / (2 * (D + convex))) ** 2, (stray / (2 * D)) ** 2
        whole = mean_part + stray_part
        D = D + whole * (np.sqrt(whole) - 1) / (mean_part / (D + convex) + stray_part / D)
    D = np.maximum(D, -concave)
    return np.clip(mean / (2 * (D + convex)), -1, 1), stray / (2 * D)


def peak(constant: float, linear: Floats, curvature: Floats) -> float:
    """Near the maximum of constant + linear·s − sᵀ·curvature·s, which may be ∞."""
    try:
        lower = np.linalg.cholesky(curvature)
    except np.linalg.LinAlgError:
        return np.inf
    return float(constant + np.sum(np.linalg.solve(lower, linear) ** 2) / 4)


def best_factor(firm: Floats, pull: Floats, barrier: float) -> Floats:
    """Maximises 2·tr(pullᵀF) − tr(Fᵀ·firm·F) + barrier·log det FFᵀ."""
    lower = np.linalg.cholesky(firm)
    vectors, values, _ = np.linalg.svd(np.linalg.solve(lower, pull))
    return np.linalg.solve(lower.T, vectors * (values + np.sqrt(values**2 + 4 * barrier)) / 2)
