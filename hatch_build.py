"""Computes the table file for a wheel or an editable install. It is never kept in git."""

import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class TableFileHook(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        # A wheel never takes the file in dist/, which may be stale or hold only some tests.
        self._scratch = tempfile.TemporaryDirectory()
        target = (
            root / "dist" if version == "editable" else Path(self._scratch.name)
        ) / "ranktables.db"
        subprocess.run(
            [sys.executable, "-B", "build_db.py", "--output", target], cwd=root, check=True
        )
        if version != "editable":
            # Python started in this folder imports the checkout, which reads from dist/.
            if not (root / "dist" / target.name).exists():
                with suppress(OSError):
                    shutil.copyfile(target, root / "dist" / target.name)
            build_data["force_include"][str(target)] = "ranktables/ranktables.db"
            for path in (root / "migrations").rglob("*.py"):
                build_data["force_include"][str(path)] = (
                    f"ranktables/{path.relative_to(root).as_posix()}"
                )

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
