"""What a long call is doing, and since when: for a line of progress, and for time limits.

Stages nest. The outermost is the *request*, and every time limit within it runs from its start.
Nothing is printed here, so a stage that nobody watches costs next to nothing.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, TypeVar, cast

T = TypeVar("T")
M = TypeVar("M", bound=Callable[..., Any])


@dataclass
class Stage:
    """Another thread may read it at any time.

    Attributes:
        began: when the request did, by `time.monotonic`.
        cut_short: the titles of the request's stages that a limit or an interrupt has ended.
        limits: the time limits that the request has met so far, in seconds.
        stops: the events that it has met so far, any of which ends it.
        done: the share of the work, where that is known.
        words: what to say in place of that share.
        inner: the stage that is running within this one.
    """

    title: str
    began: float = field(default_factory=time.monotonic)
    cut_short: list[str] = field(default_factory=list)
    limits: set[float] = field(default_factory=set)
    stops: list[Any] = field(default_factory=list)
    done: float | None = None
    words: str = ""
    inner: Stage | None = None

    def note_cut(self) -> None:
        if self.title and self.title not in self.cut_short:
            self.cut_short.append(self.title)

    def note_limit(self, seconds: Any, stop: Any = None) -> None:
        """Either may be None, or a faulty one that is yet to be refused."""
        with suppress(TypeError, ValueError, OverflowError):
            self.limits.add(float(seconds))
        if hasattr(stop, "is_set") and stop not in self.stops:
            self.stops.append(stop)

    def seconds_left(self) -> float:
        if any(stop.is_set() for stop in self.stops):
            return 0
        return self.began + min(self.limits, default=math.inf) - time.monotonic()

    def chain(self) -> list[Stage]:
        """This stage and those within it."""
        inner = self.inner
        return [self] if inner is None else [self, *inner.chain()]


_current: ContextVar[Stage | None] = ContextVar("stage", default=None)


@contextmanager
def stage(title: str = "") -> Iterator[Stage]:
    """For a `with`, or as a decorator, but never around a `yield`. It may have no title."""
    outer = current()
    outer.inner = new = Stage(title, outer.began, outer.cut_short, outer.limits, outer.stops)
    token = _current.set(new)
    try:
        yield new
    finally:
        _current.reset(token)
        outer.inner = None


@contextmanager
def limited(seconds: Any, stop: Any = None) -> Iterator[None]:
    """A stage that knows its limits, so that no compiling begins which they have no room for."""
    with stage() as new:
        new.note_limit(seconds, stop)
        yield


def request(method: M) -> M:
    """Makes a method one request, under its object's `_limits` from the very start."""

    @wraps(method)
    def within_limit(self: Any, *arguments: Any, **options: Any) -> Any:
        with limited(*self._limits):
            return method(self, *arguments, **options)

    return cast(M, within_limit)


def current() -> Stage:
    """Outside any stage, one that nobody watches."""
    return _current.get() or Stage("")


def tracked(items: Iterable[T], total: int, place: Callable[[T], int] | None = None) -> Iterator[T]:
    """The items, while the stage shows how far along they are. No loop within overrules that.

    An item's place in the `total` is its number, unless it has another `place`.
    """
    own = current()
    if own.done is not None:
        yield from items
        return
    try:
        own.done = 0.0
        for number, item in enumerate(items):
            own.done = (place(item) if place else number) / max(total, 1)
            yield item
    finally:
        own.done = None
