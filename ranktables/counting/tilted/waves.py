"""Sums of weights times e^(2 pi i place score / period), with angles reduced in whole numbers."""

import math

import numpy as np

from ranktables.counting.laws.arrays import Array

LARGEST_PERIOD = 2**44
LONGEST_FFT = 13_000_000
CHUNK = 1 << 15  # cells that stay in the processor's cache
WAVE_WORK = 4e-8


def turns(a: Array, b: Array | int, period: int) -> Array:
    """a b modulo the period, near 0. The product may overflow: the wrapping cancels."""
    whole = np.rint(a * (b / period)).astype(np.int64)
    reduced: Array = a * b - whole * np.int64(period)
    return reduced


def waves(a: Array, b: Array | int, period: int) -> Array:
    return np.exp(turns(a, b, period) * (2j * np.pi / period))


def _prices(scores: Array, places: int, period: int) -> tuple[float, float, float]:
    span = int(scores[-1] - scores[0]) + 1
    return (
        len(scores) * places * WAVE_WORK,
        span * (4e-9 + places * 2e-10) + 3 * math.sqrt(span) * places * WAVE_WORK
        if span <= LONGEST_FFT
        else math.inf,
        period * 2e-8 if period <= LONGEST_FFT else math.inf,
    )


def wave_work(scores: Array, places: int, period: int) -> float:
    return 5e-5 + min(_prices(scores, places, period))


def wave_sums(weights: Array, scores: Array, places: Array, period: int) -> tuple[Array, float]:
    """One sum for each place, and how many roundings of the weights' total its error can reach."""
    prices = _prices(scores, len(places), period)
    if prices[2] == min(prices):
        half = np.fft.rfft(np.bincount(scores % period, weights, period))
        places = places % period
        sums = half[np.minimum(places, period - places)]
        np.conjugate(sums, out=sums, where=2 * places <= period)
        folds = min(len(scores), int(scores[-1] - scores[0]) // period)
        return sums, 8 * math.log2(period) + folds
    if prices[0] == min(prices):
        return _by_pieces(places, len(scores), weights[None], scores, scores[:1] * 0, period), (
            len(scores) + 24
        )
    # A score is the start of a row plus a column, so its wave is the product of two.
    side = math.isqrt(int(scores[-1] - scores[0])) + 1
    table = np.zeros(side * side)
    table[scores - scores[0]] = weights
    columns = np.arange(side, dtype=np.int64)
    starts = scores[0] + side * columns
    return _by_pieces(places, side, table.reshape(side, side), columns, starts, period), side + 64


def _by_pieces(
    places: Array, length: int, table: Array, columns: Array, starts: Array, period: int
) -> Array:
    sums = np.empty(len(places), complex)
    step = max(CHUNK // length, 16 if len(table) > 1 else 1)
    for first in range(0, len(places), step):
        piece = places[first : first + step]
        rows = (table @ waves(columns[:, None], piece, period).view(float)).view(complex)
        if len(table) > 1:
            rows *= waves(starts[:, None], piece, period)
        sums[first : first + step] = np.ascontiguousarray(rows.T).sum(axis=1)
    return sums
