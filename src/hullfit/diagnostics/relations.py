"""Which columns depend on which: auxiliary regressions, the reduced form, Gram–Schmidt."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.diagnostics.arrays import Result, rescale
from hullfit.diagnostics.inputs import Names, pick
from hullfit.diagnostics.scaled_data import ScaledData
from hullfit.diagnostics.variance import VarianceDecomposition
from hullfit.display.wording import shown
from hullfit.errors import InputError

LARGE_INDEX = 30.0
LARGE_PROPORTION = 0.5
# A term stays in a near dependency if it is both significant and material. The second test is
# for long tables, where the slightest term is significant.
_SIGNIFICANT_T = 2.0
_MATERIAL_RISE = 0.1


@dataclass(frozen=True)
class Dependency(Result):
    """A column that is exactly, or nearly, a combination of others.

    Attributes:
        column: the column that the relation is solved for.
        terms: the name and coefficient of each other column that takes part.
        share: the part of the column's uncorrected sum of squares that the terms account for.
        condition_index: infinite if the relation is exact.
        harmful: Belsley and Klema's double condition. The index is large, and its singular
            value holds most of the variance of two or more coefficients.
    """

    column: str
    terms: tuple[tuple[str, float], ...]
    share: float
    condition_index: float
    harmful: bool

    @property
    def exact(self) -> bool:
        """Whether the relation holds to within rounding."""
        return math.isinf(self.condition_index)

    @property
    def columns(self) -> Names:
        """Every column that takes part."""
        return (*(name for name, _ in self.terms), self.column)

    def __str__(self) -> str:
        right = ""
        for name, coef in self.terms:
            sign = (" - " if coef < 0 else " + ") if right else "-" * (coef < 0)
            size = f"{abs(coef):.{6 if self.exact else 4}g}"
            right += sign + ("" if size == "1" else size + "*") + shown(name)
        return f"{shown(self.column)} {'=' if self.exact else '~'} {right or 0}"


@dataclass(frozen=True, eq=False)
class ReducedForm(Result):
    """All the dependencies at once: X[:, dependent] ≈ X[:, basis] @ G, Belsley and Klema's (1.9).

    Attributes:
        dependent: the columns that the relations are solved for.
        basis: the other columns.
        G: a row for each of `basis` and a column for each of `dependent`, in the data's units.
    """

    dependent: Names
    basis: Names
    G: Floats

    @property
    def relations(self) -> dict[str, dict[str, float]]:
        """G by column name and without its zeros, as `zero_enrichment` takes it."""
        return {
            column: {name: float(g) for name, g in zip(self.basis, coef, strict=True) if g}
            for column, coef in zip(self.dependent, self.G.T, strict=True)
        }


@dataclass(frozen=True, eq=False)
class GramSchmidt(Result):
    """Each column of X, less its regression on the columns before it.

    Attributes:
        columns: the n×p matrix of these residuals, which are orthogonal.
        remaining: the length of each, as a share of the length of its column of X.
        dependent: the columns of which nothing remains.
    """

    columns: Floats
    remaining: Floats
    dependent: Names


@quiet
def find_dependencies(
    problem: ScaledData, table: VarianceDecomposition, threshold: float
) -> tuple[Dependency, ...]:
    """A dependency for each condition index that reaches the threshold, strongest first."""
    factor, spectrum = problem.factor, problem.factor.spectrum
    dependent, basis = _split(problem, table, threshold)

    def terms(column: int, others: list[int], coef: Floats) -> tuple[tuple[str, float], ...]:
        coef = rescale(coef, factor.norms[column], factor.norms[others])
        return tuple((problem.names[j], float(g)) for j, g in zip(others, coef, strict=True))

    found = []
    for column, relation in zip(spectrum.dependent, spectrum.relations.T, strict=True):
        others = [j for j in np.flatnonzero(relation).tolist() if j != column]
        exact_terms = terms(column, others, -relation[others])
        found.append(Dependency(problem.names[column], exact_terms, 1.0, math.inf, True))

    # No dependent column is a regressor for another, so coexisting dependencies stay apart.
    regressors = factor.R[:, basis]
    inverse = np.asarray(np.linalg.pinv(regressors, rcond=0.0))
    for row, column in zip(reversed(range(spectrum.rank)), dependent[len(found) :], strict=False):
        kept, coef, residual = _material_terms(regressors, inverse, factor.R[:, column], factor.n)
        high = int(np.count_nonzero(table.proportions[row] > LARGE_PROPORTION))
        found.append(
            Dependency(
                column=problem.names[column],
                terms=terms(column, [basis[k] for k in kept], coef),
                share=1 - residual,
                condition_index=float(table.condition_indices[row]),
                harmful=high >= 2,
            )
        )
    return tuple(found)


def reduced_form(
    problem: ScaledData, table: VarianceDecomposition, threshold: float
) -> ReducedForm:
    dependent, basis = _split(problem, table, threshold)
    norms = problem.factor.norms
    G = 0.0 - problem.factor.spectrum.reduce(dependent)[basis]
    return ReducedForm(
        dependent=tuple(problem.names[j] for j in dependent),
        basis=tuple(problem.names[j] for j in basis),
        G=rescale(G, norms[dependent], norms[basis, None]),
    )


@quiet
def gram_schmidt(problem: ScaledData) -> GramSchmidt:
    """Draper and Smith's Appendix 16A, run on R and then applied to the data."""
    factor, p = problem.factor, problem.factor.p
    residuals, recipes = factor.R[:p, :p].copy(), np.eye(p)
    squares = np.zeros(p)
    for j in range(p):
        earlier = np.flatnonzero(squares)
        for _ in range(2):  # the second pass restores the orthogonality that rounding took
            coef = residuals[:, j] @ residuals[:, earlier] / squares[earlier]
            residuals[:, j] -= residuals[:, earlier] @ coef
            recipes[:, j] -= recipes[:, earlier] @ coef
        if np.linalg.norm(residuals[:, j]) > factor.tolerance * np.linalg.norm(recipes[:, j]):
            squares[j] = residuals[:, j] @ residuals[:, j]
    columns = np.where(squares > 0, problem.unit_X() @ recipes * factor.norms, 0.0)
    return GramSchmidt(columns, np.sqrt(squares), pick(problem.names, squares == 0))


