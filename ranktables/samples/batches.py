"""From samples of any shape to one row for each test."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ranktables.catalog.forms import Form, sizes_in_words
from ranktables.counting.laws.arrays import Array
from ranktables.errors import ArgumentError
from ranktables.samples.inputs import Sample


class Batch(NamedTuple):
    """For each sample its rows and, if any is masked, their masks. One test has the shape ().

    One test on tallies has `counts`: how many values each entry of each sample stands for.
    """

    rows: list[Array]
    masks: list[Array] | None
    shape: tuple[int, ...]
    counts: list[Array] | None = None


def as_batch(samples: list[Sample], axis: Any, keepdims: bool, form: Form) -> Batch:
    arrays = [sample.values for sample in samples]
    rows, shape = _as_rows(arrays, axis)
    if keepdims:
        ones = (1,) * max(array.ndim for array in arrays)
        shape = ones if axis is None else np.expand_dims(np.empty(shape), axis).shape
    if form.matched and len({row.shape for row in rows}) > 1:
        lengths = sizes_in_words(tuple(row.shape[1] for row in rows))
        raise ArgumentError(form.unequal.format(lengths=lengths))
    masks = counts = None
    for sample in samples:
        if sample.masked is not None and masks is None:
            marks = [
                np.zeros_like(s.values, bool) if s.masked is None else s.masked for s in samples
            ]
            masks = _as_rows(marks, axis)[0]
        if sample.counts is not None:
            counts = [
                np.ones(len(s.values), np.int64) if s.counts is None else s.counts for s in samples
            ]
    if counts and form.matched and any((many != counts[0]).any() for many in counts):
        raise ArgumentError(f"The samples must have the same counts, one for each {form.unit}.")
    return Batch(rows, masks, shape, counts)


def _as_rows(arrays: Sequence[Array], axis: Any) -> tuple[list[Array], tuple[int, ...]]:
    """One row for each test, broadcasting the other axes as SciPy does, and the results' shape."""
    if axis is None or (axis == 0 and {array.ndim for array in arrays} == {1}):
        return [array.ravel()[None] for array in arrays], ()
    dimensions = max(array.ndim for array in arrays)
    axes = axis if isinstance(axis, tuple) else (axis,)
    try:
        last = range(-len(axes), 0)
        moved = [np.moveaxis(a[(None,) * (dimensions - a.ndim)], axes, last) for a in arrays]
    except (TypeError, ValueError):
        raise ArgumentError(
            f"axis {axis!r} does not fit data with {dimensions} dimension(s)."
        ) from None
    moved = [array.reshape(*array.shape[: dimensions - len(axes)], -1) for array in moved]
    try:
        shape = np.broadcast_shapes(*(array.shape[:-1] for array in moved))
    except ValueError:
        shapes = " and ".join(str(array.shape) for array in arrays)
        raise ArgumentError(f"Shapes {shapes} do not match outside axis {axis}.") from None
    return [
        np.broadcast_to(a, (*shape, a.shape[-1])).reshape(-1, a.shape[-1]) for a in moved
    ], shape
