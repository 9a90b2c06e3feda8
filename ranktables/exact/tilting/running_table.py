"""Running sums over a list of states, whose weights depend on the number in the state that asks.

Source: ours.

The list is cut into blocks. The blocks before a place come from one table, by the asker's number,
and only the states of the last block are taken one by one.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ranktables.core.arrays import UNTHREADED, Array, run_starts

PIECE = 1 << 16
MOST_CELLS = 16_000_000
LONGEST_BLOCK = 1024
LARGEST_EXPONENT = 200
TERM_COST = 5e-9


def table_cost(asked: float, rows: float, states: float, columns: float) -> tuple[float, int]:
    """The least cost, and the length of block for it. Rows and columns are distinct numbers."""
    filling = states * (6e-9 * (rows + columns) + 8e-11 * rows * columns)
    block = min(math.sqrt(filling / (asked * TERM_COST)), states, LONGEST_BLOCK)
    block = math.ceil(max(block, states * rows / MOST_CELLS))
    cost = asked * (1e-7 + block * TERM_COST) + states * 2.5e-8 + filling / block
    return 3e-4 + cost + (1 + states / PIECE) * rows * columns * 4e-9, block


class RunningTable:
    """Of probability * fills[row + column] * e^(rate * (room - sum)), over the rising `sums`."""

    def __init__(
        self,
        sums: Array,
        columns: Array,
        probabilities: Array,
        fills: Array,
        rate: float,
        asked: float,
    ) -> None:
        width = int(columns.max()) + 1
        hankel = sliding_window_view(fills, rows := len(fills) - width + 1)
        self.fills, self.rate = fills, rate
        self.block = block = table_cost(asked, rows, len(sums), width)[1]
        # Each piece has its own base, which keeps the exponentials in the range of doubles.
        stages = ((sums - sums[0]) * (-rate / LARGEST_EXPONENT)).astype(np.int64)
        self.starts = np.union1d(run_starts(stages), np.arange(0, len(sums), PIECE))
        self.bases, lengths = sums[self.starts], np.diff(self.starts, append=len(sums))
        heights = UNTHREADED * (lengths // block // UNTHREADED + 1)
        self.shifts = (heights.cumsum() - heights) * block - self.starts
        self.terms = np.zeros((heights.sum(), block))
        self.columns = np.zeros(self.terms.shape, np.int32)
        self.table, carried = np.empty((heights.sum(), rows)), np.zeros(width)
        self.roundings = 2 * PIECE + width + 8 * len(self.starts) + 8000
        decays = np.exp(rate * np.diff(self.bases, append=self.bases[-1]))
        pieces = self.starts, lengths, self.shifts, heights, decays
        for start, length, shift, height, decay in zip(*pieces, strict=True):
            some, at = slice(start, start + length), slice(start + shift, start + shift + length)
            terms = probabilities[some] * np.exp((sums[some] - sums[start]) * -rate)
            self.terms.ravel()[at], self.columns.ravel()[at] = terms, columns[some]
            cells = columns[some] + width * (1 + np.arange(length, dtype=np.int64) // block)
            before = np.bincount(cells, terms, (height + 1) * width).reshape(-1, width)
            before[0] = carried
            before.cumsum(axis=0, out=before)
            carried, stacked = before[-1] * decay, before[:-1].reshape(-1, UNTHREADED, width)
            table = self.table[at.start // block :][:height].reshape(-1, UNTHREADED, rows)
            for first in range(0, rows, 128):
                table[..., first : first + 128] = stacked @ hankel[:, first : first + 128].copy()

    def weights(self, rooms: Array, rows: Array, stops: Array) -> Array:
        """For each asker, the sum over the states before its stop, all of them within its room."""
        pieces = (self.starts.searchsorted(stops) - 1).clip(0)
        blocks, rests = np.divmod(stops + self.shifts.take(pieces), self.block)
        found: Array = self.table.take(blocks * self.table.shape[1] + rows)
        for start in range(0, len(stops), height := max(PIECE // 2 // self.block, 1)):
            some = slice(start, start + height)
            fills = self.fills.take(self.columns.take(blocks[some], axis=0) + rows[some, None])
            fills *= np.arange(self.block, dtype=np.int32) < rests[some, None]
            found[some] += np.einsum("ij,ij->i", self.terms.take(blocks[some], axis=0), fills)
        found *= np.exp(self.rate * (rooms - self.bases.take(pieces)).clip(0))
        return found
