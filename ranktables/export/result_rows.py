"""Results, however they were kept, as plain rows; and what reports and figures say of a row."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from inspect import signature
from itertools import pairwise
from typing import Any

import pandas as pd

from ranktables.analysis.findings import (
    ASIDE,
    COLUMNS,
    FLAGS,
    NUMBERS,
    RELEASED_COLUMNS,
)
from ranktables.catalog.signatures import function_for
from ranktables.core.rank_test import RankTest, find_any_test
from ranktables.errors import ArgumentError
from ranktables.export.sheets import one_line
from ranktables.inference.pvalues import TEXTBOOK
from ranktables.inference.results import Result
from ranktables.inference.summaries import SEPARATOR
from ranktables.wording import fixed, p_clause, p_digits

Results = pd.DataFrame | Result | Iterable[pd.DataFrame | Result] | Mapping[Any, Result]
Row = dict[str, Any]

MARKS = {"approximate": "\N{DAGGER}", "simulated": "\N{DOUBLE DAGGER}"}
DOUBT = "The test assumes that the groups are censored alike, but follow-up differs"
ONE_MEDIAN = "A test of spread assumes equal medians."
SMALLEST_P = 0.0001
USUAL_LEVELS = (0.001, 0.005, 0.01, 0.025, 0.05, 0.1)
NEEDED = ("test", "sizes", "alternative", "statistic", "pvalue", "method")
_ROW_NUMBERS = ("index", "Unnamed: 0")  # left by reset_index, and by to_csv and read_csv
WEIGHTS = {"van_elteren": "van Elteren's weights, 1/(N + 1)", "equal": "equal weights"}
ZERO_RULES = {
    "wilcox": "left out before ranking (wilcox)",
    "pratt": "ranked, then left out (pratt)",
    "zsplit": "ranked, and shared between the signs (zsplit)",
}


def plain_rows(results: Results) -> list[Row]:
    """A row for each test, in which a missing word is "" and a missing number None.

    The cells of the user's own columns are under "own", and "source" counts the frames.
    """
    frames = _frames(results)
    lacking = [name for name in NEEDED if any(name not in frame for frame in frames)]
    if lacking:
        raise ArgumentError(
            f"A report needs the columns that analyze gives; these lack {', '.join(lacking)}."
        )
    rows = [row | {"source": i} for i, frame in enumerate(frames) for row in _rows(frame)]
    if not rows:
        raise ArgumentError("There are no results to report: the table has no rows.")
    _lend_settings(rows)
    return rows


def _rows(frame: pd.DataFrame) -> Iterable[Row]:
    ours = {
        name: ASIDE * (name not in RELEASED_COLUMNS and _is_users(frame, name)) + name
        for name in COLUMNS
    }
    own = [name for name in frame.columns if name not in {*ours.values(), *_ROW_NUMBERS}]
    unprefixed = {f"by_{name}": name for name in RELEASED_COLUMNS}
    for given in frame.astype(object).to_dict("records"):
        row = plain_row({name: given.get(column) for name, column in ours.items()})
        yield row | {"own": {cell_text(unprefixed.get(name, name)): given[name] for name in own}}


def _is_users(frame: pd.DataFrame, name: str) -> bool:
    """Programs had columns such as "center" and "algorithm" before results did."""
    if name not in frame:
        return ASIDE + name in frame
    if ASIDE + name in frame or [*frame].index(name) < [*frame].index("test"):
        return True
    cells = frame[name].dropna()
    if name == "algorithm":
        looked_up = frame["method"][cells.index] == "table"
        return "asymptotic_pvalue" not in frame or bool((cells[looked_up] != "table").any())
    if name == "strata":
        return not all(
            find_any_test(t).design_type.takes_events for t in frame["test"][cells.index]
        )
    known = {"center": ["median"], "weights": WEIGHTS, "zero_method": ZERO_RULES}
    return name in known and not cells.isin(list(known[name])).all()


def plain_row(given: Mapping[str, Any]) -> Row:
    row: Row = {name: cell_text(given.get(name)) for name in COLUMNS if name not in NUMBERS}
    row |= {name: row[name].lower() in ("true", "1") for name in FLAGS}
    return row | {name: _number(name, given.get(name)) for name in NUMBERS}


def _lend_settings(rows: list[Row]) -> None:
    """A test that could not be run does not record how it was asked for, as its neighbours do."""
    for order in (rows, rows[::-1]):
        for before, row in pairwise(order):
            if not row["alternative"] and row["test"] == before["test"]:
                row |= {name: before[name] for name in ("alternative", "two_sided", "mu")}


def _frames(results: Any) -> list[pd.DataFrame]:
    if isinstance(results, pd.DataFrame | Result):
        return [_frame(results)]
    if isinstance(results, Mapping):
        frames = [_named(_frame(each), name) for name, each in results.items()]
    elif isinstance(results, Iterable) and not isinstance(results, str | bytes):
        frames = [_frame(each) for each in results]
    else:
        frames = [_frame(results)]
    if not frames:
        raise ArgumentError("There are no results to report.")
    return frames


def _named(frame: pd.DataFrame, name: Any) -> pd.DataFrame:
    outcomes = map(cell_text, frame.get("outcome", [""] * len(frame)))
    return frame.assign(outcome=[", ".join(filter(None, [cell_text(name), o])) for o in outcomes])


def _frame(result: Any) -> pd.DataFrame:
    if isinstance(result, Result):
        result = result.to_frame()
        if result.index.names == [None] and not isinstance(result.index, pd.RangeIndex):
            result = result.rename_axis("outcome")
    if not isinstance(result, pd.DataFrame):
        raise ArgumentError(
            "A report takes the DataFrame of analyze, a test's Result, or a list or dict of them; "
            f"got {type(result).__name__}."
        )
    if result.columns.has_duplicates:
        raise ArgumentError("Two columns of these results have the same name.")
    return _with_index_as_columns(result)


def _with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """All its levels but those that only number the rows, or that a column repeats."""
    labelled = frame.reset_index(drop=True)
    for place, name in reversed(list(enumerate(frame.index.names))):
        level = frame.index.get_level_values(place)
        if name is None and not pd.api.types.is_integer_dtype(level):
            name = f"Label {place + 1}" if "outcome" in labelled else "outcome"
        if name is not None and name not in labelled:
            labelled.insert(0, name, level)
    return labelled


def _is_missing(value: Any) -> bool:
    return pd.api.types.is_scalar(value) and bool(pd.isna(value))


def cell_text(value: Any) -> str:
    if _is_missing(value):
        return ""
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        value = value.date()
    # A column of whole numbers turns to floats as soon as it has a gap.
    return one_line(str(value).removesuffix(".0") if isinstance(value, float) else str(value))


def _number(name: str, value: Any) -> float | None:
    if _is_missing(value) or value == "":
        return None
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise ArgumentError(f"The column {name} holds {value!r}, which is not a number.") from None
    if name in ("pvalue", "adjusted_pvalue") and (number < 0 or number > 1):
        raise ArgumentError(f"The column {name} holds {value!r}, which is not a probability.")
    return None if math.isnan(number) else number


# A row in words


def rank_test(row: Row) -> RankTest:
    return find_any_test(row["test"])


def sample_names(row: Row) -> list[str]:
    """Empty where a sample has no name."""
    design = rank_test(row).design_type
    if row["group_names"]:
        return [one_line(name) for name in json.loads(row["group_names"])]
    if row["groups"] or not (design.most or row["x"]):
        count = len(entries(row, "median_groups"))
        names: list[str] = row["groups"].split(", ")
        return names if len(names) == count or not count else [""] * count
    alone = design.most == 1 or (design.fewest == 1 and not (row["y"] or row["median_y"]))
    return [row["x"]] if alone else [row["x"], row["y"]]


def entries(row: Row, name: str) -> list[str]:
    return row[name].split(SEPARATOR) if row[name] else []


def direction(row: Row, names: Sequence[str] = ()) -> str:
    """By the samples' own names, unless others are given."""
    test, alternative = rank_test(row), row["alternative"]
    if not alternative:
        return ""
    if alternative == "two-sided":
        if test.compares_pairs:
            return "two-sided"
        by_distance = " by distance from the mean" * (row["two_sided"] == "distance")
        return "two-sided" + by_distance if len(test.alternatives) > 1 else ""
    return f"one-sided ({test.direction(alternative, names or sample_names(row))})"


