"""The scores of the ranks 1 ... N, as whole numbers over a scale."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from ranktables.counting.laws.arrays import Array

UNROUNDED = 2**52  # a double's own precision, for scores that are not rational


class Scores(NamedTuple):
    """`exact` is False where equal sums might not be recognised, which bars the exact routes."""

    keys: Array
    scale: int = 1
    exact: bool = True


def rounded(scores: Array, decimals: int | None) -> Scores:
    if decimals is None:
        return Scores((scores * UNROUNDED).round().astype("int64"), UNROUNDED)
    return Scores((scores * 10**decimals).round().astype("int64"))


def summable(keys: Array, terms: int) -> Array:
    """The keys, in a type in which a sum of this many cannot overflow."""
    largest = max(abs(int(keys.min())), abs(int(keys.max())), 1)
    return keys.astype("int64" if largest * terms < 2**62 else object, copy=False)
