"""Sums of weights times e^(2 pi i place score / period), with angles reduced in integers.

Source: ours.

The log of the product of (1 - p + p e^(i angle))^size over the groups, with its error.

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

from ranktables.core.arrays import Array
from ranktables.core.probability import EPSILON

LARGEST_PERIOD = 2**44
LONGEST_FFT = 13_000_000
CHUNK = 1 << 15  # cells that stay in the processor's cache
WAVE_COST = 4e-8
POWER_COST = 3e-9
TERM_COST = 7e-8
TRUNCATION = 1e-15
ODDS_LIMITS = (1e-4, 1e-2, 0.1, 0.3)
MOST_SERIES_MASS = 400.0  # the series in the odds rounds in proportion to this
MOST_SERIES_CELLS = 12_000_000
MOST_PEAKS = 16
TAYLOR_RATIO = 0.3  # of the radius of convergence
TAYLOR_CHUNK = 2048
UNTHREADED = 64  # BLAS gives longer products to threads, which stall on a busy machine
FEW_SCORES = 64
ROUGH = 1e-4  # many times what single precision loses in a sum of FEW_SCORES waves


class Grid(NamedTuple):
    """The points (u, v) = 2 pi (first + 0 ... width - 1) / counts, 2 pi place / period.

    Places rise from 0 to half the period: the rest are their mirror images.
    """

    counts: int
    period: int
    places: Array
    firsts: Array
    width: int


def turns(a: Array, b: Array | int, period: int) -> Array:
    """a b modulo the period, near 0. The product may overflow: the wrapping cancels."""
    whole = np.rint(a * (b / period)).astype(np.int64)
    reduced: Array = a * b - whole * np.int64(period)
    return reduced


def waves(a: Array, b: Array | int, period: int) -> Array:
    """From the tangent of half the angle, which is several times quicker than a complex exp."""
    tangent = np.tan(turns(a, b, period) * (np.pi / period))
    found, twice = np.empty(tangent.shape, complex), 2 / (1 + tangent**2)
    found.real, found.imag = twice - 1, twice * tangent
    return found


def _costs(scores: Array, places: int, period: int) -> tuple[float, float, float]:
    span = int(scores[-1] - scores[0]) + 1
    return (
        len(scores) * places * WAVE_COST,
        span * (4e-9 + places * 2e-10) + 3 * math.sqrt(span) * places * WAVE_COST
        if span <= LONGEST_FFT
        else math.inf,
        period * 2e-8 if period <= LONGEST_FFT else math.inf,
    )


def wave_cost(scores: Array, places: int, period: int) -> float:
    return 5e-5 + min(_costs(scores, places, period))


def wave_sums(weights: Array, scores: Array, places: Array, period: int) -> tuple[Array, float]:
    """One sum for each place, and how many roundings of the weights' total its error can reach."""
    costs = _costs(scores, len(places), period)
    if costs[2] == min(costs):
        half = np.fft.rfft(np.bincount(scores % period, weights, period))
        places = places % period
        sums = half[np.minimum(places, period - places)]
        np.conjugate(sums, out=sums, where=2 * places <= period)
        folds = min(len(scores), int(scores[-1] - scores[0]) // period)
        return sums, 8 * math.log2(period) + folds
    if costs[0] == min(costs):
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


def harmonic_cost(scores: Array, harmonics: int, places: int, period: int) -> float:
    return min(harmonics * wave_cost(scores, places, period), _by_powers(scores, harmonics, places))


def _by_powers(scores: Array, harmonics: int, places: int) -> float:
    return 5e-5 + (len(scores) * places + 1000) * (WAVE_COST + harmonics * POWER_COST)


def harmonic_sums(weights: Array, scores: Array, places: Array, period: int) -> tuple[Array, Array]:
    """As `wave_sums`, for each row k of weights at k + 1 times the places."""
    sums = np.empty((len(weights), len(places)), complex)
    cost = _by_powers(scores, len(weights), len(places))
    if cost > len(weights) * wave_cost(scores, len(places), period):
        roundings = np.empty(len(weights))
        for k, row in enumerate(weights):
            sums[k], roundings[k] = wave_sums(row, scores, (k + 1) * places, period)
        return sums, roundings
    for first in range(0, len(places), step := max(CHUNK // 2 // len(scores), 1)):
        wave = power = waves(scores[:, None], places[first : first + step], period)
        for k, row in enumerate(weights):
            power = power * wave if k else wave
            sums[k, first : first + step] = (row @ power.view(float)).view(complex)
    return sums, len(scores) + 28.0 * np.arange(1, len(weights) + 1)


def rough_wave_sums(weights: Array, scores: Array, places: int, period: int) -> Array:
    """The sums at the first so many places, off by at most ROUGH times the weights' total.

    A place is the start of a row plus a column, so with few scores a matrix product beats the FFT.
    """
    if len(scores) > FEW_SCORES or places < 2000:
        return wave_sums(weights, scores, np.arange(places, dtype=np.int64), period)[0]
    side = 16 * math.ceil(math.sqrt(places) / 16)
    steps = np.arange(side, dtype=np.int64)
    turned = turns(np.append(side * steps, steps)[:, None], scores.astype(np.int64), period)
    radians = (turned * (2 * np.pi / period)).astype(np.float32)  # several times quicker
    rows, columns = np.split(np.cos(radians) + np.complex64(1j) * np.sin(radians), 2)
    rows *= weights.astype(np.float32)
    # BLAS would give one large product to threads, which stall on a busy machine.
    sums: Array = (rows.reshape(-1, 8, len(scores)) @ columns.T.copy()).ravel()[:places]
    return sums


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


class Bernoullis(NamedTuple):
    """Probabilities are at most 1/2, and have been through so many `roundings`."""

    scores: Array
    sizes: Array
    probabilities: Array
    roundings: float

    def among(self, chosen: Array) -> Bernoullis:
        return Bernoullis(
            self.scores[chosen], self.sizes[chosen], self.probabilities[chosen], self.roundings
        )


class Coefficients(NamedTuple):
    """At some of the grid's places, the coefficient of one power of e^(iu), and its error."""

    places: Array
    values: Array
    errors: Array


class LogProduct:
    """Making one only plans and costs the work."""

    def __init__(self, bernoullis: Bernoullis, grid: Grid) -> None:
        self.grid, points = grid, len(grid.places) * grid.width
        smooth = np.zeros(len(bernoullis.sizes), bool)
        breaks = np.flatnonzero(np.diff(grid.places) > 1) + 1
        self.peaks = list(pairwise([0, *breaks[:MOST_PEAKS].tolist(), len(grid.places)]))
        if len(breaks) < MOST_PEAKS and points > 50 * len(self.peaks) and len(smooth) > 200:
            longest = max(stop - start for start, stop in self.peaks)
            across = np.pi * (grid.width + 1) / grid.counts * (grid.counts > 1)
            reach = across + np.abs(bernoullis.scores) * (2 * np.pi * longest / grid.period)
            smooth = (reach < 0.9) & (
                bernoullis.probabilities * np.expm1(np.minimum(reach, 1)) < 0.48
            )
        self.smooth, rest = bernoullis.among(smooth), bernoullis.among(~smooth)
        odds = rest.probabilities / (1 - rest.probabilities)
        cost, light, self.terms = len(odds) * points * TERM_COST, np.zeros(len(odds), bool), 0
        for limit in ODDS_LIMITS if cost > 2e-3 else ():
            chosen = (odds <= limit) & (rest.sizes * odds <= MOST_SERIES_MASS * 0.75)
            mass = float(rest.sizes[chosen].dot(odds[chosen]))
            if not 0 < mass <= MOST_SERIES_MASS:
                continue
            terms = max(math.ceil(math.log(TRUNCATION / 2 / mass, odds[chosen].max())), 1)
            estimate = harmonic_cost(rest.scores[chosen], terms, len(grid.places), grid.period)
            estimate += points * (terms * 1e-9 + np.count_nonzero(~chosen) * TERM_COST)
            if (
                estimate < cost
                and terms * max(len(grid.places), len(odds) / 2) <= MOST_SERIES_CELLS
            ):
                cost, light, self.terms = estimate, chosen, terms
        self.light, self.plain = rest.among(light), rest.among(~light)
        self.cost = float(cost) + len(self.peaks) * len(self.smooth.sizes) * 6e-7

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

    def is_series_of_rare_events(self, power: int) -> bool:
        """Whether `coefficients` applies, and is both sharp and the quicker way."""
        light, grid = self.light, self.grid
        return (
            not (len(self.plain.sizes) or len(self.smooth.sizes) or grid.firsts.any())
            and light.sizes.dot(light.probabilities**2) < 1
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


def _term_by_term(bernoullis: Bernoullis, grid: Grid, chosen: slice) -> tuple[Array, Array]:
    if not len(bernoullis.sizes):
        return np.zeros((1, 1), complex), np.zeros((1, 1))
    places = grid.places[chosen]
    us = grid.firsts[chosen, None] + np.arange(grid.width)
    logs, errors = np.empty(us.shape, complex), np.empty(us.shape)
    rows = max(CHUNK // (6 * grid.width * len(bernoullis.sizes)), 1)  # it has many temporaries
    for start in range(0, len(places), rows):
        some = slice(start, start + rows)
        turned = turns(bernoullis.scores, places[some, None, None], grid.period)
        logs[some], errors[some] = _log_factors(
            bernoullis, _angles(grid, us[some, :, None], turned)
        )
    return logs, errors


def _log_factors(bernoullis: Bernoullis, radians: Array) -> tuple[Array, Array]:
    """Summed over the last axis. Each factor is as accurate as its distance from 1 allows."""
    p, tangent = bernoullis.probabilities, np.tan(radians / 2)
    cosine_squared = 1 / (1 + tangent**2)
    sine_cosine = tangent * cosine_squared
    sine_squared, variances = tangent * sine_cosine, 4 * p * (1 - p)
    loss, squares = variances * sine_squared, (1 - 2 * p) ** 2 + variances * cosine_squared
    sizes = np.log1p(-np.minimum(loss, 0.5))
    np.log(squares, out=sizes, where=loss > 0.5)
    phases = np.arctan2(2 * p * sine_cosine, 1 - 2 * p * sine_squared)
    slips = np.sqrt(sine_squared / squares) * (2 * p * EPSILON * (bernoullis.roundings + 72))
    np.log1p(slips, out=slips, where=slips > 1e-6)
    counts = bernoullis.sizes.astype(float)

    def total(terms: Array) -> Array:
        """A product is far quicker over a short axis, but over a long one rounds more."""
        summed: Array = terms @ counts if len(counts) <= 16 else (terms * counts).sum(axis=-1)
        return summed

    return total(sizes) / 2 + 1j * total(phases), slips @ counts


class _OddsSeries:
    """log(1 + r z) - log(1 + r) in powers of the odds r, each summed over the groups at once."""

    def __init__(self, bernoullis: Bernoullis, grid: Grid, terms: int) -> None:
        odds = bernoullis.probabilities / (1 - bernoullis.probabilities)
        powers = np.arange(1, terms + 1, dtype=np.int64)
        weights = _powers(odds, terms - 1, bernoullis.sizes * odds)
        self.sums, roundings = harmonic_sums(weights, bernoullis.scores, grid.places, grid.period)
        factors, masses = (-1) ** (powers + 1) / powers, weights.sum(axis=1)
        for sums, power, factor in zip(self.sums, powers.tolist(), factors, strict=True):
            sums *= waves(grid.firsts, power, grid.counts) * factor if grid.firsts.any() else factor
        self.constant = sum((masses * factors).tolist())
        roundings = roundings + (2 * bernoullis.roundings + 64 + terms)
        self.error = TRUNCATION + EPSILON * float(masses @ roundings)
        self.across = waves(powers[:, None], np.arange(grid.width), grid.counts)

    def logs(self, chosen: slice) -> Array:
        logs: Array = self.sums[:, chosen].T @ self.across - self.constant
        return logs


def _about_peak(bernoullis: Bernoullis, grid: Grid, start: int, stop: int) -> tuple[Array, Array]:
    """At a small angle x from the peak, a factor is its value there times 1 - c + c e^(ix).

    That has its nearest zero at a distance R, so its log has Taylor coefficients below 3 / R^n.
    They are polynomials in c, so moments of c and the scores give the sum over all the groups.
    """
    middle = start if grid.places[start] == 0 else (start + stop) // 2
    middle = stop - 1 if 2 * grid.places[stop - 1] == grid.period else middle
    place, u = int(grid.places[middle]), grid.firsts[middle] + grid.width // 2
    base = _angles(grid, u, turns(bernoullis.scores, place, grid.period))
    pulled = (
        bernoullis.probabilities * np.exp(1j * base) if base.any() else bernoullis.probabilities
    )
    us = grid.firsts[start:stop, None] + np.arange(grid.width)
    du = turns(us - u, 1, grid.counts) * (2 * np.pi / grid.counts)
    farthest = max(place - grid.places[start], grid.places[stop - 1] - place, 1)
    dv = ((grid.places[start:stop] - place) / farthest)[:, None]
    swings = bernoullis.scores * (2 * np.pi * farthest / grid.period)
    reach = np.abs(du).max() + np.abs(swings)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        c = pulled / (1 - bernoullis.probabilities + pulled)
        radii = np.hypot(
            np.log(bernoullis.probabilities / (1 - bernoullis.probabilities)), np.pi - np.abs(base)
        )
        ratios = reach / radii
        good = (ratios <= TAYLOR_RATIO) & (reach <= 1) & (np.abs(c) * np.expm1(reach) <= 0.5)
    logs, errors = _term_by_term(bernoullis.among(~good), grid, slice(start, stop))
    bernoullis, c, swings = bernoullis.among(good), c[good], swings[good]
    at_base, base_error = _log_factors(bernoullis, base[good]) if base.any() else (0.0, 0.0)
    count = max(int(bernoullis.sizes.sum()), 1)
    order = math.ceil(math.log(TRUNCATION / 5 / count, ratios[good].max(initial=1e-3)))

    moments = _moments(bernoullis.sizes * c, c, swings, order)
    table = _taylor_table(order)
    coefficients = np.einsum("kjn,nj->kj", table, moments)  # of du^k dv^j
    in_u = _powers(dv[:, 0], order, 1.0).T @ coefficients.T
    series = np.zeros(du.shape, complex)
    for coefficient in in_u.T[::-1]:
        series = series * du + coefficient[:, None]

    masses = bernoullis.sizes * np.abs(c)
    total, first, second = (float(masses.dot(np.abs(swings) ** power)) for power in range(3))
    linear = total * np.abs(du) + first * np.abs(dv)
    square = total * du**2 + 2 * first * np.abs(du * dv) + second * dv**2
    summing = TAYLOR_CHUNK + len(c) / TAYLOR_CHUNK + order * (bernoullis.roundings + 16)
    rounding = EPSILON * ((2 * bernoullis.roundings + 64) * linear + 3 * summing * square)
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
    cumulant = [1]  # Bernoulli's, in powers of c from the first; the next is c (1 - c) d/dc of it
    for degree in range(1, order + 1):
        floats = np.array(cumulant, float) * (1, 1j, -1, -1j)[degree % 4]
        for k in range(degree + 1):
            table[k, degree - k, :degree] = floats / float(
                math.factorial(k) * math.factorial(degree - k)
            )
        slopes = [power * each for power, each in enumerate(cumulant, 1)]
        cumulant = [a - b for a, b in zip([*slopes, 0], [0, *slopes], strict=True)]
    return table
