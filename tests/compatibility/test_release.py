"""The two promises: a program written against the release works, and a file built by it opens."""

import json
from functools import partialmethod

import pytest

import ranktables as rt
from tests.compatibility import program
from tests.compatibility.unpickling import loads

ANSWERS = json.loads((program.HERE / "answers.json").read_text())
PICKLES = loads((program.HERE / "objects.pickle").read_bytes())


# Corrected: on tied data these intervals held shifts that their own test rejects.
CORRECTED_INTERVALS = {
    "rt.rank_sum(tx, ty, alternative='less').confidence_interval(confidence_level=0.9)",
    "(r := rt.mann_whitney(bx, by, axis=1, nan_policy='omit')), r.confidence_interval(0.8)",
    "rt.signed_rank(before, after).confidence_interval(0.9), "
    "prose(str(rt.signed_rank(before, after)))",
    "test mann_whitney long.csv --value weight --group feed --groups b o",
    "test mann_whitney long.csv --value weight --group feed --groups o b --confidence 0.9 "
    "--format json",
    "test signed_rank wide.csv --columns before after --zero-method pratt --method exact "
    "--format json",
    "test signed_rank - --columns before after --output out.json",
    "pickled result already asked",
    "pickled batch",
}
# Corrected: a statistic is printed as a paper would print it, and not to ten digits.
_FIGURES = ANSWERS["pickled result"][2]["<in order>"]
_FIGURES[_FIGURES.index("3.735137085")] = "3.735"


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


@pytest.fixture
def check_answer(monkeypatch):
    """Where an interval was corrected, ties="ignore" must give the recorded answer."""

    def checked(name, answer):
        if name in CORRECTED_INTERVALS:
            corrected = answer()
            with pytest.raises(AssertionError):
                check(corrected, ANSWERS[name])
            released = partialmethod(rt.Result.confidence_interval, ties="ignore")
            monkeypatch.setattr(rt.Result, "confidence_interval", released)
        check(answer(), ANSWERS[name])

    return checked


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("program")


@pytest.fixture(autouse=True)
def in_folder(folder, monkeypatch):
    program.prepare(folder)
    monkeypatch.chdir(folder)


@pytest.mark.parametrize("expression", program.CALLS)
def test_a_call_answers_as_the_release_did(expression, check_answer):
    check_answer(expression, lambda: program.call(expression))


@pytest.mark.parametrize("line", program.COMMANDS)
def test_a_command_answers_as_the_release_did(line, check_answer):
    check_answer(line, lambda: program.command(line))


@pytest.mark.parametrize("view", program.VIEWS)
def test_the_released_file_answers_through_every_view(view):
    assert ANSWERS[f"view {view}"][1] > 0
    check(program.view_rows(program.OLD_FILE, view), ANSWERS[f"view {view}"])


@pytest.mark.parametrize("name", program.PICKLED)
def test_what_the_release_pickled_loads_and_works(name, check_answer):
    question = program.PICKLED[name][1]
    check_answer(f"pickled {name}", lambda: program.call(question, it=loads(PICKLES[name])))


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
