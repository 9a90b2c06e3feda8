"""Statistics whose law on data is one object that can count, outline and draw it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

from ranktables.catalog.statistic import Moments, Observed, Sizes, Statistic
from ranktables.counting.laws.law import moved
from ranktables.counting.laws.routes import Route

if TYPE_CHECKING:
    from ranktables.counting.laws.sampling import Sampler
    from ranktables.counting.laws.shapes import Shape


class Conditional(Protocol):
    def routes(self) -> list[Route]: ...

    def shape(self) -> Shape: ...

    def sampler(self) -> Sampler: ...


def observed_in(law: Conditional, key: int, scale: float = 1, origin: int = 0) -> Observed:
    """The statistic is (origin + key) / scale, where the key has this law."""

    def moments() -> Moments:
        shape = law.shape()
        return Moments(origin + shape.mean, shape.variance)

    return Observed(
        key=origin + key,
        scale=scale,
        routes=lambda: [route.moved(origin, 1) for route in law.routes()],
        approximation=lambda: moved(law.shape().curve(), origin, 1),
        sampler=lambda: law.sampler().moved(origin),
        is_close=lambda level: law.shape().is_smooth(level),
        moments=moments,
    )


class WithoutTable(Statistic):
    """Its law depends on more than the sizes, even without ties."""

    whole = False

    def routes(self, sizes: Sizes) -> list[Route]:
        return []

    def most_values(self, sizes: Sizes) -> float:
        return self.total(sizes)
