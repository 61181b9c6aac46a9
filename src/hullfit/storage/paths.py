"""The one rule by which a path, to be read or to be written, leads to a file.

A path is a string, bytes or an `os.PathLike`. A leading `~` is a home folder, a relative path
starts at the working folder of the moment, and symbolic links are followed.
"""

from __future__ import annotations

import os
from contextlib import suppress
from typing import TypeAlias, TypeGuard

PathLike: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]


def is_path(given: object) -> TypeGuard[PathLike]:
    return isinstance(given, str | bytes | os.PathLike)


def expanded(path: PathLike) -> str:
    """What to open. The system follows the links, some of which lead to a pipe with no name."""
    text = os.fsdecode(path)
    return text if "\0" in text else os.path.expanduser(text)


def resolved(path: PathLike) -> str:
    """A name for the same file that outlasts a change of folder, of home or of a link."""
    text = expanded(path)
    with suppress(OSError, ValueError):  # The working folder is gone, or this can be no path.
        return os.path.realpath(text)
    return text


def path_of(data: object) -> str | None:
    """The resolved path of the file that a table comes from, if it comes from one."""
    if is_path(data):
        return resolved("/dev/stdin" if data == "-" else data)
    if not callable(getattr(data, "read", None)):
        return None
    # An open file's name may be a number, or relative to a folder that has since been left.
    with suppress(AttributeError, OSError, ValueError):
        link = f"/dev/fd/{data.fileno()}"  # type: ignore[attr-defined]
        if os.path.islink(link):
            return resolved(link)
    name = getattr(data, "name", None)
    return os.path.realpath(os.fsdecode(name)) if is_path(name) else None


def is_same_file(first: PathLike, second: PathLike) -> bool:
    """Whether two names lead to one file, which need not exist yet."""
    with suppress(OSError, ValueError):
        return os.path.samefile(expanded(first), expanded(second))
    return resolved(first) == resolved(second)


def is_binary(path: PathLike) -> bool:
    """Whether a file starts as no text does. Parquet, xlsx, HDF5 and arrays of numbers do."""
    with suppress(OSError), open(expanded(path), "rb") as file:
        head = file.read(4096)
        return not head.startswith((b"\xff\xfe", b"\xfe\xff")) and b"\0" in head
    return False


def is_part_of(path: PathLike, source: PathLike) -> bool:
    """Whether `path` is the file `source`, or a file that stands in the folder `source`."""
    if os.path.isdir(expanded(source)) and os.path.exists(expanded(path)):
        return resolved(path).startswith(os.path.join(resolved(source), ""))
    return is_same_file(path, source)
