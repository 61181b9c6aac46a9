"""`diagnose`, and the `Diagnosis` from which every diagnostic is reached."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.intervals.conversion import read_only
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.diagnostics import (
    enrichment,
    findings,
    nonlinearity,
    ordinary,
    orthogonal,
    relations,
    sensitivity,
)
from hullfit.diagnostics.arrays import EPSILON
from hullfit.diagnostics.error_effects import ErrorEffects, error_effects
from hullfit.diagnostics.inputs import Names, pick
from hullfit.diagnostics.relations import LARGE_INDEX, LARGE_PROPORTION, Dependency
from hullfit.diagnostics.scaled_data import ScaledData, read_data
from hullfit.diagnostics.variance import VarianceDecomposition, decompose
from hullfit.display.document import Displayed, Items, Section, Summary, TextTable
from hullfit.errors import InputError


def diagnose(
    X: Any,
    y: Any = None,
    *,
    names: Iterable[str] | None = None,
    radii: Any = None,
    y_radii: Any = None,
    error_mean: Any = None,
    error_sd: Any = None,
    error_cov: Any = None,
) -> Diagnosis:
    """Diagnose collinearity in X, and what errors in the data make of it. Nothing is proved.

    Args:
        X: an array, data frame or IntervalMatrix. No intercept is added; a constant column is one.
        y: the response, which only the diagnostics of a fit need.
        names: by default those of a frame's columns, or else Intercept, x1, x2 and so on.
        radii: the largest error in X: one number (which spares the intercept), one a column,
            one an entry, or a mapping by name. An IntervalMatrix brings its own.
        y_radii: the largest error in y: one number, or one a row.
        error_mean, error_sd: the mean and standard deviation of each column's errors.
        error_cov: the p×p covariance of the errors in a row, which may be singular.
    """
    return Diagnosis(
        read_data(
            X,
            y,
            names=names,
            radii=radii,
            y_radii=y_radii,
            mean=error_mean,
            sd=error_sd,
            cov=error_cov,
        )
    )


class Diagnosis(Displayed):
    """Floating-point estimates, each computed on first use from one shared factorisation.

    Arrays have an entry for every column of X. A method takes a column by name or position.
    """

    def __init__(self, problem: ScaledData) -> None:
        self._problem = problem
        self._factor = problem.factor

    def _sections(self) -> list[Section]:
        rows = zip(self.names, self.vif, self.kappa, strict=True)
        table = TextTable(["", "VIF", "kappa"], [[n, f"{v:.4g}", f"{k:.4g}"] for n, v, k in rows])
        title = f"Diagnosis of {self.shape[0]} x {self.shape[1]} data"
        return [Section(title, [Items(self.summary().split("\n")), table])]

    def summary(self) -> str:
        """Which columns are entangled, whether the errors make it matter, and what is spared."""
        sentences = [
            *findings.on_shape(*self.shape),
            *findings.on_dependencies(
                self.dependencies, self.names, self.intercept, self.condition_number
            ),
            *findings.on_coefficients(self.names, self.unaffected, self.kappa, self.vif),
            *findings.on_errors(self.error_effects, self.rho_s),
            *findings.on_definition(self.vif_definition),
            findings.CAVEAT,
        ]
        return Summary("\n".join(sentences), [Section("", [Items(sentences)])])

    @property
    def names(self) -> Names:
        return self._problem.names

    @property
    def shape(self) -> tuple[int, int]:
        return self._factor.n, self._factor.p

    @property
    def intercept(self) -> str | None:
        """The name of the constant column, if X has one."""
        return None if self._factor.intercept is None else self.names[self._factor.intercept]

    @property
    def has_response(self) -> bool:
        return self._problem.y is not None

    # The columns one by one

    @property
    def kappa(self) -> Floats:
        """Stewart's indices: a change of 1/κ_j of its length makes column j collinear."""
        return read_only(self._factor.spectrum.kappa)

    @cached_property
    def centred_kappa(self) -> Floats:
        """The same once every column but the intercept is centred."""
        return read_only(ordinary.centred_kappa(self._factor))

    @property
    def vif_definition(self) -> Literal["centred", "uncentred"]:
        return "centred" if self._factor.constant else "uncentred"

    @cached_property
    def vif(self) -> Floats:
        """Variance inflation factors: centred_kappa² with an intercept, and kappa² without."""
        return read_only(ordinary.vif(self._factor))

    @cached_property
    def multiple_correlations(self) -> Floats:
        """The correlation of each column with its fit on the others, centred as `vif` is."""
        return read_only(np.sqrt(1 - 1 / self.vif))

    def smallest_change(self, column: str | int) -> Floats:
        """The shortest vector that makes X collinear when added to this column."""
        return relations.smallest_change(self._problem, self._problem.position(column))

    @cached_property
    def correlation(self) -> ordinary.CorrelationForm:
        """The correlation matrix, its determinant and the standardised coefficients."""
        return ordinary.correlation_form(self._factor, self.names, self.has_response)

    # The singular values

    @cached_property
    def _table(self) -> VarianceDecomposition:
        return decompose(self._factor, scaled=True)

    def variance_decomposition(self, *, scaled: bool = True) -> VarianceDecomposition:
        """Singular values and variance components, of the unit columns or of X as given."""
        return self._table if scaled else decompose(self._factor, scaled=False)

    @property
    def condition_indices(self) -> Floats:
        """Those of the unit columns, in rising order. An exact dependency gives infinity."""
        return self._table.condition_indices

    @property
    def condition_number(self) -> float:
        """κ_BKW, the largest condition index."""
        return self._table.condition_number

    @property
    def proportions(self) -> Floats:
        """Entry [k, j] is the share of var(b_j) that belongs to condition index k."""
        return self._table.proportions

    @property
    def rank(self) -> int:
        """The number of columns, less the dependencies that hold to within rounding."""
        return self._factor.spectrum.rank

    def numerical_rank(self, digits: float | None = None) -> int:
        """Belsley and Klema's stricter count: the condition indices below 10**digits.

        `digits` is how many the data are good to; by default, half of the machine's.
        """
        if digits is None:
            digits = -math.log10(EPSILON) / 2
        if not isinstance(digits, Real) or not digits > 0:
            raise InputError(f"digits must be a number above 0, not {digits!r}")
        return int(np.count_nonzero(np.log10(self.condition_indices) < digits))

    # The dependencies

    @cached_property
    def dependencies(self) -> tuple[Dependency, ...]:
        """A relation for each condition index of 30 or more, strongest first."""
        return self.find_dependencies(LARGE_INDEX)

    def find_dependencies(self, threshold: float) -> tuple[Dependency, ...]:
        """The same for another threshold."""
        return relations.find_dependencies(self._problem, self._table, threshold)

    @cached_property
    def unaffected(self) -> Names:
        """The columns that are in no dependency, and owe at most half their variance to them."""
        entangled = {name for dependency in self.dependencies for name in dependency.columns}
        owed = self.proportions[self.condition_indices >= LARGE_INDEX].sum(axis=0)
        return tuple(n for n in pick(self.names, owed <= LARGE_PROPORTION) if n not in entangled)

    def regress(
        self, column: str | int, on: Iterable[str | int] | None = None
    ) -> ordinary.PointFit:
        """The auxiliary regression of one column on others; by default, on all the others."""
        return ordinary.auxiliary_fit(self._problem, column, on)

    def reduced_form(self, threshold: float = LARGE_INDEX) -> relations.ReducedForm:
        """The dependencies as one matrix G, taken from the singular vectors."""
        return relations.reduced_form(self._problem, self._table, threshold)

    def zero_enrichment(
        self, proposed: enrichment.Relations, *, method: enrichment.Method = "lp"
    ) -> enrichment.Enrichment:
        """Test whether relations such as {"x5": {"x4": 2}} could be exact within the errors."""
        return enrichment.zero_enrichment(self._problem, proposed, method)

    def gram_schmidt(self) -> relations.GramSchmidt:
        """What is left of each column once the columns before it are regressed out."""
        return relations.gram_schmidt(self._problem)

    # The fit

    @cached_property
    def fit(self) -> ordinary.PointFit:
        """The ordinary least-squares fit."""
        self._problem.require_response("the fit")
        return ordinary.point_fit(self._factor, self.names)

    def importance(self, *, centred: bool = False) -> ordinary.Importance:
        """Stewart's importance and IMP_j. He advises centring if there is an intercept."""
        self._problem.require_response("importance")
        return ordinary.importance(self._factor, self.names, centred)

    # The errors

    @cached_property
    @quiet
    def rho_s(self) -> float:
        """Gay's nonlinearity index: 0.1 or more warns of bias, and 1 of a loss of rank."""
        radius_norms = self._problem.errors.radius_norms(self._factor.n)
        return nonlinearity.rho_s_of(self._factor.spectrum, radius_norms)

    @cached_property
    @quiet
    def rank_within_errors(self) -> int:
        """The number of directions of X that the stated errors cannot remove."""
        factor = self._factor
        radius_norms = self._problem.errors.radius_norms(factor.n)
        return nonlinearity.rank_within_errors(factor.spectrum, radius_norms, factor.tolerance)

    @cached_property
    def error_effects(self) -> ErrorEffects:
        """Stewart's τ, RE_bias and RE_lin."""
        return error_effects(self._problem)

    def derivatives(self, form: str | int | ArrayLike) -> sensitivity.Derivatives:
        """The derivatives of one coefficient, or of cᵀb for a vector c, by every datum."""
        return sensitivity.derivatives(self._problem, form)

    def first_order(self, forms: ArrayLike | None = None) -> sensitivity.FirstOrder:
        """The linearised range and s.d. of cᵀb for each row c; by default, of the coefficients."""
        return sensitivity.first_order(self._problem, forms)

    def bias(self, *, trials: int = 10_000, seed: int = 0) -> sensitivity.Bias:
        """The relative bias of each coefficient. Every trial is a fit to perturbed data."""
        return sensitivity.bias(self._problem, trials, seed)

    def total_least_squares(
        self, X_sizes: Any = None, y_sizes: Any = None
    ) -> orthogonal.OrthogonalFit:
        """The fit that changes [X y] least, with one error size a column. Size 0 means exact.

        The sizes default to the stated errors or, with none, to 1 for all but the intercept.
        """
        return orthogonal.total_least_squares(self._problem, X_sizes, y_sizes)

    def orthogonal_regression(
        self, X_sizes: Any = None, y_sizes: Any = None
    ) -> orthogonal.OrthogonalFit:
        """The same with an error size for each entry: orthogonal distance regression."""
        return orthogonal.orthogonal_regression(self._problem, X_sizes, y_sizes)
