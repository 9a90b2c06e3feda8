"""The shape of a catalog entry, and the checks on a design's sizes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any, NamedTuple

from ranktables.catalog.forms import TWO_SAMPLES, Form
from ranktables.catalog.ranges import Range as Range
from ranktables.catalog.ranges import Reach as Reach
from ranktables.catalog.statistic import Sizes, Statistic
from ranktables.errors import ArgumentError, TooLargeError, one_of

LARGEST_SIZE = 10**12
TAILS = ("lower", "upper", "two-sided")
ALTERNATIVES = ("less", "greater", "two-sided")


class RankTest(NamedTuple):
    """One test. `tendency` completes "x tends to be ... than" for `less` and for `greater`."""

    id: str
    title: str
    symbol: str
    purpose: str
    definition: str
    source: str
    statistic: Statistic
    stored: Range
    reach: Reach
    greater_is_upper: bool = True
    tendency: tuple[str, str] = ("smaller", "larger")
    alternatives: tuple[str, ...] = ALTERNATIVES
    form: Form = TWO_SAMPLES
    has_table: bool = True  # False where the law depends on the data's own pattern
    power_is_stored: bool = False
    estimates_shift: bool = False
    has_fitted_quantiles: bool = False
    directed_by: str = ""  # the test for one direction, if not this one's id and _one_sided

    @property
    def tails(self) -> tuple[str, ...]:
        return ("upper",) if self.statistic.upper_only else TAILS

    @property
    def tail_meanings(self) -> list[str]:
        """What a small and a large value of the statistic point to."""
        if len(self.alternatives) == 1:
            return ["not used", self.form.difference]
        template = self.form.meaning or self.form.direction
        meanings = [
            template.format(alternative=alternative, tendency=tendency)
            for alternative, tendency in zip(self.alternatives, self.tendency, strict=False)
        ]
        if self.statistic.upper_only:
            meanings[0] = "not used; swap the samples for the other direction"
        return meanings[:: 1 if self.greater_is_upper else -1]

    def checked_tail(self, tail: object, default: str | None = None) -> str:
        if tail is None:
            if self.statistic.upper_only:
                return "upper"
            if default is None:
                raise ArgumentError(f"Say which tail: one of {', '.join(TAILS)}.")
            return default
        chosen = one_of("tail", tail, TAILS)
        if chosen not in self.tails:
            raise ArgumentError(
                f"{self.id} has only an upper tail: a small {self.symbol} is no evidence against "
                "the null hypothesis. "
                + (
                    "For the opposite direction, swap the samples."
                    if len(self.alternatives) > 1
                    else "Its upper tail is already a two-sided test."
                )
            )
        return chosen

    def checked_alternative(self, alternative: object) -> str:
        """As `less`, `greater` or `two-sided`, whatever this test calls them."""
        if len(self.alternatives) == 1 and alternative in ("less", "greater"):
            raise ArgumentError(
                f"{self.id} is two-sided as it stands. For one direction use "
                f"{self.directed_by or self.id + '_one_sided'}."
            )
        chosen = one_of("alternative", alternative, self.alternatives)
        return ALTERNATIVES[self.alternatives.index(chosen) - len(self.alternatives)]

    def alternative_name(self, alternative: str) -> str:
        return self.alternatives[ALTERNATIVES.index(alternative) - len(ALTERNATIVES)]

    def checked_sizes(self, given: Sequence[Any]) -> Sizes:
        if len(given) == 1 and isinstance(given[0], Iterable) and not isinstance(given[0], str):
            given = list(given[0])
        wanted = self.statistic.samples
        if len(given) != wanted if wanted else len(given) < 2:
            expected = {1: "one size, n", 2: "two sizes, m and n", None: "two or more group sizes"}
            takes = self.form.size_names or expected[wanted]
            raise ArgumentError(f"{self.id} takes {takes}; got {len(given)}.")
        sizes = tuple(map(checked_size, given))
        if self.form.needs_two and sizes[0] < 2:
            raise ArgumentError(f"{self.id} needs at least two {self.form.needs_two}; got 1.")
        return sizes

    def too_large(self, sizes: Sizes, tied: bool = False, way_out: str = "") -> TooLargeError:
        untied_reach, tied_reach = self.reach.describe(self.statistic.samples)
        reach = f"{untied_reach} without ties and {tied_reach} with them"
        if untied_reach == tied_reach:
            reach = f"{tied_reach}, with or without ties"
        elif self.reach.is_further_on_data:
            reach = f"{untied_reach} in lookups, and {tied_reach} on most data"
        if self.statistic.takes_decimals:
            reach += " (22 + 22 with more than 2 decimals)"
        return TooLargeError(
            f"An exact answer for {self.id} with {self.form.design_words(sizes)}"
            f"{' and these ties' if tied else ''} is past the work limit, which allows at least "
            f"{reach}. {way_out}".strip()
        )


def checked_size(size: Any) -> int:
    is_number = isinstance(size, Real) and not isinstance(size, bool)
    if not (is_number and 1 <= size < math.inf and size % 1 == 0):
        raise ArgumentError(f"A sample size must be a whole number of at least 1; got {size!r}.")
    if size > LARGEST_SIZE:
        raise TooLargeError(f"A sample size may be at most {LARGEST_SIZE:,}.")
    return int(size)


def sizes_text(sizes: Sizes) -> str:
    return "x".join(map(str, sizes))


def m_and_n(sizes: Sizes, samples: int | None) -> tuple[int | None, int | None]:
    """The views' `m` and `n` columns."""
    return sizes[0] if samples == 2 else None, sizes[-1] if samples else None
