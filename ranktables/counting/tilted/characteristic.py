"""The log of the product of (1 - p + p e^(i angle))^size over the groups, with its error.

A group's angle is u + v score. Each group goes the cheapest of three ways: a Taylor series about
each peak, a series in its odds, or term by term. Errors bound the relative change in the product,
as logarithms.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.chance import EPSILON
from ranktables.counting.tilted.peaks import Grid
from ranktables.counting.tilted.waves import CHUNK, turns, wave_sums, wave_work, waves

TERM_WORK = 7e-8
TRUNCATION = 1e-15
ODDS_LIMITS = (1e-4, 1e-2, 0.1, 0.3)
MOST_SERIES_MASS = 400.0  # the series in the odds rounds in proportion to this
MOST_SERIES_CELLS = 12_000_000
MOST_PEAKS = 16
TAYLOR_RATIO = 0.3  # of the radius of convergence
TAYLOR_CHUNK = 2048
UNTHREADED = 64  # BLAS gives longer products to threads, which stall on a busy machine


class Coins(NamedTuple):
    """Chances are at most 1/2, and have been through so many `roundings`."""

    scores: Array
    sizes: Array
    chances: Array
    roundings: float

    def among(self, chosen: Array) -> Coins:
        return Coins(self.scores[chosen], self.sizes[chosen], self.chances[chosen], self.roundings)


class Coefficients(NamedTuple):
    """At some of the grid's places, the coefficient of one power of e^(iu), and its error."""

    places: Array
    values: Array
    errors: Array


class LogProduct:
    """Making one only plans and prices the work."""

    def __init__(self, coins: Coins, grid: Grid) -> None:
        self.grid, points = grid, len(grid.places) * grid.width
        smooth = np.zeros(len(coins.sizes), bool)
        breaks = np.flatnonzero(np.diff(grid.places) > 1) + 1
        self.peaks = list(pairwise([0, *breaks[:MOST_PEAKS].tolist(), len(grid.places)]))
        if len(breaks) < MOST_PEAKS and points > 50 * len(self.peaks) and len(smooth) > 200:
            longest = max(stop - start for start, stop in self.peaks)
            across = np.pi * (grid.width + 1) / grid.counts * (grid.counts > 1)
            reach = across + np.abs(coins.scores) * (2 * np.pi * longest / grid.period)
            smooth = (reach < 0.9) & (coins.chances * np.expm1(np.minimum(reach, 1)) < 0.48)
        self.smooth, rest = coins.among(smooth), coins.among(~smooth)
        odds = rest.chances / (1 - rest.chances)
        work, light, self.terms = len(odds) * points * TERM_WORK, np.zeros(len(odds), bool), 0
        for limit in ODDS_LIMITS if work > 2e-3 else ():
            chosen = (odds <= limit) & (rest.sizes * odds <= MOST_SERIES_MASS * 0.75)
            mass = float(rest.sizes[chosen].dot(odds[chosen]))
            if not 0 < mass <= MOST_SERIES_MASS:
                continue
            terms = max(math.ceil(math.log(TRUNCATION / 2 / mass, odds[chosen].max())), 1)
            price = terms * wave_work(rest.scores[chosen], len(grid.places), grid.period)
            price += points * (terms * 1e-9 + np.count_nonzero(~chosen) * TERM_WORK)
            if price < work and terms * len(grid.places) <= MOST_SERIES_CELLS:
                work, light, self.terms = price, chosen, terms
        self.light, self.plain = rest.among(light), rest.among(~light)
        self.work = float(work) + len(self.peaks) * len(self.smooth.sizes) * 6e-7

    def pieces(self, rows: int) -> Iterator[tuple[Array, Array]]:
        """The logs and their errors, for so many of the grid's places at a time."""
        grid = self.grid
        expanded = [
            _about_peak(self.smooth, grid, *peak) for peak in self.peaks if self.smooth[0].size
        ]
        near = [np.concatenate(part) for part in zip(*expanded, strict=True)]
        series = _OddsSeries(self.light, grid, self.terms) if self.terms else None
        for start in range(0, len(grid.places), rows):
            chosen = slice(start, start + rows)
            logs, errors = _term_by_term(self.plain, grid, chosen)
            if near:
                logs, errors = logs + near[0][chosen], errors + near[1][chosen]
            if series:
                logs, errors = logs + series.logs(chosen), errors + series.error
            yield logs, errors

    def is_series_of_rare_coins(self, power: int) -> bool:
        """Whether `coefficients` applies, and is both sharp and the quicker way."""
        light, grid = self.light, self.grid
        return (
            not (len(self.plain.sizes) or len(self.smooth.sizes) or grid.firsts.any())
            and light.sizes.dot(light.chances**2) < 1
            and 0 < power * self.terms < 16 * grid.width
        )

    def coefficients(self, power: int) -> Iterator[Coefficients]:
        """Of the exponential of the series, by Newton's identities.

        The same recurrence on the terms' sizes bounds every coefficient, and so each error.
        """
        series = _OddsSeries(self.light, self.grid, self.terms)
        slip = math.expm1(series.error) + EPSILON * (power * (self.terms + 8) + 8)
        orders = np.arange(1, self.terms + 1)[:, None]
        for start in range(0, len(self.grid.places), TAYLOR_CHUNK):
            some = slice(start, start + TAYLOR_CHUNK)
            slopes, first = series.sums[:, some] * orders, math.exp(-series.constant)
            largest = _exponential(np.abs(slopes), first, power).max(axis=0)
            values = _exponential(slopes, first, power)[-1]
            yield Coefficients(self.grid.places[some], values, 1.01 * slip * largest)


