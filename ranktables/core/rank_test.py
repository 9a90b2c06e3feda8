"""What a test is: its words, its stored range, the checks on its sizes, and finding it by name."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from numbers import Real
from typing import Any, NamedTuple

from ranktables.core.design_types import TWO_SAMPLES, DesignType
from ranktables.core.statistic import Sizes, Statistic
from ranktables.errors import ArgumentError, TooLargeError, one_of, spelling

LARGEST_SIZE = 10**12
TAILS = ("lower", "upper", "two-sided")
ALTERNATIVES = ("less", "greater", "two-sided")


class Corner(NamedTuple):
    """Designs with this many groups, `equal` or of any sizes up to `largest`.

    For a test with two sizes, these are the treatments and the most blocks. A build that sets its
    own range may go on to `furthest`.
    """

    groups: int
    equal: bool
    largest: int
    furthest: int = 0

    def designs(self, samples: int | None, each: range) -> Iterator[Sizes]:
        if samples:
            return ((self.groups, size) for size in each)
        if self.equal:
            return ((size,) * self.groups for size in each)
        return product(each, repeat=self.groups)

    def describe(self, samples: int | None) -> str:
        if samples:
            return f"{self.groups} treatments in <= {self.largest} blocks"
        return f"{self.groups} {'equal ' * self.equal}groups of <= {self.largest}"


class Range(NamedTuple):
    """Designs with no sample above `largest` and, if it is given, no more than `pooled` in all.

    Where the cost rises steeply with the number of groups, the range is that of its `corners`.
    """

    largest: int
    pooled: int | None = None
    smallest: int = 1
    corners: tuple[Corner, ...] = ()

    def up_to(self, largest: int, widen: bool) -> Range:
        """Trimmed to sizes up to `largest`; with `widen`, also stretched to them."""
        corners: list[Corner] = []
        for corner in self.corners:
            limit = min(largest, max(corner.largest, corner.furthest * widen))
            if not any(c.groups == corner.groups and c.largest >= limit for c in corners):
                corners.append(corner._replace(largest=limit))
        return self._replace(
            largest=largest if widen else min(largest, self.largest),
            pooled=None if widen else self.pooled,
            corners=tuple(corners),
        )

    def designs(self, samples: int | None) -> Iterator[Sizes]:
        sampled = self.sampled(samples, self.largest + 1)
        return iter(dict.fromkeys(sizes for sizes, _ in sampled))

    def sampled(self, samples: int | None, each_way: int) -> Iterator[tuple[Sizes, int]]:
        """Evenly, about this many of each size. Each design comes with the number it stands for."""

        def spaced(largest: int) -> range:
            return range(largest, self.smallest - 1, -1 - largest // each_way)[::-1]

        for corner in self.corners:
            each = spaced(corner.largest)
            weight = each.step ** (1 if samples or corner.equal else corner.groups)
            yield from ((sizes, weight) for sizes in corner.designs(samples, each))
        if self.corners:
            return
        each = spaced(self.largest)
        for sizes in product(each, repeat=samples or 3):
            if self.pooled is None or sum(sizes) <= self.pooled:
                yield sizes, each.step ** len(sizes)
        if samples is None:
            yield from (((size,) * groups, each.step) for groups in (4, 5, 6) for size in each)

    def describe(self, samples: int | None) -> str:
        if self.corners:
            return "; ".join(corner.describe(samples) for corner in self.corners)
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
    """Equal sample sizes that exact answers are sure to reach, or words. None is any size."""

    untied: int | str | None
    tied: int | str | None

    @property
    def is_further_on_data(self) -> bool:
        """Untied data reach whatever tied data do. Lookups need more than a tail, and may not."""
        untied, tied = self
        return isinstance(untied, int) and isinstance(tied, int) and tied > untied

    def describe(self, samples: int | None) -> tuple[str, str]:
        pattern = {1: "n = {0}", 2: "{0} + {0}", None: "{0} + {0} + {0}"}[samples]
        untied, tied = (
            pattern.format(size) if isinstance(size, int) else size or "any size" for size in self
        )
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
    design_type: DesignType = TWO_SAMPLES
    has_table: bool = True  # False where the distribution depends on the data's own pattern
    power_is_stored: bool = False
    estimates: str = ""  # which intervals it has: those of a shift, median, slope or correlation
    estimate_name: str = ""
    has_fitted_quantiles: bool = False
    study: str = "two_samples"  # the kind of study that `power` simulates
    directed_by: str = ""  # the test for one direction, if not this one's id and _one_sided
    posthoc: str = ""  # the comparisons that follow this test
    compares_pairs: bool = False  # it gives a row for each pair of samples, and no one Result

    @property
    def tails(self) -> tuple[str, ...]:
        return ("upper",) if self.statistic.upper_only else TAILS

    @property
    def tail_meanings(self) -> list[str]:
        """What a small and a large value of the statistic point to."""
        if len(self.alternatives) == 1:
            return ["not used", self.design_type.difference]
        template = self.design_type.meaning or self.design_type.direction
        meanings = [
            template.format(alternative=alternative, tendency=tendency)
            for alternative, tendency in zip(self.alternatives, self.tendency, strict=False)
        ]
        if self.statistic.upper_only:
            meanings[0] = "not used; swap the samples for the other direction"
        return meanings[:: 1 if self.greater_is_upper else -1]

    def direction(self, alternative: str, names: Sequence[str] = ()) -> str:
        """What a one-sided alternative says, by the samples' names where they have any."""
        kind = self.design_type
        tendency = self.tendency[self.checked_alternative(alternative) == "greater"]
        if not names or not all(names) or kind.in_sequence or not kind.one_scale:
            return kind.direction.format(alternative=alternative, tendency=tendency)
        if kind.most is None:
            return f"{alternative} in the order {', '.join(names)}"
        words = (kind.meaning if names[1:] else kind.direction).removesuffix(" (or 0)")
        named = dict(zip("xy", names, strict=False))
        return re.sub(r"\b[xy]\b", lambda letter: named[letter[0]], words.format(tendency=tendency))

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
            takes = self.design_type.size_names or expected[wanted]
            raise ArgumentError(f"{self.id} takes {takes}; got {len(given)}.")
        sizes = tuple(map(checked_size, given))
        if self.design_type.needs_two and sizes[0] < 2:
            raise ArgumentError(
                f"{self.id} needs at least two {self.design_type.needs_two}; got 1."
            )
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
            f"An exact answer for {self.id} with {self.design_type.design_words(sizes)}"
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


