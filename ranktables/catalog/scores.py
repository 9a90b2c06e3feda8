"""The scores of the ranks 1 ... N, as whole numbers over a scale."""

from __future__ import annotations

import math
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from ranktables.counting.laws.arrays import Array

UNROUNDED = 2**52  # a double's own precision, for scores that are not rational
LARGEST_EXACT_HARMONIC = 10_000


class Scores(NamedTuple):
    """`exact` is False where equal sums might not be recognised, which bars the exact routes."""

    keys: Array
    scale: int = 1
    exact: bool = True


def ranks(pooled: int) -> Scores:
    import numpy as np

    return Scores(np.arange(1, pooled + 1))


def above_median(pooled: int) -> Scores:
    return Scores((2 * ranks(pooled).keys > pooled + 1).astype("int64"))


def distance_from_ends(pooled: int) -> Scores:
    rank = ranks(pooled).keys
    return Scores(rank.clip(max=rank[::-1]))


def squared_distance_from_middle(pooled: int) -> Scores:
    return Scores((2 * ranks(pooled).keys - pooled - 1) ** 2, 4)


def exponential_order(pooled: int) -> Scores:
    """1/N + ... + 1/(N - k + 1), over lcm(1 ... N) so that equal sums merge exactly."""
    import numpy as np

    if pooled > LARGEST_EXACT_HARMONIC:
        return rounded((1 / ranks(pooled).keys[::-1]).cumsum(), None)._replace(exact=False)
    scale = math.lcm(*range(1, pooled + 1))
    keys = accumulate(scale // divisor for divisor in range(pooled, 0, -1))
    return Scores(np.array(list(keys), object), scale)


def expected_normals(pooled: int) -> Array:
    from ranktables.counting.score_sums.normal_scores import expected_normal_order

    return expected_normal_order(pooled)


def inverse_normals(pooled: int) -> Array:
    from ranktables.counting.score_sums.normal_scores import normal_quantiles

    return normal_quantiles(pooled)


def squared_inverse_normals(pooled: int) -> Array:
    return inverse_normals(pooled) ** 2


def rounded(scores: Array, decimals: int | None) -> Scores:
    if decimals is None:
        return Scores((scores * UNROUNDED).round().astype("int64"), UNROUNDED)
    return Scores((scores * 10**decimals).round().astype("int64"))


def summable(keys: Array, terms: int) -> Array:
    """The keys, in a type in which a sum of this many cannot overflow."""
    largest = max(abs(int(keys.min())), abs(int(keys.max())), 1)
    return keys.astype("int64" if largest * terms < 2**62 else object, copy=False)
