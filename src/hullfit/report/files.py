"""Writing files: whole or not at all, and never over an input."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hullfit.errors import InputError

PathLike = str | os.PathLike[str]


def check_destination(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuses a path that cannot take a file, or that is an input under any name."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Cannot write to a {type(path).__name__}. Give the path of a file.")
    shown = repr(os.fspath(path))
    if "\0" in os.fspath(path) or not os.path.isdir(os.path.dirname(os.path.realpath(path))):
        raise InputError(f"Cannot write {shown}: its folder does not exist.")
    is_folder_name = not os.path.basename(path)
    if is_folder_name or path == "-" or (os.path.exists(path) and not os.path.isfile(path)):
        raise InputError(f"Cannot write {shown}: it is not a regular file. Name a file.")
    if any(is_same_file(path, source) for source in inputs):
        raise InputError(f"Will not write {shown}: it is an input. Choose another name.")
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise InputError(f"Cannot write {shown}: it is read-only. Choose another name.")
    # Only trying shows whether the folder takes a file, and a name of this length.
    with _draft(path), suppress(FileNotFoundError):
        os.stat(path)


def is_same_file(first: PathLike, second: PathLike) -> bool:
    """Whether two names lead to one file, which need not exist yet."""
    if os.path.exists(first) and os.path.exists(second):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def write_text(path: PathLike, text: str, inputs: Iterable[PathLike] = ()) -> None:
    """Writes UTF-8 beside the destination, then renames it into place."""
    check_destination(path, inputs)
    target = os.path.realpath(path)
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
    draft = Path(os.path.realpath(path)).with_name(f".hullfit-{secrets.token_hex(8)}.tmp")
    try:
        draft.touch(exist_ok=False)
        yield draft
    except OSError as fault:
        raise InputError(f"Cannot write {os.fspath(path)!r}: {fault.strerror}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()
