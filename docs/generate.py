"""Rewrites the generated parts of the manual, or of the pages given as arguments."""

import csv
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import click

import ranktables as rt
from ranktables.cli.main import cli
from ranktables.core.rank_test import CATALOG, EVERY_TEST
from ranktables.lookup.tables import default_file
from ranktables.store import schema
from ranktables.store.schema import VIEWS

DOCS = Path(__file__).resolve().parent
METHODS = ("normal", "edgeworth", "normal_published", "fit", "limit")
COMPARED: dict[str, list[tuple[int, ...]]] = {
    "mann_whitney": [(10, 10), (3, 50)],
    "savage": [(4, 10)],
    "kruskal_wallis": [(5, 5, 5)],
}
LOOKUPS = {
    "critical_values": {"test": "mann_whitney", "sizes": "10x12", "alpha": 0.05},
    "randomized_tests": {"test": "sign", "sizes": "4", "alpha": 0.1},
}
ERRATA = {
    "normal_scores_critical": "Šidák 1973, Tables 2 and 4\n\nTwo levels are equally near α, and "
    "the print takes the larger, against its own rule.",
    "sidak_e_levels": "Šidák 1977, Table 1\n\nEach is rounded the wrong way in the last digit.",
    "mann_whitney_interpolated": "Guraj-Kaczmarek and Tomaszewicz, Tables 4 to 7",
    "savage_standardized": "Savage 1954, Table IIIb",
    "savage_normal_size": "Savage 1954, Table IIIb\N{PRIME}",
    "savage_standard_deviation": "Savage 1954, Table IIIc",
    "savage_power": "Savage 1954, Table IVa",
    "page_critical": "Page 1963, critical values of L\n\nThere are k treatments. These cells come "
    "from a transcription, and each should be the smallest L whose level is within α.",
}


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def tests() -> str:
    """Tests with the same limits share a row."""
    sharing: dict[tuple[str, ...], list[str]] = {}
    for test in EVERY_TEST.values():
        samples = test.statistic.samples
        corners = (
            f"{each.groups}×{each.largest}" + "†" * (each.equal and not samples)
            for each in test.stored.corners
        )
        stored = ", ".join(corners) or test.stored.describe(samples).replace("<=", "≤")
        stored = stored if test.has_table else "none"
        untied, tied = test.reach.describe(samples)
        limits = stored, untied, "the same" if tied == untied else tied
        sharing.setdefault(limits, []).append(f"`{test.id}`")
    rows = ([", ".join(names), *limits] for limits, names in sharing.items())
    return table(["test", "stored", "exact without ties", "with ties"], rows)


def views() -> str:
    """Columns that many views share are described once, and so is a view's repeat of another's."""
    uses = Counter(each for view in VIEWS.values() for each in view.columns.items())
    shared = [each for each, times in uses.items() if times > 1]

    def described(columns: Iterable[tuple[str, str]]) -> str:
        return "\n".join(f"- `{column}`: {text}" for column, text in columns)

    parts = [f"## Shared columns\n\n{described(shared)}"]
    for name, view in VIEWS.items():
        common = ", ".join(f"`{each[0]}`" for each in view.columns.items() if each in shared)
        own = described(each for each in view.columns.items() if each not in shared)
        parts.append(f"## {name}\n\n{view.description}\n\n" + f"- {common}\n" * bool(common) + own)
    return "\n\n".join(parts)


def recipes() -> str:
    rows = ([f"`{each.name}`", each.description, each.needs] for each in schema.recipes())
    return table(["recipe", "gives", "SQLite"], rows)


def lookups() -> str:
    parts, statements = [], {each.name: each.sql for each in schema.recipes()}
    for name, given in LOOKUPS.items():
        sql = statements[name]
        for key, value in given.items():
            sql = sql.replace(f":{key}", repr(value))
        rows = (
            "|".join("" if cell is None else str(cell) for cell in row)
            for row in default_file().query(sql)
        )
        parts.append("\n".join(["```sql", sql, *(f"-- {row}" for row in rows), "```"]))
    return "\n\n".join(parts)


def commands() -> str:
    def row(name: str, command: click.Command) -> list[str]:
        usage = " ".join([name, *command.collect_usage_pieces(click.Context(command))[1:]])
        flags = [f"`{o.opts[0]}`" for o in command.params if isinstance(o, click.Option)]
        return [f"`{usage}`", " ".join(str(command.help).split()), " ".join(flags)]

    return table(["command", "does", "options"], (row(*each) for each in cli.commands.items()))


def approximations() -> str:
    def error(null: rt.Distribution, alpha: float, method: str) -> str:
        tail = CATALOG[null.test].tails[0]
        try:
            found = null.approximate_quantile(alpha, tail, method).size_error
        except rt.ArgumentError:  # the method does not apply here
            return ""
        assert found is not None
        return f"{100 * found / alpha:+z.1f}"

    def sizes(null: rt.Distribution) -> str:
        in_blocks = CATALOG[null.test].design_type.unit == "block"
        return (" in " if in_blocks else " + ").join(map(str, null.sizes))

    nulls = [rt.distribution(test, one) for test, each in COMPARED.items() for one in each]
    return table(
        ["test", "sizes", "α", *(f"`{method}`" for method in METHODS)],
        (
            [f"`{null.test}`", sizes(null), alpha]
            + [error(null, alpha, method) for method in METHODS]
            for null in nulls
            for alpha in (0.05, 0.001)
        ),
    )


def errata() -> str:
    parts = []
    for name, title in ERRATA.items():
        with (DOCS.parent / "tests" / "reference" / f"{name}.csv").open() as file:
            wrong = [row for row in csv.DictReader(file) if row["recomputed"]]
        columns = [column for column in wrong[0] if any(row[column] for row in wrong)]
        header = [column.replace("_", " ") for column in columns[:-1]] + ["should be"]
        cells = table(header, ([row[c] for c in columns] for row in wrong))
        if len(wrong) * len(columns) > 60:
            cells = f"{len(wrong)} cells, in [{name}.csv](../tests/reference/{name}.csv)."
        parts.append(f"## {title}\n\n{cells}")
    return "\n\n".join(parts)


PARTS: dict[str, Callable[[], str]] = {
    part.__name__: part
    for part in (tests, views, recipes, lookups, commands, approximations, errata)
}


def refreshed(text: str) -> str:
    return re.sub(
        r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)",
        lambda found: f"{found[1]}\n{PARTS[found[2]]()}\n\n{found[3]}",
        text,
        flags=re.S,
    )


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:]) if sys.argv[1:] else DOCS.glob("*.md"):
        page.write_text(refreshed(page.read_text(encoding="utf-8")), encoding="utf-8")
