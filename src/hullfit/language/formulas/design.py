"""The columns of the design matrix, named, ordered and coded as statsmodels does it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

from hullfit.display.wording import quote, suggest
from hullfit.errors import InputError
from hullfit.language.formulas.expressions import ONE, Expression, Indicator, times
from hullfit.language.formulas.factors import Category, Factor, Numeric
from hullfit.language.formulas.terms import MOST_COLUMNS, Term

Levels = Mapping[str, Sequence[str]]
_Coding = dict[Category, bool]
"""For each category of a block of columns, whether it keeps its reference level."""


class DesignColumn(NamedTuple):
    name: str
    expression: Expression


def design_columns(terms: Sequence[Term], levels: Levels) -> list[DesignColumn]:
    """`levels` has the labels of each category's column, in order."""
    columns: list[DesignColumn] = []
    for group in _groups(terms):
        spanned: set[frozenset[Category]] = set()
        for term in group:
            for coding in _codings(term, spanned):
                kept = [f for f in term if isinstance(f, Numeric) or f in coding]
                parts = [_factor_columns(factor, coding, levels) for factor in kept]
                if len(columns) + math.prod(map(len, parts)) > MOST_COLUMNS:
                    name = ":".join(factor.name for factor in term)
                    raise InputError(
                        f"With {quote(name)} the model has more than {MOST_COLUMNS} columns. "
                        "Use fewer terms, or merge levels."
                    )
                columns.extend(_products(parts))
    if not columns:
        raise InputError("The formula gives no columns. Add a term or the intercept.")
    return columns


def _groups(terms: Sequence[Term]) -> list[list[Term]]:
    """Terms with the same numeric factors go together, and those with none go first."""
    groups: dict[frozenset[Factor], list[Term]] = {frozenset(): []}
    for term in terms:
        groups.setdefault(frozenset(f for f in term if isinstance(f, Numeric)), []).append(term)
    return [sorted(group, key=len) for group in groups.values()]


def _codings(term: Term, spanned: set[frozenset[Category]]) -> list[_Coding]:
    """Blocks of columns that span what this term adds to the earlier ones of its group.

    A term spans one piece for each subset of its categories, coded without reference levels.
    Two pieces that differ by one category are that category coded in full.
    """
    categories = [factor for factor in term if isinstance(factor, Category)]
    if 2 ** len(categories) - len(spanned) > MOST_COLUMNS // 4:
        raise InputError("An interaction has too many categories. Combine them into one column.")
    subsets = [
        subset
        for size in range(len(categories) + 1)
        for subset in itertools.combinations(categories, size)
        if frozenset(subset) not in spanned
    ]
    spanned.update(map(frozenset, subsets))
    pieces = [dict.fromkeys(subset, False) for subset in subsets]
    position = 0
    while position < len(pieces):
        short = pieces[position]
        for long in pieces[position + 1 :]:
            if len(long) == len(short) + 1 and short.items() <= long.items():
                long |= dict.fromkeys(long.keys() - short.keys(), True)
                del pieces[position]
                position = 0
                break
        else:
            position += 1
    return pieces


def _factor_columns(factor: Factor, coding: _Coding, levels: Levels) -> list[DesignColumn]:
    if isinstance(factor, Numeric):
        if len(factor.columns) == 1:
            return [DesignColumn(factor.name, factor.columns[0])]
        return [DesignColumn(f"{factor.name}[{k}]", part) for k, part in enumerate(factor.columns)]
    contrasts = _contrasts(factor, tuple(levels[factor.column]), coding[factor])
    return [DesignColumn(f"{factor.name}[{suffix}]", column) for suffix, column in contrasts]


def _contrasts(
    factor: Category, labels: tuple[str, ...], is_full: bool
) -> Iterator[tuple[str, Expression]]:
    """A category's columns, each with the end of its name. In full they span the constant too."""
    name, reference = factor.column, _reference(factor, labels)
    if is_full and factor.contrast != "Treatment":
        yield "mean" if factor.contrast == "Sum" else "H.intercept", ONE
    for position, label in enumerate(labels):
        if is_full and factor.contrast == "Treatment":
            yield label, Indicator(name, label)
        elif label == reference:
            continue
        elif factor.contrast == "Treatment":
            yield f"T.{label}", Indicator(name, label)
        elif factor.contrast == "Sum":
            yield f"S.{label}", Indicator(name, label, against=(reference,))
        else:
            yield f"H.{label}", Indicator(name, label, position, against=labels[:position])


def _reference(factor: Category, labels: Sequence[str]) -> str:
    wanted = factor.reference
    if wanted is None:
        return labels[-1 if factor.contrast == "Sum" else 0]
    if str(wanted) in labels:
        return str(wanted)
    if isinstance(wanted, int) and f"{wanted}.0" in labels:
        return f"{wanted}.0"
    if isinstance(wanted, int) and -len(labels) <= wanted < len(labels):
        return labels[wanted]
    raise InputError(
        f"The reference {quote(wanted)} in {quote(factor.name)} is not a level of "
        f"{quote(factor.column)}.{suggest(str(wanted), labels)}"
    )


def _products(parts: list[list[DesignColumn]]) -> Iterator[DesignColumn]:
    """Every product of one column from each part, the first part varying fastest."""
    for backwards in itertools.product(*reversed(parts)):
        chosen = backwards[::-1]
        name = ":".join(column.name for column in chosen) or "Intercept"
        factors = [column.expression for column in chosen]
        yield DesignColumn(name, reduce(times, factors) if factors else ONE)
