"""What a plan assumes: how the test is run, and an effect or the populations themselves."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ranktables.core.arrays import Array
from ranktables.core.rank_test import RankTest
from ranktables.errors import ArgumentError, TooLargeError
from ranktables.lookup.arguments import Alpha, checked_alpha, finite, is_number
from ranktables.lookup.vectors import each, numeric_array

MOST_POINTS = 10_000
MOST_CATEGORIES = 100_000
MOST_NAMED_CATEGORIES = 12
FEW_CATEGORIES = 16  # up to here, comparing with each cumulative share beats a binary search
SHARES_TOLERANCE = 1e-6
NEGLIGIBLE_TAIL = 1e-15
OPEN_RANGES = {"superiority": (0, 1), "correlation": (-1, 1)}
LARGEST_RATIO = 1e100

Shape = tuple[int, ...]


class Rule(NamedTuple):
    """How a test is run. `alternative` is `less`, `greater` or `two-sided`."""

    alpha: Alpha
    alternative: str
    randomized: bool

    def sides(self, test: RankTest) -> tuple[str, ...]:
        """The one-sided tests that make it up. A test without a direction has only `greater`."""
        if len(test.alternatives) == 1:
            return ("greater",)
        return ("less", "greater") if self.alternative == "two-sided" else (self.alternative,)

    def alpha_of_side(self, test: RankTest) -> Alpha:
        return self.alpha.halved() if len(self.sides(test)) == 2 else self.alpha

    def level_of_side(self, test: RankTest) -> float:
        return float(self.alpha_of_side(test).exact)


def checked_rule(test: RankTest, alpha: Any, alternative: Any, randomized: Any) -> Rule:
    if randomized not in (True, False):
        raise ArgumentError(f"randomized must be True or False; got {randomized!r}.")
    side = test.checked_alternative("two-sided" if alternative is None else alternative)
    return Rule(checked_alpha(alpha), side, bool(randomized))


class Power(NamedTuple):
    """`atom` is about how far one side's true level can fall short of its alpha at such sizes."""

    value: float
    method: str
    standard_error: float | None = None
    atom: float = 0.0


class Population(NamedTuple):
    """Where one sample comes from. `words` complete "x ...".

    `values` and `shares` are set where there are finitely many values, and `pilot` holds the data
    that they came from, in their order.
    """

    draw: Callable[[np.random.Generator, Shape], Array]
    quantile: Callable[[Array], Array]
    cdf: Callable[[Array], Array]
    words: str = ""
    has_ties: bool = False
    values: Array | None = None
    shares: Array | None = None
    pilot: Array | None = None

    def is_same(self, other: Population) -> bool:
        if self.values is None or other.values is None:
            levels = np.linspace(0.001, 0.999, 200)
            return np.array_equal(self.quantile(levels), other.quantile(levels))
        assert self.shares is not None and other.shares is not None
        return np.array_equal(self.values, other.values) and np.allclose(
            self.shares, other.shares, rtol=1e-12, atol=0
        )


def normal(mean: float) -> Population:
    return Population(
        draw=lambda rng, shape: rng.standard_normal(shape) + mean,
        quantile=lambda level: ndtri(level) + mean,
        cdf=lambda value: ndtr(value - mean),
    )


def exponential(hazard: float) -> Population:
    return Population(
        draw=lambda rng, shape: rng.standard_exponential(shape) / hazard,
        quantile=lambda level: -np.log1p(-level) / hazard,
        cdf=lambda value: -np.expm1(-hazard * value),
    )


def lehmann(delta: float) -> Population:
    """F^delta, with F = e^t on the negative numbers."""
    return Population(
        draw=lambda rng, shape: -rng.standard_exponential(shape) / delta,
        quantile=lambda level: np.log(level) / delta,
        cdf=lambda value: np.exp(delta * value),
    )


def categories(values: Array, shares: Array, words: str = "") -> Population:
    """The values rise, and each has a positive share."""
    bounds = shares.cumsum()[:-1]

    def quantile(level: Array) -> Array:
        if len(values) > FEW_CATEGORIES:
            places = bounds.searchsorted(level, "right")
        else:
            places = np.zeros(level.shape, np.uint8)
            for bound in bounds:
                places += level >= bound
        found: Array = values.take(places)
        return found

    return Population(
        draw=lambda rng, shape: quantile(rng.random(shape)),
        quantile=quantile,
        cdf=lambda value: np.append(0, shares.cumsum())[values.searchsorted(value, "right")],
        words=words,
        has_ties=True,
        values=values,
        shares=shares,
    )


