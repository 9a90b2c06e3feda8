"""Each fault works or gives one clear line, and no earlier file is lost."""

import multiprocessing
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction
from math import comb

import pytest

import ranktables as rt
from ranktables.building.builder import write_file
from ranktables.building.plans import make_plan
from ranktables.caching import BULK, ByteCache
from tests.conftest import COMMAND, process, query

resource = pytest.importorskip("resource", reason="these faults need POSIX")
SLOW_BUILD = "build --tests mann_whitney --max-size 45 --jobs 1 --output".split()
LOOKUP = ["critical", "mann_whitney", 4, 4, "--db"]


@pytest.fixture
def old_file(tmp_path):
    write_file(tmp_path / "old.db", make_plan(["mann_whitney"], 20, False), jobs=1, version=1)
    return tmp_path / "old.db"


def stopped_midway(arguments, path, how):
    child = subprocess.Popen([*COMMAND, *arguments, path], stderr=subprocess.PIPE, text=True)
    while not any(draft.stat().st_size for draft in path.parent.glob(".ranktables-*.tmp")):
        assert child.poll() is None
        time.sleep(0.005)
    child.send_signal(how)
    return child.communicate(timeout=60)[1]


@pytest.mark.parametrize("arguments", [SLOW_BUILD, ["upgrade", "--jobs", "1"]], ids=lambda a: a[0])
@pytest.mark.slow
def test_killed_midway(cli, old_file, arguments):
    before = old_file.read_bytes()
    stopped_midway(arguments, old_file, signal.SIGKILL)
    assert old_file.read_bytes() == before
    assert cli("upgrade", old_file, "--jobs", 1).status == 0
    assert list(old_file.parent.iterdir()) == [old_file]  # the next run clears the draft away


def test_interrupted(copy):
    before = copy.read_bytes()
    assert stopped_midway(SLOW_BUILD, copy, signal.SIGTERM).endswith("Error: Interrupted.\n")
    assert copy.read_bytes() == before and list(copy.parent.iterdir()) == [copy]


@pytest.mark.parametrize("arguments", [SLOW_BUILD, ["upgrade", "--jobs", "1"]], ids=lambda a: a[0])
@pytest.mark.slow
def test_out_of_disk_space(old_file, arguments):
    before = old_file.read_bytes()
    room = (len(before) + 4096,) * 2
    done = process(
        *arguments, old_file, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, room)
    )
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert done.stderr.splitlines()[-1].startswith(f"Error: Cannot write {old_file}")
    assert old_file.read_bytes() == before and list(old_file.parent.iterdir()) == [old_file]


def test_two_builds_to_one_path(cli, tmp_path):
    path = tmp_path / "both.db"
    commands = [
        ["build", "--tests", test, "--max-size", 12, "--output", path]
        for test in ("median", "haga")
    ]
    with ThreadPoolExecutor() as pool:
        assert [done.returncode for done in pool.map(lambda c: process(*c), commands)] == [0, 0]
    assert cli("verify", path).status == 0 and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda data: data[: len(data) // 2], "truncated"),
        (lambda data: b"", "not a ranktables file"),
        (lambda data: b"weight,feed\n" * 99, "not a ranktables file"),
        (lambda data: data[:68] + bytes(4) + data[72:], "not a ranktables file"),
        (lambda data: data[:63] + b"\x63" + data[64:], "Install a newer ranktables"),
        (lambda data: data[:4096] + bytes(len(data) - 4096), "damaged"),
    ],
)
def test_a_spoiled_file_gets_one_line_and_is_left_alone(refused, copy, spoil, words):
    copy.write_bytes(spoiled := spoil(copy.read_bytes()))
    for command in (LOOKUP, ["info", "--db"], ["verify"], ["upgrade"]):
        assert words in refused(*command, copy)
    assert copy.read_bytes() == spoiled and list(copy.parent.iterdir()) == [copy]


