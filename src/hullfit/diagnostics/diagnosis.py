"""`diagnose`, and the `Diagnosis` from which every diagnostic is reached."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property
from numbers import Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.intervals.conversion import read_only
from hullfit.arithmetic.intervals.matrix import MatrixLike
from hullfit.arithmetic.rounding.containers import Numbers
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
from hullfit.diagnostics.inputs import Names, PerColumn, pick
from hullfit.diagnostics.relations import LARGE_INDEX, LARGE_PROPORTION, Dependency
from hullfit.diagnostics.scaled_data import ScaledData, read_data
from hullfit.diagnostics.variance import VarianceDecomposition, decompose
from hullfit.display.document import Displayed, Items, Section, Summary, TextTable
from hullfit.errors import InputError
from hullfit.pickling import State, Versioned


def diagnose(
    X: MatrixLike,
    y: MatrixLike | None = None,
    *,
    names: Iterable[str] | None = None,
    radii: PerColumn | None = None,
    y_radii: Numbers | None = None,
    error_mean: PerColumn | None = None,
    error_sd: PerColumn | None = None,
    error_cov: Numbers | None = None,
) -> Diagnosis:
    """Diagnose collinearity in X, and what errors in the data make of it. Nothing is proved.

    State the errors of X in at most one way: by intervals, `radii`, `error_sd` or `error_cov`.

    Args:
        X: an array, data frame or IntervalMatrix. No intercept is added; a constant column is one.
        y: the response, which only the diagnostics of a fit need.
        names: by default those of a frame's columns, or else Intercept, x1, x2 and so on.
        radii: the largest error in X: one number (which spares the intercept), one a column,
            one an entry, or a mapping by name.
        y_radii: the largest error in y: one number, or one a row.
        error_mean, error_sd: the mean and standard deviation of each column's errors.
        error_cov: the covariance matrix of the errors in a row, which may be singular.

    Returns:
        A `Diagnosis`. Print it, or start at its `summary()`.

    Raises:
        InputError: for an entry that is no finite number, or for shapes, names or pandas indexes
            that do not match. Dependent columns are a finding, and no error.

    Example:
        >>> import hullfit as hf
        >>> d = hf.diagnose([[1, 1, 2], [1, 2, 4], [1, 3, 6], [1, 5, 10]])
        >>> d.rank, d.unaffected
        (2, ('Intercept',))
        >>> print(d.dependencies[0])
        x2 = 2*x1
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


