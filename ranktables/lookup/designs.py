"""One test at one set of sizes: where its law comes from, and how keys and values correspond."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property

from ranktables.caching import ANSWERS, BULK
from ranktables.catalog.entry import RankTest, sizes_text
from ranktables.catalog.statistic import Sizes, Statistic
from ranktables.counting.laws.chance import Chance
from ranktables.counting.laws.law import Law, Listing
from ranktables.counting.laws.routes import Route, best_route
from ranktables.counting.laws.rules import FLOAT_ALLOWANCE, Cut, UndecidedError, cut
from ranktables.errors import TooLargeError
from ranktables.lookup.arguments import Alpha
from ranktables.store.files import TableFile
from ranktables.store.reading import read_design, read_listing


class Design:
    """Holds nothing large itself: laws live in the bounded cache."""

    def __init__(
        self, test: RankTest, statistic: Statistic, sizes: Sizes, file: TableFile | None
    ) -> None:
        self.test, self.statistic, self.sizes = test, statistic, sizes
        self.file = file if statistic is test.statistic else None
        self.label = sizes_text(sizes)
        self.token = f"{self.file and self.file.token} {statistic.name} {self.label}"

    def resized(self, sizes: Sizes) -> Design:
        return Design(self.test, self.statistic, sizes, self.file)

    def _stored_facts(self) -> tuple[int | None, bool]:
        """The scale, if the file has this design, and whether it has the counts too."""

        def read() -> tuple[int | None, bool]:
            stored = self.file and read_design(self.file, self.test.id, self.label)
            return (stored.scale, bool(stored.has_values)) if stored else (None, False)

        return ANSWERS.fetch((self.token, "stored"), read, lambda _: 0)

    @property
    def scale(self) -> int:
        return 1 if self.statistic.whole else self._fractional_scale

    @cached_property
    def _fractional_scale(self) -> int:
        return self._stored_facts()[0] or self.statistic.scale(self.sizes)

    @property
    def is_stored(self) -> bool:
        return self._stored_facts()[1]

    def value(self, key: int) -> float:
        return key if self.statistic.whole else key / self.scale

    def _read(self) -> Listing | None:
        return read_listing(self.file, self.test.id, self.label) if self.file else None

    def _run(self, routes: list[Route], patience: float = math.inf) -> Law | None:
        route = best_route(routes)
        return route.run() if route and (route.counted or route.work <= patience) else None

    def law_if_possible(self, patience: float = math.inf) -> Law | None:
        """A route in doubles is taken only if its price is within `patience`."""
        law: Law | None = BULK.get((self.token, "listing")) if self.is_stored else None
        law = law or BULK.get((self.token, "law"))
        if law is None:
            law = self._read() or self._run(self.statistic.routes(self.sizes), patience)
            if law is not None:
                BULK.put((self.token, "listing" if self.is_stored else "law"), law, law.nbytes)
        return law

    def law(self) -> Law:
        law = self.law_if_possible()
        if law is None:
            way_out = "Past it, approximate_level and the tests on data give approximations."
            raise self.test.too_large(self.sizes, way_out=way_out)
        return law

    def listing_if_possible(self) -> Listing | None:
        listing = BULK.get((self.token, "listing")) or BULK.get((self.token, "law"))
        if not isinstance(listing, Listing):
            listing = self._read() or self._run(
                [route for route in self.statistic.routes(self.sizes) if route.lists]
            )
            if listing is not None:
                BULK.put((self.token, "listing"), listing, listing.nbytes)
        assert listing is None or isinstance(listing, Listing)
        return listing

    def listing(self) -> Listing:
        listing = self.listing_if_possible()
        if listing is None:
            if best_route(self.statistic.routes(self.sizes)) is None:
                raise self.test.too_large(self.sizes)
            raise TooLargeError(
                f"Counting every value of {self} is past the work limit. "
                "level, critical_values and randomized still answer at these sizes."
            )
        return listing

    def counted_law(self) -> Law | None:
        """A law that gives exact fractions, even where doubles are quicker."""
        law: Law | None = BULK.get((self.token, "counted"))
        if law is None:
            law = self._run([route for route in self.statistic.routes(self.sizes) if route.counted])
            if law is not None:
                BULK.put((self.token, "counted"), law, law.nbytes)
        return law

    def cut(self, alpha: Alpha, upper: bool) -> Cut:
        try:
            return cut(self.law(), alpha.exact, upper, alpha.from_float)
        except UndecidedError:
            pass
        try:
            if (law := self.counted_law()) is not None:
                return cut(law, alpha.exact, upper, alpha.from_float)
        except UndecidedError:
            pass
        raise TooLargeError(
            f"For {self}, this alpha is too near an attainable level to decide in double "
            "precision, and the exact counts are past the work limit. Move alpha slightly."
        )

    def cumulants(self, how_many: int) -> list[Fraction]:
        """In the statistic's own units."""

        def compute() -> list[Fraction]:
            found = self.statistic.cumulants(self.sizes, how_many)
            found = found or self.listing().cumulants(how_many)
            return [cumulant / self.scale**power for power, cumulant in enumerate(found, 1)]

        return ANSWERS.fetch(
            (self.token, "cumulants", how_many),
            compute,
            lambda _: 500 + 4 * self.scale.bit_length(),
        )

    def keys_around(self, law: Law, value: Fraction | float) -> tuple[int, int]:
        """The keys that stand for "<= value" and for ">= value"."""
        if isinstance(value, float) and math.isinf(value):
            beyond = law.high + 1 if value > 0 else law.low - 1
            return beyond, beyond
        exact = Fraction(value) * self.scale
        if isinstance(value, float) and not self.statistic.whole:
            near = [key for key in law.around(math.floor(exact)) if key is not None]
            nearest = min(near, key=lambda key: abs(key - exact))
            # A statistic worked out as a difference carries rounding errors even where it is 0.
            size = max(abs(nearest), self.scale)
            if abs(nearest - exact) <= FLOAT_ALLOWANCE * size:
                return nearest, nearest
        return math.floor(exact), math.ceil(exact)

    def chance(self, law: Law, value: Fraction | float, question: str) -> Chance:
        """`question` is a tail, `above` (strictly) or `equal`."""
        down, up = self.keys_around(law, value)
        if question == "lower":
            return law.tail(down)
        if question == "upper":
            return law.tail(up, upper=True)
        if question == "above":
            return law.tail(down + 1, upper=True)
        if question == "equal":
            return _point(law, down, up)
        smaller = law.tail(down)
        if smaller.value > 0.25:
            other = law.tail(up, upper=True)
            smaller = other if other.at_most(smaller) else smaller
        return smaller.plus(smaller)

    def __str__(self) -> str:
        return f"{self.test.id} with {self.test.form.design_words(self.sizes)}"


def _point(law: Law, down: int, up: int) -> Chance:
    """The step between two neighbouring tails, taken on the side where they are small."""
    through, before = law.tail(down), law.tail(up - 1)
    if through.value > 0.5:
        through, before = law.tail(up, upper=True), law.tail(down + 1, upper=True)
    if through.exact is not None and before.exact is not None:
        return Chance.of(through.exact - before.exact)
    if down != up or law.around(down)[0] != down:
        return Chance.of(Fraction(0))
    share = -math.expm1(before.log - through.log)
    return Chance.from_log(through.log + math.log(share), 2 * through.error / share)
