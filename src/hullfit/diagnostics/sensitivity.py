"""Gay's derivatives of cᵀb, the first-order effects of the errors, and the bias beyond them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.diagnostics.arrays import Result, lengths, rescale
from hullfit.diagnostics.error_sizes import SD_PER_RADIUS
from hullfit.diagnostics.inputs import Names, numbers
from hullfit.diagnostics.scaled_data import ScaledData
from hullfit.errors import InputError

_BATCH_ENTRIES = 2**20


@dataclass(frozen=True, eq=False)
class Derivatives(Result):
    """The derivatives of one form cᵀb by the data, Gay's (5).

    Attributes:
        X, y: the derivative by each entry, in the shapes of the data.
    """

    X: Floats
    y: Floats


@dataclass(frozen=True, eq=False)
class FirstOrder(Result):
    """What the stated errors do to each form cᵀb, if it is taken to be linear in the data.

    Attributes:
        estimate: the value at the data as given.
        half_width: the largest move from the estimate. The true range can be wider.
        sd: the standard deviation, for errors that are uniform and independent between rows.
    """

    estimate: Floats
    half_width: Floats
    sd: Floats


@dataclass(frozen=True, eq=False)
class Bias(Result):
    """The mean change that the errors in X make in each coefficient, as a share of it.

    Attributes:
        names: the columns.
        relative, standard_error: by simulation, Gay's (24), and its Monte Carlo standard error.
        hodges_moore: the second-order estimate, his (23).
    """

    names: Names
    relative: Floats
    standard_error: Floats
    hodges_moore: Floats


class _Linearisation:
    """The fit of the unit columns, with what its derivatives need."""

    def __init__(self, problem: ScaledData, purpose: str) -> None:
        problem.require_unique_fit(purpose)
        self.inverse = problem.factor.spectrum.inverse
        self.b = problem.factor.solution
        X = problem.unit_X()
        self.Q = X @ self.inverse
        self.residuals = problem.unit_y() - X @ self.b

    def derivatives(self, form: Floats) -> tuple[Floats, Floats]:
        half = form @ self.inverse
        by_y = self.Q @ half
        return np.outer(self.residuals, self.inverse @ half) - np.outer(by_y, self.b), by_y


@quiet
def derivatives(problem: ScaledData, form: Any) -> Derivatives:
    forms = _read_forms(problem, form)
    if len(forms) != 1:
        raise InputError(f"derivatives are of one form at a time, but {len(forms)} were given")
    unit_form, size = _unit_form(problem, forms[0])
    by_X, by_y = _Linearisation(problem, "a derivative").derivatives(unit_form)
    factor = problem.factor
    return Derivatives(rescale(by_X, size, factor.norms), rescale(by_y, size, factor.y_norm))


@quiet
def first_order(problem: ScaledData, forms: Any) -> FirstOrder:
    forms = np.eye(problem.factor.p) if forms is None else _read_forms(problem, forms)
    fit, errors = _Linearisation(problem, "a first-order range"), problem.errors
    limits = errors.limits
    results = np.empty((3, len(forms)))
    for k, form in enumerate(forms):
        unit_form, size = _unit_form(problem, form)
        by_X, by_y = fit.derivatives(unit_form)
        from_X, from_y = by_X * errors.radii, by_y * errors.y_radii
        if errors.mixing is not None:
            from_X = from_X @ errors.mixing.T
        half_width = np.sum(np.abs(by_X) * limits) + np.abs(from_y).sum()
        sd = SD_PER_RADIUS * math.hypot(np.linalg.norm(from_X), np.linalg.norm(from_y))
        results[:, k] = np.array([unit_form @ fit.b, half_width, sd]) * size
    return FirstOrder(*results)


@quiet
def bias(problem: ScaledData, trials: int, seed: int) -> Bias:
    """Each draw is used with both signs. That cancels the linear term, which is all noise."""
    for label, value, least in (("trials", trials, 4), ("seed", seed, 0)):
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"{label} must be a whole number of at least {least}, not {value!r}")
    fit, errors = _Linearisation(problem, "a bias estimate"), problem.errors
    n, p = fit.Q.shape
    generator = np.random.default_rng(seed)
    pairs, batch = (trials + 1) // 2, max(1, _BATCH_ENTRIES // (n * p))
    changes = np.empty((pairs, p))
    for start in range(0, pairs, batch):
        noise = errors.draw(generator, min(batch, pairs - start), n)
        both = _change(fit, errors.mean + noise) + _change(fit, errors.mean - noise)
        changes[start : start + batch] = both / 2
    root = errors.covariance_root
    pull = fit.inverse @ (fit.inverse.T @ (root.T @ (root @ fit.b)))
    return Bias(
        names=problem.names,
        relative=changes.mean(axis=0) / fit.b,
        standard_error=changes.std(axis=0, ddof=1) / math.sqrt(pairs) / np.abs(fit.b),
        hodges_moore=-(n - p - 1) * pull / fit.b,
    )


def _change(fit: _Linearisation, errors: Floats) -> Floats:
    """The change in b for each matrix in a stack of errors, solved for directly."""
    p = len(fit.b)
    right = fit.residuals - errors @ fit.b
    R = np.asarray(np.linalg.qr(np.dstack([fit.Q + errors @ fit.inverse, right]), mode="r"))
    if not (np.isfinite(R).all() and np.diagonal(R, axis1=1, axis2=2)[:, :p].all()):
        raise InputError("the errors swamp X, so a simulated fit is singular; check their units")
    return np.asarray(np.linalg.solve(R[:, :p, :p], R[:, :p, p:])[..., 0] @ fit.inverse.T)


def _read_forms(problem: ScaledData, forms: Any) -> Floats:
    """A matrix with a row for each form, from a column, a vector, or such a matrix."""
    p = problem.factor.p
    if isinstance(forms, str | int | np.integer):
        return np.eye(p)[[problem.position(forms)]]
    rows = np.atleast_2d(numbers(forms, "the form", problem.names))
    if rows.shape[1:] != (p,):
        raise InputError(f"the forms have shape {rows.shape}; give each one {p} entries")
    return rows


def _unit_form(problem: ScaledData, form: Floats) -> tuple[Floats, float]:
    """The form as it acts on the coefficients of the unit columns: its direction and length."""
    scaled = rescale(form, problem.factor.y_norm, problem.factor.norms)
    size = float(lengths(scaled))
    if math.isinf(size):
        raise InputError("c·b overflows; state y in larger units or X in smaller ones")
    return scaled / (size or 1.0), size