class Diagnosis(Displayed, Versioned):
    """What `diagnose` returns: floating-point estimates, each computed on first use.

    Arrays have an entry for every column of X. A method takes a column by name or position, and
    raises InputError if there is none. What concerns the fit raises InputError if y was not given,
    and `derivatives`, `first_order`, `bias` and the orthogonal fits do so too if the columns are
    exactly dependent. Numbers in brackets are equations in the papers that docs/diagnostics.md
    cites.
    """

    _KIND = "diagnosis"

    def __init__(self, problem: ScaledData, is_enclosing: bool = False) -> None:
        self._problem, self._is_enclosing = problem, is_enclosing
        self._factor = problem.factor

    def _state(self) -> State:
        return self._problem.state() | {"is_enclosing": self._is_enclosing}

    @classmethod
    def _restored(cls, state: State, version: int) -> Diagnosis:
        state = dict(state)
        is_enclosing = state.pop("is_enclosing", False)
        return cls(ScaledData.of(state), is_enclosing)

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
            *[findings.ENCLOSING] * self._is_enclosing,
            *findings.on_errors(self.error_effects, self.rho_s),
            *findings.on_definition(self.vif_definition),
            findings.CAVEAT,
        ]
        return Summary("\n".join(sentences), [Section("", [Items(sentences)])])

    @property
    def names(self) -> Names:
        """The names of the columns."""
        return self._problem.names

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return self._factor.n, self._factor.p

    @property
    def intercept(self) -> str | None:
        """The name of the constant column, if X has one."""
        return None if self._factor.intercept is None else self.names[self._factor.intercept]

    @property
    def has_response(self) -> bool:
        """Whether y was given."""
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
        """Centred if a column is constant, or several together make a constant."""
        return "centred" if self._factor.constant else "uncentred"

    @cached_property
    def vif(self) -> Floats:
        """Variance inflation factors: 1/(1 − R²) for each column's fit on the others.

        That is centred_kappa² if the others make a constant, and kappa² if not. An intercept has 1.
        """
        return read_only(ordinary.vif(self._factor))

    @cached_property
    def multiple_correlations(self) -> Floats:
        """The correlation of each column with its fit on the others, centred as `vif` is."""
        return read_only(np.sqrt(1 - 1 / self.vif))

    def smallest_change(self, column: str | int) -> Floats:
        """The shortest vector that makes X collinear when it is added to `column`."""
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
        """The singular values, and the part of each coefficient's variance that is due to each.

        Args:
            scaled: give every column length 1 first, so that the units do not matter.
        """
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
        """A relation for each condition index of `threshold` or more, which must exceed 1."""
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
        """The auxiliary regression of one column on others.

        Args:
            column: the one to explain.
            on: the columns to explain it by; by default, all the others.
        """
        return ordinary.auxiliary_fit(self._problem, column, on)

    def reduced_form(self, threshold: float = LARGE_INDEX) -> relations.ReducedForm:
        """The dependencies with a condition index of `threshold` or more, as one matrix G."""
        return relations.reduced_form(self._problem, self._table, threshold)

    def zero_enrichment(
        self, proposed: enrichment.Relations, *, method: enrichment.EnrichmentMethod = "lp"
    ) -> enrichment.Enrichment:
        """Test whether some relations could all be exact within the errors.

        Args:
            proposed: each dependent column with its terms: {"x5": {"x4": 2}} is x5 = 2·x4.
            method: "lp" settles it by linear programming. "minimum-norm" tries only the smallest
                change, so it can accept but never reject.
        """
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
        """How much each column contributes to y, and how much it could without seeming to.

        Args:
            centred: centre the columns and y first, as Stewart advises if there is an intercept.
        """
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
        """How far the errors in each column bias and scatter its coefficient, after Stewart."""
        return error_effects(self._problem)

    def derivatives(self, form: str | int | ArrayLike) -> sensitivity.Derivatives:
        """The derivatives of one quantity by every entry of X and y.

        Args:
            form: a column, for its coefficient; or a vector c, for cᵀb.
        """
        return sensitivity.derivatives(self._problem, form)

    def first_order(self, forms: ArrayLike | None = None) -> sensitivity.FirstOrder:
        """The range and standard deviation that the errors give, in a linear approximation.

        Args:
            forms: a matrix with a row c for each quantity cᵀb; by default, the coefficients.
        """
        return sensitivity.first_order(self._problem, forms)

    def bias(self, *, trials: int = 10_000, seed: int = 0) -> sensitivity.Bias:
        """The relative bias that the errors in X give each coefficient, by simulation.

        Args:
            trials: the number of fits to perturbed data, 4 or more.
            seed: that of the random numbers.
        """
        return sensitivity.bias(self._problem, trials, seed)

    def total_least_squares(
        self, X_sizes: PerColumn | None = None, y_sizes: Numbers | None = None
    ) -> orthogonal.OrthogonalFit:
        """The fit that changes X and y least, with one size of error for each column.

        Args:
            X_sizes, y_sizes: given as `radii` and `y_radii` are. A size of 0 means exact. They
                default to the stated errors or, with none, to 1 for all but the intercept.

        Raises:
            InputError: if every size is 0, or there is no such fit.
        """
        return orthogonal.total_least_squares(self._problem, X_sizes, y_sizes)

    def orthogonal_regression(
        self, X_sizes: PerColumn | None = None, y_sizes: Numbers | None = None
    ) -> orthogonal.OrthogonalFit:
        """Like `total_least_squares`, but every entry keeps its own size of error.

        Args:
            X_sizes, y_sizes: as for `total_least_squares`.
        """
        return orthogonal.orthogonal_regression(self._problem, X_sizes, y_sizes)
