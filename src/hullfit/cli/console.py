"""The standard streams, Ctrl-C and exit codes."""

from __future__ import annotations

import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum
from typing import TextIO

from hullfit.display.document import Section, as_text
from hullfit.display.terminal import WIDTH, escape
from hullfit.errors import InputError

_QUIET_SECONDS = 0.5
_REDRAW_SECONDS = 0.1


class Exit(IntEnum):
    DONE = 0
    NOT_PROVED = 1
    BAD_INPUT = 2
    NO_ENCLOSURE = 3
    INTERRUPTED = 130
    CLOSED_PIPE = 141


def show(result: str | Iterable[Section]) -> None:
    """Prints text as it stands, or lays out a document."""
    text = result if isinstance(result, str) else as_text(result, colour=_wants_colour())
    try:
        _write(sys.stdout, text)
    except BrokenPipeError:
        raise
    except OSError as fault:
        silence_output()
        raise InputError(f"Cannot write the results: {fault.strerror}.") from None


def _wants_colour() -> bool:
    # The old Windows console prints escape sequences as they stand.
    is_understood = os.name != "nt" or "WT_SESSION" in os.environ
    return is_understood and _is_capable(sys.stdout) and not os.environ.get("NO_COLOR")


def _is_capable(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"


def note(text: str) -> None:
    """Prints a message, which may quote the user's text."""
    with suppress(OSError):
        _write(sys.stderr, "hullfit: " + "\n".join(map(escape, text.split("\n"))))


def silence_output() -> None:
    """Keeps Python's last flush from failing again on the way out."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    _progress.clear()
    encoding = stream.encoding or "utf-8"
    if not "±".encode(encoding, "ignore"):
        text = text.replace("±", "+/-")
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


@contextmanager
def stop_on_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C sets the event; a second one interrupts as usual."""
    stop = threading.Event()
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield stop
        return

    def handle(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, handle)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


class _ProgressLine:
    """The line that a long run redraws. It makes way for whatever is printed next."""

    def __init__(self) -> None:
        self._due, self._is_drawn = 0.0, False

    def wait(self) -> None:
        self._due = time.monotonic() + _QUIET_SECONDS

    def update(self, done: int, total: int, excess: float) -> None:
        if time.monotonic() >= self._due:
            self._due, self._is_drawn = time.monotonic() + _REDRAW_SECONDS, True
            reached = f", excess {excess * 100:.3g}%" if math.isfinite(excess) else ""
            spent = min(done / max(total, 1), 1)
            _draw(f"Narrowing: {spent:.0%} of the budget{reached}. Ctrl-C keeps what is proved.")

    def clear(self) -> None:
        if self._is_drawn:
            self._is_drawn = False
            _draw("")


_progress = _ProgressLine()


@contextmanager
def progress_line() -> Iterator[Callable[[int, int, float], None] | None]:
    """A callback that keeps one line up to date in long runs, or None off a terminal."""
    _progress.wait()
    try:
        yield _progress.update if _is_capable(sys.stderr) else None
    finally:
        _progress.clear()


def _draw(text: str) -> None:
    width = WIDTH - 1  # a line that wrapped could not be redrawn
    with suppress(OSError):
        width = (os.get_terminal_size(sys.stderr.fileno()).columns or WIDTH) - 1
    with suppress(OSError):
        print(f"\r{text:{width}.{width}}\r", end="", file=sys.stderr, flush=True)
