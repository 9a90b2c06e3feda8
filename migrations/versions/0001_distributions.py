"""Distributions, critical values, and the file's description of itself."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

TEXT, INTEGER, REAL = sa.Text, sa.Integer, sa.REAL


def create(
    name: str, key: dict[str, Any], *rest: Any, refers: dict[str, str] | None = None
) -> None:
    op.create_table(
        name,
        *(sa.Column(column, kind, nullable=False) for column, kind in key.items()),
        *rest,
        sa.PrimaryKeyConstraint(*key, name=f"pk_{name}"),
        *(
            sa.ForeignKeyConstraint([column], [f"{table}.{column}"], name=f"fk_{name}_{column}")
            for column, table in (refers or {}).items()
        ),
        sqlite_with_rowid=False,
    )


def columns(kind: Any, names: str, nullable: bool = False) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=nullable) for name in names.split()]


def check(name: str, condition: str) -> sa.CheckConstraint:
    return sa.CheckConstraint(condition, name=name)


def create_descriptions() -> None:
    create("stored_fact", {"key": TEXT}, *columns(TEXT, "value"))
    create(
        "stored_description",
        {"view_name": TEXT, "position": INTEGER},
        *columns(TEXT, "column_name", nullable=True),
        *columns(TEXT, "description"),
    )
    create(
        "stored_test",
        {"test": TEXT},
        *columns(TEXT, "title statistic lower_tail upper_tail assumption source stored_range"),
        *columns(INTEGER, "whole smallest largest"),
        *columns(INTEGER, "pooled", nullable=True),
        check("whole_is_a_flag", "whole IN (0, 1)"),
    )
    create(
        "stored_score",
        {"test": TEXT, "pooled_size": INTEGER, "rank": INTEGER},
        *columns(sa.Numeric, "score"),
        check("rank_is_in_the_pool", "rank BETWEEN 1 AND pooled_size"),
        refers={"test": "stored_test"},
    )


def create_numbers() -> None:
    create(
        "stored_law",
        {"law": INTEGER},
        *columns(TEXT, "total"),
        *columns(INTEGER, "span symmetric"),
        check("law_is_possible", "span >= 0 AND symmetric IN (0, 1)"),
    )
    create(
        "stored_design",
        {"test": TEXT, "sizes": TEXT},
        *columns(INTEGER, "m n", nullable=True),
        *columns(INTEGER, "law origin direction scale"),
        *columns(REAL, "mean variance"),
        check("design_is_possible", "direction IN (-1, 1) AND scale >= 1 AND variance >= 0"),
        refers={"test": "stored_test", "law": "stored_law"},
    )
    op.create_index("design_by_n_and_m", "stored_design", ["test", "n", "m"])
    create("stored_side", {"symmetric": INTEGER, "side": INTEGER})
    create(
        "stored_value",
        {"law": INTEGER, "key": INTEGER},
        *columns(TEXT, "count"),
        *columns(INTEGER, "below", nullable=True),
        *columns(REAL, "p_eq p_le p_ge", nullable=True),
        check(
            "value_has_probabilities",
            "below >= 0 OR below IS NULL AND p_eq IS NOT NULL AND p_le IS NOT NULL"
            " AND p_ge IS NOT NULL",
        ),
        check("probabilities_are_possible", "p_eq >= 0 AND p_le <= 1 AND p_ge <= 1"),
        refers={"law": "stored_law"},
    )
    create(
        "stored_alpha",
        {"alpha_id": INTEGER},
        *columns(REAL, "alpha"),
        check("alpha_is_possible", "alpha > 0 AND alpha < 1"),
    )
    create(
        "stored_region",
        {"law": INTEGER, "alpha_id": INTEGER, "tail": INTEGER},
        *columns(INTEGER, "lower upper", nullable=True),
        *columns(TEXT, "count"),
        *columns(REAL, "level"),
        *columns(INTEGER, "nearest_lower nearest_upper", nullable=True),
        *columns(REAL, "nearest_level", nullable=True),
        *columns(INTEGER, "boundary", nullable=True),
        *columns(REAL, "probability", nullable=True),
        check("region_is_possible", "tail IN (-1, 0, 1) AND level BETWEEN 0 AND 1"),
        check("probability_is_possible", "probability BETWEEN 0 AND 1"),
        refers={"law": "stored_law", "alpha_id": "stored_alpha"},
    )


# CROSS JOIN fixes the order of the joins, so that every table is reached through its key.
DESIGN = "d.test AS test, d.m AS m, d.n AS n, d.sizes AS sizes"
DESIGNS = """stored_test t
CROSS JOIN stored_design d ON d.test = t.test
CROSS JOIN stored_law l ON l.law = d.law"""
SIDES = f"{DESIGNS}\nCROSS JOIN stored_side s ON s.symmetric = l.symmetric"
REGIONS = f"""{SIDES}
CROSS JOIN stored_region r ON r.law = d.law
CROSS JOIN stored_alpha a ON a.alpha_id = r.alpha_id"""
FORWARD = "d.direction = s.side"
TAIL = (
    "CASE r.tail * d.direction * s.side WHEN -1 THEN 'lower' WHEN 1 THEN 'upper'"
    " ELSE 'two-sided' END"
)


def scaled(key: str) -> str:
    return f"({key}) / CASE WHEN t.whole THEN 1 ELSE 1.0 * d.scale END"


def value(key: str) -> str:
    return scaled(f"d.origin + d.direction * (s.side * {key} + (s.side < 0) * l.span)")


def either_way(forward: str, backward: str) -> str:
    return f"CASE WHEN {FORWARD} THEN {forward} ELSE {backward} END"


def critical_values(lower: str, upper: str, level: str) -> str:
    return f"""SELECT {DESIGN}, a.alpha AS alpha,
{TAIL} AS tail,
{value(either_way(lower, upper))} AS lower,
{value(either_way(upper, lower))} AS upper,
{level} AS level
FROM {REGIONS}
WHERE s.side = 1 OR r.tail <> 0"""


def randomized_tests() -> str:
    critical, boundary = value("coalesce(r.lower, r.upper)"), value("r.boundary")
    inward = "r.tail * d.direction * s.side"
    return f"""SELECT {DESIGN}, a.alpha AS alpha,
{TAIL} AS tail,
{critical} AS critical_value,
{boundary} AS boundary,
r.probability AS probability,
CASE WHEN t.whole THEN {boundary} + {inward} - {inward} * r.probability
ELSE {critical} + r.probability * ({boundary} - {critical}) END AS interpolated_quantile
FROM {REGIONS}
WHERE r.tail <> 0"""


def distributions() -> str:
    count, total = "CAST(v.count AS INTEGER)", "CAST(l.total AS INTEGER)"
    up_to = f"coalesce(v.p_le, 1.0 * (v.below + {count}) / {total})"
    onward = f"coalesce(v.p_ge, 1.0 * ({total} - v.below) / {total})"
    return f"""SELECT {DESIGN},
{value("v.key")} AS value,
v.count AS count,
coalesce(v.p_eq, 1.0 * {count} / {total}) AS p_eq,
{either_way(up_to, onward)} AS p_le,
{either_way(onward, up_to)} AS p_ge
FROM {SIDES}
CROSS JOIN stored_value v ON v.law = d.law
WHERE s.side = 1 OR 2 * v.key < l.span"""


def views() -> dict[str, str]:
    return {
        "critical_values": critical_values("r.lower", "r.upper", "r.level"),
        "nearest_critical_values": critical_values(
            "coalesce(r.nearest_lower, r.lower)",
            "coalesce(r.nearest_upper, r.upper)",
            "coalesce(r.nearest_level, r.level)",
        ),
        "randomized_tests": randomized_tests(),
        "distributions": distributions(),
        "designs": f"""SELECT {DESIGN}, l.total AS total, d.mean AS mean, d.variance AS variance,
{scaled("d.origin - (d.direction < 0) * l.span")} AS min_value,
{scaled("d.origin + (d.direction > 0) * l.span")} AS max_value
FROM {DESIGNS}""",
        "scores": """SELECT s.test AS test, s.pooled_size AS pooled_size, s.rank AS rank,
s.score * CASE WHEN t.whole THEN 1 ELSE 1.0 END AS score
FROM stored_score s CROSS JOIN stored_test t ON t.test = s.test""",
        "tests": "SELECT test, title, statistic, lower_tail, upper_tail, assumption, source,"
        " stored_range FROM stored_test",
        "dictionary": "SELECT view_name, column_name, position, description"
        " FROM stored_description",
        "about": "SELECT key, value FROM stored_fact",
    }


def upgrade() -> None:
    create_descriptions()
    create_numbers()
    for name, select in views().items():
        op.execute(f"CREATE VIEW {name} AS {select}")
    op.execute("PRAGMA application_id = 1380862804")
    op.execute("PRAGMA user_version = 1")
