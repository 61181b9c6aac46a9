"""Which columns of X make a constant: the one rule for `diagnose`, `vif_bounds` and R².

It only chooses between definitions, so plain float64 serves at every precision. Each function takes
X and the column of ones in any orthonormal basis, such as that of their QR.
"""

from __future__ import annotations

import numpy as np

from hullfit.arithmetic.rounding.numbers import Floats

_WITHIN = 2.0**-40
"""The angle below which a vector is constant: far above rounding, and far below any measurement."""
_ROUNDING = 2.0**-48


def constant_columns(X: Floats, ones: Floats) -> list[int]:
    """The columns that are constant, and not zero."""
    columns, ones = _unit(X), _unit(ones)
    spreads = np.linalg.norm(columns - np.outer(ones, ones @ columns), axis=0)
    return [int(j) for j in np.flatnonzero((spreads <= _WITHIN) & X.any(axis=0))]


def implicit_constant(X: Floats, ones: Floats) -> list[int]:
    """The columns that together make a constant, as the levels of a category do. Or none."""
    U, values, Vt = np.linalg.svd(_unit(X), full_matrices=False)
    kept, ones = values > _WITHIN, _unit(ones)
    along, inverse = ones @ U[:, kept], Vt[kept].T / values[kept]
    coefficients = abs(inverse @ along)
    # Where the columns cancel, their rounding grows with their coefficients.
    within = max(_WITHIN, _ROUNDING * coefficients.sum())
    if np.linalg.norm(ones - U[:, kept] @ along) > within:
        return []
    # Without column j, the others miss the ones by its coefficient over the length of its row here.
    is_needed = coefficients > within * np.linalg.norm(inverse, axis=1)
    return [int(j) for j in np.flatnonzero(is_needed & X.any(axis=0))]


def _unit(columns: Floats) -> Floats:
    peaks = abs(columns).max(axis=0, initial=0)
    columns = np.ldexp(columns, -np.frexp(peaks)[1])  # Or their squares might leave the range.
    lengths = np.linalg.norm(columns, axis=0)
    return np.asarray(columns / np.where(lengths > 0, lengths, 1.0))
