"""Kendall's S on data: the concordant pairs less the discordant ones."""

import numpy as np

from ranktables.counting.laws.arrays import Array

COMPARED = 8  # blocks this short compare every pair; longer ones are merged


def inversions(rows: Array) -> Array:
    """For each row of whole numbers from 0 up, the pairs whose earlier value is the larger."""
    count, n = rows.shape
    length = max(1 << (n - 1).bit_length(), COMPARED)
    largest = int(rows.max(initial=0))
    values = np.full((count, length), 2 * largest, np.int32 if largest < 2**30 else np.int64)
    values[:, :n] = 2 * rows
    found = np.zeros(count, np.int64)
    blocks = np.ascontiguousarray(values.reshape(count, -1, COMPARED).transpose(2, 0, 1))
    for gap in range(1, COMPARED):
        found += (blocks[:-gap] > blocks[gap:]).sum(axis=(0, 2), dtype=np.int64)
    half = COMPARED
    while half < length:
        # The last bit marks a block's later half, each of which moves up past those it inverts.
        values.reshape(count, -1, 2, half)[:, :, 1] |= 1
        values.reshape(count, -1, 2 * half).sort(axis=2)
        later = (values & 1).reshape(count, -1, 2 * half)
        places = np.einsum("ijk,k->i", later, np.arange(2 * half, dtype=np.int64))
        found += length // (2 * half) * (half * (3 * half - 1) // 2) - places
        values &= ~1
        half *= 2
    return found


def _equal_pairs(ordered: Array) -> Array:
    places = np.arange(1, ordered.shape[1], dtype=np.int64)
    starts = np.maximum.accumulate(places * (ordered[:, 1:] != ordered[:, :-1]), axis=1)
    pairs: Array = (places - starts).sum(axis=1)
    return pairs


def concordance(x: Array, y: Array) -> Array:
    """S for each row of x with that row of y. They hold whole numbers from 0 up."""
    n, bits = x.shape[1], int(y.max(initial=0)).bit_length()
    both = np.sort(x.astype(np.int64) << bits | y, axis=1)
    tied = _equal_pairs(both >> bits) + _equal_pairs(np.sort(y, axis=1)) - _equal_pairs(both)
    found: Array = n * (n - 1) // 2 - tied - 2 * inversions(both & (1 << bits) - 1)
    return found


def table_concordance(tables: Array) -> Array:
    """S, where `tables[..., i, j]` pairs have the i-th smallest x and the j-th smallest y."""
    earlier = tables.cumsum(axis=-2) - tables
    balance = 2 * earlier.cumsum(axis=-1) - earlier - earlier.sum(axis=-1, keepdims=True)
    found: Array = (tables * balance).sum(axis=(-2, -1))
    return found
