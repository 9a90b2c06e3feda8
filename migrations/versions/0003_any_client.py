"""Views that other engines can parse and text can filter, and p-values found by key.

The SQL here is what SQLite 3.8.4 and DuckDB both read, and read alike:

- CROSS JOIN fixes SQLite's order of joins, so that every table is reached through its key. DuckDB
  takes it only without ON.
- No truth value is used as a number, and there is no min or max of two values.
- Casts say BIGINT and DOUBLE: DuckDB's INTEGER and REAL have 32 bits, and its 1.0 is a decimal.
- A computed column that is always real is cast, so that SQLite compares it with text as a number.
  One that holds a statistic is not: it mixes integers and reals, and a cast would change one kind.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def required(kind: Any, names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names.split()]


def create(name: str, key: str, *parts: Any, refers: tuple[str, str] | None = None) -> None:
    constraints: list[sa.Constraint] = [sa.PrimaryKeyConstraint(*key.split(), name=f"pk_{name}")]
    if refers:
        table, column = refers
        constraints.append(
            sa.ForeignKeyConstraint([column], [f"{table}.{column}"], name=f"fk_{name}_{column}")
        )
    op.create_table(name, *parts, *constraints, sqlite_with_rowid=False)


def create_tables() -> None:
    create("stored_integer", "value", *required(sa.Integer, "value"))
    create(
        "stored_whole_test",
        "test",
        *required(sa.Text, "test"),
        *required(sa.Integer, "upper_only"),
        sa.CheckConstraint("upper_only IN (0, 1)", name="upper_only_is_a_flag"),
        refers=("stored_test", "test"),
    )
    create(
        "stored_gap",
        "law key",
        *required(sa.Integer, "law key"),
        sa.Column("below", sa.Integer),
        *(sa.Column(name, sa.REAL) for name in ("p_le", "p_ge")),
        sa.CheckConstraint(
            "below > 0 OR below IS NULL AND p_le IS NOT NULL AND p_ge IS NOT NULL",
            name="gap_has_probabilities",
        ),
        sa.CheckConstraint("p_le BETWEEN 0 AND 1 AND p_ge BETWEEN 0 AND 1", name="gap_is_possible"),
        refers=("stored_law", "law"),
    )
    create(
        "stored_corner",
        "test group_count equal",
        *required(sa.Text, "test"),
        *required(sa.Integer, "group_count equal largest"),
        sa.CheckConstraint(
            "group_count >= 2 AND equal IN (0, 1) AND largest >= 1", name="corner_is_possible"
        ),
        refers=("stored_test", "test"),
    )


DESIGN = "d.test AS test, d.m AS m, d.n AS n, d.sizes AS sizes"
DESIGNS = "stored_test t CROSS JOIN stored_design d CROSS JOIN stored_law l"
OF_DESIGN = "d.test = t.test AND l.law = d.law"
SIDES = f"{DESIGNS} CROSS JOIN stored_side s"
OF_SIDE = f"{OF_DESIGN} AND s.symmetric = l.symmetric"
REGIONS = f"""{SIDES}
CROSS JOIN stored_region r CROSS JOIN stored_alpha a
WHERE {OF_SIDE} AND r.law = d.law AND a.alpha_id = r.alpha_id"""
OUTWARD = "r.tail * d.direction * s.side"
TAIL = f"CASE {OUTWARD} WHEN -1 THEN 'lower' WHEN 1 THEN 'upper' ELSE 'two-sided' END"


def double(number: str) -> str:
    return f"CAST({number} AS DOUBLE)"


def choice(condition: str, chosen: str, otherwise: str) -> str:
    return f"CASE WHEN {condition} THEN {chosen} ELSE {otherwise} END"


def scaled(key: str) -> str:
    return f"({key}) / {choice('t.whole = 1', '1', double('d.scale'))}"


def value(key: str) -> str:
    return scaled(
        f"d.origin + d.direction * (s.side * {key} + {choice('s.side < 0', 'l.span', '0')})"
    )


def either_way(forward: str, backward: str) -> str:
    return choice("d.direction = s.side", forward, backward)


def probabilities(total: str) -> tuple[str, str, str]:
    """P(=), P(<=) and P(>=) at row v. Its `below` is NULL where the counts may not fit a cast."""
    count, total = "CAST(v.count AS BIGINT)", f"CAST({total} AS BIGINT)"

    def ratio(stored: str, numerator: str) -> str:
        return choice("v.below IS NULL", stored, f"{double(numerator)} / {total}")

    return (
        ratio("v.p_eq", count),
        ratio("v.p_le", f"v.below + {count}"),
        ratio("v.p_ge", f"{total} - v.below"),
    )


LEAST = f"d.origin - {choice('d.direction < 0', 'l.span', '0')}"
GREATEST = f"d.origin + {choice('d.direction > 0', 'l.span', '0')}"


def critical_values(lower: str, upper: str, level: str) -> str:
    return f"""SELECT {DESIGN}, a.alpha AS alpha,
{TAIL} AS tail,
{value(either_way(lower, upper))} AS lower,
{value(either_way(upper, lower))} AS upper,
{level} AS level
FROM {REGIONS} AND (s.side = 1 OR r.tail <> 0)"""


def randomized_tests() -> str:
    critical, boundary = value("coalesce(r.lower, r.upper)"), value("r.boundary")
    quantile = choice(
        "t.whole = 1",
        f"{boundary} + {OUTWARD} - {OUTWARD} * r.probability",
        f"{critical} + r.probability * ({boundary} - {critical})",
    )
    return f"""SELECT {DESIGN}, a.alpha AS alpha,
{TAIL} AS tail,
{critical} AS critical_value,
{boundary} AS boundary,
r.probability AS probability,
{double(quantile)} AS interpolated_quantile
FROM {REGIONS} AND r.tail <> 0"""


def distributions() -> str:
    """The mirrored side leaves out the middle key. A bound on the key is quicker than a filter."""
    equal, up_to, onward = probabilities("l.total")
    return f"""SELECT {DESIGN},
{value("v.key")} AS value,
v.count AS count,
{double(equal)} AS p_eq,
{double(either_way(up_to, onward))} AS p_le,
{double(either_way(onward, up_to))} AS p_ge
FROM {SIDES} CROSS JOIN stored_value v
WHERE {OF_SIDE} AND v.law = d.law
AND v.key < {choice("s.side = 1", "l.span + 1", "(l.span + l.span % 2) / 2")}"""


def p_values() -> str:
    """The value is a column of stored_integer, so that `value = ?` gives the key to look up.

    The lookups are subqueries and not joins, so that counting the rows skips them: Datasette shows
    no page of a view that takes over a second to count.
    """
    key = "d.direction * (i.value - d.origin)"
    mirrored = f"l.symmetric = 1 AND 2 * {key} > l.span"
    _, up_to, onward = probabilities("w.total")

    def looked_up(answer: str) -> str:
        """An attainable key is in stored_value, and any other in stored_gap."""
        return f"""(SELECT {answer} FROM (
SELECT law, key, count, below, p_le, p_ge FROM stored_value UNION ALL
SELECT law, key, CAST(0 AS TEXT), below, p_le, p_ge FROM stored_gap
) v WHERE v.law = w.law AND v.key = w.key)"""

    lower = looked_up(choice("w.forward", up_to, onward))
    upper = looked_up(choice("w.forward", onward, up_to))
    # The tails add up to 1 or more, so at most one is below a half.
    doubled = looked_up(
        f"CASE WHEN {up_to} < 0.5 THEN 2 * {up_to} WHEN {onward} < 0.5 THEN 2 * {onward} ELSE 1 END"
    )
    return f"""SELECT w.test AS test, w.m AS m, w.n AS n, w.sizes AS sizes, w.value AS value,
{double(choice("w.upper_only = 1", "NULL", lower))} AS p_lower,
{double(upper)} AS p_upper,
{double(choice("w.upper_only = 1", "NULL", doubled))} AS p_two_sided
FROM (SELECT {DESIGN}, i.value AS value,
t.upper_only AS upper_only, d.law AS law, l.total AS total,
{choice(mirrored, f"l.span - {key}", key)} AS key,
d.direction = {choice(mirrored, "-1", "1")} AS forward
FROM stored_whole_test t CROSS JOIN stored_design d CROSS JOIN stored_law l
CROSS JOIN stored_integer i
WHERE {OF_DESIGN} AND i.value BETWEEN {LEAST} AND {GREATEST}) w"""


def rewritten_views() -> dict[str, str]:
    return {
        "critical_values": critical_values("r.lower", "r.upper", "r.level"),
        "nearest_critical_values": critical_values(
            "coalesce(r.nearest_lower, r.lower)",
            "coalesce(r.nearest_upper, r.upper)",
            double("coalesce(r.nearest_level, r.level)"),
        ),
        "randomized_tests": randomized_tests(),
        "distributions": distributions(),
        "designs": f"""SELECT {DESIGN}, l.total AS total, d.mean AS mean, d.variance AS variance,
{scaled(LEAST)} AS min_value,
{scaled(GREATEST)} AS max_value
FROM {DESIGNS}
WHERE {OF_DESIGN}""",
        "scores": f"""SELECT s.test AS test, s.pooled_size AS pooled_size, s.rank AS rank,
s.score * {choice("t.whole = 1", "1", double("1"))} AS score
FROM stored_score s CROSS JOIN stored_test t
WHERE t.test = s.test""",
        "power": f"""SELECT {DESIGN}, p.alpha AS alpha, p.delta AS delta, p.power AS power
FROM stored_design d CROSS JOIN stored_power p
WHERE p.test = d.test AND p.m = d.m AND p.n = d.n""",
    }


def upgrade() -> None:
    create_tables()
    for name, select in rewritten_views().items():
        op.execute(f"DROP VIEW {name}")
        op.execute(f"CREATE VIEW {name} AS {select}")
    op.execute(f"CREATE VIEW p_values AS {p_values()}")
    op.execute("PRAGMA user_version = 3")
