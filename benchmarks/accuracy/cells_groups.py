"""Many groups, and treatments in blocks."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from benchmarks.accuracy.grid import SHAPES, Cell, values
from ranktables.core.arrays import Array

GROUPS = (
    *((size,) * 3 for size in (30, 100, 1000, 100_000)),
    (10,) * 6,
    (300,) * 10,
    (3, 3000, 3000),
    (3, 30, 50_000),
    (30, 300, 3000),
)
BLOCKS = ((3, 400), (3, 100_000), (4, 100), (5, 30), (6, 3000), (10, 10), (20, 5), (20, 100))


def _groups(shape: str, sizes: Sequence[int]) -> list[Array]:
    return np.split(values(shape, sum(sizes)), np.cumsum(sizes[:-1]))


def _treatments(shape: str, treatments: int, blocks: int) -> list[Array]:
    return list(values(shape, treatments * blocks).reshape(treatments, blocks))


def cells() -> Iterator[Cell]:
    for shape in SHAPES:
        for sizes in GROUPS:
            equal = len(set(sizes)) == 1
            words = f"{len(sizes)} groups of {sizes[0]}" if equal else " + ".join(map(str, sizes))
            yield Cell("kruskal_wallis", f"{shape}, {words}", partial(_groups, shape, sizes))
        for treatments, blocks in BLOCKS:
            name = f"{shape}, {treatments} treatments in {blocks} blocks"
            for test in ("friedman", "page"):
                yield Cell(test, name, partial(_treatments, shape, treatments, blocks))
