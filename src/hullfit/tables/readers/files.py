"""The bytes of a path, a stream or standard input, in a form that can be read more than once."""

from __future__ import annotations

import hashlib
import io
import os
import re
import stat
import sys
import tempfile
import weakref
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any

from hullfit.errors import InputError
from hullfit.stages import tracked
from hullfit.storage.paths import expanded
from hullfit.tables import limits
from hullfit.tables.options import spell

_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")
_FOLDERS_SEARCHED = 8
_GZIP = b"\x1f\x8b\x08"


class File:
    """A large regular file is read in place; anything else is copied once, and gzip unpacked.

    Attributes:
        label: what messages call the file.
        was_text: whether it came from a text stream, and is therefore UTF-8 here.
    """

    def __init__(self, given: Any) -> None:
        self.was_text = False
        self._digest: str | None = None
        self._version: tuple[int, int] | None = None
        if isinstance(given, str) and given == "-":
            self.label = "standard input"
            with self._explaining_failures():
                self._copy(self._read(getattr(sys.stdin, "buffer", sys.stdin) or io.BytesIO()))
        elif hasattr(given, "read"):
            name = getattr(given, "name", None)
            self.label = _printable(os.path.basename(name)) if isinstance(name, str) else "the file"
            with self._explaining_failures():
                self._copy(self._read(given))
        else:
            self._open(os.fsdecode(given))
        if self.head(len(_GZIP)) == _GZIP:
            self._unpack()

    def head(self, count: int) -> bytes:
        return self.rewound().read(count)

    def rewound(self) -> IO[bytes]:
        self._check_unchanged()
        self._stream.seek(0)
        return self._stream

    def chunks(self, size: int | None = None) -> Iterator[bytes]:
        size = size or limits.CHUNK_BYTES
        for offset in tracked(range(0, self.size, size), self.size, int):
            with self._explaining_failures():
                self._stream.seek(offset)
                chunk = self._stream.read(size)
            self._check_unchanged()
            yield chunk

    def sha256(self) -> str:
        if self._digest is None:
            digest = hashlib.sha256()
            for chunk in self.chunks():
                digest.update(chunk)
            self._digest = digest.hexdigest()
        return self._digest

    def check_unpacked(self, unpacked: int) -> None:
        if unpacked > max(limits.UNPACKED_BYTES, limits.PACKING_RATIO * self.size):
            raise InputError(
                f"{self.label} unpacks to more than {limits.PACKING_RATIO} times its size, which "
                "is the limit. If it is a real table, save it as plain CSV."
            )

    def _open(self, path: str) -> None:
        self.label = _printable(path)
        if _URL.match(path):
            raise InputError(f"{self.label} is a URL. Download the file, and give its path.")
        if "\n" in path and not os.path.exists(path):
            raise InputError("A string is read as a path. Wrap the text of a table in io.StringIO.")
        with self._explaining_failures():
            _refuse_parquet_folder(expanded(path), self.label)
            stream = open(expanded(path), "rb")  # noqa: SIM115
            status = os.fstat(stream.fileno())
            if stat.S_ISREG(status.st_mode) and status.st_size > limits.SMALL_FILE_BYTES:
                self._hold(stream, status.st_size)
                self._version = status.st_size, status.st_mtime_ns
            else:
                with stream:
                    self._copy(self._read(stream))
        self.label = _printable(os.path.basename(path))

    def _read(self, stream: Any) -> Iterator[bytes]:
        while chunk := stream.read(limits.CHUNK_BYTES):
            self.was_text = isinstance(chunk, str)
            yield chunk.encode("utf-8", "surrogateescape") if self.was_text else chunk

    def _copy(self, chunks: Iterable[bytes]) -> None:
        copy = tempfile.SpooledTemporaryFile(max(limits.SMALL_FILE_BYTES, 1))  # noqa: SIM115
        weakref.finalize(self, copy.close)
        for chunk in chunks:
            copy.write(chunk)
        self._stream: IO[bytes] = copy
        self.size, self._version = copy.tell(), None

    def _hold(self, stream: IO[bytes], size: int) -> None:
        weakref.finalize(self, stream.close)
        self._stream, self.size = stream, size

    def _unpack(self) -> None:
        import gzip

        def unpacked(packed: gzip.GzipFile) -> Iterator[bytes]:
            while chunk := packed.read(limits.CHUNK_BYTES):
                self.check_unpacked(packed.tell())
                yield chunk

        self.sha256()
        with (
            self._explaining_failures(),
            gzip.GzipFile(fileobj=self.rewound(), mode="rb") as packed,
        ):
            self._copy(unpacked(packed))

    def _check_unchanged(self) -> None:
        if self._version is not None:
            status = os.fstat(self._stream.fileno())
            if (status.st_size, status.st_mtime_ns) != self._version:
                raise InputError(f"{self.label} changed while it was in use. Read it again.")

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except UnicodeError as error:
            raise InputError(
                f"Cannot decode {self.label}: {error}. Give its path or open it in binary mode, "
                f"and name the encoding if needed, as in {spell('encoding', 'cp1252')}."
            ) from error
        except (OSError, EOFError, ValueError, zlib.error) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"Cannot read {self.label}: {reason}.") from error


def _refuse_parquet_folder(path: str, label: str) -> None:
    for _, _, names in islice(os.walk(path), _FOLDERS_SEARCHED):
        if any(name.endswith((".parquet", ".parq", ".pq")) for name in names):
            raise InputError(
                f"{label} is a folder of Parquet files. Give one file; or in Python, the frame "
                "that pandas.read_parquet or dask.dataframe.read_parquet reads from the folder."
            )


def _printable(name: str) -> str:
    return name if name.isprintable() else repr(name)
