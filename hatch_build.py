"""Computes the table file and the web page when installing. Neither is kept in git."""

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
        folder = root if version == "editable" else Path(self._scratch.name)
        subprocess.run([sys.executable, "-B", root / "build_db.py"], cwd=folder, check=True)
        if version != "editable":
            target = folder / "dist" / "ranktables.db"
            # Python started in the checkout imports it, and reads from its dist/.
            if not (root / "dist" / target.name).exists():
                with suppress(OSError):
                    shutil.copytree(target.parent, root / "dist", dirs_exist_ok=True)
            build_data["force_include"][str(target)] = "ranktables/ranktables.db"
            for path in (root / "migrations").rglob("*.py"):
                build_data["force_include"][str(path)] = (
                    f"ranktables/{path.relative_to(root).as_posix()}"
                )

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
