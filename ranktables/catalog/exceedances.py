"""The tests of Sidak, Rosenbaum, Sidak and Vondracek, Tukey and Haga: exceedance statistics."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from ranktables import approximate, designs, exact, inference
from ranktables.catalog.signatures import (
    Alternative,
    Axis,
    Data,
    Method,
    NanPolicy,
    Shift,
    Ties,
    TwoSided,
    public,
)
from ranktables.core.algorithms import Algorithm, arrangement_bits
from ranktables.core.distributions import FrequencyTable, NullDistribution, frequency_table_bytes
from ranktables.core.rank_test import Range, RankTest, Reach
from ranktables.core.statistic import (
    Curve,
    Moments,
    Observed,
    PooledStatistic,
    Sizes,
    Source,
    Walk,
    sizes_of,
)
from ranktables.errors import TooLargeError

if TYPE_CHECKING:
    from ranktables.core.arrays import Array
    from ranktables.exact.exceedances import Combine

MOST_VALUES_IN_LIMIT = 500_000
MOST_LISTED_FOR_MOMENTS = 100  # the distance rule needs a small design's mean as a fraction
_RUNS = "A counts x above every y, and B counts y below every x"


@public
def sidak_e(
    x: Data,
    y: Data,
    *,
    alternative: Alternative = "two-sided",
    two_sided: TwoSided = "doubled",
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    axis: Axis = 0,
    keepdims: bool = False,
    ties: Ties = "average",
    seed: int | None = None,
    decimals: int | None = 2,
    resamples: int | None = None,
    mu: Shift = 0,
    digits: int | None = None,
) -> inference.results.Result:
    """Sidak E test, for a shift, by counting at the two ends.

    E is min(A, B) - min(A', B'). A counts x above every y, and B counts y below every x; A' and B'
    swap the samples.

    >>> result = sidak_e([5, 6, 7], [1, 2, 3], alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (3, 0.05)
    """
    options = inference.options.checked_options(
        SIDAK_E,
        alternative=alternative,
        two_sided=two_sided,
        method=method,
        nan_policy=nan_policy,
        axis=axis,
        keepdims=keepdims,
        ties=ties,
        seed=seed,
        decimals=decimals,
        resamples=resamples,
        mu=mu,
        digits=digits,
    )
    return designs.pooled.on_two_samples(options, x, y)


@public
def rosenbaum(
    x: Data,
    y: Data,
    *,
    alternative: Alternative = "two-sided",
    two_sided: TwoSided = "doubled",
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    axis: Axis = 0,
    keepdims: bool = False,
    ties: Ties = "average",
    seed: int | None = None,
    decimals: int | None = 2,
    resamples: int | None = None,
    mu: Shift = 0,
    digits: int | None = None,
) -> inference.results.Result:
    """Rosenbaum test, for a shift, from the top end alone.

    A is the number of x above every y. Only its upper tail counts: `less` swaps the samples, and
    `two-sided` doubles the smaller p-value.

    >>> result = rosenbaum([5, 6, 7], [1, 2, 3], alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (3, 0.05)
    """
    options = inference.options.checked_options(
        ROSENBAUM,
        alternative=alternative,
        two_sided=two_sided,
        method=method,
        nan_policy=nan_policy,
        axis=axis,
        keepdims=keepdims,
        ties=ties,
        seed=seed,
        decimals=decimals,
        resamples=resamples,
        mu=mu,
        digits=digits,
    )
    return designs.pooled.on_two_samples(options, x, y)


@public
def sidak_vondracek(
    x: Data,
    y: Data,
    *,
    alternative: Alternative = "two-sided",
    two_sided: TwoSided = "doubled",
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    axis: Axis = 0,
    keepdims: bool = False,
    ties: Ties = "average",
    seed: int | None = None,
    decimals: int | None = 2,
    resamples: int | None = None,
    mu: Shift = 0,
    digits: int | None = None,
) -> inference.results.Result:
    """Sidak-Vondracek test, for a shift, by counting at the two ends.

    V is A + B. A counts x above every y, and B counts y below every x. Only its upper tail counts:
    `less` swaps the samples, and `two-sided` doubles the smaller p-value.

    >>> result = sidak_vondracek([5, 6, 7], [1, 2, 3], alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (6, 0.05)
    """
    options = inference.options.checked_options(
        SIDAK_VONDRACEK,
        alternative=alternative,
        two_sided=two_sided,
        method=method,
        nan_policy=nan_policy,
        axis=axis,
        keepdims=keepdims,
        ties=ties,
        seed=seed,
        decimals=decimals,
        resamples=resamples,
        mu=mu,
        digits=digits,
    )
    return designs.pooled.on_two_samples(options, x, y)


@public
def tukey_quick(
    x: Data,
    y: Data,
    *,
    alternative: Alternative = "two-sided",
    two_sided: TwoSided = "doubled",
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    axis: Axis = 0,
    keepdims: bool = False,
    ties: Ties = "average",
    seed: int | None = None,
    decimals: int | None = 2,
    resamples: int | None = None,
    mu: Shift = 0,
    digits: int | None = None,
) -> inference.results.Result:
    """Tukey quick test, for a shift, by counting at the two ends.

    T is A + B where both are positive, else 0. A counts x above every y, and B counts y below every
    x. Only its upper tail counts: `less` swaps the samples, and `two-sided` doubles the smaller
    p-value.

    >>> result = tukey_quick([5, 6, 7], [1, 2, 3], alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (6, 0.05)
    """
    options = inference.options.checked_options(
        TUKEY_QUICK,
        alternative=alternative,
        two_sided=two_sided,
        method=method,
        nan_policy=nan_policy,
        axis=axis,
        keepdims=keepdims,
        ties=ties,
        seed=seed,
        decimals=decimals,
        resamples=resamples,
        mu=mu,
        digits=digits,
    )
    return designs.pooled.on_two_samples(options, x, y)


@public
def haga(
    x: Data,
    y: Data,
    *,
    alternative: Alternative = "two-sided",
    two_sided: TwoSided = "doubled",
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    axis: Axis = 0,
    keepdims: bool = False,
    ties: Ties = "average",
    seed: int | None = None,
    decimals: int | None = 2,
    resamples: int | None = None,
    mu: Shift = 0,
    digits: int | None = None,
) -> inference.results.Result:
    """Haga test, for a shift, by counting at the two ends.

    T is A + B - A' - B'. A counts x above every y, and B counts y below every x; A' and B' swap the
    samples.

    >>> result = haga([5, 6, 7], [1, 2, 3], alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (6, 0.05)
    """
    options = inference.options.checked_options(
        HAGA,
        alternative=alternative,
        two_sided=two_sided,
        method=method,
        nan_policy=nan_policy,
        axis=axis,
        keepdims=keepdims,
        ties=ties,
        seed=seed,
        decimals=decimals,
        resamples=resamples,
        mu=mu,
        digits=digits,
    )
    return designs.pooled.on_two_samples(options, x, y)


def top_run(top: Array, bottom: Array) -> Array:
    statistic: Array = top.clip(min=0) + 0 * bottom
    return statistic


def both_runs(top: Array, bottom: Array) -> Array:
    statistic: Array = top.clip(min=0) + bottom.clip(min=0)
    return statistic


def both_runs_if_present(top: Array, bottom: Array) -> Array:
    statistic: Array = (top + bottom) * ((top > 0) & (bottom > 0))
    return statistic


def signed_runs(top: Array, bottom: Array) -> Array:
    statistic: Array = top + bottom
    return statistic


def shorter_run(top: Array, bottom: Array) -> Array:
    statistic: Array = top.clip(max=bottom).clip(min=0) + top.clip(min=bottom).clip(max=0)
    return statistic


class RunStatistic(PooledStatistic):
    """A function of top = A - A' and bottom = B - B'."""

    bell_shaped = False

    def __init__(
        self, name: str, combine: Combine, upper_only: bool, sizes_commute: bool = True
    ) -> None:
        self.name, self.upper_only = name, upper_only
        self._combine, self._sizes_commute = combine, sizes_commute

    def source(self, sizes: Sizes) -> Source:
        return Source(self, tuple(sorted(sizes)) if self._sizes_commute else sizes)

    def algorithms(self, sizes: Sizes, ties: Array | None = None) -> list[Algorithm]:
        return exact.exceedances.run_algorithms(self._combine, sizes[0], sizes[1], ties)

    def limit(self, sizes: Sizes, ties: Array | None = None) -> NullDistribution:
        """The distribution in infinite samples of the same ratio."""
        if sum(sizes) > MOST_VALUES_IN_LIMIT:
            raise TooLargeError(
                f"{self.name} takes at most {MOST_VALUES_IN_LIMIT:,} values in all."
            )
        return exact.exceedances.RunTails(self._combine, sizes[0], sizes[1], ties, limit=True)

    def most_values(self, sizes: Sizes) -> float:
        return sum(sizes) * (1 if self.upper_only else 2) + 1

    def numerators(self, labels: Array, sizes: Sizes) -> Array:
        def run(ordered: Array, positive: int) -> Array:
            length = (ordered != ordered[..., :1]).argmax(axis=-1)
            signed: Array = length * (2 * (ordered[..., 0] == positive) - 1)
            return signed

        return self._combine(run(labels[..., ::-1], 0), run(labels, 1))

    def observe(self, counts: Array) -> Observed:
        def run(own: Array, other: Array) -> Array:
            ahead = own[: (other > 0).argmax()].sum(keepdims=True)
            signed: Array = ahead - other[: (own > 0).argmax()].sum()
            return signed

        x, y = counts.T
        sizes, ties = sizes_of(counts), x + y
        numerator = int(self._combine(run(x[::-1], y[::-1]), run(y, x))[0])
        return Observed(
            numerator=numerator,
            scale=1,
            algorithms=lambda: self.algorithms(sizes, ties),
            approximation=lambda: self.limit(sizes, ties),
            sampler=lambda: approximate.samplers.run_sampler(
                self._combine, sizes[0], sizes[1], ties
            ),
            moments=None if self.upper_only else lambda: self._moments(sizes[0], sizes[1], ties),
        )

    def _moments(self, m: int, n: int, ties: Array) -> Moments:
        if m + n <= MOST_LISTED_FOR_MOMENTS:
            return Moments(*exact.exceedances.list_runs(self._combine, m, n, ties).cumulants(2))
        mean, variance = self._rounded_moments(m, n, ties)
        return Moments(Fraction(mean), variance)

    def _rounded_moments(self, m: int, n: int, ties: Array) -> tuple[float, float]:
        """Haga's, which is the one statistic with two tails that has no class of its own."""
        return approximate.exceedances.signed_run_moments(m, n, ties)

    def walk(self, sizes: Sizes, boundaries: Sequence[int]) -> Walk:
        # Unless runs can cancel, all those longer than the farthest boundary are alike.
        farthest = max(map(abs, boundaries))
        longest = max(sizes) if self._combine is signed_runs else min(max(sizes), farthest + 1)
        width = 2 * longest + 1

        def unpack(states: Array) -> tuple[Array, Array]:
            return states % width - longest, states // width - longest

        def step(states: Array, seen: Sizes, sample: int) -> Array:
            top, bottom = unpack(states)
            sign = -1 if sample else 1
            top = sign * (sign * top).clip(0, longest - 1) + sign
            if seen[1 - sample] == 0:
                bottom = -top
            packed: Array = (bottom + longest) * width + top + longest
            return packed

        m, n = sizes
        return Walk(
            longest * width + longest,
            step,
            lambda last: self._combine(*unpack(last)),
            (m + 1) * (n + 1) * min(width, (m + n) / 2 + 1) ** 2,
            lambda last: self._combine(*(-run for run in unpack(last))),
        )


class ShorterRun(RunStatistic):
    """Sidak's E, whose tails have a closed formula."""

    has_limit_curve = True

    def __init__(self) -> None:
        super().__init__("sidak_e", shorter_run, upper_only=False)

    def algorithms(self, sizes: Sizes, ties: Array | None = None) -> list[Algorithm]:
        m, n = sizes
        algorithms: list[Algorithm] = [
            Algorithm(
                name="closed formula",
                cost=1e-3,
                run=lambda: exact.exceedances.ShorterRunTails(m, n, ties),
            )
        ]
        if ties is None:
            shorter, bits = min(sizes), arrangement_bits(m, n)
            cost, memory = shorter * (1e-6 + bits * 3e-9), frequency_table_bytes(2 * shorter, bits)
            algorithms.append(
                Algorithm(
                    name="closed formula",
                    cost=cost + bits**2 * 3e-11,
                    memory=memory,
                    run=lambda: self._list(m, n),
                    tabulates=True,
                )
            )
        return algorithms

    def _list(self, m: int, n: int) -> FrequencyTable:
        total = self.total((m, n))
        reaching = [total]  # C(N - 2k, m - k) arrangements have E >= k
        for k in range(min(m, n)):
            left = m + n - 2 * k
            reaching.append(reaching[-1] * (m - k) * (n - k) // (left * (left - 1)))
        counts = [a - b for a, b in zip(reaching[1:], [*reaching[2:], 0], strict=True)]
        return FrequencyTable.from_dense(
            [*counts[::-1], total - 2 * reaching[1], *counts], -len(counts)
        )

    def limit(self, sizes: Sizes, ties: Array | None = None) -> NullDistribution:
        return exact.exceedances.ShorterRunTails(sizes[0], sizes[1], ties, limit=True)

    def _rounded_moments(self, m: int, n: int, ties: Array) -> tuple[float, float]:
        return approximate.exceedances.shorter_run_moments(m, n, ties)

    def limit_curve(self, sizes: Sizes, upper: bool) -> Curve:
        return approximate.exceedances.ShorterRunCurve(sizes[0], sizes[1], upper)

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction]:
        m, n = sizes
        second, fourth, tail = Fraction(0), Fraction(0), Fraction(1)
        # Tails fall about fourfold a step, so those past 100 are far below a double's precision.
        for k in range(1, min(m, n, 100) + 1):
            tail *= Fraction((m - k + 1) * (n - k + 1), (m + n - 2 * k + 2) * (m + n - 2 * k + 1))
            second += 2 * tail * (2 * k - 1)
            if how_many > 2:
                fourth += 2 * tail * (k**4 - (k - 1) ** 4)
        return [Fraction(0), second, Fraction(0), fourth - 3 * second**2][:how_many]

    def most_values(self, sizes: Sizes) -> float:
        return 2 * min(sizes) + 1


_RUN_REACH = Reach(100_000, 100_000)


SIDAK_E = RankTest(
    id="sidak_e",
    title="Sidak E test",
    symbol="E",
    purpose="a shift, by counting at the two ends",
    definition=f"min(A, B) - min(A', B'). {_RUNS}; A' and B' swap the samples",
    source="Sidak (1977)",
    statistic=ShorterRun(),
    stored=Range(50),
    reach=Reach(None, None),
    power_is_stored=True,
)


ROSENBAUM = RankTest(
    id="rosenbaum",
    title="Rosenbaum test",
    symbol="A",
    purpose="a shift, from the top end alone",
    definition="the number of x above every y",
    source="Rosenbaum (1954)",
    statistic=RunStatistic("rosenbaum", top_run, upper_only=True, sizes_commute=False),
    stored=Range(25),
    reach=_RUN_REACH,
)


SIDAK_VONDRACEK = RankTest(
    id="sidak_vondracek",
    title="Sidak-Vondracek test",
    symbol="V",
    purpose="a shift, by counting at the two ends",
    definition=f"A + B. {_RUNS}",
    source="Sidak and Vondracek (1957)",
    statistic=RunStatistic("sidak_vondracek", both_runs, upper_only=True),
    stored=Range(25),
    reach=_RUN_REACH,
)


TUKEY_QUICK = RankTest(
    id="tukey_quick",
    title="Tukey quick test",
    symbol="T",
    purpose="a shift, by counting at the two ends",
    definition=f"A + B where both are positive, else 0. {_RUNS}",
    source="Tukey (1959)",
    statistic=RunStatistic("tukey_quick", both_runs_if_present, upper_only=True),
    stored=Range(25),
    reach=_RUN_REACH,
)


HAGA = RankTest(
    id="haga",
    title="Haga test",
    symbol="T",
    purpose="a shift, by counting at the two ends",
    definition=f"A + B - A' - B'. {_RUNS}; A' and B' swap the samples",
    source="Haga (1960)",
    statistic=RunStatistic("haga", signed_runs, upper_only=False),
    stored=Range(25),
    reach=_RUN_REACH,
)
