"""The syntax tree of a formula. A factor such as ``log(x)`` is one leaf, which `factors` reads.

The grammar is that of formulaic, and a test holds it to that. Importing formulaic itself would
load pandas and scipy, which takes longer than the whole of a small fit.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from hullfit.display.wording import quote
from hullfit.errors import InputError
from hullfit.language.syntax import DEEPEST_NESTING, TOO_DEEP

_MOST_WAITING = 4 * DEEPEST_NESTING

_LEVELS = ["~", "|", "+ -", "* / in", ":", "** ^"]
_BINDING = {symbol: k for k, level in enumerate(_LEVELS) for symbol in level.split()}
_FROM_THE_RIGHT = ("|", "**", "^")

NodeKind = Literal["name", "value", "code", "operator", "bracket"]
_QUOTED: dict[str, NodeKind] = {"`": "name", "{": "code", "%": "operator"}
_CLOSERS = {"(": ")", "[": "]", "{": "}", "`": "`", "%": "%", '"': '"', "'": "'"}
_WORD = re.compile(r"[\w.]*")
_OPERATORS = re.compile(r"""[^\w.()\[\]{`%"']+""")


class Node(NamedTuple):
    """An operator with its one or two operands, or a leaf."""

    kind: NodeKind
    text: str
    operands: tuple[Node, ...] = ()

    @property
    def operator(self) -> str | None:
        return self.text if self.kind == "operator" else None


def syntax_tree(text: str) -> Node:
    """By the shunting-yard method. An `InputError` holds only the reason."""
    done: list[Node] = []
    waiting: list[tuple[str, int]] = []  # Open brackets, and operators with their operand counts.

    def apply(least_binding: int = 0) -> None:
        while waiting and _BINDING.get(waiting[-1][0], -1) >= least_binding:
            symbol, count = waiting.pop()
            done[-count:] = [Node("operator", symbol, tuple(done[-count:]))]

    last, after_operand = "", False
    for token in _without_empty_brackets(_tokens(text)):
        symbol = token.text
        if token.kind == "operator":
            _check_place(symbol, None if after_operand else last, [each for each, _ in waiting])
            if after_operand:
                apply(_BINDING[symbol] + (symbol in _FROM_THE_RIGHT))
            waiting.append((symbol, 1 + after_operand))
            after_operand = False
        elif token.kind == "bracket" and symbol in ")]":
            if not after_operand and last in _BINDING:
                raise InputError(f"a term is missing after {quote(last)}")
            apply()
            if not waiting or _CLOSERS[waiting.pop()[0]] != symbol:
                raise InputError("its brackets do not match")
        elif after_operand:
            raise InputError(
                f"an operator is missing between {quote(last)} and {quote(symbol)}; put a name "
                "that has spaces in backticks, as in `hold time`"
            )
        elif token.kind == "bracket":
            waiting.append((symbol, 0))
        else:
            done.append(token)
            after_operand = True
        if len(waiting) > _MOST_WAITING:
            raise InputError(TOO_DEEP)
        last = symbol
    if not last:
        raise InputError('it is empty; write it as "y ~ x1 + x2"')
    if not after_operand:
        raise InputError(f"a term is missing after {quote(last)}")
    apply()
    if waiting:
        raise InputError("its brackets do not match")
    return done[0]


def _check_place(symbol: str, after: str | None, waiting: list[str]) -> None:
    """`after` is the bracket or operator before it: "" at the start, and None after an operand."""
    if symbol not in _BINDING:
        raise InputError(
            f"{quote(symbol)} is not an operator; put an unusual name in backticks, and write "
            'the formula as "y ~ x1 + x2"'
        )
    in_brackets = "(" in waiting or "[" in waiting
    if (symbol in "~|" and in_brackets) or (symbol == "~" and "~" in waiting):
        raise InputError(f"{symbol} is out of place")
    is_sign = symbol in "+-" and after in ("", "(", "[", "~", "|")
    if after is not None and not is_sign and (symbol, after) != ("~", ""):
        raise InputError(f"a term is missing before {quote(symbol)}")


def _without_empty_brackets(tokens: Iterable[Node]) -> list[Node]:
    kept: list[Node] = []
    for token in tokens:
        is_pair = kept and kept[-1].kind == token.kind == "bracket"
        if is_pair and _CLOSERS.get(kept[-1].text) == token.text:
            kept.pop()
        else:
            kept.append(token)
    return kept


def _tokens(text: str) -> Iterator[Node]:
    start = 0
    unfilled = None  # An empty quotation gives no token, and lends its kind to the next word.
    while start < len(text):
        first, end = text[start], start + 1
        if first in _QUOTED:
            end = _after_closer(text, start)
            kind, inside = _QUOTED[first], text[start + 1 : end - 1]
            unfilled = None if inside else kind
            if inside:
                yield from _operators(inside) if kind == "operator" else [Node(kind, inside)]
        elif first in ")]" or (first in "([" and unfilled in (None, "operator")):
            yield Node("bracket", first)
        elif first.isspace():
            pass
        elif run := _OPERATORS.match(text, start):
            end, unfilled = run.end(), None
            yield from _operators("".join(run[0].split()))
        else:
            leaf = _leaf(text, start, unfilled)
            end, unfilled = start + len(leaf.text), None
            yield leaf
        start = end


def _leaf(text: str, start: int, unfilled: NodeKind | None) -> Node:
    """A number, a string or a name. Brackets that follow a name at once make a call of it."""
    is_string = text[start] in "\"'"
    word = _WORD.match(text, _after_closer(text, start) if is_string else start)
    assert word is not None
    if word[0] and not is_string and unfilled in ("code", "operator"):
        raise InputError(f"the quotation before {quote(word[0])} is empty")
    end = word.end()
    if not word[0].strip("0123456789.") and (is_string or not unfilled):
        return Node("value", text[start:end])
    while text.startswith(("(", "["), end):
        end = _after_closer(text, end)
    return Node("name" if end == word.end() else "code", text[start:end])


def _operators(run: str) -> Iterator[Node]:
    """Splits a run such as "~-", and reads "+-" as "-"."""
    for symbol in re.findall(r"\Ain\Z|\*\*|[+-]+|.", run):
        yield Node("operator", "+-"[symbol.count("-") % 2] if symbol[0] in "+-" else symbol)


def _after_closer(text: str, start: int) -> int:
    """Where the bracket or the quotation that opens at `start` has ended."""
    awaited, place = [_CLOSERS[text[start]]], start + 1
    while awaited:
        if place >= len(text):
            raise InputError(f"a closing {awaited[-1]} is missing")
        character = text[place]
        if character == awaited[-1]:
            awaited.pop()
        elif character in "([`" and awaited[-1] in ")]}":
            awaited.append(_CLOSERS[character])
        place += 2 if character == "\\" else 1
    return place