# The catalog fills these in as it loads, so that a pickle or a lookup can name its test.
EVERY_TEST: dict[str, RankTest] = {}
CATALOG: dict[str, RankTest] = {}  # those with a table


def register(test: RankTest) -> None:
    EVERY_TEST[test.id] = test
    if test.has_table:
        CATALOG[test.id] = test


def find_test(name: object) -> RankTest:
    """A test that has a table."""
    test = find_any_test(name)
    if not test.has_table:
        raise ArgumentError(
            f"{test.id} has no table: its distribution depends on the data. Run it on the data."
        )
    return test


def find_any_test(name: object) -> RankTest:
    """Takes any letter case, and hyphens or spaces for underscores."""
    if not isinstance(name, str):
        raise ArgumentError(f'Name the test first, as in "mann_whitney"; got {name!r}.')
    found = EVERY_TEST.get(name) or EVERY_TEST.get(spelling(name))
    if found is not None:
        return found
    from difflib import get_close_matches

    word = spelling(name)
    nearest = get_close_matches(word, EVERY_TEST, n=1, cutoff=0.7) or [
        test.id for test in EVERY_TEST.values() if len(word) > 2 and word in spelling(test.title)
    ]
    nearest = nearest or get_close_matches(word, EVERY_TEST, n=1, cutoff=0.5)
    hint = (
        f"Did you mean {' or '.join(nearest)}?" if nearest else f"Tests: {', '.join(EVERY_TEST)}."
    )
    raise ArgumentError(f"There is no test named {name!r}. {hint}")
