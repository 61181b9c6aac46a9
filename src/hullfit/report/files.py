"""Writing files: whole or not at all, and never over an input."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hullfit.errors import InputError
from hullfit.storage.paths import (
    PathLike,
    expanded,
    is_binary,
    is_part_of,
    is_path,
    resolved,
)


def check_destination(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuses a path that cannot take a file, or that is an input under any name."""
    if not is_path(path):
        raise InputError(f"Cannot write to a {type(path).__name__}. Give the path of a file.")
    name, target = os.fsdecode(path), resolved(path)
    if "\0" in name or not os.path.isdir(os.path.dirname(target)):
        raise InputError(f"Cannot write {name!r}: its folder does not exist.")
    exists = os.path.exists(expanded(path))
    if not os.path.basename(name) or path in ("-", b"-") or (exists and not os.path.isfile(target)):
        raise InputError(f"Cannot write {name!r}: it is not a regular file. Name a file.")
    if any(is_part_of(path, source) for source in inputs):
        raise InputError(f"Will not write {name!r}: it is an input. Choose another name.")
    if exists and not os.access(target, os.W_OK):
        raise InputError(f"Cannot write {name!r}: it is read-only. Choose another name.")
    # Only trying shows whether the folder takes a file, and a name of this length.
    with _draft(path), suppress(FileNotFoundError):
        os.stat(target)


def write_text(path: PathLike, text: str, inputs: Iterable[PathLike] = ()) -> None:
    """Writes UTF-8 beside the destination, then renames it into place."""
    check_destination(path, inputs)
    target = resolved(path)
    if is_binary(target):  # A frame or a memory map does not tell which file it came from.
        raise InputError(
            f"Will not write {os.fsdecode(path)!r}: it holds binary data, and may be an input. "
            "Choose another name."
        )
    with _draft(path) as draft:
        with draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            if os.path.exists(target):
                shutil.copymode(target, draft)
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)


@contextmanager
def _draft(path: PathLike) -> Iterator[Path]:
    """A new empty file in the destination's folder. It is removed unless it was renamed."""
    draft = Path(resolved(path)).with_name(f".hullfit-{secrets.token_hex(8)}.tmp")
    try:
        draft.touch(exist_ok=False)
        yield draft
    except OSError as fault:
        raise InputError(f"Cannot write {os.fsdecode(path)!r}: {fault.strerror}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()
