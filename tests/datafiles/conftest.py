import json
from types import SimpleNamespace

import pytest


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def tested(cli, saved):
    """The first result of a test on this content, and its `notes`."""

    def run(content, options="", *more, test="mann_whitney"):
        done = cli("test", test, saved(content), *options.split(), *more, "--format", "json")
        assert done.status == 0, done.err
        assert all(line.startswith("Note: ") for line in done.err.splitlines())
        return SimpleNamespace(**json.loads(done.out)[0], notes=done.err)

    return run
