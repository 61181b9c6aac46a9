"""Lets `typing.get_type_hints` resolve types whose modules are too slow to import at the start."""

from __future__ import annotations

from importlib import import_module
from typing import Any


class OnDemand:
    """Stands for a module that only annotations name, in the `else` of `if TYPE_CHECKING`."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # Tools that inspect a namespace ask for such names.
            raise AttributeError(name)
        return getattr(import_module(self._module), name)
