"""What a sweep is to do, checked before any of it is done."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Integral
from typing import Any, TypeAlias

from hullfit.arithmetic.intervals.matrix import IntervalMatrix, MatrixLike
from hullfit.arithmetic.rounding.number_types import exact_number
from hullfit.checking import as_list
from hullfit.errors import InputError
from hullfit.methods.arguments import check_shapes
from hullfit.methods.bounds import Bounds
from hullfit.methods.settings import METHODS, Method, Settings
from hullfit.regression.regression import Regression
from hullfit.sources.protocols import RowSource

OwnBounds: TypeAlias = MatrixLike | tuple[MatrixLike, MatrixLike] | Bounds | None
OwnMethod: TypeAlias = Callable[[IntervalMatrix, IntervalMatrix], OwnBounds]
AnyMethod: TypeAlias = Method | OwnMethod
Methods: TypeAlias = AnyMethod | Iterable[AnyMethod] | Mapping[str, AnyMethod]
Scale: TypeAlias = float | str | Fraction | Decimal

_SCALES = (0.125, 0.25, 0.5, 1, 2, 4)
_METHODS = ("normal", "gay", "fast", "auto")
_WIDEST_SCALE = Fraction(10**100)
_FEWEST_TRIALS, _MOST_TRIALS = 4, 10_000
_SIMULATED_ENTRIES = 5_000_000


@dataclass(frozen=True)
class SweepPlan:
    """`scales` rise, and `methods` are keyed by the labels of their rows."""

    source: RowSource
    scales: tuple[Fraction, ...]
    methods: dict[str, AnyMethod]
    trials: int
    seed: int
    tol: float
    budget: int | None
    regression: Regression | None

    @classmethod
    def checked(
        cls,
        problem: Regression | RowSource,
        scales: object,
        methods: object,
        trials: int | None,
        seed: int,
        tol: float,
        budget: int | None,
    ) -> SweepPlan:
        regression = problem if isinstance(problem, Regression) else None
        source = _formula_source(problem) if isinstance(problem, Regression) else problem
        Settings(tol=tol, budget=budget)
        if trials is None:
            affordable = _SIMULATED_ENTRIES // (source.count * len(source.names))
            trials = min(max(affordable, _FEWEST_TRIALS), _MOST_TRIALS)
        if not isinstance(trials, Integral) or (trials and trials < _FEWEST_TRIALS):
            raise InputError(
                f"trials is {trials!r}; give a whole number of {_FEWEST_TRIALS} or more, "
                "or 0 to leave out the bias"
            )
        if not isinstance(seed, Integral) or seed < 0:
            raise InputError(f"seed is {seed!r}; give a whole number of 0 or more")
        scales = _scales(_SCALES if scales is None else scales)
        methods = _labelled(_METHODS if methods is None else methods)
        return cls(source, scales, methods, int(trials), int(seed), tol, budget, regression)

    @property
    def inputs(self) -> list[str]:
        """The files that no output may replace."""
        return sorted(self.regression.inputs) if self.regression else []

    @property
    def names(self) -> list[str]:
        """Those of the coefficients."""
        return list(self.source.names[:-1])


def _formula_source(regression: Regression) -> RowSource:
    """The rows of a formula that has something to sweep."""
    source = regression.source
    regression.require_response()
    if regression.absorbed:
        raise InputError(
            "The laboratory compares methods on plain matrices, so it cannot absorb categories. "
            "Write them as terms, as in y ~ x + C(firm)."
        )
    check_shapes((source.count, len(regression.names)), (source.count,))
    if all(measurement.is_exact for measurement in source.data.measurements.values()):
        raise InputError("Every variable is exact, so there is no error to scale. State one.")
    return source


def _scales(given: Any) -> tuple[Fraction, ...]:
    values = as_list(given)
    if not values:
        raise InputError("scales is empty; give multiples of the errors, such as 0.5, 1 and 2")
    return tuple(sorted(set(map(_scale, values))))


def _scale(value: Any) -> Fraction:
    try:
        scale = exact_number(value)
    except InputError as fault:
        raise InputError(f"a scale {fault}") from None
    if not 1 / _WIDEST_SCALE <= scale <= _WIDEST_SCALE:
        raise InputError(f"a scale is {value}; give positive multiples, from 1e-100 to 1e100")
    return Fraction(scale)


def _labelled(given: Any) -> dict[str, AnyMethod]:
    if isinstance(given, Mapping):
        pairs = [(str(label), method) for label, method in given.items()]
    else:
        pairs = [(_label(method), method) for method in as_list(given)]
    if not pairs:
        raise InputError(f"methods is empty; give functions, or some of {', '.join(METHODS)}")
    labelled: dict[str, AnyMethod] = {}
    for label, method in pairs:
        if not (method in METHODS if isinstance(method, str) else callable(method)):
            raise InputError(f"there is no method {method!r}; choose from {', '.join(METHODS)}")
        if labelled.setdefault(label, method) != method:
            raise InputError(
                f"two methods are named {label!r}; give a dict from labels to the methods"
            )
    return labelled


def _label(method: Any) -> str:
    return method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)
