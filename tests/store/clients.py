"""Other programs that read the file."""

import asyncio
import json
import os
import shutil
import subprocess
from contextlib import contextmanager
from functools import cache, partial
from importlib.resources import files
from itertools import count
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

IN_NODE = """
const fs = require("fs"), [name, path, cases] = JSON.parse(fs.readFileSync(0, "utf8"));
const loaded = require(name);
Promise.resolve(loaded.Database ? { Database: loaded.Database } : loaded()).then((SQL) => {
  const db = new SQL.Database(new Uint8Array(fs.readFileSync(path)));
  console.log(JSON.stringify(cases.map(([recipe, setup, given]) => {
    db.run(`DROP TABLE IF EXISTS data; ${setup}`);
    const [[sql]] = db.exec(`SELECT sql FROM recipes WHERE name = '${recipe}'`)[0].values;
    // The oldest sql.js binds text with a stray last byte, so it gets the values written out.
    const written = (key) => `'${given[key.slice(1)]}'`.replace(/^'([0-9.]+)'$/, "$1");
    const query = db.prepare(loaded.Database ? sql.replace(/:[a-z]+/g, written) : sql);
    query.bind(Object.fromEntries(Object.entries(given).map(([key, v]) => [`:${key}`, v])));
    const rows = [];
    while (query.step()) rows.push(query.get());
    query.free();
    return rows;
  })));
});
"""
IN_R = r"""
library(DBI)
as_list <- function(parts) paste0("[", paste(parts, collapse = ","), "]")
as_cell <- function(v)
  if (is.na(v)) "null" else if (is.character(v)) deparse(v) else sprintf("%.17g", v)
run <- function(name, setup, given) {
  db <- dbConnect(RSQLite::SQLite(), PATH, flags = RSQLite::SQLITE_RO)
  if (nzchar(setup)) dbExecute(db, setup)
  recipe <- dbGetQuery(db, "SELECT sql FROM recipes WHERE name = ?", params = list(name))$sql
  rows <- dbGetQuery(db, recipe, params = if (length(given)) given)
  cat(as_list(sapply(seq_len(nrow(rows)), function(i) as_list(sapply(rows[i, ], as_cell)))), "\n")
  dbDisconnect(db)
}
"""


def need(probe):
    """Skip the test if this command fails, except where every client must be there."""
    if not shutil.which(probe[0]) or subprocess.run(probe, capture_output=True).returncode:
        assert "RANKTABLES_NEEDS_CLIENTS" not in os.environ
        pytest.skip(f"this client is not installed: {' '.join(probe)} fails")


def oldest_sqlite(path, queries):
    need(["node", "-e", "require.resolve('sql.js-oldest')"])
    given = json.dumps([str(path), ["SELECT sqlite_version()", *queries]])
    version, *answers = json.loads(_printed(["node", "-e", OLDEST_SQLITE], given))
    assert version == [["3.8.4.3"]]
    return answers


@contextmanager
def counting_steps(db):
    """Gives a function for the instructions that SQLite has run, to the nearest ten."""
    db.execute("SELECT 1 FROM tests").fetchall()  # reading the schema takes steps too
    tens = count()
    db.set_progress_handler(lambda: next(tens) < 0, 10)
    try:
        yield cache(lambda: 10 * next(tens))
    finally:
        db.set_progress_handler(None, 0)


def _printed(command, given):
    done = subprocess.run(command, input=given, capture_output=True, text=True)
    assert done.returncode == 0 and not done.stderr, done.stderr[-500:]
    return done.stdout


def _in_the_shell(path, cases):
    need(["sqlite3", "-version"])
    answers = []
    for name, setup, given in cases:
        shell = ["sqlite3", "-readonly", path]
        recipe = _printed(shell, f"SELECT sql FROM recipes WHERE name = '{name}';")
        parameters = [f'.parameter set :{key} "{value!r}"' for key, value in given.items()]
        printed = _printed([*shell, "-json"], "\n".join([*parameters, f"{setup};", recipe]))
        answers.append([list(row.values()) for row in json.loads(printed)])
    return answers


def _in_r(path, cases):
    need(["Rscript", "-e", "library(RSQLite)"])
    lines = [IN_R.replace("PATH", json.dumps(str(path)))]
    for name, setup, given in cases:
        parameters = ", ".join(f"{key} = {value!r}" for key, value in given.items())
        lines.append(f"run({name!r}, {json.dumps(setup)}, list({parameters}))")
    printed = _printed(["Rscript", "-"], "\n".join(lines) + "\n")
    return [json.loads(line) for line in printed.splitlines()]


def _in_node(package, path, cases):
    need(["node", "-e", f"require.resolve('{package}')"])
    return json.loads(_printed(["node", "-e", IN_NODE], json.dumps([package, str(path), cases])))


# Each takes the file and (recipe's name, statement that makes `data`, parameters), and gives rows.
RUNNERS = {
    "shell": _in_the_shell,
    "r": _in_r,
    "node": partial(_in_node, "sql.js"),
    "oldest": partial(_in_node, "sql.js-oldest"),
}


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
