"""Building, verifying and upgrading."""

import math
import subprocess
import sys
from itertools import product

import pytest

import ranktables as rt
from ranktables.building import contents
from ranktables.building.builder import write_file
from ranktables.building.plans import Plan, make_plan
from ranktables.core.rank_test import Corner, Range
from ranktables.store.layout import FORMAT_VERSION
from tests.conftest import ROOT, process, query

PEAK_MEMORY = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def digest(path):
    return query(path, "SELECT value FROM about WHERE key = 'content_digest'")


@pytest.mark.slow
def test_the_digest_does_not_depend_on_jobs(small_file, tmp_path):
    assert (
        process("build", "--max-size", 4, "--jobs", 2, "--output", tmp_path / "two.db").returncode
        == 0
    )
    assert digest(tmp_path / "two.db") == digest(small_file)


def test_max_size_trims_alone_and_sets_the_range_of_named_tests(cli, small_file, tmp_path):
    largest = "SELECT count(DISTINCT test), max(m), max(n) FROM designs"
    assert query(small_file, largest) == [(len(rt.TESTS), 4, 4)]
    path = tmp_path / "a.db"
    assert (
        cli("build", "--tests", "Sidak-E", "median", "--max-size", 26, "--output", path).status == 0
    )
    assert query(path, largest) == [(2, 26, 26)]
    assert query(path, "SELECT test FROM tests") == [("median",), ("sidak_e",)]


