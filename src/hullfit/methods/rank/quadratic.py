"""A lower bound on ‖XZt‖ / ‖t‖ from one eigenvalue, with weights tuned for each row.

For 0 < θᵢ ≤ 1 and mₖᵢ > 0, with gₖᵢ the directions and sₖᵢ their sizes,

    ‖XZt‖² ≥ Σᵢ (1 − θᵢ)(x°ᵢ·t)² − (1/θᵢ − 1)(Σₖ sₖᵢmₖᵢ)(Σₖ sₖᵢ(gₖᵢ·t)²/mₖᵢ).
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.spectral import least_eigenvalue
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.allowance import Allowance
from hullfit.methods.fast.region import BallOrMid
from hullfit.methods.rank.design import Design

_LEAST_WEIGHT = 2.0**-30
_BARRIERS = 0.02 * 0.2 ** np.arange(8)
_STEPS = 40
_NEAR_ENOUGH = 0.8


def least_by_quadratic(design: Design, allowance: Allowance) -> float:
    """σ ≥ 0 with ‖XZt‖ ≥ σ‖t‖ for every X."""
    weights = _best_weights(design.sketch, allowance)
    return float(least_eigenvalue(_lower_form(design, *weights, Ball)).root_below().mid)


def _lower_form(
    design: Design, theta: Floats, m: Floats, exact: Callable[..., BallOrMid]
) -> BallOrMid:
    """The matrix of the quadratic form. `exact` makes the numbers that it is computed in."""
    sizes, share = exact(design.sizes), exact(theta)
    weights = sizes / m * ((sizes * m).sum(0) * (1 / share - 1))
    return (design.center * (1 - share)) @ design.center.T - design.directions.gram(weights)


def _weights(sketch: Design, L: Floats) -> tuple[Floats, Floats]:
    """The θ and m that are best on average over the columns t of L."""
    m = np.maximum(np.linalg.norm(sketch.directions.dot(L.T), axis=0), _LEAST_WEIGHT**2)
    lengths = np.maximum(np.linalg.norm(L.T @ sketch.center, axis=0), _LEAST_WEIGHT**2)
    return np.clip((sketch.sizes * m).sum(0) / lengths, _LEAST_WEIGHT, 1), m


def _best_weights(sketch: Design, allowance: Allowance) -> tuple[Floats, Floats]:
    """Finds the worst mixture LLᵀ of directions t. A barrier keeps all of them in view."""
    from scipy.optimize import minimize

    p = sketch.unknowns
    best, best_L, ceiling = -np.inf, np.eye(p), np.inf

    def objective(entries: Floats, barrier: float) -> tuple[float, Floats]:
        nonlocal best, best_L, ceiling
        size = np.linalg.norm(entries)
        L = entries.reshape(p, p) / size
        form = _lower_form(sketch, *_weights(sketch, L), np.asarray)
        if not (np.isfinite(form).all() and allowance.spend(200 + sketch.cost * (1 + p / 20) / 60)):
            raise StopIteration
        mean, least = np.vdot(L, form @ L), np.linalg.eigvalsh(form)[0]
        ceiling = min(ceiling, mean)
        if least > best:
            best, best_L = least, L
        if best >= _NEAR_ENOUGH * ceiling or ceiling < _LEAST_WEIGHT:
            raise StopIteration
        slope = 2 * (form @ L - mean * L) - barrier * (np.linalg.inv(L).T - p * L)
        return mean - barrier * np.linalg.slogdet(L)[1], slope.ravel() / size

    entries = np.eye(p).ravel() / p**0.5
    with suppress(StopIteration, np.linalg.LinAlgError):
        for barrier in _BARRIERS / p:
            entries = minimize(
                objective,
                entries,
                args=(barrier,),
                method="L-BFGS-B",
                jac=True,
                tol=1e-12,
                options={"maxiter": _STEPS},
            ).x
    return _weights(sketch, best_L)
