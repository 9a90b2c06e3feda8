"""Results, however they were kept, as the plain rows that a report is made from."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

import pandas as pd

from ranktables.errors import ArgumentError
from ranktables.export.sheets import one_line
from ranktables.inference.results import Result

Results = pd.DataFrame | Result | Iterable[pd.DataFrame | Result] | Mapping[Any, Result]
Row = dict[str, Any]

NEEDED = ("test", "sizes", "alternative", "statistic", "pvalue", "method")
_NUMBERS = (
    *("statistic", "pvalue", "adjusted_pvalue", "effect_size", "standard_error", "dropped", "mu"),
    *("estimate", "low", "high", "confidence", "confidence_level"),
)
_FLAGS = ("ties", "swapped", "conservative")
_WORDS = (
    *("outcome", "test", "sizes", "x", "y", "groups", "alternative", "two_sided", "method"),
    *("effect_size_name", "adjust", "seed"),
)
_UNUSED = ("m", "n", "log_pvalue", "exact_pvalue", "mid_pvalue", "z")
_ROW_NUMBERS = ("index", "Unnamed: 0")  # left by reset_index, and by to_csv and read_csv


def plain_rows(results: Results) -> tuple[list[str], list[Row]]:
    """The names of the user's own columns, such as those of `by`, and a row for each test.

    A missing word is "" and a missing number None. The user's own cells are under "own".
    """
    frame = _one_frame(results)
    if lacking := [name for name in NEEDED if name not in frame.columns]:
        raise ArgumentError(
            f"A report needs the columns that analyze gives; these lack {', '.join(lacking)}."
        )
    if frame.empty:
        raise ArgumentError("There are no results to report: the table has no rows.")
    known = {*_NUMBERS, *_FLAGS, *_WORDS, *_UNUSED, *_ROW_NUMBERS}
    own = [name for name in frame.columns if name not in known]
    rows = [
        {
            **{name: _number(name, given.get(name)) for name in _NUMBERS},
            **{name: _word(given.get(name)).lower() in ("true", "1") for name in _FLAGS},
            **{name: _word(given.get(name)) for name in _WORDS},
            "own": [_word(given[name]) for name in own],
        }
        for given in frame.to_dict("records")
    ]
    _lend_settings(rows)
    unprefixed = {f"by_{name}": name for name in known}
    return [_word(unprefixed.get(name, name)) for name in own], rows


def _lend_settings(rows: list[Row]) -> None:
    """A test that could not be run does not record how it was asked for, as its neighbours do."""
    for order in (rows, rows[::-1]):
        for before, row in pairwise(order):
            if not row["alternative"] and row["test"] == before["test"]:
                row |= {name: before[name] for name in ("alternative", "two_sided", "mu")}


def _one_frame(results: Any) -> pd.DataFrame:
    if isinstance(results, pd.DataFrame | Result):
        return _frame(results)
    if isinstance(results, Mapping):
        frames = [_named(_frame(each), name) for name, each in results.items()]
    elif isinstance(results, Iterable) and not isinstance(results, str | bytes):
        frames = [_frame(each) for each in results]
    else:
        frames = [_frame(results)]
    if not frames:
        raise ArgumentError("There are no results to report.")
    return pd.concat([frame.astype(object) for frame in frames], ignore_index=True)


def _named(frame: pd.DataFrame, name: Any) -> pd.DataFrame:
    outcomes = map(_word, frame.get("outcome", [""] * len(frame)))
    return frame.assign(outcome=[", ".join(filter(None, [_word(name), o])) for o in outcomes])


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


def _word(value: Any) -> str:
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
    if name.endswith("pvalue") and (number < 0 or number > 1):
        raise ArgumentError(f"The column {name} holds {value!r}, which is not a probability.")
    return None if math.isnan(number) else number