@quiet
def smallest_change(problem: ScaledData, column: int) -> Floats:
    """Stewart's (4.3): minus the residual of the column on all the others."""
    factor = problem.factor
    if factor.spectrum.involved[column]:
        return np.zeros(factor.n)
    row = factor.spectrum.inverse[column]
    combination = factor.spectrum.inverse @ row / (row @ row)
    return np.asarray(problem.unit_X() @ combination * -factor.norms[column])


def _split(
    problem: ScaledData, table: VarianceDecomposition, threshold: float
) -> tuple[list[int], list[int]]:
    if not isinstance(threshold, Real) or not float(threshold) > 1:
        raise InputError(f"threshold is a condition index and must exceed 1, not {threshold!r}")
    count = int(np.count_nonzero(table.condition_indices >= threshold))
    dependent = problem.factor.spectrum.weak_columns(count)
    return dependent, sorted(set(range(problem.factor.p)) - set(dependent))


def _material_terms(
    regressors: Floats, inverse: Floats, target: Floats, rows: int
) -> tuple[list[int], Floats, float]:
    """Regress, dropping the weakest term for as long as it hardly helps.

    Returns the terms kept, their coefficients, and the residual sum of squares.
    """
    kept = list(range(len(inverse)))
    while True:
        coef = inverse @ target
        residual = float(np.sum((target - regressors[:, kept] @ coef) ** 2))
        squares = np.sum(inverse**2, axis=1)
        rises = coef**2 / squares
        k = int(np.argmin(rises))
        needed = max(_SIGNIFICANT_T**2 / (rows - len(kept)), _MATERIAL_RISE)
        if len(kept) == 1 or rises[k] > needed * residual:
            return kept, coef, residual
        # Without column k, the pseudo-inverse is the other rows made orthogonal to row k.
        inverse = np.delete(inverse - np.outer(inverse @ inverse[k] / squares[k], inverse[k]), k, 0)
        del kept[k]
