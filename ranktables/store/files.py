"""Opening a table file for reading. Nothing here creates or changes a file."""

from __future__ import annotations

import os
import sqlite3
import threading
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ranktables.errors import ArgumentError, TableFileError
from ranktables.store.layout import APPLICATION_ID, FORMAT_VERSION, bundled_file

PathLike = str | os.PathLike[str]


def checked_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
        raise ArgumentError(f"Expected the path of a file; got {path!r}.")
    return Path(os.path.abspath(os.path.expanduser(path)))


def _is_ours(header: bytes) -> bool:
    return header.startswith(b"SQLite format 3\0") and header[68:72] == APPLICATION_ID


def has_our_header(path: Path) -> bool:
    with path.open("rb") as file:
        return _is_ours(file.read(100))


def format_of(path: Path) -> int:
    """Read from the header, since SQLite itself would leave files beside a foreign database."""
    try:
        if path.exists() and not path.is_file():
            raise TableFileError(f"{path} is not a file.")
        with path.open("rb") as file:
            header, size = file.read(100), os.fstat(file.fileno()).st_size
    except FileNotFoundError:
        way_out = " Build it with: python build_db.py" if path == bundled_file() else ""
        raise TableFileError(f"There is no file at {path}.{way_out}") from None
    except OSError as error:
        raise TableFileError(f"Cannot read {path}: {error.strerror}.") from None

    def field(start: int, length: int = 4) -> int:
        return int.from_bytes(header[start : start + length], "big")

    version = field(60)
    if not _is_ours(header) or version < 1:
        raise TableFileError(f"{path} is not a ranktables file.")
    if version > FORMAT_VERSION:
        raise TableFileError(
            f"{path} has format {version}, and this ranktables reads up to {FORMAT_VERSION}. "
            "Install a newer ranktables."
        )
    if size < field(28) * field(16, 2):
        raise TableFileError(f"{path} is truncated. Copy or build it again.")
    if field(18, 1) == 2:
        raise TableFileError(
            f"{path} was switched to WAL mode, where reading creates files. "
            "Run PRAGMA journal_mode=DELETE on it."
        )
    return version


def connect(path: Path) -> sqlite3.Connection:
    """A read-only connection."""
    # The bundled file is only ever replaced whole, so it needs no locks.
    options = "mode=ro&immutable=1" if path == bundled_file() else "mode=ro"
    # Each connection is used by one thread, but may be closed from another.
    return sqlite3.connect(f"{path.as_uri()}?{options}", uri=True, check_same_thread=False)


def damaged(path: Path, cause: object) -> TableFileError:
    return TableFileError(f"{path} is damaged ({cause}). Copy or build it again.")


class _Handle:
    """Closes a thread's connection when the thread ends."""

    def __init__(self, path: Path) -> None:
        self.connection, self.process = connect(path), os.getpid()
        self.close = weakref.finalize(self, self.connection.close)


class TableFile:
    """A checked file, with one connection for each thread of each process."""

    def __init__(self, path: PathLike) -> None:
        self.path = checked_path(path)
        self.format = format_of(self.path)
        self.token = os.urandom(8).hex()  # tells this file's cached answers from any other's
        self._local = threading.local()
        self._handles: weakref.WeakSet[_Handle] = weakref.WeakSet()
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

    def query(self, sql: str, parameters: Sequence[object] = ()) -> list[Any]:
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
