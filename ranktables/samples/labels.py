"""The labels of pandas data. Values are always matched by position, never by these."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from ranktables.errors import DataWarning, warn


class Labels(NamedTuple):
    """A Series' name and index, or a DataFrame's index and columns."""

    name: Any
    axes: tuple[Any, ...]


def check_order(labels: Sequence[Labels | None], axis: Any, matched: bool) -> None:
    """Warns where two samples' labels say that their values, or columns, are out of step."""
    first, *others = [each.axes for each in labels if each is not None] or [()]
    for axes in others:
        if len(axes) != len(first):
            continue
        for place, (one, other) in enumerate(zip(first, axes, strict=True)):
            if (matched or place in _batch_axes(axis, len(axes))) and _out_of_step(one, other):
                warn(
                    f"The samples have the same {'column' if place else 'row'} labels in "
                    "different places, and are matched by position. To match them by label, "
                    "align them first: x, y = x.align(y).",
                    DataWarning,
                )
                return


def _batch_axes(axis: Any, dimensions: int) -> list[int]:
    if axis is None:
        return []
    along = [each % dimensions for each in (axis if isinstance(axis, tuple) else (axis,))]
    return [place for place in range(dimensions) if place not in along]


def _out_of_step(one: Any, other: Any) -> bool:
    """The same labels in another order, or labels that start out alike and then slip.

    The second is what dropping each sample's own missing values leaves.
    """
    if len(one) != len(other) or one.equals(other):
        return False
    one, other = ([None if v != v else v for v in _plain(index)] for index in (one, other))
    if one == other:
        return False
    if Counter(one) == Counter(other):
        return True
    misplaced = [(a, b) for a, b in zip(one, other, strict=True) if a != b]
    slipped = {a for a, _ in misplaced} & {b for _, b in misplaced}
    return bool(slipped) and len(misplaced) < len(one) == len(set(one))


def _plain(index: Any) -> list[Any]:
    return [None if type(label).__name__ == "NAType" else label for label in index.tolist()]


def batch_labels(labels: Sequence[Labels | None], axis: Any, tests: int) -> Any:
    """The labels of a DataFrame's columns, or rows, where there is one test for each."""
    for each in labels:
        if each is not None and len(kept := _batch_axes(axis, len(each.axes))) == 1:
            index = each.axes[kept[0]]
            if len(index) == tests:
                return index
    return None
