"""Results kept on an instance. `cached_property` would make threads queue in Python 3.11."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

T = TypeVar("T")


def remembered(method: Callable[..., T]) -> Callable[..., T]:
    @wraps(method)
    def cached(self: object, *arguments: Any) -> T:
        memory: dict[tuple[Any, ...], T] = vars(self).setdefault("_memory", {})
        key = (method.__name__, *arguments)
        if key not in memory:
            memory[key] = method(self, *arguments)
        return memory[key]

    return cached
