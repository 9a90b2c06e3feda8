"""The shape of a catalog entry, and the checks on a design's sizes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from numbers import Real
from typing import Any, NamedTuple

from ranktables.catalog.forms import TWO_SAMPLES, Form, sizes_in_words
from ranktables.catalog.statistic import Sizes, Statistic
from ranktables.errors import ArgumentError, TooLargeError, one_of

LARGEST_SIZE = 10**12
TAILS = ("lower", "upper", "two-sided")
ALTERNATIVES = ("less", "greater", "two-sided")


class Range(NamedTuple):
    """Designs with no sample above `largest` and, if it is given, no more than `pooled` in all."""

    largest: int
    pooled: int | None = None
    smallest: int = 1

    def designs(self, samples: int | None, stride: int = 1) -> Iterator[Sizes]:
        """With a stride, only an even sample of them."""
        each = range(self.largest, self.smallest - 1, -stride)[::-1]
        for sizes in product(each, repeat=samples or 3):
            if self.pooled is None or sum(sizes) <= self.pooled:
                yield sizes
        if samples is None:
            yield from ((size,) * groups for groups in (4, 5, 6) for size in each)

    def describe(self, samples: int | None) -> str:
        if samples is None:
            return f"3 groups of <= {self.largest}; 4 to 6 equal groups of <= {self.largest}"
        if samples == 1:
            return f"{self.smallest} <= " * (self.smallest > 1) + f"n <= {self.largest}"
        limits = []
        if self.pooled is None or self.largest < self.pooled - 1:
            limits.append(f"m, n <= {self.largest}")
        if self.pooled is not None and self.pooled < 2 * self.largest:
            limits.append(f"m + n <= {self.pooled}")
        return "; ".join(limits)


class Reach(NamedTuple):
    """Equal sample sizes that exact answers are sure to reach. None is any size."""

    untied: int | None
    tied: int | None

    def describe(self, samples: int | None) -> tuple[str, str]:
        pattern = {1: "n = {0}", 2: "{0} + {0}", None: "{0} + {0} + {0}"}[samples]
        untied, tied = ("any size" if size is None else pattern.format(size) for size in self)
        return untied, tied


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

    @property
    def tails(self) -> tuple[str, ...]:
        return ("upper",) if self.statistic.upper_only else TAILS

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
                f"{self.id} is two-sided as it stands. For one direction use {self.id}_one_sided."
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
            raise ArgumentError(f"{self.id} takes {expected[wanted]}; got {len(given)}.")
        return tuple(map(checked_size, given))

    def too_large(self, sizes: Sizes, tied: bool = False, way_out: str = "") -> TooLargeError:
        untied_reach, tied_reach = self.reach.describe(self.statistic.samples)
        reach = f"{untied_reach} without ties and {tied_reach} with them"
        if self.statistic.takes_decimals:
            reach += " (22 + 22 with more than 2 decimals)"
        return TooLargeError(
            f"An exact answer for {self.id} with {sizes_in_words(sizes)} values"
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
