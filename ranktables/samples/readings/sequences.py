"""A sequence, as values of two kinds in the order that they came."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ranktables.catalog.runs import RUN_COUNT
from ranktables.catalog.statistic import Sizes
from ranktables.counting.laws.arrays import Array
from ranktables.errors import ArgumentError, DataWarning, warn
from ranktables.samples.readings.reading import Evidence, Reading


class SequenceReading(Reading):
    """m counts the higher kind, and n the lower."""

    def evidence(self, arrays: list[Array], rng: np.random.Generator | None) -> list[Evidence]:
        higher = two_kinds(arrays[0])
        if len(arrays[0]) - len(higher) > max(1, len(arrays[0]) / 4):
            warn(
                "Over a quarter of the values equal the median, and are left out. To keep them, "
                "give the two kinds yourself, as in values > 1.",
                DataWarning,
            )
        m = int(np.count_nonzero(higher))
        sizes, count = (m, len(higher) - m), 1 + int(np.count_nonzero(higher[1:] != higher[:-1]))
        observe = partial(RUN_COUNT.observe, count, sizes)
        return [Evidence(sizes, count if min(sizes) else None, observe, ties=False)]

    def given_sizes(self, arrays: list[Array]) -> Sizes:
        return 0, 0


def two_kinds(values: Array) -> Array:
    """Whether each is the higher of two values, or else above the median. Those at it are gone."""
    ordered = np.sort(values)
    if ((values == ordered[0]) | (values == ordered[-1])).all():
        higher: Array = values == ordered[-1]
        return higher
    # Comparing with the middle values needs no average, which could round or overflow.
    above, below = values > ordered[(len(values) - 1) // 2], values < ordered[len(values) // 2]
    kept: Array = above[above | below]
    return kept


def with_labels_numbered(sequence: Any) -> Any:
    """Two labels, such as H and T, as 0 and 1 in alphabetical order. Numbers stay as they are."""
    if isinstance(sequence, str | Iterator):
        sequence = list(sequence)
    dtype = getattr(sequence, "dtype", None)
    unordered = getattr(dtype, "ordered", None) is False
    if getattr(dtype, "ordered", False) or getattr(dtype, "kind", "O") in "biuf":
        return sequence
    items = np.array(sequence, object)
    flat = items.ravel().tolist()
    if not unordered and not any(isinstance(item, str) for item in flat):
        return sequence
    texts = [None if _is_missing(item) else str(item) for item in flat]
    labels = sorted({text for text in texts if text is not None})
    if len(labels) > 2:
        shown = ", ".join(map(repr, labels[:4])) + ", ..." * (len(labels) > 4)
        raise ArgumentError(
            f"runs takes numbers, or labels of two kinds; the sequence has {len(labels)}: {shown}."
        )
    codes = np.reshape([np.nan if t is None else labels.index(t) for t in texts], items.shape)
    return np.ma.array(codes, mask=sequence.mask) if np.ma.isMaskedArray(sequence) else codes


def _is_missing(item: Any) -> bool:
    return item is None or type(item).__name__ == "NAType" or bool(item != item)
