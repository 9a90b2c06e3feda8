"""The file's tables, and its views described. The revisions in migrations/ create them.

A distribution is stored once, shifted to start at 0. Each design that has it says how to get its
own values back: value = (origin + direction * key) / scale. A symmetric one stores its lower half.
The released column `law` numbers the distributions.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy import (
    REAL,
    CheckConstraint,
    Column,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    Numeric,
    Table,
    Text,
)

metadata = MetaData(
    naming_convention={"pk": "pk_%(table_name)s", "fk": "fk_%(table_name)s_%(column_0_name)s"}
)


def _key(name: str, kind: Any = Integer, refers_to: str | None = None) -> Column[Any]:
    references = [ForeignKey(refers_to)] if refers_to else []
    return Column(name, kind, *references, primary_key=True, autoincrement=False)


def _required(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind) for name in names]


def _table(name: str, *parts: Any) -> Table:
    return Table(name, metadata, *parts, sqlite_with_rowid=False)


stored_fact = _table("stored_fact", _key("key", Text), *_required(Text, "value"))

stored_description = _table(
    "stored_description",
    _key("view_name", Text),
    _key("position"),
    *_optional(Text, "column_name"),
    *_required(Text, "description"),
)

stored_test = _table(
    "stored_test",
    _key("test", Text),
    *_required(Text, "title", "statistic", "lower_tail", "upper_tail", "assumption", "source"),
    *_required(Text, "stored_range"),
    *_required(Integer, "whole", "smallest", "largest"),
    *_optional(Integer, "pooled"),
    CheckConstraint("whole IN (0, 1)", name="whole_is_a_flag"),
)

stored_score = _table(
    "stored_score",
    _key("test", Text, "stored_test.test"),
    _key("pooled_size"),
    _key("rank"),
    *_required(Numeric, "score"),
    CheckConstraint("rank BETWEEN 1 AND pooled_size", name="rank_is_in_the_pool"),
)

stored_law = _table(
    "stored_law",
    _key("law"),
    *_required(Text, "total"),
    *_required(Integer, "span", "symmetric"),
    CheckConstraint("span >= 0 AND symmetric IN (0, 1)", name="law_is_possible"),
)

stored_design = _table(
    "stored_design",
    _key("test", Text, "stored_test.test"),
    _key("sizes", Text),
    *_optional(Integer, "m", "n"),
    Column("law", Integer, ForeignKey("stored_law.law"), nullable=False),
    *_required(Integer, "origin", "direction", "scale"),
    *_required(REAL, "mean", "variance"),
    CheckConstraint(
        "direction IN (-1, 1) AND scale >= 1 AND variance >= 0", name="design_is_possible"
    ),
    Index("design_by_n_and_m", "test", "n", "m"),
)

# The views read a distribution as it is (side 1) and, if it is symmetric, mirrored too (side -1).
stored_side = _table("stored_side", _key("symmetric"), _key("side"))

stored_value = _table(
    "stored_value",
    _key("law", Integer, "stored_law.law"),
    _key("key"),
    *_required(Text, "count"),
    *_optional(Integer, "below"),
    *_optional(REAL, "p_eq", "p_le", "p_ge"),
    CheckConstraint(
        "below >= 0 OR below IS NULL AND p_eq IS NOT NULL AND p_le IS NOT NULL"
        " AND p_ge IS NOT NULL",
        name="value_has_probabilities",
    ),
    CheckConstraint("p_eq >= 0 AND p_le <= 1 AND p_ge <= 1", name="probabilities_are_possible"),
)

stored_alpha = _table(
    "stored_alpha",
    _key("alpha_id"),
    *_required(REAL, "alpha"),
    CheckConstraint("alpha > 0 AND alpha < 1", name="alpha_is_possible"),
)

stored_region = _table(
    "stored_region",
    _key("law", Integer, "stored_law.law"),
    _key("alpha_id", Integer, "stored_alpha.alpha_id"),
    _key("tail"),
    *_optional(Integer, "lower", "upper"),
    *_required(Text, "count"),
    *_required(REAL, "level"),
    # These three are NULL where the nearest rule gives the conservative region.
    *_optional(Integer, "nearest_lower", "nearest_upper"),
    *_optional(REAL, "nearest_level"),
    *_optional(Integer, "boundary"),
    *_optional(REAL, "probability"),
    CheckConstraint("tail IN (-1, 0, 1) AND level BETWEEN 0 AND 1", name="region_is_possible"),
    CheckConstraint("probability BETWEEN 0 AND 1", name="probability_is_possible"),
)

stored_power = _table(
    "stored_power",
    _key("test", Text, "stored_test.test"),
    _key("m"),
    _key("n"),
    _key("alpha", REAL),
    _key("delta", REAL),
    *_required(REAL, "power"),
    CheckConstraint("delta > 0 AND power BETWEEN 0 AND 1", name="power_is_possible"),
)

stored_fit = _table(
    "stored_fit",
    _key("test", Text, "stored_test.test"),
    _key("alpha", REAL),
    _key("power_of_n"),
    *_required(REAL, "coefficient"),
    *_required(Integer, "min_n", "max_n"),
    CheckConstraint("min_n <= max_n", name="fit_has_sizes"),
)

# Every value that p_values has a row for. Empty in a file of critical values only.
stored_integer = _table("stored_integer", _key("value"))

stored_whole_test = _table(
    "stored_whole_test",
    _key("test", Text, "stored_test.test"),
    *_required(Integer, "upper_only"),
    CheckConstraint("upper_only IN (0, 1)", name="upper_only_is_a_flag"),
)

# The keys of an integer statistic that stored_value skips, as they cannot be attained.
stored_gap = _table(
    "stored_gap",
    _key("law", Integer, "stored_law.law"),
    _key("key"),
    *_optional(Integer, "below"),
    *_optional(REAL, "p_le", "p_ge"),
    CheckConstraint(
        "below > 0 OR below IS NULL AND p_le IS NOT NULL AND p_ge IS NOT NULL",
        name="gap_has_probabilities",
    ),
    CheckConstraint("p_le BETWEEN 0 AND 1 AND p_ge BETWEEN 0 AND 1", name="gap_is_possible"),
)

# The range of a test whose largest size depends on the number of groups, or of treatments.
stored_corner = _table(
    "stored_corner",
    _key("test", Text, "stored_test.test"),
    _key("group_count"),
    _key("equal"),
    *_required(Integer, "largest"),
    CheckConstraint(
        "group_count >= 2 AND equal IN (0, 1) AND largest >= 1", name="corner_is_possible"
    ),
)

stored_recipe = _table(
    "stored_recipe", _key("name", Text), *_required(Text, "description", "needs", "sql")
)

FIRST_FORMAT = {
    **{table.name: 2 for table in (stored_power, stored_fit)},
    **{table.name: 3 for table in (stored_integer, stored_whole_test, stored_gap, stored_corner)},
    stored_recipe.name: 4,
}


def tables_of_format(version: int) -> list[Table]:
    held = (t for t in metadata.tables.values() if FIRST_FORMAT.get(t.name, 1) <= version)
    return sorted(held, key=lambda table: table.name)


class View(NamedTuple):
    """The file and the manual both get their text from these."""

    description: str
    columns: dict[str, str]
    first_format: int = 1


_TEST = {"test": "The test's id, as in the tests view."}
_DESIGN = _TEST | {
    "m": "The size of x, or the number of treatments in blocks. NULL for a test with one size, "
    "and for k groups.",
    "n": "The size of y, the number of blocks, or the only size. NULL for k groups.",
    "sizes": "All sizes as text, such as 10x12, 4x4x5 or 10.",
}
_ALPHA = {"alpha": "The nominal level."}
_REGION = {
    "tail": "lower, upper, or two-sided (alpha/2 in each tail).",
    "lower": "Reject when the statistic is <= this. NULL where that side cannot reject.",
    "upper": "Reject when the statistic is >= this. NULL where that side cannot reject.",
}

VIEWS = {
    "p_values": View(
        "The p-values of the statistics that are integers: one row for every integer from "
        "the least to the greatest, attainable or not. Empty in a file of critical values only.",
        _DESIGN
        | {
            "value": "An integer value of the statistic.",
            "p_lower": "P(statistic <= value). NULL for a statistic with an upper tail only.",
            "p_upper": "P(statistic >= value).",
            "p_two_sided": "Twice the smaller of the two, at most 1. NULL where p_lower is.",
        },
        first_format=3,
    ),
    "critical_values": View(
        "The largest rejection region whose level is within alpha.",
        _DESIGN
        | _ALPHA
        | _REGION
        | {"level": "The region's true size: never above alpha, and 0 when neither side rejects."},
    ),
    "nearest_critical_values": View(
        "The rejection region whose level is closest to alpha in each tail; a tie goes to the "
        "smaller level.",
        _DESIGN | _ALPHA | _REGION | {"level": "The region's true size, which may exceed alpha."},
    ),
    "randomized_tests": View(
        "One-sided tests of size exactly alpha.",
        _DESIGN
        | _ALPHA
        | {
            "tail": "lower or upper.",
            "critical_value": "Always reject at this value and beyond. NULL if there is none.",
            "boundary": "The next attainable value, where rejection is randomized.",
            "probability": "The probability of rejecting at the boundary.",
            "interpolated_quantile": "For an integer statistic, boundary - 1 + probability "
            "(upper tail: boundary + 1 - probability). Otherwise that fraction of the way from "
            "critical_value to boundary, and NULL without a critical_value.",
        },
    ),
    "distributions": View(
        "The null distribution: one row for each attainable value, in no set order. Empty in a "
        "file of critical values only.",
        _DESIGN
        | {
            "value": "An attainable value of the statistic.",
            "count": "How many equally likely outcomes give it, as decimal text.",
            "p_eq": "P(statistic = value).",
            "p_le": "P(statistic <= value).",
            "p_ge": "P(statistic >= value).",
        },
    ),
    "designs": View(
        "One row for each test and sizes that the file holds.",
        _DESIGN
        | {
            "total": "The number of equally likely outcomes, as decimal text.",
            "mean": "The statistic's null mean.",
            "variance": "The statistic's null variance.",
            "min_value": "The smallest attainable value.",
            "max_value": "The largest attainable value.",
        },
    ),
    "scores": View(
        "The scores of the tests that sum them.",
        _TEST
        | {
            "pooled_size": "N = m + n.",
            "rank": "k, from 1 for the smallest value to N.",
            "score": "What a value of that rank adds to the statistic.",
        },
    ),
    "tests": View(
        "The tests that the file holds.",
        {
            "test": "The test's id.",
            "title": "Its usual name.",
            "statistic": "The statistic's definition. x has m values, y has n, N counts all "
            "values, and k is a rank in the pooled data. Tests on blocks have m treatments and "
            "n blocks.",
            "lower_tail": "What a small value of the statistic suggests.",
            "upper_tail": "What a large value of the statistic suggests.",
            "assumption": "When the stored distributions apply.",
            "source": "Who introduced the test.",
            "stored_range": "The sizes that the file holds.",
        },
    ),
    "dictionary": View(
        "Every view and column, described.",
        {
            "view_name": "The view.",
            "column_name": "The column. NULL on the row that describes the view itself.",
            "position": "The column's place in the view, from 1; 0 for the view itself.",
            "description": "What it holds.",
        },
    ),
    "about": View(
        "Facts about the file.",
        {
            "key": "format_version, package_version, license, contents, ranges, alphas, "
            "content_digest (to detect damage) or counts_digest (to compare builds).",
            "value": "The fact, as text.",
        },
    ),
    "power": View(
        "Exact power of the randomized test against the alternative less, where y has "
        "distribution F^delta. Empty in a file of critical values only.",
        _DESIGN
        | _ALPHA
        | {
            "delta": "The exponent; above 1, y is larger.",
            "power": "The probability of rejecting.",
        },
        first_format=2,
    ),
    "quantile_fits": View(
        "A least-squares formula for the lower interpolated quantile at m = n: the sum of "
        "coefficient * n^power_of_n. Empty unless the file holds those distributions.",
        _TEST
        | _ALPHA
        | {
            "power_of_n": "The exponent, from -2 to 2.",
            "coefficient": "Its coefficient.",
            "min_n": "The smallest n that the formula was fitted to.",
            "max_n": "The largest.",
        },
        first_format=2,
    ),
    "recipes": View(
        "Queries that use this file. Some go from your own rows to exact p-values, ties included.",
        {
            "name": "The recipe's name.",
            "description": "What it gives, and the named parameters or the table that it reads.",
            "needs": "The oldest SQLite that runs it.",
            "sql": "One statement.",
        },
        first_format=4,
    ),
}


class Recipe(NamedTuple):
    name: str
    description: str
    needs: str
    sql: str


def recipes() -> list[Recipe]:
    """Each file in recipes/ starts with its description and the SQLite it needs, as comments."""
    folder, found = Path(__file__).with_name("recipes"), []

    def included(line: re.Match[str]) -> str:
        return (folder / "parts" / f"{line[1]}.sql").read_text("utf-8")

    for path in sorted(folder.glob("*.sql")):
        _, description, needs, sql = re.split(
            r"\A(.*?)-- Needs SQLite (\S+)\.\n", path.read_text("utf-8"), flags=re.S
        )
        found.append(
            Recipe(
                name=path.stem,
                description=" ".join(description.replace("--", "").split()),
                needs=needs,
                sql=re.sub(r"^-- include (\w+)\n", included, sql, flags=re.M).strip(),
            )
        )
    return found