def printed_p(row: Row, adjusted: bool = False) -> tuple[str, str]:
    """The p-value with the digits that it has, and the mark of one that is not exact."""
    p, method, error, is_bound = (
        row["adjusted_" * adjusted + name]
        for name in ("pvalue", "method", "standard_error", "is_bound")
    )
    mark, digits = MARKS.get(method, ""), p_digits(p, method or "exact", error)
    if p < SMALLEST_P:
        return f"<{SMALLEST_P}", mark
    if is_bound:
        return p_clause(p, method, error, is_bound).removeprefix("p ").replace(" ", ""), mark
    decimals = 3 if p >= 0.01 else 1 - math.floor(math.log10(p))
    if digits is not None:
        decimals = min(decimals, max(digits - 1 - math.floor(math.log10(min(p, 0.9))), 1))
        text = fixed(p, decimals)
        return f">0.{'9' * decimals}" if float(text) == 1 else text, mark
    # An exact p-value is not rounded onto a usual level, nor up to 1.
    while float(text := fixed(p, decimals)) in USUAL_LEVELS and not math.isclose(float(text), p):
        decimals += 1
    return ">0.999" if 0.999 < p < 1 else text, mark


def why_inexact(row: Row) -> str:
    """The method's name, or the reason where the algorithm is not to blame."""
    if row["center"]:
        return "the samples were centred"
    if row["follow_up_differs"] and row["algorithm"] == TEXTBOOK:
        return "the usual large-sample test, as follow-up differs"
    return str(row["algorithm"])


def is_doubtful(row: Row) -> bool:
    return bool(row["follow_up_differs"] and row["algorithm"] != TEXTBOOK)


def assumes_one_median(row: Row) -> bool:
    """A test that can centre its samples, and did not."""
    return _can_centre(row["test"]) and not row["center"]


@cache
def _can_centre(name: str) -> bool:
    test = find_any_test(name)
    return not test.compares_pairs and "center" in signature(function_for(test)).parameters


def is_adjusted(row: Row) -> bool:
    return row["adjust"] != "none" and row["adjusted_pvalue"] is not None
