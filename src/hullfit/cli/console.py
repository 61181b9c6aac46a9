"""The standard streams, Ctrl-C and exit codes."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum
from typing import Any, TextIO

from hullfit.display.document import Section, as_text
from hullfit.display.terminal import WIDTH, escape
from hullfit.errors import InputError
from hullfit.stages import Stage, current, stage

_QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.2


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
    encoding = stream.encoding or "utf-8"
    if not "±".encode(encoding, "ignore"):
        text = text.replace("±", "+/-")
    with _progress.cleared():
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
        current().note_limit(0)
        _progress.may_stop = False
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, handle)
    _progress.may_stop = True
    try:
        yield stop
    finally:
        _progress.may_stop = False
        signal.signal(signal.SIGINT, signal.default_int_handler)


class _ProgressLine:
    """The line that a long run redraws. It makes way for whatever is printed next."""

    def __init__(self) -> None:
        self._lock, self._is_drawn = threading.Lock(), False
        self.may_stop = False

    def follow(self, command: Stage, finished: threading.Event) -> None:
        """On a thread of its own, so that the seconds go on during one long step."""
        pause = _QUIET_SECONDS
        while not finished.wait(pause):
            pause = _REDRAW_SECONDS
            with self._lock:
                self._is_drawn = True
                _draw(progress_text(command) + " Ctrl-C keeps what is proved." * self.may_stop)

    @contextmanager
    def cleared(self) -> Iterator[None]:
        with self._lock:
            if self._is_drawn:
                self._is_drawn = False
                _draw("")
            yield


_progress = _ProgressLine()


def progress_text(command: Stage) -> str:
    """Such as "12 s: narrowing, 20% of the budget, excess 3%." """
    stages = command.chain()
    titles = [each.title for each in stages if each.title] or ["working"]
    shares = [f"{each.done:.0%}" for each in stages if each.done is not None]
    detail = [each.words for each in stages if each.words][-1:] or shares[:1]
    # The outermost stage says what the work is for, and "bounding" is part of nearly all.
    what = [titles[0]] * (titles[0] not in ("bounding", titles[-1])) + [titles[-1], *detail]
    return f"{time.monotonic() - command.began:.0f} s: {', '.join(what)}."


@contextmanager
def progress_line() -> Iterator[None]:
    """Makes one request of all that happens within, and on a terminal shows how that goes."""
    finished = threading.Event()
    with stage() as command:
        follower = threading.Thread(target=_progress.follow, args=(command, finished), daemon=True)
        if _is_capable(sys.stderr):
            follower.start()
        try:
            yield
        finally:
            finished.set()
            if follower.ident is not None:
                follower.join()
            with _progress.cleared():
                pass


def _draw(text: str) -> None:
    width = WIDTH - 1  # a line that wrapped could not be redrawn
    with suppress(OSError):
        width = (os.get_terminal_size(sys.stderr.fileno()).columns or WIDTH) - 1
    with suppress(OSError):
        print(f"\r{text:{width}.{width}}\r", end="", file=sys.stderr, flush=True)


def as_typed(value: Any) -> Any:
    """Under an ASCII locale, Python leaves the UTF-8 bytes of an argument undecoded."""
    if isinstance(value, list):
        return [as_typed(item) for item in value]
    if isinstance(value, str):
        with suppress(UnicodeError):
            return value.encode("utf-8", "surrogateescape").decode("utf-8")
    return value
