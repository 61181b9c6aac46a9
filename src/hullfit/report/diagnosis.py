"""A diagnosis as a document and as JSON, with estimates kept apart from proofs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hullfit.arithmetic.rounding.decimals import rounded_decimal
from hullfit.diagnostics.diagnosis import Diagnosis
from hullfit.diagnostics.relations import Dependency
from hullfit.display.document import Items, Section, TextTable
from hullfit.errors import InputError
from hullfit.report.strict_json import bound

ProvedVif = tuple[ArrayLike, ArrayLike]
_PROVED_DIGITS = 6
_INDICES_SHOWN = 8
_VIF_DEFINITIONS = {
    "centred": "VIF is centred; kappa is of the columns as given.",
    "uncentred": "VIF is uncentred (kappa squared), since there is no constant column.",
}


def diagnosis_sections(d: Diagnosis, proved_vif: ProvedVif | None = None) -> list[Section]:
    """The findings and their tables. `proved_vif` is a pair of arrays (lo, hi)."""
    n, p = d.shape
    title = f"Diagnosis of {n} x {p} data: floating-point estimates, not proved"
    sections = [
        Section(title, [Items(d.summary().split("\n"))]),
        _collinearity(d),
        _proportions(d),
        _dependencies(d),
        _fit(d),
        _errors(d),
        None if proved_vif is None else _proved(d, proved_vif),
    ]
    return [section for section in sections if section]


def diagnosis_json(d: Diagnosis, proved_vif: ProvedVif | None = None) -> dict[str, Any]:
    """The same as a document for `strict_json.dumps`."""
    columns = {
        "vif": d.vif,
        "kappa": d.kappa,
        "centred_kappa": d.centred_kappa,
        "multiple_correlation": d.multiple_correlations,
        "collinear": np.isinf(d.kappa),
    }
    document: dict[str, Any] = {
        "format": 1,
        "proved": False,
        "summary": d.summary(),
        "rows": d.shape[0],
        "rank": d.rank,
        "intercept": d.intercept,
        "vif_definition": d.vif_definition,
        "columns": _records(d, columns),
        "condition_number": d.condition_number,
        "condition_indices": d.condition_indices,
        "proportions": d.proportions,
        "dependencies": [_dependency_json(dependency) for dependency in d.dependencies],
        "unaffected": d.unaffected,
        "fit": _fit_json(d) if d.has_response else None,
        "error_effects": _errors_json(d) if d.error_effects.epsilon.any() else None,
    }
    if proved_vif is not None:
        ends = [
            {"name": name, "lo": bound(lo, up=False), "hi": bound(hi, up=True)}
            for name, lo, hi in _proved_rows(d, proved_vif)
        ]
        document["proved_vif"] = {"proved": True, "columns": ends}
    return document


def _collinearity(d: Diagnosis) -> Section:
    columns = {"VIF": d.vif, "kappa": d.kappa, "multiple R": d.multiple_correlations.round(5)}
    note = f"{_VIF_DEFINITIONS[d.vif_definition]} The rank is {d.rank} of {d.shape[1]}."
    return Section("Collinearity (estimates)", [_by_column(d, columns), note])


def _proportions(d: Diagnosis) -> Section:
    indices, proportions = d.condition_indices[-_INDICES_SHOWN:], d.proportions[-_INDICES_SHOWN:]
    header = ["condition index", *(_number(index, 3) for index in indices)]
    rows = [
        [name, *(f"{share:.3f}" for share in shares)]
        for name, shares in zip(d.names, proportions.T, strict=True)
    ]
    note = f"These are the {len(indices)} largest of {len(d.names)} condition indices."
    return Section(
        "Variance proportions (estimates, columns scaled to length 1)",
        [TextTable(header, rows), note if len(indices) < len(d.names) else ""],
    )


def _dependencies(d: Diagnosis) -> Section | None:
    relations = [f"{dependency} ({_strength(dependency)})" for dependency in d.dependencies]
    return Section("Dependencies (estimates)", [Items(relations)]) if relations else None


def _strength(dependency: Dependency) -> str:
    if dependency.exact:
        return "exact"
    return (
        f"condition index {_number(dependency.condition_index, 3)}; leaves "
        f"{100 * (1 - dependency.share):.2g}% of the sum of squares"
        f"{'; harmful' if dependency.harmful else ''}"
    )


def _fit(d: Diagnosis) -> Section | None:
    if not d.has_response:
        return None
    fit, importance = d.fit, d.importance(centred=d.vif_definition == "centred")
    columns = {
        "coefficient": fit.coef,
        "std. error": fit.standard_errors,
        "importance": importance.importance,
        "IMP": importance.imp,
    }
    note = (
        f"sigma = {_number(fit.sigma)} on {fit.degrees_of_freedom} degrees of freedom; "
        f"R^2 = {_number(fit.r_squared, 6)}. R^2, importance and IMP are {d.vif_definition}."
    )
    return Section("Least-squares fit (estimates)", [_by_column(d, columns), note])


def _errors(d: Diagnosis) -> Section | None:
    effects = d.error_effects
    if not effects.epsilon.any():
        return None
    columns = {
        "epsilon": effects.epsilon,
        "tau": effects.tau,
        "RE_bias": effects.re_bias,
        "RE_lin": effects.re_lin,
    }
    note = (
        f"rho_S = {_number(d.rho_s, 3)}; worst-case tau = {_number(effects.worst_tau, 3)}; "
        f"rank within the errors {d.rank_within_errors} of {d.shape[1]}."
    )
    return Section("Effects of the stated errors (estimates)", [_by_column(d, columns), note])


def _proved(d: Diagnosis, proved_vif: ProvedVif) -> Section:
    rows = [
        [
            name,
            rounded_decimal(lo, _PROVED_DIGITS, up=False),
            rounded_decimal(hi, _PROVED_DIGITS, up=True),
        ]
        for name, lo, hi in _proved_rows(d, proved_vif)
    ]
    title = "Proved bounds on each VIF, for all data within the stated errors"
    return Section(title, [TextTable(["", "at least", "at most"], rows)])


def _proved_rows(d: Diagnosis, proved_vif: ProvedVif) -> Iterator[tuple[str, Any, Any]]:
    """The columns that have bounds. NaN marks one that has none."""
    lo, hi = (np.asarray(end, dtype=object) for end in proved_vif)
    if not lo.shape == hi.shape == (len(d.names),):
        raise InputError(f"proved_vif must be two arrays of {len(d.names)} bounds, one a column")
    return (row for row in zip(d.names, lo, hi, strict=True) if row[1] <= row[2])


def _by_column(d: Diagnosis, columns: Mapping[str, Iterable[float]]) -> TextTable:
    rows = zip(d.names, *columns.values(), strict=True)
    return TextTable(["", *columns], [[name, *map(_number, values)] for name, *values in rows])


def _number(value: float, digits: int = 5) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e7 else f"{value + 0.0:.{digits}g}"


def _dependency_json(dependency: Dependency) -> dict[str, Any]:
    return {
        "column": dependency.column,
        "terms": [{"name": name, "coefficient": coef} for name, coef in dependency.terms],
        "exact": dependency.exact,
        "harmful": dependency.harmful,
        "condition_index": dependency.condition_index,
        "share": dependency.share,
    }


def _fit_json(d: Diagnosis) -> dict[str, Any]:
    fit, importance = d.fit, d.importance(centred=d.vif_definition == "centred")
    columns = {
        "estimate": fit.coef,
        "standard_error": fit.standard_errors,
        "importance": importance.importance,
        "imp": importance.imp,
    }
    return {
        "coefficients": _records(d, columns),
        "sigma": fit.sigma,
        "degrees_of_freedom": fit.degrees_of_freedom,
        "r_squared": fit.r_squared,
    }


def _errors_json(d: Diagnosis) -> dict[str, Any]:
    effects = d.error_effects
    fields = ("epsilon", "tau", "re_bias", "re_lin")
    return {
        "columns": _records(d, {field: getattr(effects, field) for field in fields}),
        "rho_s": d.rho_s,
        "worst_tau": effects.worst_tau,
        "frobenius_tau": effects.frobenius_tau,
        "rank": d.rank_within_errors,
        "rejected": effects.rejected(),
    }


def _records(d: Diagnosis, columns: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    rows = zip(d.names, *columns.values(), strict=True)
    return [dict(zip(["name", *columns], row, strict=True)) for row in rows]
