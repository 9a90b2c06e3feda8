"""Counts past 2^63 in machine integers, and the merging of equal states that carry them.

Source: ours.

The first axis of an array of counts holds their limbs: a count is the sum of limb i times 2^(32 i).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ranktables.core.arrays import Array, run_starts

LIMB_BITS = 32
WORD_BITS = 63
LARGEST_NETWORK = 8


def limbs_for(bits: float) -> float:
    """About how many limbs counts of this width take."""
    return max(1.0, bits / LIMB_BITS - 0.5) if bits >= WORD_BITS else 1.0


def with_room(counts: Array, growth: int) -> Array:
    """The same counts, carried if need be so that `growth` (< 2^31) of them can be added."""
    if int(counts.max()) * growth >> WORD_BITS == 0:
        return counts
    return carried(counts)


def carried(counts: Array) -> Array:
    """The same counts with every limb below 2^32."""
    result = np.zeros((len(counts) + 1, *counts.shape[1:]), np.int64)
    result[:-1] = counts & ((1 << LIMB_BITS) - 1)
    result[1:] += counts >> LIMB_BITS
    for place in range(1, len(counts)):
        result[place + 1] += result[place] >> LIMB_BITS
        result[place] &= (1 << LIMB_BITS) - 1
    return result if result[-1].any() else result[:-1]


def integer_counts(counts: Array) -> Array:
    """As Python's own integers."""
    whole: Array = counts[-1].astype(object)
    for limb in counts[-2::-1]:
        whole = (whole << LIMB_BITS) + limb.astype(object)
    return whole


def sort_down_columns(rows: Array) -> None:
    """Sorts in place. Few rows go through a sorting network, many times quicker than `sort`."""
    if len(rows) > LARGEST_NETWORK:
        rows.sort(axis=0)
        return
    for last in range(1, len(rows)):
        for place in range(last, 0, -1):
            smaller = np.minimum(rows[place - 1], rows[place])
            np.maximum(rows[place - 1], rows[place], out=rows[place])
            rows[place - 1] = smaller


def merged(rows: Sequence[Array] | Array, counts: Array, origins: Array) -> tuple[Array, Array]:
    """A place of each distinct column of `rows`, and the sum of the counts of its copies.

    Entries are integers from 0 up, and column j counts `counts[:, origins[j]]`. Columns come
    in rising order.
    """
    size = len(origins)
    place_bits = size.bit_length()
    codes, span = np.zeros(size, np.int64), 1
    for row in rows:
        base = int(row.max()) + 1
        if span * base >> WORD_BITS - place_bits:
            codes, span = _ranked(codes)
        if span * base >> WORD_BITS - place_bits:
            row, base = _ranked(row)
        codes *= base
        codes += row
        span *= base
    if span >> WORD_BITS - place_bits:
        codes = _ranked(codes)[0]
    # Each code's place rides in its low bits, since sorting is much quicker than argsort.
    codes <<= place_bits
    codes |= np.arange(size, dtype=np.int64)
    codes.sort()
    order = codes & ((1 << place_bits) - 1)
    starts, origins = run_starts(codes >> place_bits), origins[order]
    sums = [np.add.reduceat(limb[origins], starts) for limb in with_room(counts, size)]
    return order[starts], np.array(sums)


def _ranked(codes: Array) -> tuple[Array, int]:
    distinct, ranks = np.unique(codes, return_inverse=True)
    return ranks.astype(np.int64), len(distinct)
