"""Claims such as "x1 - x2 <= 1.5", read into exact linear inequalities."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

from hullfit.display.wording import find_name, quote, suggest
from hullfit.errors import InputError
from hullfit.language.syntax import NUMBER, Token, Tree, literal, moderate

LONGEST_CLAIM = 5000
_NAMES_LISTED = 12

Relation: TypeAlias = Literal["<", "<=", ">", ">="]
_Linear: TypeAlias = dict[int | None, Fraction]
"""The multiplier of each name by its position, and under None the constant."""

_RELATIONS: dict[type[ast.cmpop], Relation] = {
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
}
_SYMBOLS = {"≤": "<=", "≥": ">=", "−": "-", "=": "=="}
_SYMBOL = re.compile(r"[<>=!]=|[-+*/()<>=≤≥−]")
_NUMBER = re.compile(rf"{NUMBER}(?![\w.])")


class Inequality(NamedTuple):
    """Σ weights[k]·(the value of name k), against a threshold."""

    weights: tuple[Fraction, ...]
    relation: Relation
    threshold: Fraction


def parse_claim(text: str, names: Sequence[str]) -> list[Inequality]:
    """The inequalities that must all hold: two for "0 < x < 2"."""
    try:
        if not isinstance(text, str) or len(text) > LONGEST_CLAIM:
            raise InputError(f"it must be text of at most {LONGEST_CLAIM} characters")
        tree = Tree(list(_tokens(text)))
        root = tree.root
        if not isinstance(root, ast.Compare) or any(type(op) not in _RELATIONS for op in root.ops):
            raise InputError('it must compare with <, <=, > or >=, as in "x1 > 0" or "1 < x1 < 2"')
        sides = [_linear(side, tree, names) for side in (root.left, *root.comparators)]
        return [
            _inequality(_added(left, _scaled(right, -1)), _RELATIONS[type(op)], len(names))
            for (left, right), op in zip(pairwise(sides), root.ops, strict=True)
        ]
    except InputError as fault:
        raise InputError(f"Cannot read the claim {quote(text)}: {fault}.") from None


def linear_text(weights: Sequence[Fraction], names: Sequence[str]) -> str:
    """The left side of an inequality, such as "x1 - 2*x2"."""
    parts = [
        f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight)}*'}{name}"
        for weight, name in zip(weights, names, strict=True)
        if weight
    ]
    return " ".join(parts).removeprefix("+ ")


def _tokens(text: str) -> Iterator[Token]:
    while text := text.lstrip():
        if match := _SYMBOL.match(text):
            yield Token("symbol", _SYMBOLS.get(match[0], match[0]))
        elif match := _NUMBER.match(text):
            yield Token("number", match[0])
        end = match.end() if match else _end_of_name(text)
        if not match:
            yield Token("name", text[:end].rstrip())
        text = text[end:]


def _end_of_name(text: str) -> int:
    """A name runs up to the first operator outside its brackets and backticks."""
    depth, quoted = 0, False
    for position, character in enumerate(text):
        if character == "`":
            quoted = not quoted
        elif quoted:
            continue
        elif character in "([":
            depth += 1
        elif depth:
            depth -= character in ")]"
        elif _SYMBOL.match(text, position):
            return position
    return len(text)


def _position(name: str, names: Sequence[str]) -> int:
    if len(found := find_name(name, names)) == 1:
        return found[0]
    if found:
        raise InputError(f"{quote(name)} names more than one term; rename a column")
    listed = ", ".join(map(quote, names[:_NAMES_LISTED])) + ", ..." * (len(names) > _NAMES_LISTED)
    raise InputError(
        f"the model has no {quote(name)}.{suggest(name, names)} A claim may use {listed}"
    )


def _linear(node: ast.expr, tree: Tree, names: Sequence[str]) -> _Linear:
    if token := tree.leaf(node):
        if token.kind == "number":
            return {None: literal(token.text)}
        return {_position(token.text, names): Fraction(1)}
    if isinstance(node, ast.UnaryOp):
        return _scaled(_linear(node.operand, tree, names), -1 if type(node.op) is ast.USub else 1)
    if isinstance(node, ast.BinOp):
        left, right = _linear(node.left, tree, names), _linear(node.right, tree, names)
        match node.op:
            case ast.Add():
                return _added(left, right)
            case ast.Sub():
                return _added(left, _scaled(right, -1))
            case ast.Mult() if left.keys() == {None}:
                return _scaled(right, left[None])
            case ast.Mult() if right.keys() == {None}:
                return _scaled(left, right[None])
            case ast.Div() if right.keys() == {None}:
                if not right[None]:
                    raise InputError("it divides by zero")
                return _scaled(left, 1 / right[None])
    raise InputError('it must be linear, as in "2 * x1 - x2 <= 1.5"')


def _scaled(form: _Linear, factor: Fraction | int) -> _Linear:
    return {key: moderate(value * factor) for key, value in form.items()}


def _added(left: _Linear, right: _Linear) -> _Linear:
    return left | {key: moderate(left.get(key, 0) + value) for key, value in right.items()}


def _inequality(form: _Linear, relation: Relation, count: int) -> Inequality:
    """form ⋄ 0, turned so that the first name has a positive weight."""
    weights = tuple(form.get(k, Fraction(0)) for k in range(count))
    first = next(filter(None, weights), None)
    if first is None:
        raise InputError("it does not depend on the fit")
    if first < 0:
        mirrored: dict[Relation, Relation] = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
        return _inequality(_scaled(form, -1), mirrored[relation], count)
    return Inequality(weights, relation, -form.get(None, Fraction(0)))
