"""Other programs that read the file."""

import asyncio
import json
import os
import shutil
import subprocess
from importlib.resources import files
from pathlib import Path

import duckdb
import pytest
from datasette.app import Datasette

from ranktables.building.upgrading import upgrade_file
from tests.compatibility.program import OLD_FILE

# sql.js 0.2.4, installed under this name, is SQLite 3.8.4.
OLDEST_SQLITE = """
const fs = require("fs"), SQL = require("sql.js-oldest");
const [path, queries] = JSON.parse(fs.readFileSync(0, "utf8"));
const db = new SQL.Database(new Uint8Array(fs.readFileSync(path)));
console.log(JSON.stringify(queries.map((sql) => db.exec(sql)[0]?.values ?? [])));
"""


def need(probe):
    """Skip the test if this command fails, except where every client must be there."""
    if not shutil.which(probe[0]) or subprocess.run(probe, capture_output=True).returncode:
        assert "RANKTABLES_NEEDS_CLIENTS" not in os.environ
        pytest.skip(f"this client is not installed: {' '.join(probe)} fails")


def oldest_sqlite(path, queries):
    need(["node", "-e", "require.resolve('sql.js-oldest')"])
    given = json.dumps([str(path), ["SELECT sqlite_version()", *queries]])
    done = subprocess.run(
        ["node", "-e", OLDEST_SQLITE], input=given, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-500:]
    version, *answers = json.loads(done.stdout)
    assert version == [["3.8.4.3"]]
    return answers


def duckdb_connection():
    """With the SQLite extension from its package, so that nothing is downloaded."""
    folder = Path(str(files("duckdb_extension_sqlite_scanner")))
    connection = duckdb.connect(config={"autoinstall_known_extensions": False, "threads": 1})
    connection.load_extension(str(next(folder.rglob("*.duckdb_extension"))))
    return connection


def datasette_pages(path, requests, **settings):
    """Each request is what follows the database's address, and the parameters."""

    async def fetch():
        server = Datasette([str(path)], settings=settings)
        try:
            return [
                await server.client.get(f"/{path.stem}{page}", params=given, follow_redirects=True)
                for page, given in requests
            ]
        finally:
            server.executor.shutdown()

    return asyncio.run(fetch())


def upgraded_release_file(folder):
    path = Path(shutil.copy(OLD_FILE, folder / "upgraded.db"))
    assert upgrade_file(path, jobs=1) == 2
    return path
