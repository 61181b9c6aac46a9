"""Which columns of its table a formula reads, as numbers, times or categories, with which specs."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from hullfit.display.wording import quote, suggest
from hullfit.errors import InputError
from hullfit.language.formulas.expressions import Variable, mentions
from hullfit.language.formulas.factors import Category, Factor, Numeric, expressions_in
from hullfit.language.formulas.terms import Formula, Term, parse_formula
from hullfit.language.parts import Between, Spec
from hullfit.language.specs import DIGITS, EXACT, columns_of, is_exact
from hullfit.regression.data import timing
from hullfit.regression.data.assumptions import (
    check_names,
    columns_read,
    with_brackets,
)
from hullfit.regression.data.observing import TableRequest
from hullfit.regression.weights import Weighting
from hullfit.tables import ReadOptions, Table
from hullfit.tables.options import orders_of
from hullfit.tables.table import Partitions


class ResolvedFormula(NamedTuple):
    """A formula in which each bare name is known to be a number or a category."""

    table: Table
    partitions: Partitions
    request: TableRequest
    terms: list[Term]
    response: Numeric | None
    weighting: Weighting | None
    absorbed: Sequence[tuple[Category, ...]]


def resolve(
    formula: str,
    table: Table,
    specs: Mapping[str, Spec],
    weighting: Weighting | None,
    options: ReadOptions,
    drop_missing: bool,
    clusters: Sequence[str] = (),
) -> ResolvedFormula:
    """The columns are read here, since only their cells tell which of them hold text."""
    parsed = _parsed(formula, table, specs, weighting.helpers if weighting else ())
    written = [f for term in (*parsed.terms, *parsed.absorbed) for f in term]
    written += filter(None, [parsed.response])
    times, default = timing.uses_of_time(written), specs.get("*", DIGITS)
    # A default has no unit of time, so a time is exact unless it is named.
    given = {n: specs.get(n, EXACT if n in times else default) for n in _variables(written)}
    weights, recorded = weighting.column if weighting else None, dict[str, str]()
    if weighting:
        used = [*given, *_categories(written)]
        weighting, recorded = weighting.apart_from(used, {**specs, **given}, table)
    table = with_brackets(table, {n: spec for n, spec in given.items() if n not in times})
    partitions = _partitions(table, written, given, times, [weights, *recorded.values()], clusters)
    clocks = timing.clocks_of(times, given, partitions, orders_of(options))

    terms = [
        tuple(dict.fromkeys(_with_category(factor, partitions.texts) for factor in term))
        for term in parsed.terms
    ]
    factors = factors_of(terms, parsed.response)
    categories = _categories([*factors, *factors_of(parsed.absorbed, None)])
    chosen = {n: timing.in_unit(n, given[n], clocks.get(n)) for n in _variables(factors)}
    for name in categories:
        role = "is a category as well as a number" if name in chosen else "is a category"
        require_exact(name, role, chosen.get(name) or specs.get(name))
    if weights:
        require_exact(weights, "holds the weights", chosen.get(weights) or specs.get(weights))
        chosen[weights] = EXACT
    bare = [name for name in _bare_names(written) if name in categories]
    request = TableRequest(chosen, specs, categories, weights, drop_missing, clocks, bare, recorded)
    absorbed = [n for n in categories if n not in _categories(factors)]
    request = request._replace(absorbed=absorbed, clusters=clusters)
    return ResolvedFormula(
        table, partitions, request, terms, parsed.response, weighting, parsed.absorbed
    )


def factors_of(terms: Iterable[Term], response: Numeric | None) -> list[Factor]:
    return [*filter(None, [response]), *(factor for term in terms for factor in term)]


def _partitions(
    table: Table,
    factors: Sequence[Factor],
    given: Mapping[str, Spec],
    times: Collection[str],
    for_weights: Iterable[str | None],
    clusters: Sequence[str],
) -> Partitions:
    """With every column that the factors, the specs of their variables or the weights read."""
    dates = [column for name in times for column in timing.time_columns(name, given[name])]
    bare = _bare_names(factors)
    read = [c for n in given for c in columns_read(n, given[n]) if c in bare or c not in dates]
    read += filter(None, for_weights)
    # The own column of a variable between two others is only checked for intervals.
    unread = [name for name in given if name in table.names and name not in read + dates]
    groups = [name for spec in given.values() for name in spec.groups]
    return table.partitions(read, [*_categories(factors), *unread, *groups, *clusters], dates)


def _parsed(
    formula: str, table: Table, specs: Mapping[str, Spec], for_weights: Iterable[str]
) -> Formula:
    """In the formula, `.` leaves out the columns that only serve the errors or the weights."""
    known = [*table.names, *(n for n, s in specs.items() if isinstance(s.ranges, Between))]
    check_names(specs, known)
    for_errors = (name for spec in specs.values() for name in columns_of(spec))
    groups = (name for spec in specs.values() for name in spec.groups if name not in specs)
    helpers = {"*", *for_weights, *for_errors, *groups, *table.row_labels}
    parsed = parse_formula(formula, [name for name in known if name not in helpers], known)
    for name in sorted(set(_variables(parsed.removed)) - set(known)):
        raise InputError(
            f"The formula removes {quote(name)}, but there is no such column.{suggest(name, known)}"
        )
    return parsed


def _variables(factors: Iterable[Factor]) -> list[str]:
    return list(dict.fromkeys(name for part in expressions_in(factors) for name in mentions(part)))


def _bare_names(factors: Iterable[Factor]) -> list[str]:
    return _variables(f for f in factors if isinstance(f, Numeric) and f.is_bare)


def _categories(factors: Iterable[Factor]) -> list[str]:
    return list(dict.fromkeys(f.column for f in factors if isinstance(f, Category)))


def _with_category(factor: Factor, texts: Collection[str]) -> Factor:
    """A bare name that holds text is a category."""
    if isinstance(factor, Numeric) and factor.is_bare:
        [column] = factor.columns
        if isinstance(column, Variable) and column.name in texts:
            return Category(factor.name, column.name, lag=column.lag)
    return factor


def require_exact(name: str, role: str, spec: Spec | None) -> None:
    if spec is not None and not is_exact(spec):
        raise InputError(
            f"The column {quote(name)} {role}, so it cannot have the error {quote(spec.text)}. "
            "Mark it as exact, or use a copy of the column."
        )
