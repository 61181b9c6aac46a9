"""Belsley and Klema's zero enrichment: could these relations hold exactly, within the errors?"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.diagnostics.arrays import Result, rescale
from hullfit.diagnostics.inputs import per_column
from hullfit.diagnostics.scaled_data import ScaledData
from hullfit.errors import HullfitError, InputError

EnrichmentMethod = Literal["lp", "minimum-norm"]
Relations = Mapping[str, Mapping[str, float]]

# The feasibility tolerance of the LP solver, as a share of what the errors can reach.
_SLACK = 1e-7
# Errors this many times a column's length allow any change, and still cannot overflow.
_AMPLE = 1e100


@dataclass(frozen=True, eq=False)
class Enrichment(Result):
    """The outcome of a test of proposed relations.

    Attributes:
        accepted: True if a change within the errors makes every relation exact. False if none
            does. None if the minimum-norm change is too large, which settles nothing.
        change: such a change to X, with NaN in the rows where none was found.
        failed_rows: those rows.
    """

    accepted: bool | None
    change: Floats
    failed_rows: tuple[int, ...]


@quiet
def zero_enrichment(
    problem: ScaledData, relations: Relations, method: EnrichmentMethod
) -> Enrichment:
    """Solve (X + Δ)H = 0 row by row, with Δ = limits·u and |u| ≤ 1."""
    if method not in ("lp", "minimum-norm"):
        raise InputError(f'method must be "lp" or "minimum-norm", not {method!r}')
    H, X = _null_vectors(problem, relations), problem.unit_X()
    # Even an exact column is allowed its rounding error, or no computed G could pass.
    rounding = problem.factor.tolerance * np.abs(X).max(axis=0)
    stated = np.minimum(problem.errors.limits, _AMPLE)
    limits = np.broadcast_to(stated + rounding, X.shape)
    reach = limits @ np.abs(H)
    reach[reach == 0] = 1.0
    systems, targets = H.T * limits[:, None, :] / reach[:, :, None], -(X @ H) / reach

    if method == "lp" and H.shape[1] == 1:
        u = np.sign(systems[:, 0]) * targets  # with one relation the LP has this solution
    else:
        u = np.einsum("ijk,ik->ij", np.linalg.pinv(systems), targets)
    misses = np.abs(np.einsum("ikj,ij->ik", systems, u) - targets).max(axis=1)
    u[(np.abs(u).max(axis=1) > 1 + _SLACK) | (misses > _SLACK)] = np.nan
    if method == "lp":
        within_reach = np.abs(targets).max(axis=1) <= 1 + _SLACK
        for i in np.flatnonzero(np.isnan(u[:, 0]) & within_reach):
            u[i] = _feasible_point(systems[i], targets[i])

    failed = tuple(np.flatnonzero(np.isnan(u[:, 0])).tolist())
    return Enrichment(
        accepted=None if failed and method != "lp" else not failed,
        change=np.clip(u, -1.0, 1.0) * stated * problem.factor.norms,
        failed_rows=failed,
    )


def _null_vectors(problem: ScaledData, relations: Relations) -> Floats:
    """The matrix H of (1.14), for the unit columns."""
    if not isinstance(relations, Mapping) or not relations:
        raise InputError('relations must name a column and its terms, as in {"x5": {"x4": 2}}')
    norms = problem.factor.norms
    H = np.empty((len(norms), len(relations)))
    for k, (name, terms) in enumerate(relations.items()):
        column = problem.position(name)
        coef = per_column(terms, problem.names, f"the relation for {name!r}")
        if coef[column]:
            raise InputError(f"the relation for {name!r} has that column on both sides")
        H[:, k] = -rescale(coef, norms, norms[column])
        H[column, k] = 1.0
        if not np.isfinite(H[:, k]).all():
            raise InputError(f"a term of the relation for {name!r} overflows; check its units")
    return np.asarray(H / np.abs(H).max(axis=0))


def _feasible_point(system: Floats, target: Floats) -> Floats:
    """Some u with system @ u = target and |u| ≤ 1, or NaN if there is none."""
    from scipy.optimize import linprog

    size = system.shape[1]
    outcome = linprog(np.zeros(size), A_eq=system, b_eq=target, bounds=(-1, 1))
    if outcome.status not in (0, 2):
        raise HullfitError(f"the linear program for a row failed: {outcome.message}")
    return np.full(size, np.nan) if outcome.x is None else np.asarray(outcome.x)
