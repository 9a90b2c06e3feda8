"""Textbook approximations to levels and quantiles, with the exact error of each quantile."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from ranktables.caching import ANSWERS
from ranktables.core.arrays import Array
from ranktables.core.statistic import Curve
from ranktables.errors import ArgumentError, one_of
from ranktables.lookup.answers import ApproximateQuantile
from ranktables.lookup.arguments import Alpha, checked_value
from ranktables.lookup.designs import Design
from ranktables.lookup.vectors import each, numeric_array

METHODS = ("normal", "edgeworth", "limit", "normal_published", "fit")


def suited_methods(design: Design, quantile: bool) -> list[str]:
    if not design.statistic.bell_shaped:
        return ["limit"] if design.statistic.has_limit_curve else []
    for_u = ["normal_published", "fit"] if quantile and design.test.has_fitted_quantiles else []
    return ["normal", "edgeworth", *for_u]


def checked_method(design: Design, method: object, quantile: bool) -> str:
    statistic, suited = design.statistic, suited_methods(design, quantile)
    chosen = (
        suited[0] if method is None and suited else one_of("method", method or "normal", METHODS)
    )
    if chosen not in suited:
        kind = "quantiles" if quantile else "levels"
        reason = "" if statistic.bell_shaped else ", which is not normal even in large samples"
        way_out = f"Use {' or '.join(suited)}." if suited else "Use the exact ones."
        raise ArgumentError(f"{chosen} does not give {kind} of {design.test.id}{reason}. {way_out}")
    return chosen


class _BellCurve:
    """Normal or Edgeworth. Upper tails are the lower tails of the negated statistic."""

    def __init__(self, design: Design, method: str, upper: bool, continuity: bool) -> None:
        self.method, self.sign = method, -1 if upper else 1
        self.correction = 0.5 if continuity and design.statistic.is_integer else 0.0
        self.skewness = self.kurtosis = 0.0
        mean, variance, *higher = design.cumulants(4 if method == "edgeworth" else 2)
        if variance == 0:
            raise ArgumentError(f"The statistic of {design} is constant: nothing to approximate.")
        self.mean, self.deviation = self.sign * float(mean), math.sqrt(variance)
        if higher:
            self.skewness = self.sign * float(higher[0]) / self.deviation**3
            self.kurtosis = float(higher[1] / variance**2)

    def _series(self, z: Any) -> Any:
        near = np.clip(z, -40, 40)
        terms = (
            self.skewness / 6 * (near**2 - 1)
            + self.kurtosis / 24 * (near**3 - 3 * near)
            + self.skewness**2 / 72 * (near**5 - 10 * near**3 + 15 * near)
        )
        return ndtr(z) - np.exp(-(near**2) / 2) / math.sqrt(2 * math.pi) * terms

    def level(self, values: Array) -> Array:
        z = (self.sign * values + self.correction - self.mean) / self.deviation
        level: Array = np.clip(self._series(z), 0, 1)
        return level

    def quantile(self, alpha: float) -> float:
        z = float(ndtri(alpha))
        if self.method == "edgeworth":
            z = self._nearest_root(alpha, z)
        correction = -0.5 if self.method == "normal_published" else self.correction
        return self.sign * (self.mean + self.deviation * z - correction)

    def _nearest_root(self, alpha: float, start: float) -> float:
        grid = start + np.linspace(-40, 40, 16001)
        above = self._series(grid) > alpha
        crossings = np.flatnonzero(above[1:] != above[:-1])
        roots = [brentq(lambda z: self._series(z) - alpha, grid[i], grid[i + 1]) for i in crossings]
        return float(min(roots, key=lambda root: abs(root - start)))


def _curve(design: Design, method: str, upper: bool, continuity: bool) -> Curve:
    if method == "limit":
        return design.statistic.limit_curve(design.sizes, upper)
    return _BellCurve(design, method, upper, continuity)


def approximate_level(design: Design, value: Any, tail: str, method: str, continuity: bool) -> Any:
    array = numeric_array(value)
    if array.dtype == object or np.isnan(array).any():
        array = each(checked_value, array)
    sides = (False, True) if tail == "two-sided" else (tail == "upper",)
    levels = [
        _curve(design, method, upper, continuity).level(array.astype(float)) for upper in sides
    ]
    level = np.minimum(len(levels) * np.min(levels, axis=0), 1)
    return float(level) if array.ndim == 0 else level


def approximate_quantile(
    design: Design, alpha: Alpha, upper: bool, method: str, continuity: bool
) -> ApproximateQuantile:
    if method == "fit":
        quantile = fitted_quantile(design, alpha)
        if upper:
            quantile = math.prod(design.sizes) - quantile
    else:
        quantile = _curve(design, method, upper, continuity).quantile(float(alpha.exact))
    null = design.null_if_possible()
    if null is None:
        return ApproximateQuantile(quantile, None)
    tail = "upper" if upper else "lower"
    size = design.probability(null, quantile, tail).fraction()
    if design.statistic.is_integer:
        boundary = math.ceil(quantile) - 1 if upper else math.floor(quantile) + 1
        probability = 1 - abs(boundary - Fraction(quantile))
        size += probability * (null.tail(boundary, upper).fraction() - size)
    return ApproximateQuantile(quantile, float(size - alpha.exact))


# Guraj-Kaczmarek and Tomaszewicz's formula for U's lower interpolated quantile at m = n.

FITTED_SIZES = range(5, 51)
FITTED_POWERS = range(-2, 3)


def fit_coefficients(like: Design, alpha: Alpha) -> list[float]:
    """Least squares in fractions, so that every machine gets the same digits."""
    quantiles = []
    for n in FITTED_SIZES:
        found = like.resized((n, n)).cut(alpha, upper=False)
        quantiles.append(found.boundary - 1 + Fraction(found.probability))
    points = list(zip(map(Fraction, FITTED_SIZES), quantiles, strict=True))
    equations = [
        [sum((n ** (i + j) for n, _ in points), Fraction(0)) for j in FITTED_POWERS]
        + [sum((n**i * quantile for n, quantile in points), Fraction(0))]
        for i in FITTED_POWERS
    ]
    for place in range(len(equations)):
        pivot = [term / equations[place][place] for term in equations[place]]
        equations = [
            [a - row[place] * b for a, b in zip(row, pivot, strict=True)] for row in equations
        ]
        equations[place] = pivot
    return [float(row[-1]) for row in equations]


def fitted_quantile(design: Design, alpha: Alpha) -> float:
    m, n = design.sizes
    if m != n or n not in FITTED_SIZES:
        raise ArgumentError(
            f"fit holds only for {FITTED_SIZES[0]} <= m = n <= {FITTED_SIZES[-1]}. "
            "Use edgeworth, or the exact quantile from randomized."
        )
    coefficients = ANSWERS.fetch(
        ("fit", alpha), lambda: fit_coefficients(design, alpha), lambda _: 200
    )
    return sum(c * float(n) ** power for c, power in zip(coefficients, FITTED_POWERS, strict=True))
