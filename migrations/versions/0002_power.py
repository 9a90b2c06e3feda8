"""Power under Lehmann alternatives, and fitted formulas for U's quantiles."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "stored_power",
        sa.Column("test", sa.Text, nullable=False),
        *(sa.Column(name, sa.Integer, nullable=False) for name in ("m", "n")),
        *(sa.Column(name, sa.REAL, nullable=False) for name in ("alpha", "delta", "power")),
        sa.PrimaryKeyConstraint("test", "m", "n", "alpha", "delta", name="pk_stored_power"),
        sa.ForeignKeyConstraint(["test"], ["stored_test.test"], name="fk_stored_power_test"),
        sa.CheckConstraint("delta > 0 AND power BETWEEN 0 AND 1", name="power_is_possible"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "stored_fit",
        sa.Column("test", sa.Text, nullable=False),
        sa.Column("alpha", sa.REAL, nullable=False),
        sa.Column("power_of_n", sa.Integer, nullable=False),
        sa.Column("coefficient", sa.REAL, nullable=False),
        *(sa.Column(name, sa.Integer, nullable=False) for name in ("min_n", "max_n")),
        sa.PrimaryKeyConstraint("test", "alpha", "power_of_n", name="pk_stored_fit"),
        sa.ForeignKeyConstraint(["test"], ["stored_test.test"], name="fk_stored_fit_test"),
        sa.CheckConstraint("min_n <= max_n", name="fit_has_sizes"),
        sqlite_with_rowid=False,
    )
    op.execute(
        """CREATE VIEW power AS SELECT d.test AS test, d.m AS m, d.n AS n, d.sizes AS sizes,
p.alpha AS alpha, p.delta AS delta, p.power AS power
FROM stored_design d
CROSS JOIN stored_power p ON p.test = d.test AND p.m = d.m AND p.n = d.n"""
    )
    op.execute(
        "CREATE VIEW quantile_fits AS"
        " SELECT test, alpha, power_of_n, coefficient, min_n, max_n FROM stored_fit"
    )
    op.execute("PRAGMA user_version = 2")
