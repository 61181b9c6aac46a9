"""Writing files: whole or not at all, and never over an input."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from hullfit.errors import InputError

PathLike = str | os.PathLike[str]


def check_destination(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuses a path that cannot take a file, or that is an input under any name."""
    shown = repr(os.fspath(path))
    if "\0" in os.fspath(path) or not os.path.isdir(os.path.dirname(os.path.realpath(path))):
        raise InputError(f"Cannot write {shown}: its folder does not exist.")
    if not os.fspath(path) or (os.path.exists(path) and not os.path.isfile(path)):
        raise InputError(f"Cannot write {shown}: it is not a regular file. Name a file.")
    if any(_is_same_file(path, source) for source in inputs):
        raise InputError(f"Will not write {shown}: it is an input. Choose another name.")


def _is_same_file(first: PathLike, second: PathLike) -> bool:
    return os.path.exists(first) and os.path.exists(second) and os.path.samefile(first, second)


def write_text(path: PathLike, text: str, inputs: Iterable[PathLike] = ()) -> None:
    """Writes UTF-8 beside the destination, then renames it into place."""
    check_destination(path, inputs)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".hullfit-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("x", encoding="utf-8", errors="backslashreplace", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as fault:
        raise InputError(f"Cannot write {os.fspath(path)!r}: {fault.strerror}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()
