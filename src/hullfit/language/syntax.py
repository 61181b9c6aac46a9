"""What the parsers of formulas, error specs and claims share. Nothing is ever executed."""

from __future__ import annotations

import ast
from collections.abc import Sequence
from fractions import Fraction
from typing import Literal, NamedTuple, TypeAlias

from hullfit.display.wording import quote
from hullfit.errors import InputError

NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
MOST_DIGITS = 400
LARGEST_EXPONENT = 400
MOST_EXACT_DIGITS = 2000
DEEPEST_NESTING = 100
TOO_DEEP = f"it is nested more than {DEEPEST_NESTING} operations deep"
_LONGEST_TERM = 10**MOST_EXACT_DIGITS


Relation: TypeAlias = Literal["<", "<=", ">", ">="]


class Token(NamedTuple):
    kind: Literal["number", "name", "text", "symbol"]
    text: str


def literal(text: str) -> Fraction:
    """The exact value of text that matches `NUMBER`."""
    _, _, exponent = text.lower().partition("e")
    if len(text) > MOST_DIGITS or abs(int(exponent or 0)) > LARGEST_EXPONENT:
        raise InputError(
            f"the number {quote(text)} is too long; use at most {MOST_DIGITS} digits and an "
            f"exponent of at most {LARGEST_EXPONENT}"
        )
    return Fraction(text)


def moderate(value: Fraction) -> Fraction:
    """The value, unless arithmetic on numbers has made it too long to work with or to print."""
    if max(abs(value.numerator), value.denominator) >= _LONGEST_TERM:
        raise InputError(f"its numbers come to a fraction of more than {MOST_EXACT_DIGITS} digits")
    return value


class TokenTree:
    """Python's syntax tree of some tokens. Python sees only symbols and numbered placeholders.

    So numbers stay decimal text, and a name may be a keyword or hold any character.
    """

    def __init__(self, tokens: Sequence[Token]) -> None:
        self._tokens = tokens
        words = (t.text if t.kind == "symbol" else f"t{k}" for k, t in enumerate(tokens))
        try:
            self.root = ast.parse(" ".join(words), mode="eval").body
        except SyntaxError:
            raise InputError("an operator, an operand or a bracket is missing or extra") from None
        except (RecursionError, MemoryError):
            raise InputError(TOO_DEEP) from None
        level: list[ast.AST] = [self.root]
        for _ in range(DEEPEST_NESTING + 2):
            level = [child for node in level for child in ast.iter_child_nodes(node)]
        if level:
            raise InputError(TOO_DEEP)

    def token(self, placeholder: str) -> Token:
        return self._tokens[int(placeholder[1:])]

    def leaf(self, node: ast.AST) -> Token | None:
        """The token that this node stands for, if it is a single one."""
        return self.token(node.id) if isinstance(node, ast.Name) else None
