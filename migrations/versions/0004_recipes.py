"""The queries that use the file, kept in it as text."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "stored_recipe",
        *(sa.Column(n, sa.Text, nullable=False) for n in ("name", "description", "needs", "sql")),
        sa.PrimaryKeyConstraint("name", name="pk_stored_recipe"),
        sqlite_with_rowid=False,
    )
    op.execute("CREATE VIEW recipes AS SELECT name, description, needs, sql FROM stored_recipe")
    op.execute("PRAGMA user_version = 4")
