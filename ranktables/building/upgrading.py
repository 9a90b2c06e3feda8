"""Bringing an older file to the current format."""

import shutil
from pathlib import Path

from ranktables.building.builder import additions
from ranktables.building.digests import law_numbers, read_law_rows
from ranktables.building.drafts import drafting
from ranktables.building.verification import plan_of, problems_in
from ranktables.building.workers import in_parallel
from ranktables.errors import TableFileError
from ranktables.store.files import TableFile
from ranktables.store.layout import FORMAT_VERSION
from ranktables.store.replacing import replacing


def upgrade_file(path: Path, jobs: int) -> int:
    """Returns the format that the file had. The work is done on a copy, which must verify."""
    file = TableFile(path)
    try:
        if file.format == FORMAT_VERSION:
            return file.format
        plan = plan_of(file)
    finally:
        file.close()

    def insist(checked: Path, what: str) -> None:
        if problems := problems_in(checked, False, jobs):
            raise TableFileError(f"{path} is unchanged, as {what} does not verify. {problems[0]}.")

    with replacing(path) as copy:
        # A new digest would hide damage that only the old one shows.
        insist(path, "it")
        shutil.copyfile(path, copy)
        with drafting(copy) as draft:
            draft.migrate(FORMAT_VERSION)
            for batch in in_parallel(
                additions(plan, file.format, FORMAT_VERSION), jobs, "Upgrading"
            ):
                for table, rows in batch.rows.items():
                    draft.insert(table, rows)
            laws = law_numbers(draft.query)
            draft.finish(FORMAT_VERSION, [read_law_rows(draft.query, law).digest() for law in laws])
        insist(copy, "the upgraded copy")
    return file.format
