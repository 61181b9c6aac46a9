"""A document of titled sections, written once and shown as plain text or as HTML.

Every string is plain text, and may come from a user. Each renderer escapes it.
"""

from __future__ import annotations

import html
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

from hullfit.display import terminal

Tone: TypeAlias = Literal["plain", "good", "bad", "unsure"]

_STYLES: dict[Tone, str] = {"plain": "1", "good": "1;32", "bad": "1;31", "unsure": "1;33"}


@dataclass(frozen=True)
class TextTable:
    """The first column holds labels, and the others values."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Items:
    texts: Sequence[str]


Content: TypeAlias = str | Items | TextTable
"""A string is a paragraph. An empty one is left out."""


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Content] = ()
    tone: Tone = "plain"


def as_text(sections: Iterable[Section], *, colour: bool = False) -> str:
    """In 80 columns. With `colour`, titles carry a terminal's escape sequences."""
    parts = []
    for section in sections:
        lines = terminal.wrap(section.title, hanging="    ")
        if colour:
            lines = [f"\x1b[{_STYLES[section.tone]}m{line}\x1b[0m" for line in lines]
        lines += [line for block in section.blocks for line in _lines(block)]
        parts.append("\n".join(lines))
    return "\n\n".join(filter(None, parts))


def as_html(sections: Iterable[Section], *, level: int = 4) -> str:
    """A fragment with no styles of its own. Titles are headings of this level."""
    parts = []
    for section in sections:
        title = section.title and element(f"h{level}", section.title)
        body = "\n".join([title, *map(_markup, filter(None, section.blocks))])
        # The last two classes keep a notebook from typesetting dollar signs as mathematics.
        classes = f"{section.tone} tex2jax_ignore mathjax_ignore"
        parts.append(f'<section class="{classes}">{body}</section>')
    return "\n".join(parts)


def element(tag: str, text: str) -> str:
    return f"<{tag}>{html.escape(terminal.escape(text))}</{tag}>"


class Displayed(ABC):
    """A result that shows itself at the prompt and in a notebook."""

    @abstractmethod
    def _sections(self) -> Sequence[Section]: ...

    def __repr__(self) -> str:
        return as_text(self._sections())

    def _repr_html_(self) -> str:
        return as_html(self._sections())


class Summary(str):
    """A string that the prompt shows without quotes, and a notebook as HTML."""

    _sections: Sequence[Section]

    def __new__(cls, text: str, sections: Sequence[Section] = ()) -> Self:
        summary = super().__new__(cls, text)
        summary._sections = sections
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return as_html(self._sections)


def _lines(block: Content) -> list[str]:
    if isinstance(block, TextTable):
        return terminal.table(block.header, block.rows)
    if isinstance(block, Items):
        wrapped = (terminal.wrap(text, indent="  ", hanging="  ") for text in block.texts)
        return [line for lines in wrapped for line in lines]
    return terminal.wrap(block)


def _markup(block: Content) -> str:
    if isinstance(block, TextTable):
        head = "".join(element("th", cell) for cell in block.header)
        rows = "\n".join(
            f"<tr>{element('th', label)}{''.join(element('td', cell) for cell in cells)}</tr>"
            for label, *cells in block.rows
        )
        table = f"<table><thead><tr>{head}</tr></thead><tbody>\n{rows}</tbody></table>"
        return f'<div class="wide">{table}</div>'
    if isinstance(block, Items):
        return f"<ul>{''.join(element('li', text) for text in block.texts)}</ul>"
    return element("p", block)
