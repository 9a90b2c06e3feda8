"""Random sums of some scores drawn without replacement."""

from __future__ import annotations

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.sampling import (
    SHARE_WORK,
    Coarse,
    Sampler,
    draw_marks,
    draw_places,
    draw_shares,
    marks_price,
    places_price,
)

MOST_SINGLES = 20_000_000


def sum_sampler(keys: Array, repeats: Array, taken: int) -> Sampler:
    """`repeats` values have each key. A large group's share is one draw; the rest go singly."""
    pooled, origin = int(repeats.sum()), 0
    if 2 * taken > pooled:
        origin = int(keys.astype(object).dot(repeats.astype(object)))
        keys, taken = -keys, pooled - taken
    lowest = int(keys.min())
    origin += taken * lowest
    bits = ((int(keys.max()) - lowest + 1) * taken).bit_length()
    shift = max(0, bits - 62)
    full = keys.astype(object) - lowest if shift else (keys - lowest).astype(np.int64)
    coarse = (full >> shift).astype(np.int64)

    each = min(places_price(taken, pooled), marks_price(taken, pooled))[0] / pooled
    large = repeats * each > SHARE_WORK
    if repeats[~large].sum() > MOST_SINGLES:
        large[:] = True
    groups = repeats[large].tolist()
    # The last entry, worth nothing, stands for the numbers that fill up a row of places.
    owners = np.append(np.flatnonzero(~large).repeat(repeats[~large]), keys.argmin())
    single_keys, singles = coarse[owners], len(owners) - 1
    by_marks = marks_price(taken * singles / pooled, singles)
    work, cells = min(by_marks, places_price(taken * singles / pooled, singles))

    def draw(rng: np.random.Generator, count: int) -> Array | Coarse:
        shares = np.array(list(draw_shares(rng, np.full(count, taken), groups, pooled)), np.int64)
        shares = shares.reshape(len(groups), count)
        sums: Array = coarse[large].dot(shares)
        if work == by_marks[0]:
            chosen = draw_marks(rng, taken - shares.sum(axis=0), singles)
            sums += np.einsum("ij,j", chosen, single_keys[:-1])
        else:
            chosen = draw_places(rng, taken - shares.sum(axis=0), singles)
            sums += single_keys.take(chosen, mode="clip").sum(axis=1)

        def exactly(rows: Array) -> Array:
            if not len(rows):
                return np.empty(0, object)
            places = chosen[rows]
            if places.dtype == bool:
                places = np.where(places, np.arange(singles), singles)
            picked = np.sort(owners.take(places, mode="clip"), axis=1)
            deals, where = _distinct_rows(np.hstack((shares.T[rows], picked)))
            found: Array = deals[:, : len(groups)].astype(object).dot(full[large])
            found += full[deals[:, len(groups) :]].sum(axis=1)
            found = found[where]
            return found

        return Coarse(keys=sums, shift=shift, slack=taken, exactly=exactly) if shift else sums

    return Sampler(
        draw=draw,
        work=work + (len(groups) + 1) * SHARE_WORK,
        cells=cells + 2 * len(groups),
        origin=origin,
    )


def _distinct_rows(rows: Array) -> tuple[Array, Array]:
    """Heavy ties give the same deal again and again, and its wide sum is needed only once."""
    rows = np.ascontiguousarray(rows)
    packed = rows.view(f"V{rows.shape[1] * rows.itemsize}").ravel()
    _, firsts, where = np.unique(packed, return_index=True, return_inverse=True)
    return rows[firsts], where
