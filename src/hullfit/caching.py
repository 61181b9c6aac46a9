"""Results kept on an instance, without the lock that makes threads queue in Python 3.11."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any, TypeVar

T = TypeVar("T")

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property:
        """As in Python 3.12. Threads that race compute the same value twice."""

        def __init__(self, method: Callable[[Any], Any]) -> None:
            self.func, self.__doc__ = method, method.__doc__

        def __get__(self, instance: object, owner: type | None = None) -> Any:
            if instance is None:
                return self
            return vars(instance).setdefault(self.func.__name__, self.func(instance))


__all__ = ["cached_property", "remembered"]


def remembered(method: Callable[..., T]) -> Callable[..., T]:
    """Keeps the result of a method for each of its arguments."""

    @wraps(method)
    def cached(self: object, *arguments: Any) -> T:
        memory: dict[tuple[Any, ...], T] = vars(self).setdefault("_memory", {})
        key = (method.__name__, *arguments)
        if key not in memory:
            memory[key] = method(self, *arguments)
        return memory[key]

    return cached
