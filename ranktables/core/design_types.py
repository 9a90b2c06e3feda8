"""The kinds of data that tests take, and the words for each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ranktables.core.statistic import Sizes

MOST_NAMED_SIZES = 20


def sizes_in_words(sizes: Sizes) -> str:
    *first, last = map(str, sizes)
    return f"{', '.join(first)} and {last}" if first else last


def _span(sizes: Sizes) -> str:
    return " to ".join(map(str, sorted({min(sizes), max(sizes)})))


def _values(sizes: Sizes) -> str:
    if len(sizes) > MOST_NAMED_SIZES:
        return f"{len(sizes)} groups of {_span(sizes)} values"
    return f"{sizes_in_words(sizes)} values"


class DesignType(NamedTuple):
    """A test's function takes from `fewest` to `most` samples; None is any number.

    Samples are `matched` if their i-th values belong together, as one `unit`. `subject` words the
    data from the samples' names, which may be empty, and their sizes. `direction` words a
    one-sided `{alternative}`, or the test's `{tendency}`; `meaning` is its longer form, and
    `difference` stands in for it where a test has no direction.
    """

    fewest: int
    most: int | None
    subject: Callable[[Sequence[str], Sizes], str]
    matched: bool = False
    unit: str = "value"
    direction: str = "x tends to be {tendency}"
    meaning: str = ""
    difference: str = "the two distributions differ"
    assumption: str = (
        "Independent values from continuous distributions: no ties, and no zero differences."
    )
    design_words: Callable[[Sizes], str] = _values
    unequal: str = "Paired samples must have the same length; got {lengths}."
    size_names: str = ""  # what a lookup's sizes are, if not those of samples
    needs_two: str = ""  # what the first size counts, if there must be at least two
    sizes_note: str = "x has m values and y has n"
    picture: str = "groups"  # or pairs, cdf, blocks, scatter, sequence, survival, strata
    size_counts: str = ""  # what the size counts, if not the units given
    one_scale: bool = True  # values of different samples are compared with each other
    in_sequence: bool = False  # the order of the values is the data, and they may be words
    takes_tallies: bool = True
    takes_strata: bool = False
    takes_events: bool = False
    takes_cdf: bool = False


def x_and_y(names: Sequence[str]) -> list[str]:
    named = zip("xy", [*names, "", ""], strict=False)
    return [f"{letter} = {name}" if name else letter for letter, name in named]


def _two_samples(names: Sequence[str], sizes: Sizes) -> str:
    x, y = x_and_y(names)
    return f"{x} (m = {sizes[0]}) against {y} (n = {sizes[1]})"


def groups_subject(names: Sequence[str], sizes: Sizes) -> str:
    groups = f"groups {', '.join(names)}" if names else f"{len(sizes)} groups"
    words = _span if len(sizes) > MOST_NAMED_SIZES else sizes_in_words
    return f"{groups} (sizes {words(sizes)})"


def _differences(names: Sequence[str], sizes: Sizes) -> str:
    x, y = x_and_y(names)
    subject = x if len(names) == 1 else f"{x} against {y}"
    return f"{subject} ({sizes[0]} nonzero difference{'s' * (sizes[0] != 1)})"


def _against_cdf(names: Sequence[str], sizes: Sizes) -> str:
    given = names[1] if names[1:] else "the given F"
    return f"{x_and_y(names)[0]} (n = {sizes[0]}) against {given}"


TWO_SAMPLES = DesignType(
    fewest=2,
    most=2,
    subject=_two_samples,
    meaning="x tends to be {tendency} than y",
)

ORDERED_GROUPS = DesignType(
    fewest=2,
    most=None,
    subject=groups_subject,
    direction="{alternative} in that order",
    meaning="values tend to be {alternative} across the groups",
    sizes_note="Groups are in order",
)

PAIRS = DesignType(
    fewest=1,
    most=2,
    subject=_differences,
    matched=True,
    unit="pair",
    meaning="x tends to be {tendency} than y (or 0)",
    sizes_note="There are n values",
    picture="pairs",
    size_counts="nonzero differences",
)

AGAINST_CDF = DesignType(
    fewest=1,
    most=1,
    subject=_against_cdf,
    meaning="x tends to be {tendency} than F says",
    sizes_note="There are n values",
    picture="cdf",
    takes_tallies=False,
    takes_cdf=True,
)