def test_a_missing_file_is_not_created(refused, tmp_path):
    assert "There is no file" in refused(*LOOKUP, tmp_path / "none.db")
    assert "not a file" in refused(*LOOKUP, tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_a_file_overwritten_while_open(copy):
    with rt.open(copy) as tables:
        copy.write_bytes(b"overwritten" * 1000)
        with pytest.raises(rt.TableFileError, match="damaged"):
            tables.distribution("mann_whitney", 4, 4).critical_values(0.05)


def test_a_changed_count_is_noticed_on_reading(copy):
    query(copy, "UPDATE stored_value SET count = '9' WHERE key = 1")
    with rt.open(copy) as tables, pytest.raises(rt.TableFileError, match="do not add up"):
        tables.distribution("mann_whitney", 4, 4).level(3, "lower")


def test_a_read_only_folder(copy):
    def without_roots_override():
        if os.geteuid() == 0:
            import ctypes

            drop_capability, dac_override = 24, 1
            ctypes.CDLL(None).prctl(drop_capability, dac_override, 0, 0, 0)

    copy.chmod(0o444)
    copy.parent.chmod(0o555)
    try:
        read = process(*LOOKUP, copy, preexec_fn=without_roots_override)
        built = process(
            "build", "--max-size", 1, "--output", copy, preexec_fn=without_roots_override
        )
    finally:
        copy.parent.chmod(0o755)
    assert "U <= 0" in read.stdout
    if built.returncode == 0 and os.geteuid() == 0:
        pytest.skip("root may write anywhere on this system")
    assert built.stderr == f"Error: Cannot write {copy}: Permission denied.\n"


def test_odd_paths(cli, tmp_path):
    path = tmp_path / "a b#c?d%20é" / "tábla?mode=rwc#%41.db"
    assert cli("build", "--tests", "mann_whitney", "--max-size", 4, "--output", path).status == 0
    assert "U <= 0" in cli(*LOOKUP, path).out
    assert cli("verify", path).status == 0
    assert list(path.parent.iterdir()) == [path]


def smallest_level(null):
    return null.exact_level(null.values[0], "lower")


def test_many_threads():
    rt.clear_caches()
    designs = [(m, n) for m in range(1, 56, 3) for n in range(1, 20)] * 2
    with ThreadPoolExecutor(16) as pool:
        found = pool.map(lambda s: smallest_level(rt.distribution("mann_whitney", *s)), designs)
        assert list(found) == [Fraction(1, comb(m + n, m)) for m, n in designs]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_distributions_travel_to_workers(start):
    rt.distribution("savage", 2, 2).critical_values(0.2)  # this process now holds a connection
    rt.clear_caches()
    nulls = [rt.distribution("savage", 6, 7), rt.distribution("fisher_yates", 6, 7, decimals=None)]
    with ProcessPoolExecutor(2, multiprocessing.get_context(start)) as pool:
        assert list(pool.map(smallest_level, nulls)) == [Fraction(1, 1716)] * 2


def test_a_pickle_outlives_its_file(copy):
    with rt.open(copy) as tables:
        pickled = pickle.dumps(tables.distribution("mann_whitney", 2, 2))
    copy.unlink()
    assert pickle.loads(pickled).counts == (1, 1, 2, 1, 1)


@pytest.mark.skipif(not shutil.which("head"), reason="head is absent")
def test_output_piped_into_head():
    command = f"'{sys.executable}' -m ranktables distribution savage 8 8 --format csv | head -1"
    done = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("test,m,n,sizes,value,count,p_eq,p_le,p_ge\n", "")


def test_a_cache_keeps_to_its_budget():
    cache = ByteCache(10_000)
    for key in range(100):
        cache.put(key, "value", size=1500)
    cache.put("huge", "value", size=10**6)
    assert [key for key in [*range(100), "huge"] if cache.get(key)] == [95, 96, 97, 98, 99]


def test_cached_distributions_stay_within_the_budget_in_real_memory(monkeypatch):
    import tracemalloc

    rt.clear_caches()
    monkeypatch.setattr(BULK, "budget", 2_000_000)
    nulls = [rt.distribution("mann_whitney", m, 50) for m in range(20, 51)]
    tracemalloc.start()
    assert all(null.level(0, "lower") > 0 for null in nulls)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 2_200_000
