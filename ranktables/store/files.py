"""Opening a table file for reading. Nothing here creates or changes a file."""

from __future__ import annotations

import os
import sqlite3
import threading
import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from ranktables.errors import ArgumentError, TableFileError
from ranktables.store.headers import format_of, read_only_uri
from ranktables.store.headers import has_our_header as has_our_header
from ranktables.store.layout import bundled_file

PathLike = str | os.PathLike[str]


def checked_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
        raise ArgumentError(f"Expected the path of a file; got {path!r}.")
    return Path(os.path.abspath(os.path.expanduser(path)))


def connect(path: Path) -> sqlite3.Connection:
    """A read-only connection."""
    # The bundled file is only ever replaced whole, so it needs no locks.
    options = ["immutable=1"] if path == bundled_file() else []
    # Each connection is used by one thread, but may be closed from another.
    return sqlite3.connect(read_only_uri(path, *options), uri=True, check_same_thread=False)


def damaged(path: Path, cause: object) -> TableFileError:
    return TableFileError(f"{path} is damaged ({cause}). Copy or build it again.")


class _Handle:
    """Closes a thread's connection when the thread ends."""

    def __init__(self, path: Path) -> None:
        self.connection, self.process = connect(path), os.getpid()
        self.close = weakref.finalize(self, self.connection.close)


_OPEN_FILES: weakref.WeakSet[TableFile] = weakref.WeakSet()


def release(path: Path) -> None:
    """Close every connection of ours to this file, under whatever name it was opened."""
    for file in list(_OPEN_FILES):
        with suppress(OSError):
            if file.path.samefile(path):
                file.close()


class TableFile:
    """A checked file, with one connection for each thread of each process."""

    def __init__(self, path: PathLike) -> None:
        self.path = checked_path(path)
        self.format = format_of(self.path)
        self.token = os.urandom(8).hex()  # tells this file's cached answers from any other's
        self._local = threading.local()
        self._handles: weakref.WeakSet[_Handle] = weakref.WeakSet()
        _OPEN_FILES.add(self)
        self.about = dict(self.query("SELECT key, value FROM about"))
        if "contents" not in self.about:
            raise damaged(self.path, "it does not say what it holds")

    def connection(self) -> sqlite3.Connection:
        handle: _Handle | None = getattr(self._local, "handle", None)
        if handle is None or handle.process != os.getpid():
            format_of(self.path)
            handle = self._local.handle = _Handle(self.path)
            self._handles.add(handle)
        return handle.connection

    def query(
        self, sql: str, parameters: Sequence[object] | Mapping[str, object] = ()
    ) -> list[Any]:
        try:
            return self.connection().execute(sql, parameters).fetchall()
        except (sqlite3.Error, UnicodeDecodeError) as error:
            if "locked" in str(error):
                raise TableFileError(
                    f"{self.path} is locked by a program that writes to it."
                ) from None
            raise damaged(self.path, error) from None

    def close(self) -> None:
        """Release every connection. A later query opens a new one."""
        for handle in list(self._handles):
            handle.close()
        self._local = threading.local()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
