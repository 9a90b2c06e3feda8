"""Bringing an older file to the current format."""

import sqlite3
from contextlib import closing
from pathlib import Path

from ranktables.building import contents
from ranktables.building.builder import additions, drafting, in_parallel
from ranktables.building.contents import distribution_numbers, read_distribution_rows
from ranktables.building.verification import plan_of, problems_in
from ranktables.errors import TableFileError
from ranktables.store.files import TableFile
from ranktables.store.layout import FORMAT_VERSION
from ranktables.store.replacing import replacing


def _copy(file: TableFile, target: Path) -> None:
    """Through SQLite, which keeps the locks that this process may hold on the file."""
    try:
        with file, closing(sqlite3.connect(target)) as copy:
            copy.execute("PRAGMA journal_mode = OFF")
            file.connection().backup(copy)
    except sqlite3.Error as error:
        raise OSError(str(error)) from None


def upgrade_file(path: Path, jobs: int) -> int:
    """Returns the format that the file had. The work is done on a copy, which must verify."""
    with TableFile(path) as file:
        if file.format == FORMAT_VERSION:
            return file.format
        plan = plan_of(file)

    def insist(checked: Path, what: str) -> None:
        if problems := problems_in(checked, False, jobs):
            raise TableFileError(f"{path} is unchanged, as {what} does not verify. {problems[0]}.")

    with replacing(path) as copy:
        # A new digest would hide damage that only the old one shows.
        insist(path, "it")
        _copy(file, copy)
        with drafting(copy) as draft:
            draft.migrate(FORMAT_VERSION)
            tasks = additions(plan, file.format, FORMAT_VERSION)
            for batch in in_parallel(tasks, jobs, "Upgrading") if tasks else ():
                draft.insert_all(batch.rows)
            if file.format < contents.P_VALUES_FORMAT:
                draft.insert_all(contents.p_value_rows(draft.query, plan))
            distributions = distribution_numbers(draft.query)
            draft.finish(
                FORMAT_VERSION,
                [read_distribution_rows(draft.query, number).digest() for number in distributions],
            )
        insist(copy, "the upgraded copy")
    return file.format
