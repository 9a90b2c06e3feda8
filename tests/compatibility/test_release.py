"""The two promises: a program written against the release works, and a file built by it opens."""

import json
import pickle

import pytest

from tests.compatibility import program

ANSWERS = json.loads((program.HERE / "answers.json").read_text())
PICKLES = pickle.loads((program.HERE / "objects.pickle").read_bytes())


def check(found, recorded, place="answer"):
    """Everything recorded is still there, with its type and in its order."""
    if isinstance(recorded, dict) and "<in order>" in recorded:
        rest = iter(found["<in order>"])
        assert all(each in rest for each in recorded["<in order>"]), (place, found, recorded)
    elif isinstance(recorded, dict) and "<leading>" in recorded:
        check(found["<leading>"][: len(recorded["<leading>"])], recorded["<leading>"], place)
    elif isinstance(recorded, dict):
        assert [key for key in found if key in recorded] == list(recorded), place
        for key, each in recorded.items():
            check(found[key], each, f"{place}[{key!r}]")
    elif isinstance(recorded, list):
        assert len(found) == len(recorded), (place, found, recorded)
        for index, each in enumerate(recorded):
            check(found[index], each, f"{place}[{index}]")
    else:
        assert type(found) is type(recorded), (place, found, recorded)
        if isinstance(recorded, float):  # the last digits vary with the processor
            recorded = pytest.approx(recorded, rel=1e-9, abs=1e-14 * (recorded == 0))
        assert found == recorded, place


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("program")


@pytest.fixture(autouse=True)
def in_folder(folder, monkeypatch):
    program.prepare(folder)
    monkeypatch.chdir(folder)


@pytest.mark.parametrize("expression", program.CALLS)
def test_a_call_answers_as_the_release_did(expression):
    check(program.call(expression), ANSWERS[expression])


@pytest.mark.parametrize("line", program.COMMANDS)
def test_a_command_answers_as_the_release_did(line):
    check(program.command(line), ANSWERS[line])


@pytest.mark.parametrize("view", program.VIEWS)
def test_the_released_file_answers_through_every_view(view):
    assert ANSWERS[f"view {view}"][1] > 0
    check(program.view_rows(program.OLD_FILE, view), ANSWERS[f"view {view}"])


@pytest.mark.parametrize("name", program.PICKLED)
def test_what_the_release_pickled_loads_and_works(name):
    loaded = pickle.loads(PICKLES[name])
    check(program.call(program.PICKLED[name][1], it=loaded), ANSWERS[f"pickled {name}"])


@pytest.mark.parametrize(
    ("found", "recorded"),
    [
        (1, 1.0),
        (1e-30, 2e-30),
        ([1, 2], [1]),
        ({"b": 1, "a": 1}, {"a": 1, "b": 1}),
        (program.leading("ba"), program.leading("a")),
        (program.prose("p = 0.5, U = 3"), program.prose("U = 3, p = 0.5")),
    ],
)
def test_the_comparison_notices_a_change(found, recorded):
    with pytest.raises(AssertionError):
        check(found, recorded)
