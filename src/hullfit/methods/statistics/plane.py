"""One end of a standard error, a t statistic or a confidence limit.

Each is a function of a form's value b and of s = √(v·RSS), and is constant along straight lines in
the plane of (b, s). A cut confines all the tables to one side of a circle in that plane. If the
cuts leave no point on a line, no table lies beyond it. The proof is in docs/methods/statistics.md.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.error_parts import FREE
from hullfit.arithmetic.balls.spectral import least_eigenvalue
from hullfit.arithmetic.intervals.matrix import IntervalMatrix
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.fast.forms import Forms
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.fast.region import Region
from hullfit.methods.statistics.cuts import Cut, Reduced, Slant, image, with_exact_rows
from hullfit.methods.statistics.moments import Moments, at_table, least_of, near_solutions, quotient

_PIECES, _LEVELS = 256, 16
_VANISHED = 1e-4
"""Where s has fallen to this share of its greatest value, it is taken to be able to reach 0."""


class Measure(NamedTuple):
    """of_value·b + of_error·s, and that over s if `is_ratio`.

    For a new observation, v gains `extra`, which may have an entry for each form.
    """

    of_value: int
    of_error: IntervalMatrix
    is_ratio: bool = False
    extra: IntervalMatrix | None = None

    def variance(self, moments: Moments) -> IntervalMatrix:
        return moments.variance if self.extra is None else moments.variance + self.extra

    def error(self, moments: Moments) -> IntervalMatrix:
        return (self.variance(moments) * moments.residual).sqrt()

    def range(self, moments: Moments) -> IntervalMatrix:
        error = self.error(moments)
        whole = moments.value * self.of_value + self.of_error * error
        return quotient(whole, error) if self.is_ratio else whole

    def slope(self, gram: Floats, form: Floats) -> tuple[float, Floats]:
        """In plain floating point: the value, and its derivative by the Gram matrix."""
        [w], beta = near_solutions(gram, form[None])
        b, residual = form @ beta, np.maximum(beta @ gram @ beta, 0)
        v = -form @ w + (0 if self.extra is None else self.extra.lo)
        s, k = np.sqrt(v * residual), self.of_error.lo
        by_value = (np.outer(w, beta) + np.outer(beta, w)) / 2
        by_error = (v * np.outer(beta, beta) - residual * np.outer(w, w)) / (2 * s)
        value, slope = self.of_value * b + k * s, self.of_value * by_value + k * by_error
        return (value / s, (slope - value / s * by_error) / s) if self.is_ratio else (value, slope)

    def negated(self) -> Measure:
        return self._replace(of_value=-self.of_value, of_error=-self.of_error)


class PlaneMaximum:
    """The greatest value of a measure, for one form with these moments over all the tables.

    The cuts are for the form with its own errors at fixed places. Here d is b less that form's
    value at the frame's origin.
    """

    def __init__(
        self, problem: FramedProblem, forms: Forms, moments: Moments, measure: Measure
    ) -> None:
        self._problem, self._measure = problem, measure
        self.first_upper = float(measure.range(moments).hi)
        self._of_error, self._variance = Ball.of(measure.of_error), measure.variance(moments)
        self._s = Ball.of(measure.error(moments))

        # The derivatives of b and s by the form's own errors, wherever all the errors are.
        errors = forms.errors[0].in_float64()
        per_error = abs(quotient(moments.residual, self._variance))
        self._by_value = errors @ moments.beta
        self._by_error = -(errors[:, :-1] @ moments.multipliers) * Ball.of(per_error.sqrt())
        b = Ball.of(moments.value)
        slopes = self._slopes(
            self._of_error - measure.is_ratio * measure.of_value * b.mid / self._s.mid
        )
        self._places = np.clip(np.nan_to_num(slopes.mid / slopes.radius()), -1, 1)
        self._form = forms.center[0].in_float64() + self._places @ errors
        # The moments hold b only where an error that is tied to the table has the table's value.
        untying = Ball(self._places, 1.0) * (forms.keys[0] != FREE)
        self._d = b + untying @ self._by_value - self._form[-1]
        self._center = at_table(problem.sums.gram, self._form[None]).take(0)

    def _slopes(self, of_error: Ball) -> Ball:
        return self._by_value * self._measure.of_value + of_error[..., None] * self._by_error

    def reduced(self, region: Region) -> Reduced:
        """Keeps the response and a column with the coefficient d, and fits the rest."""
        c, p = -self._form[:-1], region.unknowns
        if self._measure.extra is not None:
            c = Ball.join([c, Ball.of(self._measure.extra.sqrt())[None]])
        basis = np.linalg.qr(c.mid[:, None], mode="complete")[0]
        along = basis[:, :1] / (c @ basis[:, 0])
        others = basis[:, 1:] - along * (c @ basis[:, 1:])
        columns = Ball.join([others, along], 1).rearranged(lambda each: np.pad(each, (0, 1)))
        columns = columns + np.diag(np.arange(len(columns)) == len(c))
        # The variance of a new observation is that of one more coefficient, with a row of its own.
        region = with_exact_rows(image(region, columns[[*range(p), -1]]), columns[p:-1])
        least = least_eigenvalue(columns[:-1, :-2].T.gram()) if len(c) > 1 else Ball(1.0)
        return Reduced(
            region, len(c) - 1, least.root_below() * np.minimum(least_of(self._problem).mid, 1)
        )

    def _point(self, S: Floats) -> tuple[float, float]:
        d = S[0, 1] / S[0, 0]
        return d, np.float64(
            max(S[1, 1] / S[0, 0] - d * d, (1e-9 * float(self._s.mid)) ** 2)
        ) ** 0.5

    def value(self, S: Floats) -> float:
        d, s = self._point(S)
        whole = self._measure.of_value * (d + self._form.mid[-1]) + self._of_error.mid * s
        return float(whole / s if self._measure.is_ratio else whole)

    def tangent(self, S: Floats, beside: Slant | None = None) -> Slant:
        d, s = self._point(S)
        if beside is None:
            return self._slant(d, s, self._normal(self.value(S)), self.value(S))
        (a1, a2), (b1, b2) = beside[:2]
        normal = np.array([a1 * b2 + a2 * b1 + 2 * a2 * b2 * d, 2 * a2 * b2 * s])
        return self._slant(d, s, normal, self.value(S))

    def _normal(self, level: float) -> Floats:
        measure = self._measure
        return np.array([measure.of_value, self._of_error.mid - level * measure.is_ratio])

    def _slant(self, d: float, s: float, normal: Floats, level: float) -> Slant:
        """The cut whose circle passes through a point, at right angles to `normal`."""
        angle = np.arctan2(normal[1], normal[0]) / 2
        own, residual = np.array([1.0, 0.0]), np.array([-d, 1.0]) / s
        a = np.cos(angle) * own + np.sin(angle) * residual
        b = np.cos(angle) * residual - np.sin(angle) * own
        distance = (1 if self._measure.is_ratio else 1 / s) / np.hypot(*self._normal(level))
        return Slant(a, b, distance / float(self._variance.hi))

    def upper(self, cuts: Sequence[Cut], best: float, known: float) -> float:
        """The least of some levels above `best` whose line the cuts leave no point on."""
        low, high = 1e-9, 1.0
        span = known - best if known < np.inf else 1e4 * (abs(best) + 1)
        for _ in range(2):
            shares = np.geomspace(low, high, _LEVELS)
            levels = best + shares * span
            clearance = self._clearances(cuts, [cut.bracket.upper for cut in cuts], levels)[0]
            is_proved = (clearance.max(axis=0) > 0).all(axis=1) & self._is_above_center(levels)
            if not is_proved.any():
                break
            first = int(is_proved.argmax())
            known, low, high = min(known, levels[first]), shares[max(first - 1, 0)], shares[first]
        return float(known)

    def _line(self, levels: Floats) -> tuple[Ball, Ball]:
        """κ and ρ: no table with of_value·d + κs < ρ has a measure above the level."""
        measure = self._measure
        kappa = self._of_error - Ball(levels * measure.is_ratio)
        slopes = self._slopes(kappa)
        rises = np.maximum(*((slopes * (end - Ball(self._places))).upper() for end in (-1, 1)))
        rho = levels * (not measure.is_ratio) - self._form[-1] * measure.of_value
        return kappa, rho - Ball(rises).sum()

    def _is_above_center(self, levels: Floats) -> np.ndarray:
        (kappa, rho), center = self._line(levels), self._center
        d, s = Ball.of(center.value) - self._form[-1], Ball.of(self._measure.error(center))
        return np.asarray((rho - d * self._measure.of_value - kappa * s).lower() > 0)

    def _clearances(
        self, cuts: Sequence[Cut], bounds: Sequence[float], levels: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """(cuts, levels, pieces): positive where a cut with its bound rules a piece of a line out.

        The pieces cover the line as far as the moments allow. Also gives their middles (d, s).
        """
        mu, (kappa, rho) = self._measure.of_value, (each[:, None] for each in self._line(levels))
        D, S, size = self._d, self._s, kappa * kappa + mu * mu
        across = (rho - Ball(D.mid) * mu - kappa * S.mid) / size
        half = (((S - S.mid) * mu - kappa * (D - D.mid)) / size / _PIECES).magnitude()
        along = half * np.arange(1 - _PIECES, _PIECES, 2)
        d, s = across * mu - along * kappa + D.mid, across * kappa + along * mu + S.mid
        is_outside = (d - D).widened(half * kappa).signs() != 0
        is_outside |= (s - S).widened(half * mu).signs() != 0

        clearances = []
        for cut, bound in zip(cuts, bounds, strict=True):
            (a1, a2), b, u = cut.inequality(bound)
            A, B, curve = d * a2 + a1, d * b[1] + b[0], b[1] * a2
            slope = curve * s * (2 * mu) - (A * b[1] + B * a2) * kappa
            limit = Ball(u) * float(self._variance.hi if u > 0 else self._variance.lo)
            excess = A * B + curve * s * s - limit - (abs(slope) + abs(curve) * size * half) * half
            clearances.append(np.where(is_outside, np.inf, excess.lower() / cut.slant.unit))
        return np.array(clearances), d.mid, s.mid

    def next_cut(self, cuts: Sequence[Cut], level: float, S: Floats) -> Cut | Slant | None:
        """What the line of `level` most needs: more work on a cut, or a cut at another place."""
        if self._normal(level)[1] >= 0:
            live = next((cut for cut in reversed(cuts) if cut.is_live), None)
            return self._recentred(cuts, level, S) or live
        if self._point(S)[1] < _VANISHED * self._s.mid:
            return None
        first = cuts[0]
        if first.is_live and first.bracket.upper > (level - self.value(S)) * first.slant.unit:
            return first
        levels = np.array([level])
        now, d, s = self._clearances(cuts, [cut.bracket.upper for cut in cuts], levels)
        hoped = [min(cut.bracket.floor, cut.bracket.upper) for cut in cuts]
        at_best = self._clearances(cuts, hoped, levels)[0][:, 0]
        place = np.where(s[0] > 0, at_best.max(axis=0), np.inf).argmin()
        if not at_best[:, place].max() > 0:
            d, s = d[0, place], s[0, place]
            aim = np.array([[1, d], [d, d * d + s * s]]) / self._variance.hi
            return self._slant(d, s, self._normal(level), level)._replace(aim=aim)
        place = now[:, 0].max(axis=0).argmin()
        useful = (cuts[k] for k in np.argsort(-at_best[:, place]) if at_best[k, place] > 0)
        return next((cut for cut in useful if cut.is_live), None)

    def _recentred(self, cuts: Sequence[Cut], level: float, S: Floats) -> Slant | None:
        """Where the tables lie inside the circles: a clearly better one round those known."""
        d, s = np.array([self._point(each) for each in (S, *(cut.best() for cut in cuts))]).T
        mu, kappa = self._normal(level)
        used = [
            -(a[0] * b[1] + a[1] * b[0]) / (2 * a[1] * b[1]) for a, b, *_ in (c.slant for c in cuts)
        ]
        centers = np.append(used, d[0] - s[0] * mu / kappa + np.ptp(d) * np.linspace(-1, 1, 65))
        reach = mu * centers + np.hypot(mu, kappa) * np.hypot(d - centers[:, None], s).max(axis=1)
        gain = reach[: len(cuts)].min() - reach.min()
        wanted = (level - self.value(S)) * (s[0] if self._measure.is_ratio else 1)
        if not (gain > wanted / 2 and gain > 1e-9 * abs(centers).max()):
            return None
        return self._slant(d[0], s[0], np.array([d[0] - centers[reach.argmin()], s[0]]), level)
