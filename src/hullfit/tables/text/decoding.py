"""Turn the bytes of a text file into chunks of whole lines, in UTF-8 and with plain line ends."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Iterator

import numpy as np

from hullfit.errors import InputError
from hullfit.tables import limits
from hullfit.tables.options import spell
from hullfit.tables.readers.files import File

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",  # Before UTF-16, whose mark it starts with.
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_ZERO_BYTES: dict[tuple[bool, ...], str] = {
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
}
_HEAD_BYTES = 4096
_CONTROLS = re.compile(rb"[\x01-\x08\x0e-\x19]")
_DOS_END = b"\x1a"


def find_encoding(file: File, given: str | None) -> str | None:
    """The codec to decode with, or None to take the bytes as they are, to be decoded by cell."""
    if file.was_text:
        return None
    head = file.head(_HEAD_BYTES)
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return None if encoding == "utf-8" else encoding
    if given is not None and codecs.lookup(given).name not in ("utf-16", "utf-32"):
        return given
    # Digits and separators are ASCII, so in a wide encoding their zero bytes show its layout.
    zeros = tuple(4 * head[place::4].count(0) > len(head[place::4]) for place in range(4))
    wide = _ZERO_BYTES.get(zeros, given)
    if wide is None and 50 * len(_CONTROLS.findall(head)) > len(head):
        raise InputError(
            f"{file.label} is not a text table, an xlsx workbook or a Parquet file. Save it as one "
            f"of these, or name its encoding, as in {spell('encoding', 'utf-16')}."
        )
    return wide


def line_chunks(file: File, encoding: str | None, size: int) -> Iterator[bytes]:
    """Chunks that each end with a line feed, and have about this size."""
    chunks = file.chunks(size) if encoding is None else _recoded(file, encoding)
    rest, at_start = b"", True
    for chunk in chunks:
        if b"\n" not in chunk:
            chunk, rest = rest + chunk, b""
        cut = chunk.rfind(b"\n") + 1
        # A carriage return at the very end may be half of a line end.
        cut = max(cut, chunk.rfind(b"\r", cut, -1) + 1)
        text, rest = b"".join([rest, memoryview(chunk)[:cut]]), chunk[cut:]
        if len(rest) > limits.LINE_BYTES:
            raise InputError(
                f"{file.label} has a line of more than {limits.LINE_BYTES:,} bytes, which is the "
                "limit. Each observation must be on a line of its own."
            )
        if text:
            yield _plain_lines(text, at_start)
            at_start = False
    if rest := rest.rstrip(_DOS_END):
        yield _plain_lines(rest + b"\n", at_start)


def without_head(chunks: Iterable[bytes], lines: int) -> Iterator[bytes]:
    for chunk in chunks:
        if lines:
            *skipped, chunk = chunk.split(b"\n", min(lines, len(chunk)))
            lines -= len(skipped)
        if chunk:
            yield chunk


def without_tail(chunks: Iterable[bytes], lines: int) -> Iterator[bytes]:
    """Leave out the last `lines` lines that hold more than separators."""
    held = b""
    for chunk in chunks:
        text = held + chunk
        cut, left = len(text), lines
        while left and cut:
            start = text.rfind(b"\n", 0, cut - 1) + 1
            left -= bool(text[start:cut].strip(b" \t\n,;|"))
            cut = start
        held = text[cut:]
        if cut:
            yield text[:cut]


def _plain_lines(text: bytes, at_start: bool) -> bytes:
    if at_start:
        text = text.removeprefix(codecs.BOM_UTF8)
    if b"\r" not in text:
        return text
    letters = np.frombuffer(text, np.uint8)
    if text.endswith(b"\r") or ((letters[:-1] == ord("\r")) & (letters[1:] != ord("\n"))).any():
        return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return text.replace(b"\r", b"")  # One byte is found many times quicker than two.


def _recoded(file: File, encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for chunk in file.chunks():
            yield decoder.decode(chunk).encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError as error:
        raise InputError(
            f"{file.label} is not valid {encoding}: {getattr(error, 'reason', error)}. Name its "
            f"encoding, as in {spell('encoding', 'cp1252')}, or save it again as UTF-8."
        ) from error
