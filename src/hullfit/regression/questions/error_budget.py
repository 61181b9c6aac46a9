"""Each error's share of a width, to first order. It guides; nothing here is proved."""

from __future__ import annotations

from fractions import Fraction
from functools import partial
from typing import cast

import numpy as np

from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.arguments import forms_for
from hullfit.methods.collinearity import indices
from hullfit.methods.fit import Fit, chosen_forms, problem_of, require_least_squares, with_dummies
from hullfit.methods.random.fit import ProbableFit
from hullfit.regression.regression import NewRows, Regression
from hullfit.regression.rows.block import FormulaBlock
from hullfit.regression.rows.source import FormulaSource
from hullfit.sources.uses import PartUse


def error_budget(
    fit: Fit, regression: Regression, rows: NewRows | None = None
) -> dict[str, Floats]:
    """For the coefficients, or the forecasts at `rows`. Shares sum to 1, or else all are 0."""
    require_least_squares(fit, "The error budget")
    plain = (isinstance(fit, ProbableFit) and fit.steady) or fit
    problem = problem_of(plain if rows is None else with_dummies(plain, "A forecast"))
    forms = forms_for(rows.source if rows else chosen_forms(fit), problem.source)
    of_data, of_rows = indices.shares(problem, forms)
    source = cast(FormulaSource, problem.source)
    parts = _by_part(source, of_data)
    if isinstance(fit, ProbableFit) and source.layout.random:
        from hullfit.methods.random.shares import random_shares

        shares = random_shares(problem, forms, fit.risk if fit.has_deviation else None)
        parts |= {source.errors.parts[number].name: each for number, each in shares.items()}
    if rows is not None:
        own = _by_part(rows.source, of_rows)
        parts |= {f"{name} (new row)": part for name, part in own.items()}
    total = sum(parts.values(), np.zeros(1))
    return {name: part / np.where(total > 0, total, 1) for name, part in parts.items()}


def _by_part(source: FormulaSource, shares: Floats) -> dict[str, Floats]:
    """Regroups half-widths, given by column and then by generator, by the error at fault.

    What new rows share with the fit is counted with the fit's.
    """
    layout = source.layout
    totals = {use.name: np.zeros(len(shares)) for uses in source.uses.values() for use in uses}
    for column, names in enumerate(layout.variables):
        for name, part in zip(names, _parts(source, column), strict=True):
            owner = max(source.uses[name], key=lambda use: use.fits_a_box)
            if owner.fits_a_box or column not in layout.plain:  # Or else the box is only rounding.
                totals[owner.name] += part * shares[:, column]
    factors = next(iter(source.map(_factors)))
    for k, pair in enumerate(factors):
        for each in pair or (k, k) * (k < len(layout.generators)):
            totals[layout.generators[each].name] += shares[:, len(layout.columns) + k] / 2
    labels = {
        use.name: _label(source, variable, use)
        for variable, uses in source.uses.items()
        for use in uses
        if source.sharing is None or use.number is None
    }
    return {label: totals[name] for name, label in labels.items()}


def _label(source: FormulaSource, variable: str, use: PartUse) -> str:
    """Beside other parts, the free ones are not the variable's whole error."""
    rule = source.data.measurements[variable].rule
    if use.stated is not None or not rule.structured:
        return use.name
    return f"{use.name} ({'+'.join(part.text for part in rule.free) or 'own intervals'})"


def _parts(source: FormulaSource, column: int) -> Floats:
    """A column's box is split in proportion to how far each variable moves it."""
    names = source.layout.variables[column]
    if len(names) < 2:
        return np.ones(len(names))
    by_block = source.map(partial(_swings, column, names))
    sizes = [sum(swings) for swings in zip(*by_block, strict=True)]
    total = sum(sizes)
    return np.array([float(size / total) if total else 1 / len(names) for size in sizes])


def _swings(column: int, names: tuple[str, ...], block: FormulaBlock) -> list[Fraction]:
    """As fractions, since a sum over the rows can overflow."""
    totals = []
    for name in names:
        sizes = np.nan_to_num(abs(block.values.swing(column, name)))
        peak = sizes.max() or 1.0
        totals.append(Fraction((sizes / peak).sum()) * Fraction(peak))
    return totals


def _factors(block: FormulaBlock) -> list[tuple[int, ...]]:
    return [generator.factors for generator in block.rows().generators]
