"""Digests of the ordered rows. A file's bytes differ between SQLite versions; its rows do not."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ranktables.building.contents import LawRows
from ranktables.store.files import TableFile
from ranktables.store.schema import (
    stored_design,
    stored_law,
    stored_region,
    stored_value,
    tables_of_format,
)

Query = Callable[[str, Sequence[object]], list[Any]]

_LAW_TABLES = stored_law, stored_value, stored_region
_NOT_CONTENT = ("content_digest", "counts_digest", "package_version")


def _ordered(table: Any, where: str = "") -> str:
    keys = ", ".join(column.name for column in table.primary_key)
    return f"SELECT * FROM {table.name} {where} ORDER BY {keys}"


def read_law_rows(query: Query, law: int) -> LawRows:
    return LawRows(*(query(_ordered(table, "WHERE law = ?"), (law,)) for table in _LAW_TABLES))


def law_numbers(query: Query) -> list[int]:
    return [law for (law,) in query("SELECT law FROM stored_law ORDER BY law", ())]


def content_digest(query: Query, version: int, law_digests: Iterable[bytes]) -> str:
    """The large tables come in as one digest for each law, so that workers can share the job."""
    digest = hashlib.sha256(b"".join(law_digests))
    for table in tables_of_format(version):
        if table not in _LAW_TABLES:
            rows = [row for row in query(_ordered(table), ()) if row[0] not in _NOT_CONTENT]
            digest.update(repr((table.name, rows)).encode())
    return f"sha256:{digest.hexdigest()}"


def counts_digest(query: Query, law_digests: Iterable[bytes]) -> str:
    """Only what whole numbers decide, so it is the same on every machine."""
    designs = repr(query(_ordered(stored_design), ())).encode()
    return f"sha256:{hashlib.sha256(b''.join([*law_digests, designs])).hexdigest()}"


def file_digests(query: Query, version: int, law_digests: Sequence[bytes]) -> dict[str, str]:
    """The digests that a file of this format records in `about`."""
    found = {"content_digest": content_digest(query, version, law_digests)}
    if version >= 3:
        found["counts_digest"] = counts_digest(query, law_digests)
    return found


def manifest_of(file: TableFile) -> dict[str, str]:
    """For each test, a digest of its values and exact counts alone: the manifest."""
    laws = {}
    for law, *shape in file.query("SELECT law, span, symmetric FROM stored_law"):
        counts = file.query(
            "SELECT key, count FROM stored_value WHERE law = ? ORDER BY key", (law,)
        )
        laws[law] = hashlib.sha256(repr((shape, counts)).encode()).hexdigest()
    digests: dict[str, Any] = {}
    designs = (
        "SELECT test, law, sizes, origin, direction, scale FROM stored_design ORDER BY test, sizes"
    )
    for test, law, *placement in file.query(designs):
        digests.setdefault(test, hashlib.sha256()).update(repr((placement, laws[law])).encode())
    return {test: f"sha256:{digest.hexdigest()}" for test, digest in digests.items()}