def test_only_a_build_to_the_default_place_writes_the_web_page(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("build", "--tests", "sign", "--max-size", 5, "--output", "own.db").status == 0
    assert [path.name for path in tmp_path.iterdir()] == ["own.db"]
    assert cli("build", "--tests", "sign", "--max-size", 5).status == 0
    assert {path.name for path in tmp_path.glob("dist/*")} == {"ranktables.db", "tables.html"}
    assert "Sign test" in (tmp_path / "dist" / "tables.html").read_text("utf-8")


def test_a_file_records_a_range_with_corners_and_is_verified_against_it(cli, tmp_path):
    held = Range(4, corners=(Corner(3, False, 2), Corner(3, True, 4), Corner(5, True, 1)))
    write_file(path := tmp_path / "corners.db", Plan({"jonckheere": held}, False), jobs=1)
    expected = {*map("x".join, product("12", repeat=3)), "3x3x3", "4x4x4", "1x1x1x1x1"}
    assert {sizes for (sizes,) in query(path, "SELECT sizes FROM designs")} == expected
    assert cli("verify", path).status == 0
    query(path, "DELETE FROM stored_design WHERE sizes = '3x3x3'")
    assert "jonckheere 3x3x3: the design is missing" in cli("verify", path).out


def test_a_small_file_to_ship(cli, standard_file, tmp_path):
    path = tmp_path / "u.db"
    cli("build", "--tests", "mann_whitney", "--max-size", 20, "--critical-only", "--output", path)
    assert path.stat().st_size < 1e6
    for view in ("critical_values", "nearest_critical_values", "randomized_tests", "designs"):
        select = f"SELECT * FROM {view} WHERE test = 'mann_whitney' AND m <= 20 AND n <= 20"
        assert set(query(path, f"SELECT * FROM {view}")) == set(query(standard_file, select))
    assert query(path, "SELECT * FROM distributions") == []
    assert query(path, "SELECT * FROM p_values") == []
    with rt.open(path) as tables:
        assert tables.about["ranges"] == "mann_whitney: m, n <= 20"
        assert tables.about["contents"] == "critical values only"
        assert (
            str(tables.distribution("mann_whitney", 10, 12).exact_level(25, "lower"))
            == "3327/323323"
        )
        assert tables.distribution("riedwyl_v", 3).counts == (1, 3, 6, 7, 6, 3, 1)
    assert cli("verify", path).status == 0
    query(path, "UPDATE stored_region SET lower = lower - 1 WHERE law = 100 AND alpha_id = 11")
    assert "a critical value or level at alpha 0.05" in cli("verify", path).out


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's peak memory")
def test_critical_values_of_u_up_to_100_fit_in_memory(tmp_path):
    options = "--tests mann_whitney --max-size 100 --critical-only --jobs 2 --output".split()
    command = [sys.executable, ROOT / "build_db.py", *options, tmp_path / "u.db"]
    done = subprocess.run(
        [sys.executable, "-c", PEAK_MEMORY, *command], capture_output=True, check=True
    )
    assert 3 * int(done.stdout.split()[-1]) < 1e6  # kilobytes, in the largest of three processes
    where = "sizes = '100x100' AND alpha = 0.05 AND tail = 'lower'"
    select = f"SELECT lower FROM critical_values WHERE {where}"
    assert query(tmp_path / "u.db", select) == [(4326,)]  # R's qwilcox(0.05, 100, 100) - 1


@pytest.mark.parametrize(
    "options",
    [
        "mann_whitney --max-size 1000",
        "savage --max-size 30 --critical-only",
        "jonckheere --max-size 100000",
    ],
)
def test_a_build_too_large_is_refused_with_its_size(refused, tmp_path, options):
    line = refused("build", "--output", tmp_path / "large.db", "--tests", *options.split())
    assert "would take about" in line and "Lower --max-size" in line
    assert list(tmp_path.iterdir()) == []


def test_a_build_does_not_replace_a_foreign_file(refused, tmp_path):
    (path := tmp_path / "notes.db").write_text("notes")
    assert "not a ranktables file" in refused("build", "--output", path, "--max-size", 2)
    assert path.read_text() == "notes"


@pytest.mark.slow
def test_a_sound_file_verifies(cli, small_file):
    assert cli("verify", "--db", small_file).status == 0
    assert cli("verify", small_file, "--deep").out.endswith("is sound.\n")


@pytest.fixture(scope="module")
def to_spoil(tmp_path_factory):
    """Totals past 2^53, where probabilities are stored, and below it."""
    path = tmp_path_factory.mktemp("spoil") / "v.db"
    write_file(path, make_plan(["riedwyl_v", "sidak_e"], 15, False), jobs=1)
    return path.read_bytes()


@pytest.mark.parametrize(
    ("change", "design"),
    [
        ("UPDATE stored_value SET count = count + 1 WHERE law = {} AND key = 3", "5"),
        ("UPDATE stored_value SET below = below + 1 WHERE law = {} AND key = 3", "5"),
        ("UPDATE stored_value SET p_le = p_le * (1 + 3e-16) WHERE law = {} AND key = 90", "15"),
        ("UPDATE stored_value SET count = 'many' WHERE law = {} AND key = 0", "6"),
        ("DELETE FROM stored_value WHERE law = {} AND key = 4", "7"),
        ("UPDATE stored_region SET lower = lower + 1 WHERE law = {} AND alpha_id = 11", "8"),
        ("UPDATE stored_region SET probability = 0.5 WHERE law = {} AND alpha_id = 2", "8"),
        ("DELETE FROM stored_region WHERE law = {} AND alpha_id = 13 AND tail = 0", "9"),
        ("UPDATE stored_design SET variance = 1 WHERE law = {}", "10"),
        ("DELETE FROM stored_design WHERE law = {}", "11"),
        ("DELETE FROM stored_law WHERE law = {}", "12"),
        ("UPDATE stored_power SET power = 0.5 WHERE m = 3 AND n = 4 AND delta = 2", "3x4"),
    ],
)
def test_verify_names_the_design_that_is_wrong(cli, to_spoil, tmp_path, change, design):
    (path := tmp_path / "spoiled.db").write_bytes(to_spoil)
    query(path, change.format(f"(SELECT law FROM stored_design WHERE sizes = '{design}')"))
    done = cli("verify", path, "--jobs", 1)
    assert done.status == 1
    assert f"{'sidak_e' if 'x' in design else 'riedwyl_v'} {design}:" in done.err.splitlines()[-1]


@pytest.mark.parametrize(
    ("change", "words"),
    [("UPDATE stored_test SET title = 'other'", "digest"), ("DROP VIEW scores", "view scores")],
)
def test_verify_sees_changes_outside_the_numbers(cli, to_spoil, tmp_path, change, words):
    (path := tmp_path / "spoiled.db").write_bytes(to_spoil)
    query(path, change)
    done = cli("verify", path, "--jobs", 1)
    assert done.status == 1 and words in done.out


RELEASED_PLAN = make_plan(rt.TESTS[:20], 4, False)


@pytest.fixture(scope="module")
def current_file(tmp_path_factory):
    write_file(path := tmp_path_factory.mktemp("current") / "current.db", RELEASED_PLAN, jobs=1)
    return path


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION))
def test_every_older_format_reads_as_it_is_and_upgrades(cli, current_file, tmp_path, version):
    path = tmp_path / "old.db"
    write_file(path, RELEASED_PLAN, jobs=1, version=version)
    before = path.read_bytes()
    assert "U <= 0" in cli("critical", "mann_whitney", 4, 4, "--db", path).out
    assert path.read_bytes() == before
    assert f"from format {version}" in cli("upgrade", path, "--jobs", 1).out
    assert digest(path) == digest(current_file)
    assert query(path, "SELECT * FROM power") == query(current_file, "SELECT * FROM power")
    assert "already has" in cli("upgrade", path).out
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("UPDATE stored_gap SET below = below + 1", "klotz 2x3"),
        ("DELETE FROM stored_gap WHERE key % 7 = 0", "a p-value of an unattainable value"),
        ("DELETE FROM stored_integer WHERE value = 3", "stored_integer"),
        ("UPDATE stored_whole_test SET upper_only = 1", "stored_whole_test"),
        ("UPDATE stored_fact SET value = '' WHERE key = 'counts_digest'", "counts digest"),
    ],
)
def test_verify_checks_what_p_values_reads(cli, tmp_path, change, words):
    write_file(path := tmp_path / "spoiled.db", make_plan(["klotz"], 3, False), jobs=1)
    query(path, change)
    done = cli("verify", path, "--jobs", 1)
    assert done.status == 1 and words in done.out


def test_builds_whose_power_differs_in_the_last_digit_share_a_counts_digest(
    cli, tmp_path, monkeypatch
):
    def facts(name, size):
        write_file(tmp_path / name, make_plan(["savage"], size, False), jobs=1)
        return dict(query(tmp_path / name, "SELECT key, value FROM about"))

    here, smaller, power_rows = facts("here.db", 3), facts("smaller.db", 2), contents.power_rows
    with monkeypatch.context() as patch:
        patch.setattr(
            contents,
            "power_rows",
            lambda *design: [
                (*row[:-1], math.nextafter(row[-1], 0)) for row in power_rows(*design)
            ],
        )
        there = facts("there.db", 3)
    assert here["content_digest"] != there["content_digest"]
    assert here["counts_digest"] == there["counts_digest"] != smaller["counts_digest"]
    assert cli("verify", tmp_path / "there.db").status == 0
    assert (
        "To compare two builds, use counts_digest" in cli("info", "--db", tmp_path / "there.db").out
    )


def test_a_damaged_file_is_not_upgraded(cli, tmp_path):
    path = tmp_path / "old.db"
    write_file(path, make_plan(["savage"], 3, False), jobs=1, version=1)
    query(path, "UPDATE stored_value SET count = '7' WHERE key = 0")
    before = path.read_bytes()
    assert "is unchanged" in cli("upgrade", path).err
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]
