"""Runs the revisions on the builder's connection, or on the URL in alembic.ini."""

from alembic import context
from sqlalchemy import Connection, NullPool, create_engine

from ranktables.store.schema import metadata


def migrate(connection: Connection) -> None:
    context.configure(connection=connection, target_metadata=metadata)
    with context.begin_transaction():
        context.run_migrations()


if (given := context.config.attributes.get("connection")) is not None:
    migrate(given)
else:
    url = context.config.get_main_option("sqlalchemy.url", "")
    with create_engine(url, poolclass=NullPool).begin() as opened:
        migrate(opened)
