"""Which designs of a test a file holds, and how far its exact answers reach."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from ranktables.catalog.statistic import Sizes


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
