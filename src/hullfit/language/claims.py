"""Claims such as "x1 - x2 <= 1.5", and printed figures such as "x1 = 1.47", read exactly."""

from __future__ import annotations

import ast
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from hullfit.display.wording import quote
from hullfit.errors import InputError
from hullfit.language.quantities import Affine, Value, as_number, linear_text
from hullfit.language.reading import ExpressionReader, fitted
from hullfit.language.syntax import Relation, literal

MIRRORED: dict[Relation, Relation] = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_RELATIONS: dict[type[ast.cmpop], Relation] = {
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
}


class Inequality(NamedTuple):
    """A quantity, which is called `name`, against a threshold."""

    quantity: Value
    relation: Relation
    threshold: Fraction
    name: str


def parse_claim(text: str, names: Sequence[str]) -> list[Inequality]:
    """The inequalities that must all hold: two for "0 < x < 2"."""
    try:
        reader = ExpressionReader(text, names)
        example = '"x1 > 0" or "1 < x1 < 2". Only `--possible` / `possible` takes ='
        return _inequalities(reader, names, f"<, <=, > or >=, as in {example}")
    except InputError as fault:
        raise InputError(f"Cannot read the claim {quote(text)}: {fault}.") from None


def parse_figure(text: str, names: Sequence[str]) -> list[Inequality]:
    """Likewise, but "x = 2.90" is 2.895 ≤ x ≤ 2.905: a tie may have been rounded either way."""
    try:
        reader = ExpressionReader(text, names)
        match reader.root:
            case ast.Compare(left, [ast.Eq()], [right]):
                return _rounded(reader, left, right)
        return _inequalities(reader, names, '=, <, <=, > or >=, as in "x1 = 1.47" or "x1 > 0"')
    except InputError as fault:
        raise InputError(f"Cannot read the figure {quote(text)}: {fault}.") from None


def _inequalities(reader: ExpressionReader, names: Sequence[str], allowed: str) -> list[Inequality]:
    root = reader.root
    if not isinstance(root, ast.Compare) or any(type(op) not in _RELATIONS for op in root.ops):
        raise InputError(f"it must compare with {allowed}")
    return [
        _inequality(reader, left, _RELATIONS[type(op)], right, names)
        for (left, right), op in zip(
            pairwise([root.left, *root.comparators]), root.ops, strict=True
        )
    ]


def _inequality(
    reader: ExpressionReader,
    left: ast.expr,
    relation: Relation,
    right: ast.expr,
    names: Sequence[str],
) -> Inequality:
    """A linear one is turned so that the first name has a positive weight."""
    first, second = reader.value(left), reader.value(right)
    difference = ast.BinOp(left, ast.Sub(), right)
    if isinstance(first, Affine) and isinstance(second, Affine):
        form = fitted(reader.value(difference))
        assert isinstance(form, Affine)
        if form.leading < 0:
            form, relation = form.times(-1), MIRRORED[relation]
        name = linear_text(form.weights, names)
        return Inequality(replace(form, constant=Fraction(0)), relation, -form.constant, name)
    if (threshold := as_number(second)) is not None:
        return Inequality(fitted(first), relation, threshold, reader.text(left))
    if (threshold := as_number(first)) is not None:
        return Inequality(fitted(second), MIRRORED[relation], threshold, reader.text(right))
    quantity = fitted(reader.value(difference))
    return Inequality(quantity, relation, Fraction(0), reader.text(difference))


def _rounded(reader: ExpressionReader, left: ast.expr, right: ast.expr) -> list[Inequality]:
    for quantity, figure in ((left, right), (right, left)):
        token = reader.tree.leaf(figure.operand if isinstance(figure, ast.UnaryOp) else figure)
        if token is None or token.kind != "number":
            continue
        size, is_negative = literal(token.text), reader.text(figure).startswith("-")
        half = Fraction(10) ** int(Decimal(token.text).as_tuple().exponent) / 2
        # Only what is below zero prints as -0.00, but some programs drop that sign.
        lo, hi = (
            (-size - half, min(half - size, Fraction(0)))
            if is_negative
            else (size - half, size + half)
        )
        value, name = fitted(reader.value(quantity)), reader.text(quantity)
        return [Inequality(value, ">=", lo, name), Inequality(value, "<=", hi, name)]
    raise InputError('= means "rounds to", so one side must be a printed number, as in "x1 = 1.47"')
