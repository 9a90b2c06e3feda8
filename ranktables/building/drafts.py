"""A file that is being written: its schema, its rows, and the steps that make it ready to ship."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection, NullPool, create_engine
from sqlalchemy.exc import DBAPIError

from ranktables.building.contents import Row, description_rows
from ranktables.building.digests import file_digests
from ranktables.store import schema
from ranktables.store.layout import migrations_folder
from ranktables.version import __version__


class Draft:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    def migrate(self, version: int) -> None:
        config = Config(attributes={"connection": self.connection})
        config.set_main_option("script_location", str(migrations_folder()).replace("%", "%%"))
        command.upgrade(config, f"{version:04}")

    def insert(self, table: str, rows: Sequence[Row]) -> None:
        """Tuples go straight to the driver: a dictionary for each row would double the time."""
        if rows:
            statement = schema.metadata.tables[table].insert().compile(self.connection)
            self.connection.exec_driver_sql(str(statement), list(rows))

    def insert_all(self, tables: Mapping[str, Sequence[Row]]) -> None:
        for table, rows in tables.items():
            self.insert(table, rows)

    def query(self, sql: str, parameters: Sequence[object] = ()) -> list[Any]:
        return [tuple(row) for row in self.connection.exec_driver_sql(sql, tuple(parameters))]

    def set_facts(self, **facts: str) -> None:
        replace = schema.stored_fact.insert().prefix_with("OR REPLACE")
        self.connection.execute(replace, [{"key": k, "value": v} for k, v in facts.items()])

    def finish(self, version: int, law_digests: Sequence[bytes]) -> None:
        self.connection.execute(schema.stored_description.delete())
        self.insert(schema.stored_description.name, description_rows(version))
        self.set_facts(format_version=str(version), package_version=__version__)
        self.set_facts(**file_digests(self.query, version, law_digests))
        self.connection.exec_driver_sql("ANALYZE")
        self.connection.commit()
        self.connection.exec_driver_sql("VACUUM")


@contextmanager
def drafting(path: Path | str) -> Iterator[Draft]:
    """No journal: a draft that fails is thrown away, and readers get the default DELETE mode."""
    engine = create_engine("sqlite://", creator=lambda: sqlite3.connect(path), poolclass=NullPool)
    try:
        with engine.connect() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = OFF")
            connection.exec_driver_sql("PRAGMA synchronous = OFF")
            yield Draft(connection)
    except DBAPIError as error:
        raise OSError(str(error.orig)) from None
