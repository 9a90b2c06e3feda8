"""The groups' score sums in random deals, drawn in whichever way the ties make cheaper."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.sampling import (
    SHARE_WORK,
    SHUFFLE_WORK,
    draw_places,
    draw_shares,
    places_price,
)


class GroupSums:
    """`ties[i]` of the pooled values have `scores[i]`. A draw costs `work` and takes `cells`."""

    def __init__(self, scores: Array, ties: Array, sizes: Sequence[int]) -> None:
        self.sizes, self.pooled = np.array(sizes, np.int64), sum(sizes)
        self.order = self.sizes.argsort(kind="stable")  # the largest group takes what is left
        # The commonest value is not dealt: with its score taken off all, it adds nothing.
        commonest = int(ties.argmax())
        self.filler = int(scores[commonest])
        self.scores, self.ties = (
            np.delete(scores, commonest) - self.filler,
            np.delete(ties, commonest),
        )
        self.others = int(self.ties.sum())
        picks = self.others * (1 - max(sizes) / self.pooled)
        work, cells = places_price(picks, self.others)
        each_group = SHARE_WORK * (len(sizes) - 1)
        by_table, by_picks = each_group * len(self.ties), each_group + work + picks * SHUFFLE_WORK
        self.by_table = by_table <= by_picks
        self.work = min(by_table, by_picks) + 1e-8 * len(sizes)
        self.cells = 3 * len(sizes) + (0 if self.by_table else cells)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """One row for each group, one column for each deal."""
        room = np.repeat(self.sizes[self.order[:-1], None], count, axis=1)
        dealt = self._by_table(rng, room) if self.by_table else self._by_picks(rng, room)
        sums = np.empty((len(self.sizes), count), np.int64)
        sums[self.order[:-1]] = dealt
        sums[self.order[-1]] = self.scores.dot(self.ties) - dealt.sum(axis=0)
        sums += self.filler * self.sizes[:, None]
        return sums

    def _by_table(self, rng: np.random.Generator, room: Array) -> Array:
        sums, places = np.zeros_like(room), self.pooled
        for score, values in zip(self.scores.tolist(), self.ties.tolist(), strict=True):
            shares = _shares(rng, values, room, places)
            sums += score * shares
            room -= shares
            places -= values
        return sums

    def _by_picks(self, rng: np.random.Generator, room: Array) -> Array:
        ends = _shares(rng, self.others, room, self.pooled).cumsum(axis=0).T
        places = draw_places(rng, np.full(len(ends), ends.max()), self.others)
        picked = self.scores.repeat(self.ties)[rng.permuted(places, axis=1)]
        running = np.pad(picked.cumsum(axis=1), ((0, 0), (1, 0)))
        return np.diff(np.take_along_axis(running, ends, 1), prepend=0).T


def _shares(rng: np.random.Generator, values: int, room: Array, places: int) -> Array:
    """How many of these values land in each group's room, when they fill some of the places."""
    return np.array(list(draw_shares(rng, np.full(room.shape[1], values), list(room), places)))
