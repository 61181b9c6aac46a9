"""Checks the `errors`, `groups` and `lags` that users state beside matrices."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np

from hullfit.arithmetic.rounding.numbers import Array
from hullfit.display.wording import quote, suggest
from hullfit.errors import InputError
from hullfit.language.parts import Amount, Brackets, Digits, Signed, Spec, size_of
from hullfit.language.specs import parse_spec
from hullfit.sources.lazy_matrices import LazySource
from hullfit.sources.matrices import MatrixSource
from hullfit.sources.protocols import FormSource, RowSource
from hullfit.sources.tied.lags import check_agreement, from_series
from hullfit.sources.tied.layout import Statement
from hullfit.sources.tied.source import TiedSource

_EXAMPLES = {
    "errors": '{"y": "offset:0.01", 1: "gain:0.05%"}',
    "groups": '{"batch": labels}',
    "lags": '{1: ("y", 1)}',
}


def with_errors(plain: MatrixSource | LazySource, errors: Any, groups: Any, lags: Any) -> RowSource:
    """The rows with what was stated about them. If that is nothing, the rows themselves."""
    names = list(plain.names)
    given = _by_column("errors", errors, names)
    specs = {j: _spec(each, names[j]) for j, each in given.items()}
    steps = {j: _lag(each, names, j) for j, each in _by_column("lags", lags, names).items()}
    behind = from_series(steps, plain)
    for j in sorted(specs.keys() & behind.keys()):
        raise InputError(
            f"{quote(names[j])} is a lag of {quote(names[behind[j][0]])}, whose errors it has; "
            "state them for that column alone"
        )
    # Reading the text of a float would lose its last bits.
    texts = {j: _plain(given[j], spec) for j, spec in specs.items() if spec.parts}
    stated = Statement(names, plain.count, texts, behind)
    stated = _with_groups(stated, specs, _mapping("groups", groups))
    _check_signs(plain, stated, len(names))
    if behind:
        stated = replace(stated, wide=check_agreement(behind, plain))
    return TiedSource(plain, stated) if texts or behind else plain


def sharing_errors(forms: FormSource, fitted: RowSource, groups: Any) -> FormSource:
    """New rows that were measured as those of X were. `groups` is True, or has their labels."""
    if not (isinstance(fitted, TiedSource) and isinstance(forms, MatrixSource)):
        raise InputError("same_instrument needs a fit to which lstsq was given errors")
    stated, codes = fitted.stated, {}
    groups = {} if groups is True else _mapping("groups", groups, "same_instrument")
    _refuse_unused(groups, stated.levels)
    for j, name in enumerate(stated.names[:-1]):
        series, lag = stated.lags.get(j, (j, 0))
        for group in parse_spec(stated.specs.get(series, 0), name).groups:
            if lag:
                raise InputError(
                    f"{quote(name)} is a lag with errors by group, and a new row does not say "
                    "which group that reading is in; use hullfit.fit with lag() in the formula"
                )
            if group not in groups:
                raise InputError(
                    f"{quote(name)} has errors by group; give the new rows' labels, as in "
                    f"same_instrument={{{group!r}: labels}}"
                )
            levels, own = _coded(group, groups[group], [forms.count])
            known = {level: k for k, level in enumerate(stated.levels[group])}
            for level in (level for level in levels if level not in known):
                raise InputError(
                    f"no fitted row has the label {level!r} of {quote(group)}; for a new "
                    "instrument, put its errors into the intervals of C"
                )
            codes[group] = np.array([known[level] for level in levels], np.intp)[own]
    _check_signs(forms, stated, len(stated.names) - 1)
    return TiedSource(forms, replace(stated, codes=codes, are_new_rows=True))


def _check_signs(source: RowSource, stated: Statement, columns: int) -> None:
    """A `signed` part with a number at one end and a percentage at the other needs v ≥ 0."""
    for j, name in enumerate(stated.names[:columns]):
        series = stated.lags.get(j, (j, 0))[0]
        for part in parse_spec(stated.specs[series], name).free if series in stated.specs else ():
            if isinstance(part, Signed) and part.low.is_relative != part.high.is_relative:
                for row in chain.from_iterable(source.map(partial(_first_negative, j))):
                    raise InputError(
                        f"Row {row} of {quote(name)} can be less than 0. Both ends of {part.text} "
                        "then lie on one side: give them in the same unit."
                    )


def _first_negative(column: int, block: Any) -> list[int]:
    box = block.column(column)
    rows = np.flatnonzero(box.low < (0 if box.radius is None else box.radius))
    return [block.start + row for row in rows[:1].tolist()]


def _mapping(kind: str, given: Any, argument: str = "") -> Mapping[Any, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{argument or kind} must be a dict, such as {_EXAMPLES[kind]}")
    return given or {}


def _by_column(kind: str, given: Any, names: Sequence[str]) -> dict[int, Any]:
    found = {}
    for key, value in _mapping(kind, given).items():
        if (j := _column(kind, key, names)) in found:
            raise InputError(f"{kind} has {quote(names[j])} twice; keep one entry")
        found[j] = value
    return found


def _column(kind: str, key: Any, names: Sequence[str]) -> int:
    found = {j for j, name in enumerate(names) if name == str(key)}
    if _is_whole(key) and 0 <= key < len(names) - 1:
        found.add(int(key))
    if len(found) > 1:
        raise InputError(
            f"{key!r} in {kind} could be either of two columns; give X's columns other names"
        )
    if not found:
        raise InputError(
            f"{kind} has {key!r}, which is no column. Give the name of a column of X, its position "
            f'from 0 to {len(names) - 2}, or "y".{suggest(str(key), names)}'
        )
    return found.pop()


def _is_whole(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _spec(given: Any, name: str) -> Spec:
    remedy = "put the radii into the matrix with IntervalMatrix.from_midrad, or use hullfit.fit"
    if not isinstance(given, str) and (isinstance(given, list | tuple) or np.ndim(given)):
        raise InputError(f"The error for {quote(name)} must be one spec; {remedy}")
    spec = parse_spec(given, name)
    for part in spec.parts:
        for size in (part.low, part.high) if isinstance(part, Signed) else (size_of(part),):
            if isinstance(size, Digits | Brackets):
                reason = "needs the cells as they were printed, and a matrix keeps only values"
            elif not isinstance(size, Amount):
                reason = "needs a table"
            elif size.is_time:
                reason = "is a duration, and a matrix has no unit of time"
            else:
                continue
            raise InputError(f"The error for {quote(name)}: {quote(size.text)} {reason}; {remedy}")
    return spec


def _plain(given: Any, spec: Spec) -> str | Fraction:
    first = spec.parts[0]
    return first.value if isinstance(first, Amount) and not isinstance(given, str) else spec.text


def _lag(given: Any, names: Sequence[str], column: int) -> tuple[int, int]:
    is_pair = isinstance(given, tuple | list) and len(given) == 2
    if not (is_pair and _is_whole(given[1]) and given[1] > 0):
        raise InputError(
            f"lags has {given!r} for {quote(names[column])}; give a column and a positive whole "
            f"number of rows, as in {_EXAMPLES['lags']}"
        )
    return _column("lags", given[0], names), int(given[1])


def _with_groups(stated: Statement, specs: Mapping[int, Spec], groups: Any) -> Statement:
    spans: dict[str, int] = {}
    for j, spec in specs.items():
        for group in spec.groups:
            if group not in groups:
                raise InputError(
                    f"The error for {quote(stated.names[j])} has the group {quote(group)}; give "
                    f"a label for each row, as in groups={{{group!r}: labels}}"
                )
            spans[group] = max(spans.get(group, 0), stated.span(j))
    # A part of size zero is no part, but its group was still meant.
    _refuse_unused([g for g in groups if not any(f"@{g}" in s.text for s in specs.values())], spans)
    coded = {g: _coded(g, groups[g], [stated.count, span]) for g, span in spans.items()}
    levels, codes = ({group: each[k] for group, each in coded.items()} for k in (0, 1))
    return replace(stated, levels=levels, codes=codes)  # type: ignore[arg-type]


def _refuse_unused(groups: Collection[Any], used: Collection[str]) -> None:
    for group in (group for group in groups if group not in used):
        raise InputError(
            f"no error is stated for the group {group!r}; write one such as offset:0.01@{group}, "
            "or leave the group out"
        )


def _coded(group: str, given: Any, counts: Sequence[int]) -> tuple[list[Any], Array]:
    """The levels, and each row's. `counts` has the rows, and then any earlier readings."""
    # numpy would make one label of 1 and "1".
    labels = np.asarray(given, object if isinstance(given, list | tuple) else None)
    if labels.shape != (sum(counts),):
        earlier = sum(counts[1:])
        raise InputError(
            f"the labels of {quote(group)} have shape {labels.shape}; give one for each of the "
            f"{counts[0]} rows" + (f", after {earlier} for the earlier readings" if earlier else "")
        )
    try:
        if labels.dtype.kind == "i" and len(labels) and 0 <= labels.min() <= labels.max() < 1 << 22:
            is_used = np.bincount(labels) > 0  # Many times quicker than a sort.
            levels, codes = np.flatnonzero(is_used).tolist(), (is_used.cumsum() - 1)[labels]
        elif labels.dtype.kind in "biuf":
            distinct, codes = np.unique(labels, return_inverse=True)
            levels = distinct.tolist()
        else:
            cells = labels.tolist()
            levels = list(dict.fromkeys(cells))
            position = {level: k for k, level in enumerate(levels)}
            codes = np.fromiter(map(position.__getitem__, cells), np.intp, len(cells))
        is_whole = labels.dtype.kind == "i" or all(x is not None and x == x for x in levels)
    except (TypeError, ValueError):
        is_whole = False
    if not is_whole or np.ma.is_masked(given):
        raise InputError(f"a label of {quote(group)} is missing; give each row a number or a text")
    return levels, codes.astype(np.min_scalar_type(len(levels)))
