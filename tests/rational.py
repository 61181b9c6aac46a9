"""Least squares in exact rational arithmetic: the oracle for every proved bound."""

from fractions import Fraction

import numpy as np

fractions = np.vectorize(Fraction, otypes=[object])


def solve(A, B):
    """The exact solution of a square system, or None if A is singular."""
    size = len(A)
    work = np.column_stack([fractions(A), fractions(B)])
    for column in range(size):
        pivots = [row for row in range(column, size) if work[row, column]]
        if not pivots:
            return None
        work[[column, pivots[0]]] = work[[pivots[0], column]]
        work[column] /= work[column, column]
        for row in range(size):
            if row != column:
                work[row] -= work[row, column] * work[column]
    return work[:, size:].reshape(np.shape(B))


def lstsq(X, y):
    """The exact least-squares coefficients, or None if X is rank deficient."""
    X, y = fractions(X), fractions(y)
    return solve(X.T @ X, X.T @ y)
