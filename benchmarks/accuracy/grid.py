"""The shapes and sizes of data on which every test is measured."""

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from ranktables.core.arrays import Array
from ranktables.core.distributions import NullDistribution
from ranktables.core.statistic import Observed

SHAPES = (
    *("2 values", "3 values", "5 values", "30 values"),
    *("few ties", "60% zeros", "99% zeros", "no ties"),
)
_LOPSIDED = [(m, n) for m in (3, 30, 300) for n in (3000, 50_000)]
SIZES = (*[(n, n) for n in (30, 100, 300, 1000, 10_000, 100_000)], *_LOPSIDED)


class Cell(NamedTuple):
    """One tie pattern. `truth` gives a reference where random draws would take too long.

    It is asked for this many `levels` in each tail, at the numerators that its `around` gives.
    """

    test: str
    name: str
    samples: Callable[[], Sequence[Any]]
    options: Mapping[str, Any] = MappingProxyType({})
    truth: Callable[[Observed], NullDistribution | None] | None = None
    levels: int = 7


def values(shape: str, count: int, seed: int = 0) -> Array:
    """Data of one of the `SHAPES`, in random order."""
    rng = np.random.default_rng([seed, count])
    if shape.endswith("values"):
        return rng.integers(int(shape.split()[0]), size=count).astype(float)
    if shape == "few ties":
        return rng.integers(10 * count, size=count).astype(float)
    zeros = 0 if shape == "no ties" else int(shape[:2]) * count // 100
    return rng.permutation((np.arange(1.0, count + 1) - zeros).clip(min=0))


def dealt(shape: str, m: int, n: int, z: float, seed: int = 0) -> tuple[Array, Array]:
    """x and y of one shape, dealt so that x lies about z standard errors higher."""
    latent = np.random.default_rng([seed, m, n]).normal(size=m + n)
    latent[:m] += z * (1 / m + 1 / n) ** 0.5
    data = np.sort(values(shape, m + n, seed))[latent.argsort().argsort()]
    return data[:m], data[m:]


def row(cells: Sequence[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |"
