"""Commands about the table file itself."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import click

from ranktables import building
from ranktables.cli import options, output
from ranktables.errors import ArgumentError, TableFileError
from ranktables.lookup.rows import Rows
from ranktables.lookup.tables import default_file, default_path
from ranktables.store.files import TableFile, checked_path
from ranktables.store.layout import FORMAT_VERSION

STANDARD_FILE, STANDARD_PAGE = "dist/ranktables.db", "dist/tables.html"
MOST_PROBLEMS_SHOWN = 20
_TO_COMPARE = (
    "To compare two builds, use counts_digest. content_digest detects damage; it also covers\n"
    "floating-point power, whose last digits vary with the processor and the libraries."
)
_OLDER_FORMAT = "This file's format has no counts_digest; `ranktables upgrade` adds it."


@click.command()
@options.stacked(options.db, output.options)
def info(**out: Any) -> None:
    """What the table file holds."""
    file = default_file()
    facts = {"path": str(file.path), **file.about}

    def words() -> list[str]:
        tests = file.query("SELECT test, stored_range, title FROM tests ORDER BY test")
        widths = [max((len(row[i]) for row in tests), default=0) for i in (0, 2)]
        return [
            *(f"{key:16} {value}" for key, value in facts.items() if key != "ranges"),
            "",
            _TO_COMPARE if "counts_digest" in facts else f"{_TO_COMPARE}\n{_OLDER_FORMAT}",
            "",
            *(f"{name:{widths[0]}}  {title:{widths[1]}}  {held}" for name, held, title in tests),
        ]

    output.emit(Rows({"key": "text", "value": "text"}, list(facts.items())), words=words, **out)


@click.command()
@options.db
def path() -> None:
    """Where the table file is, for other SQL clients."""
    click.echo(default_file().path)


def _write_manifest(built: Path, manifest: str) -> None:
    with TableFile(built) as file:
        output.write(json.dumps(building.contents.manifest_of(file), indent=2) + "\n", manifest)


@click.command(cls=options.ListsCommand)
@click.option("--output", metavar="PATH", help=f"Default: {STANDARD_FILE}, with the web page.")
@click.option("--tests", metavar="ID...", multiple=True, help="Only these tests.")
@click.option(
    "--max-size",
    metavar="N",
    callback=options.parsed_by(options.number),
    help="Trims the standard range; with --tests, sets their range.",
)
@click.option("--critical-only", is_flag=True, help="Leave out the distributions and power.")
@options.jobs
@click.option(
    "--manifest", metavar="PATH", help="Also write each test's digest of counts, as JSON."
)
def build(
    output: str | None,
    tests: tuple[str, ...],
    max_size: Any,
    critical_only: bool,
    jobs: int | None,
    manifest: str | None,
) -> None:
    """Compute a table file."""
    # Without the distributions, the page would have to count them all again.
    with_page = output is None and not critical_only
    output = STANDARD_FILE if output is None else output
    if manifest is not None and (critical_only or checked_path(manifest) == checked_path(output)):
        raise ArgumentError("--manifest needs a path of its own, and a file with distributions.")
    target, names = (
        checked_path(output),
        [name for each in tests for name in each.split(",") if name],
    )
    building.builder.write_file(
        target,
        building.plans.make_plan(names, max_size, critical_only),
        building.builder.checked_jobs(jobs),
    )
    if manifest is not None:
        _write_manifest(target, manifest)
    if with_page:
        from ranktables.export.webpage import write_webpage

        write_webpage(target, checked_path(STANDARD_PAGE))
    click.echo(f"Built {target} ({building.plans.size_text(target.stat().st_size)}).")


@click.command()
@click.argument("file", required=False)
@click.option("--deep", is_flag=True, help="Count every distribution again.")
@options.stacked(options.jobs, options.db)
def verify(file: str | None, deep: bool, jobs: int | None) -> None:
    """Check a file's structure, mathematics and digest."""
    target = checked_path(default_path() if file is None else file)
    problems = building.verification.problems_in(target, deep, building.builder.checked_jobs(jobs))
    if not problems:
        click.echo(f"{target} is sound.")
        return
    for problem in problems[:MOST_PROBLEMS_SHOWN]:
        click.echo(f"{problem}.")
    raise TableFileError(f"{target} has {len(problems)} fault(s). The first: {problems[0]}.")


@click.command()
@click.argument("file", required=False)
@options.stacked(options.jobs, options.db)
def upgrade(file: str | None, jobs: int | None) -> None:
    """Bring an older file to the current format."""
    target = checked_path(default_path() if file is None else file)
    before = building.upgrading.upgrade_file(target, building.builder.checked_jobs(jobs))
    if before == FORMAT_VERSION:
        click.echo(f"{target} already has the current format, {FORMAT_VERSION}.")
    else:
        click.echo(f"Upgraded {target} from format {before} to {FORMAT_VERSION}.")