def _exponential(slopes: Array, first: float, highest: int) -> Array:
    """The first coefficients of f, where those of f'/f are `slopes` and f(0) is `first`."""
    rows = np.zeros((highest + 1, slopes.shape[1]), slopes.dtype)
    rows[0] = first
    for n in range(1, highest + 1):
        for k in range(1, min(n, len(slopes)) + 1):
            rows[n] += slopes[k - 1] * rows[n - k]
        rows[n] *= 1 / n
    return rows


def _angles(grid: Grid, us: Array, turned: Array) -> Array:
    """The sum of two angles, in steps of the grid's two axes, from -pi to pi."""
    circle = grid.counts * grid.period
    steps = us * grid.period + turned * grid.counts
    radians: Array = (steps - np.rint(steps / circle).astype(np.int64) * circle) * (
        2 * np.pi / circle
    )
    return radians


def _term_by_term(coins: Coins, grid: Grid, chosen: slice) -> tuple[Array, Array]:
    if not len(coins.sizes):
        return np.zeros((1, 1), complex), np.zeros((1, 1))
    places = grid.places[chosen]
    us = grid.firsts[chosen, None] + np.arange(grid.width)
    logs, errors = np.empty(us.shape, complex), np.empty(us.shape)
    rows = max(CHUNK // (grid.width * len(coins.sizes)), 1)
    for start in range(0, len(places), rows):
        some = slice(start, start + rows)
        turned = turns(coins.scores, places[some, None, None], grid.period)
        logs[some], errors[some] = _log_factors(coins, _angles(grid, us[some, :, None], turned))
    return logs, errors


def _log_factors(coins: Coins, radians: Array) -> tuple[Array, Array]:
    """Summed over the last axis. Each factor is as accurate as its distance from 1 allows."""
    p, sine, cosine = coins.chances, np.sin(radians / 2), np.cos(radians / 2)
    across = 2 * p * sine
    loss = 2 * (1 - p) * across * sine
    squares = (1 - 2 * p) ** 2 + 4 * p * (1 - p) * cosine**2
    sizes = np.log1p(-np.minimum(loss, 0.5))
    np.log(squares, out=sizes, where=loss > 0.5)
    phases = np.arctan2(across * cosine, 1 - across * sine)
    slips = np.log1p(np.abs(across) / np.sqrt(squares) * (EPSILON * (coins.roundings + 64)))
    logs = (sizes * coins.sizes).sum(axis=-1) / 2 + 1j * (phases * coins.sizes).sum(axis=-1)
    return logs, slips @ coins.sizes


class _OddsSeries:
    """log(1 + r z) - log(1 + r) in powers of the odds r, each summed over the groups at once."""

    def __init__(self, coins: Coins, grid: Grid, terms: int) -> None:
        odds = coins.chances / (1 - coins.chances)
        self.grid, self.sums = grid, np.empty((terms, len(grid.places)), complex)
        self.constant, self.error = 0.0, TRUNCATION
        weights = coins.sizes * odds
        for power in range(1, terms + 1):
            sums, roundings = wave_sums(weights, coins.scores, power * grid.places, grid.period)
            if grid.firsts.any():
                sums *= waves(grid.firsts, power, grid.counts)
            factor, mass = (-1) ** (power + 1) / power, float(weights.sum())
            self.sums[power - 1] = sums * factor
            self.constant += mass * factor
            self.error += EPSILON * mass * (2 * coins.roundings + 64 + terms + roundings)
            weights = weights * odds
        powers = np.arange(1, terms + 1, dtype=np.int64)
        self.across = waves(powers[:, None], np.arange(grid.width), grid.counts)

    def logs(self, chosen: slice) -> Array:
        logs: Array = self.sums[:, chosen].T @ self.across - self.constant
        return logs


def _about_peak(coins: Coins, grid: Grid, start: int, stop: int) -> tuple[Array, Array]:
    """At a small angle x from the peak, a factor is its value there times 1 - c + c e^(ix).

    That has its nearest zero at a distance R, so its log has Taylor coefficients below 3 / R^n.
    They are polynomials in c, so moments of c and the scores give the sum over all the groups.
    """
    middle = start if grid.places[start] == 0 else (start + stop) // 2
    middle = stop - 1 if 2 * grid.places[stop - 1] == grid.period else middle
    place, u = int(grid.places[middle]), grid.firsts[middle] + grid.width // 2
    base = _angles(grid, u, turns(coins.scores, place, grid.period))
    pulled = coins.chances * np.exp(1j * base) if base.any() else coins.chances
    us = grid.firsts[start:stop, None] + np.arange(grid.width)
    du = turns(us - u, 1, grid.counts) * (2 * np.pi / grid.counts)
    farthest = max(place - grid.places[start], grid.places[stop - 1] - place, 1)
    dv = ((grid.places[start:stop] - place) / farthest)[:, None]
    swings = coins.scores * (2 * np.pi * farthest / grid.period)
    reach = np.abs(du).max() + np.abs(swings)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        c = pulled / (1 - coins.chances + pulled)
        radii = np.hypot(np.log(coins.chances / (1 - coins.chances)), np.pi - np.abs(base))
        ratios = reach / radii
        good = (ratios <= TAYLOR_RATIO) & (reach <= 1) & (np.abs(c) * np.expm1(reach) <= 0.5)
    logs, errors = _term_by_term(coins.among(~good), grid, slice(start, stop))
    coins, c, swings = coins.among(good), c[good], swings[good]
    at_base, base_error = _log_factors(coins, base[good]) if base.any() else (0.0, 0.0)
    count = max(int(coins.sizes.sum()), 1)
    order = math.ceil(math.log(TRUNCATION / 5 / count, ratios[good].max(initial=1e-3)))

    moments = _moments(coins.sizes * c, c, swings, order)
    table = _taylor_table(order)
    coefficients = np.einsum("kjn,nj->kj", table, moments)  # of du^k dv^j
    in_u = _powers(dv[:, 0], order, 1.0).T @ coefficients.T
    series = np.zeros(du.shape, complex)
    for coefficient in in_u.T[::-1]:
        series = series * du + coefficient[:, None]

    masses = coins.sizes * np.abs(c)
    total, first, second = (float(masses.dot(np.abs(swings) ** power)) for power in range(3))
    linear = total * np.abs(du) + first * np.abs(dv)
    square = total * du**2 + 2 * first * np.abs(du * dv) + second * dv**2
    summing = TAYLOR_CHUNK + len(c) / TAYLOR_CHUNK + order * (coins.roundings + 16)
    rounding = EPSILON * ((2 * coins.roundings + 64) * linear + 3 * summing * square)
    return logs + at_base + series, errors + base_error + rounding + TRUNCATION


def _moments(weights: Array, c: Array, swings: Array, order: int) -> Array:
    """[n, j] is the sum of weights c^n swings^j."""
    moments = np.zeros((order, order + 1), c.dtype)
    padded = np.pad([weights, c, swings], ((0, 0), (0, -len(c) % UNTHREADED)))
    for start in range(0, len(c), TAYLOR_CHUNK):
        first, cs, angles = padded[:, start : start + TAYLOR_CHUNK]
        left = _powers(cs, order - 1, first).reshape(order, -1, UNTHREADED)
        right = _powers(angles, order, 1.0).reshape(order + 1, -1, UNTHREADED)
        moments += (left.transpose(1, 0, 2) @ right.transpose(1, 2, 0)).sum(axis=0)
    moments[0, :2] = weights.sum(), (weights * swings).sum()  # these sums round the least
    return moments


def _powers(values: Array, highest: int, first: Array | float) -> Array:
    rows = np.empty((highest + 1, len(values)), values.dtype)
    rows[0] = first
    for power in range(highest):
        np.multiply(rows[power], values, out=rows[power + 1])
    return rows


@cache
def _taylor_table(order: int) -> Array:
    """[k, j, n - 1] is the coefficient of c^n s^k t^j in log(1 + c (e^(i(s + t)) - 1))."""
    table = np.zeros((order + 1, order + 1, order), complex)
    cumulant = [1]  # a coin's, in powers of c from the first; the next is c (1 - c) d/dc of it
    for degree in range(1, order + 1):
        floats = np.array(cumulant, float) * (1, 1j, -1, -1j)[degree % 4]
        for k in range(degree + 1):
            table[k, degree - k, :degree] = floats / float(
                math.factorial(k) * math.factorial(degree - k)
            )
        slopes = [power * each for power, each in enumerate(cumulant, 1)]
        cumulant = [a - b for a, b in zip([*slopes, 0], [0, *slopes], strict=True)]
    return table
