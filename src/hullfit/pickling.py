"""What a pickle holds: the name of a kind, a version, and a small state of plain values.

No pickle names an inner module, so code may move freely. docs/development.md says how to change a
state, and `legacy` opens the pickles that were made before states had versions.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any, ClassVar, Self, TypeAlias

from hullfit.errors import HullfitError

State: TypeAlias = dict[str, Any]
"""Built-in values, fractions, numpy arrays and other `Versioned` objects, with no cycle."""

# A kind keeps its name for good. When its class moves or is renamed, only the right side changes.
_CLASSES: dict[str, str] = {}


class Versioned:
    """Pickled as `_state()`, and rebuilt by `_restored`. List each subclass in `_CLASSES`."""

    _KIND: ClassVar[str]
    _VERSION: ClassVar[int] = 1

    def _state(self) -> State:
        raise NotImplementedError

    @classmethod
    def _restored(cls, state: State, version: int) -> Self:
        """Must go on taking the state of every version that was ever released."""
        raise NotImplementedError

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, (self._KIND, self._VERSION, self._state())

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        """Only an unversioned pickle calls this."""
        import_module("hullfit.legacy").upgrade(self, attributes)


def restore(kind: str, version: int, state: State) -> Versioned:
    """Every pickle calls this function by its name, so it can never move."""
    module, _, name = _CLASSES.get(kind, "").rpartition(".")
    cls: type[Versioned] | None = (
        getattr(import_module(f"hullfit.{module}"), name) if name else None
    )
    if cls is None or version > cls._VERSION:
        raise HullfitError(
            f"This pickle holds version {version} of a {kind}, which a later release of hullfit "
            "wrote. Upgrade hullfit to open it."
        )
    return cls._restored(state, version)
