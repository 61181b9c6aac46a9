"""Small problems solved in exact integers, for claims that rounding leaves on the boundary."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import partial
from typing import TypeAlias

import numpy as np

from hullfit.arithmetic.rounding.numbers import Array, Floats, exact
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.methods.inner.witness import Witness, choice_of
from hullfit.sources.absorbed import absorbed_in
from hullfit.sources.matrices import MatrixBlock
from hullfit.sources.protocols import AddsAmounts, Block, RowSource

_Ends: TypeAlias = Array
"""Fractions, (2, width, rows): the bottom and the top of entries that vary independently."""

_MOST_ENTRIES = 20_000
_MOST_DENOMINATOR_BITS = 1 << 13
_MOST_BIT_PRODUCTS = 5 * 10**11
"""With these limits a solve takes about a second at most."""


def true_range(data: RowSource, form: Block) -> tuple[Fraction, Fraction] | None:
    """The least and the greatest cᵀX⁺y, if X is exact and so is c or y. Otherwise None."""
    if not _is_small(data) or data.errors.parts:
        return None
    return _range(list(data.map(_whole_box)), _whole_box(form))


def value_at(
    data: RowSource, frame: Preconditioner, witness: Witness, form: Block, form_choice: Floats
) -> Fraction | None:
    """cᵀX⁺y at the very data that the user gets as this witness, if they give rational rows."""
    if not _is_small(data):
        return None
    found = _range(list(data.map(partial(_witnessed, frame, witness))), _point(form, form_choice))
    return None if found is None else found[0]


def solution_of(Xt: Array, y: Array) -> Array | None:
    """The b with Xb = y in fractions, for a square X. None if it is singular, or too long."""
    try:
        rows = np.array([_integers(row)[0] for row in np.vstack([Xt, y]).T])
        X = rows[:, :-1]
        solution, determinant = _solve(X.T @ X, X.T @ rows[:, -1])
        return exact(solution) / determinant
    except (OverflowError, ZeroDivisionError):
        return None


def _is_small(data: RowSource) -> bool:
    return data.count * len(data.names) <= _MOST_ENTRIES and absorbed_in(data) is None


def _whole_box(block: Block) -> _Ends | None:
    rows = block.rows()
    top = np.ones((rows.width + len(rows.generators), rows.count))
    if isinstance(block, MatrixBlock):
        return np.stack([block.exact_at(choice)[0] for choice in (-top, top)])
    # A computed column need not be extreme where its variables are, so all must be exact.
    return _point(block, top) if isinstance(block, AddsAmounts) and block.is_exact() else None


def _witnessed(frame: Preconditioner, witness: Witness, block: Block) -> _Ends | None:
    return _point(block, choice_of(frame, witness, block))


def _point(block: Block, choice: Floats) -> _Ends | None:
    if isinstance(block, MatrixBlock):
        # Its witnesses prefer floats to the exact ends of the box.
        return np.stack([exact(block.values_at(choice))] * 2)
    box = np.stack(block.exact_at(choice))
    return box if _is_point(box) else None


def _is_point(box: Array) -> bool:
    return np.array_equal(box[0], box[1])


def _range(blocks: list[_Ends | None], form: _Ends | None) -> tuple[Fraction, Fraction] | None:
    """Every X of a fit has full rank. With X fixed, the value is linear in c and in y."""
    boxes = [box for box in blocks if box is not None]
    if form is None or len(boxes) < len(blocks):
        return None
    rows = np.concatenate(boxes, axis=2)
    if form.shape[1] == rows.shape[1]:  # A form with a response is left to the enclosures.
        return None
    if not (_is_point(rows[:, :-1]) and (_is_point(form) or _is_point(rows[:, -1]))):
        return None
    try:
        columns, units = zip(*map(_integers, rows[0, :-1]), strict=True)
        y, y_unit = _integers(rows[:, -1])
        c, c_unit = _integers(form[..., 0] * np.array(units, dtype=object))
    except OverflowError:
        return None
    bits = sum(abs(part).max().bit_length() for part in (*columns, y, c))
    if (rows.shape[2] + 3 * len(columns) ** 3) * bits**2 > _MOST_BIT_PRODUCTS:
        return None

    Xt = np.stack(columns)
    if _is_point(c):
        solution, determinant = _solve(Xt @ Xt.T, c[0])
        terms = y * (solution @ Xt)
    else:
        solution, determinant = _solve(Xt @ Xt.T, Xt @ y[0])
        terms = c * solution
    unit = determinant * y_unit * c_unit
    return Fraction(terms.min(axis=0).sum(), unit), Fraction(terms.max(axis=0).sum(), unit)


def _integers(values: Array) -> tuple[Array, int]:
    """Numerators over the least common denominator. Raises OverflowError if that is too long."""
    unit = 1
    for value in values.flat:
        unit = math.lcm(unit, value.denominator)
        if unit.bit_length() > _MOST_DENOMINATOR_BITS:
            raise OverflowError
    numerator = np.frompyfunc(lambda value: value.numerator * (unit // value.denominator), 1, 1)
    return numerator(values), unit


def _solve(A: Array, right: Array) -> tuple[Array, int]:
    """det(A)·A⁻¹·right and det(A), for a positive definite A. Bareiss's divisions are exact."""
    work, previous = np.column_stack([A, right]), 1
    for k in range(len(A)):
        row = work[k]
        work = (work * row[k] - np.outer(work[:, k], row)) // previous
        work[k], previous = row, row[k]
    return work[:, -1], previous
