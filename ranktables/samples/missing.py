"""Missing values: which to leave out, and which tests they leave without a result."""

from typing import NamedTuple

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.errors import ArgumentError
from ranktables.samples.batches import Batch
from ranktables.samples.inputs import missing


class Gaps(NamedTuple):
    """`absent` marks each sample's values to leave out. The others have an entry for each test."""

    absent: list[Array]
    spoiled: Array
    dropped: Array


def find_gaps(batch: Batch, nan_policy: str, matched: bool) -> Gaps | None:
    """None where nothing is missing. A gap in matched samples takes its whole pair or block."""
    absent = nans = [missing(row) for row in batch.rows]
    if batch.masks is not None:
        absent = [nan | mask for nan, mask in zip(nans, batch.masks, strict=True)]
        nans = [nan & ~mask for nan, mask in zip(nans, batch.masks, strict=True)]
    if not any(map(np.count_nonzero, absent)):
        return None
    spoiled = np.any([nan.any(axis=1) for nan in nans], axis=0)
    if nan_policy == "raise" and spoiled.any():
        raise ArgumentError('The data have missing values. nan_policy="omit" drops them.')
    spoiled &= nan_policy == "propagate"
    if matched:
        absent = [np.any(absent, axis=0)] * len(absent)
    lost = [gone * counts for gone, counts in zip(absent, batch.counts or (), strict=False)]
    dropped = sum(gone.sum(axis=1) for gone in (lost or absent)[: 1 if matched else None])
    return Gaps(absent, spoiled, dropped * ~spoiled)