def listed(words: Iterable[object]) -> str:
    *first, last = (f"{word:g}" if isinstance(word, float) else str(word) for word in words)
    return f"{', '.join(first)} and {last}" if first else last


def _from_shares(name: str, given: Mapping[Any, Any]) -> Population:
    for value, share in given.items():
        if not (is_number(value) or isinstance(value, bool)) or not math.isfinite(value):
            raise ArgumentError(
                f"{name} has the value {value!r}. Values must be numbers: number the answers in "
                "their order."
            )
        if not (is_number(share) and 0 <= float(share) < math.inf):
            raise ArgumentError(f"{name} gives {value} the share {share!r}; it must be 0 or more.")
    pairs = sorted((float(value), float(share)) for value, share in given.items() if share)
    if not pairs:
        raise ArgumentError(f"{name} has no value with a share above 0.")
    values, shares = np.array(pairs).T
    total = shares.sum()
    if (shares % 1).any() and min(abs(total - 1), abs(total / 100 - 1)) > SHARES_TOLERANCE:
        raise ArgumentError(
            f"The shares of {name.lower()} sum to {total:.7g}, not 1. Give shares that sum to "
            "one, or counts."
        )
    shares = shares / total
    words = f"takes {len(values)} values from {values[0]:g} to {values[-1]:g}, in the given shares"
    if len(values) <= MOST_NAMED_CATEGORIES:
        percents = listed(f"{100 * share:.4g}%" for share in shares)
        words = f"takes the values {listed(values)} with shares of {percents}"
    return categories(values, shares, words if len(values) > 1 else f"is always {values[0]:g}")


def _from_scipy(name: str, given: Any) -> Population:
    family = getattr(given, "dist", given)
    try:
        middle = given.ppf(0.5)
    except TypeError:
        middle = math.nan
    if np.ndim(middle) or not np.isfinite(middle):
        raise ArgumentError(
            f"{name} must be one SciPy distribution with valid parameters, such as gamma(2)."
        )
    parameters = [f"{one:g}" for one in getattr(given, "args", ())]
    parameters += [f"{key}={one:g}" for key, one in getattr(given, "kwds", {}).items()]
    words = f"has the distribution {getattr(family, 'name', '')}({', '.join(parameters)})"
    discrete = hasattr(family, "pmf")
    if discrete:
        low, high = given.ppf([NEGLIGIBLE_TAIL, 1 - NEGLIGIBLE_TAIL])
        if high - low < MOST_CATEGORIES:
            values = np.asarray(getattr(family, "xk", np.arange(low, high + 1)), float)
            shares = given.pmf(values)
            if abs(shares.sum() - 1) < 1e-12:
                return categories(values[shares > 0], shares[shares > 0], words)
    return Population(
        draw=lambda rng, shape: np.asarray(given.rvs(size=shape, random_state=rng), float),
        quantile=given.ppf,
        cdf=given.cdf,
        words=words,
        has_ties=discrete,
    )


def _from_pilot(name: str, given: Any) -> Population:
    counted = getattr(given, "name", None) in ("count", "proportion")
    if counted and (given.index.name is not None or given.index.tolist() != [*range(len(given))]):
        raise ArgumentError(f"{name} looks like value_counts(). Add .to_dict() to it.")
    if getattr(getattr(given, "dtype", None), "ordered", False):
        codes = np.asarray(getattr(given, "cat", given).codes)
        given = np.where(codes < 0, np.nan, codes)
    try:
        pilot: Array = np.ma.filled(np.ma.asarray(given, float), np.nan)
    except (TypeError, ValueError):
        pilot = np.empty(())
    if pilot.ndim != 1 or len(pilot) < 2:
        raise ArgumentError(
            f"{name} must be a dict from values to shares, pilot data of two or more numbers, or a "
            f"frozen SciPy distribution; got {given!r:.60}."
        )
    if np.isnan(pilot).any():
        raise ArgumentError(f"{name} has missing values. Drop them from the pilot data first.")
    if pilot.min() >= 0 and (pilot % 1).any() and abs(pilot.sum() - 1) < 1e-12:
        raise ArgumentError(
            f"{name} sums to 1 as shares do, but a list is read as pilot data. Give shares as a "
            "dict from values: dict(enumerate(shares, 1))."
        )
    values, counts = np.unique(pilot, return_counts=True)
    words = f"is resampled from {len(pilot)} pilot values ({len(values)} distinct)"
    return categories(values, counts / len(pilot), words)._replace(pilot=pilot)


