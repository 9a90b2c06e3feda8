"""What a file says it is, asked of SQLite.

Python must never open a table file itself: on POSIX, closing any descriptor of a file cancels all
the locks that the process holds on it, those of a user's own connection too. SQLite keeps its
descriptors until the locks are gone.
"""

import os
import sqlite3
from contextlib import closing
from pathlib import Path, PurePath
from typing import NamedTuple
from urllib.parse import quote

from ranktables.errors import TableFileError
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
