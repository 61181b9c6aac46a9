"""The standard streams, Ctrl-C and exit codes."""

from __future__ import annotations

import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum
from typing import TextIO

from hullfit.errors import InputError
from hullfit.report.terminal import escape

_QUIET_SECONDS = 0.5
_REDRAW_SECONDS = 0.1
_PROGRESS_WIDTH = 79


class Exit(IntEnum):
    DONE = 0
    NOT_PROVED = 1
    BAD_INPUT = 2
    NO_ENCLOSURE = 3
    INTERRUPTED = 130
    CLOSED_PIPE = 141


def show(text: str) -> None:
    """Prints a result."""
    try:
        _write(sys.stdout, text)
    except BrokenPipeError:
        raise
    except OSError as fault:
        silence_output()
        raise InputError(f"Cannot write the results: {fault.strerror}.") from None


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


@contextmanager
def progress_line() -> Iterator[Callable[[int, int, float], None] | None]:
    """A callback that keeps one line up to date in long runs, or None off a terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield None
        return
    due, is_drawn = time.monotonic() + _QUIET_SECONDS, False

    def draw(text: str) -> None:
        print(f"\r{text:{_PROGRESS_WIDTH}}\r", end="", file=sys.stderr, flush=True)

    def update(done: int, total: int, excess: float) -> None:
        nonlocal due, is_drawn
        if time.monotonic() >= due:
            due, is_drawn = time.monotonic() + _REDRAW_SECONDS, True
            reached = f", excess {excess * 100:.2g}%" if math.isfinite(excess) else ""
            spent = min(done / max(total, 1), 1)
            draw(f"Narrowing: {spent:.0%} of the budget{reached}. Ctrl-C keeps what is proved.")

    try:
        yield update
    finally:
        if is_drawn:
            draw("")
