"""What the release of format 3 answered, pickled and built."""

import json

import pytest

from tests.compatibility import program, sweep
from tests.compatibility.test_release import check
from tests.compatibility.unpickling import loads

ANSWERS = json.loads((sweep.HERE / "sweep.json").read_text())
PICKLES = loads((sweep.HERE / "sweep.pickle").read_bytes())


@pytest.mark.parametrize("test", sweep.SIZES)
def test_every_exact_answer_stays_exact_and_the_same(test):
    answered = [case for case in sweep.cases(test) if f"{test} {case}" in ANSWERS]
    assert len(answered) >= 12
    for case in answered:
        (recorded, fraction), found = ANSWERS[f"{test} {case}"], sweep.result(test, *case)
        assert found.method in ("table", "exact"), case
        check(program.plain({name: getattr(found, name) for name in recorded}), recorded, str(case))
        if fraction:
            assert sweep.fingerprint(found.exact_pvalue) == fraction, case


@pytest.mark.parametrize("view", sorted({*program.VIEWS, "p_values"} - {"quantile_fits"}))
def test_the_released_file_answers_through_every_view(view):
    assert ANSWERS[f"view {view}"][1] > 0
    check(program.view_rows(sweep.OLD_FILE, view), ANSWERS[f"view {view}"])


@pytest.mark.parametrize("name", sweep.PICKLED)
def test_what_the_release_pickled_loads_and_works(name):
    loaded = loads(PICKLES[name])
    check(program.call(sweep.PICKLED[name][1], it=loaded), ANSWERS[f"pickled {name}"])
