"""Recognising a table file and opening it for reading. Nothing here creates or changes a file.

Python must never open a table file itself: on POSIX, closing any descriptor of a file cancels all
the locks that the process holds on it, those of a user's own connection too. SQLite keeps its
descriptors until the locks are gone.
"""

from __future__ import annotations

import os
import sqlite3
import threading
import weakref
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path, PurePath
from typing import Any, NamedTuple, Self
from urllib.parse import quote

from ranktables.errors import ArgumentError, TableFileError
from ranktables.store.layout import APPLICATION_ID, FORMAT_VERSION, bundled_file


class _Header(NamedTuple):
    version: int
    truncated: bool


def read_only_uri(path: PurePath, *options: str) -> str:
    """`as_uri` would make a network path's server the URI's authority, which SQLite refuses."""
    name = quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file://{'' if name.startswith('/') else '/'}{name}?{'&'.join(['mode=ro', *options])}"


def _peek(path: Path, option: str) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(read_only_uri(path, option), uri=True))


def _read_header(path: Path) -> _Header | None:
    """None for a foreign file. Read as immutable, no database gets files beside it."""
    try:
        with _peek(path, "immutable=1") as connection:
            truncated = False
            try:
                connection.execute("PRAGMA application_id")
            except sqlite3.DatabaseError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_CORRUPT:
                    raise
                # This lets SQLite read a file that has fewer pages than its header says.
                connection.execute("PRAGMA writable_schema = ON")
                truncated = True
            application, version, page_size = (
                connection.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("application_id", "user_version", "page_size")
            )
    except sqlite3.OperationalError as error:
        cause = error if os.access(path, os.R_OK) else "Permission denied"
        raise TableFileError(f"Cannot read {path}: {cause}.") from None
    except sqlite3.DatabaseError:
        return None
    if application != APPLICATION_ID:
        return None
    return _Header(version, truncated or path.stat().st_size % page_size > 0)


def _is_in_wal_mode(path: Path) -> bool:
    """WAL needs locks, so without them SQLite declines such a file before it creates anything."""
    try:
        with _peek(path, "nolock=1") as connection:
            connection.execute("PRAGMA user_version")
    except sqlite3.Error as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_CANTOPEN
    return False


def has_our_header(path: Path) -> bool:
    return _read_header(path) is not None


def format_of(path: Path) -> int:
    """The format of a file that this release can read; any other file is refused."""
    try:
        path.stat()
        if not path.is_file():
            raise TableFileError(f"{path} is not a file.")
        header = _read_header(path)
    except FileNotFoundError:
        way_out = " Build it with: python build_db.py" if path == bundled_file() else ""
        raise TableFileError(f"There is no file at {path}.{way_out}") from None
    except OSError as error:
        raise TableFileError(f"Cannot read {path}: {error.strerror}.") from None
    if header is None or header.version < 1:
        raise TableFileError(f"{path} is not a ranktables file.")
    if header.version > FORMAT_VERSION:
        raise TableFileError(
            f"{path} has format {header.version}, and this ranktables reads up to "
            f"{FORMAT_VERSION}. Install a newer ranktables."
        )
    if header.truncated:
        raise TableFileError(f"{path} is truncated. Copy or build it again.")
    if _is_in_wal_mode(path):
        raise TableFileError(
            f"{path} was switched to WAL mode, where reading creates files. "
            "Run PRAGMA journal_mode=DELETE on it."
        )
    return header.version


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