def checked_populations(given: Any) -> tuple[Population, ...]:
    """One population may stand without a list around it."""
    if hasattr(given, "columns"):  # a DataFrame, with a column for each
        given = [column for _, column in given.items()]
    alone = isinstance(given, Mapping | str) or not isinstance(given, Iterable)
    several = [given] if alone else list(given)
    if not several:
        raise ArgumentError("populations is empty.")
    if not alone and all(np.isscalar(one) for one in several):
        several = [several]

    def checked(name: str, one: Any) -> Population:
        if isinstance(one, Mapping):
            return _from_shares(name, one)
        return _from_scipy(name, one) if hasattr(one, "ppf") else _from_pilot(name, one)

    return tuple(checked(f"Population {place}", one) for place, one in enumerate(several, 1))


class Effect(NamedTuple):
    """`kind` names the argument that stated it, and `value` has a point of a curve or several.

    With `populations`, the value is empty, unless a `correlation` joins them.
    """

    kind: str
    value: Array
    populations: tuple[Population, ...] = ()
    censored: float = 0.0

    def curve_shape(self, per_group: bool) -> Shape:
        return () if self.kind == "populations" else self.value.shape[: -1 if per_group else None]

    def points(self, per_group: bool) -> list[Effect]:
        """Each point of the curve by itself."""
        places = np.ndindex(self.curve_shape(per_group))
        return [self._replace(value=np.asarray(self.value[place])) for place in places]

    def as_shift(self) -> Effect:
        """P(x > y) is the normal probability of -shift / sqrt(2)."""
        if self.kind != "superiority":
            return self
        return self._replace(kind="shift", value=np.asarray(-math.sqrt(2) * ndtri(self.value)))


def checked_values(kind: str, given: Any) -> Array:
    array = numeric_array(given)
    if array.size > MOST_POINTS:
        raise TooLargeError(f"A power curve may have at most {MOST_POINTS:,} points.")
    if array.size == 0:
        raise ArgumentError(f"{kind} is empty.")
    is_ratio = kind in ("delta", "hazard_ratio")
    array = each(lambda one: finite(kind, one, positive=is_ratio), array)
    if is_ratio and (array.max() > LARGEST_RATIO or array.min() < 1 / LARGEST_RATIO):
        raise ArgumentError(f"{kind} must lie between 1e-100 and 1e100.")
    low, high = OPEN_RANGES.get(kind, (-math.inf, math.inf))
    if array.min() <= low or array.max() >= high:
        raise ArgumentError(
            f"{kind} must lie strictly between {low} and {high}; got {given!r:.60}."
        )
    return array


def checked_effect(
    test: str, takes: Sequence[str], stated: Mapping[str, Any], censored: Any
) -> Effect:
    """`stated` has every argument that can state an effect; the test `takes` some of them."""
    given = [kind for kind, value in stated.items() if value is not None]
    options = listed(takes).replace(" and ", " or ")
    if not given:
        raise ArgumentError(f"State the effect: {test} takes one of {options}.")
    if foreign := [kind for kind in given if kind not in takes]:
        raise ArgumentError(f"{test} takes no {foreign[0]}. State the effect as {options}.")
    if len(given) > 1 and set(given) != {"correlation", "populations"}:
        raise ArgumentError(f"Give one kind of effect, not {listed(given)} at once.")
    if censored is not None and not 0 <= finite("censored", censored) < 1:
        raise ArgumentError(f"censored is a share, from 0 up to but not 1; got {censored}.")
    kind = next((kind for kind in given if kind != "populations"), "populations")
    return Effect(
        kind=kind,
        value=np.empty(0) if kind == "populations" else checked_values(kind, stated[kind]),
        populations=checked_populations(stated["populations"]) if "populations" in given else (),
        censored=float(censored or 0),
    )
