"""Laying out text for a terminal of 80 columns, whatever the user's names hold."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Sequence

WIDTH = 80
_GAP = "  "
_ELLIPSIS = "..."
_NARROWEST_LABEL = 16


def escape(text: str) -> str:
    """Spell out every character that could move the cursor, recolour or reorder the line."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def display_width(text: str) -> int:
    """The number of terminal columns that escaped text fills."""
    return len(text) if text.isascii() else sum(map(_character_width, text))


def shorten(text: str, width: int) -> str:
    """Fit escaped text in `width` columns. Both ends stay, since names often differ at the end."""
    if display_width(text) <= width:
        return text
    room = width - len(_ELLIPSIS)
    if room <= 0:
        return _ELLIPSIS[:width]
    head = _prefix(text, (room + 1) // 2)
    tail = _prefix(text[::-1], room - display_width(head))[::-1]
    return head + _ELLIPSIS + tail


def wrap(text: str, *, indent: str = "", hanging: str = "", width: int = WIDTH) -> list[str]:
    """Escape a paragraph and break it into lines. Lines after the first also get `hanging`."""
    room = width - len(indent) - len(hanging)
    lines: list[str] = []
    words = [piece for word in escape(text).split() for piece in _pieces(word, room)]
    for word in words:
        if lines and display_width(lines[-1]) + 1 + display_width(word) <= width:
            lines[-1] += " " + word
        else:
            lines.append(indent + (hanging if lines else "") + word)
    return lines


def table(header: Sequence[str], rows: Sequence[Sequence[str]], *, width: int = WIDTH) -> list[str]:
    """Escape the cells and align them: labels on the left, every other column on the right.

    Labels and headings are shortened to fit, but values never are. Columns that do not fit
    continue in a further panel below, which repeats the labels.
    """
    labels, *columns = ([escape(cell) for cell in c] for c in zip(header, *rows, strict=True))
    for column in columns:
        column[0] = shorten(column[0], max([_NARROWEST_LABEL, *map(display_width, column[1:])]))
    sizes = [len(_GAP) + max(map(display_width, column)) for column in columns]
    label_size = min(max(map(display_width, labels)), max(width - sum(sizes), _NARROWEST_LABEL))
    labels = [shorten(label, label_size) for label in labels]

    lines: list[str] = []
    for panel in _panels(sizes, width - label_size):
        if lines:
            lines.append("")
        for i, label in enumerate(labels):
            cells = (_padding(columns[k][i], sizes[k]) + columns[k][i] for k in panel)
            lines.append((label + _padding(label, label_size) + "".join(cells)).rstrip())
    return lines


def _character_width(character: str) -> int:
    if unicodedata.category(character) in ("Mn", "Me"):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def _padding(text: str, width: int) -> str:
    return " " * (width - display_width(text))


def _prefix(text: str, width: int) -> str:
    for end, character in enumerate(text):
        width -= _character_width(character)
        if width < 0:
            return text[:end]
    return text


def _pieces(word: str, width: int) -> Iterator[str]:
    while word:
        piece = _prefix(word, width) or word[0]
        yield piece
        word = word[len(piece) :]


def _panels(sizes: Sequence[int], room: int) -> list[list[int]]:
    panels: list[list[int]] = [[]]
    for k, size in enumerate(sizes):
        if panels[-1] and sum(sizes[i] for i in panels[-1]) + size > room:
            panels.append([])
        panels[-1].append(k)
    return panels
