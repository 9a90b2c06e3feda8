"""Writing beside a target and renaming at the end, so that a failure leaves the old file whole."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from ranktables.errors import TableFileError
from ranktables.store.files import release

_DRAFT = re.compile(r"\.ranktables-(\d+)-[0-9a-f]{8}\.tmp(-journal)?")


def _remove_abandoned_drafts(folder: Path) -> None:
    """Those of killed processes. Signal 0 only asks, but on Windows it would kill."""
    for path in folder.glob(".ranktables-*") if os.name == "posix" else ():
        if found := _DRAFT.fullmatch(path.name):
            try:
                os.kill(int(found[1]), 0)
            except ProcessLookupError:
                with suppress(OSError):
                    path.unlink()
            except (OSError, OverflowError):
                pass


def _move(draft: Path, target: Path) -> None:
    try:
        draft.replace(target)
    except PermissionError:
        # Windows replaces no file that is open. Elsewhere our readers may go on with the old one.
        release(target)
        draft.replace(target)


def _set_aside(draft: Path, target: Path) -> Path:
    """Give a finished draft a name that is free, and that no later run clears away."""
    for number in count(1):
        kept = target.with_stem(f"{target.stem}-new{number if number > 1 else ''}")
        if not os.path.lexists(kept):
            break
    try:
        return draft.rename(kept)
    except OSError:
        return draft


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """An empty draft that takes the target's place if the block ends without an error."""
    target = Path(os.path.realpath(target))
    draft = target.with_name(f".ranktables-{os.getpid()}-{os.urandom(4).hex()}.tmp")
    kept = None
    try:
        if target.exists() and not target.is_file():
            raise TableFileError(f"Cannot write {target}: it is not a regular file.")
        target.parent.mkdir(parents=True, exist_ok=True)
        _remove_abandoned_drafts(target.parent)
        draft.touch(exist_ok=False)
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        try:
            _move(draft, target)
        except OSError as error:
            kept = _set_aside(draft, target)
            raise TableFileError(
                f"Cannot replace {target}: {error.strerror or error}. The finished file is kept "
                f"as {kept}. Close any program that has the old one open, and move it there."
            ) from None
    except OSError as error:
        raise TableFileError(f"Cannot write {target}: {error.strerror or error}.") from None
    finally:
        if kept is None:
            with suppress(OSError):
                draft.unlink()
