"""Three pictures. They need the `plot` extra, and each returns its matplotlib Axes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from ranktables.alternatives.rejection import Question, checked_question, powers, warn_unless_exact
from ranktables.core.algorithms import cheapest
from ranktables.core.arrays import Array
from ranktables.core.rank_test import RankTest, checked_size, find_test
from ranktables.core.statistic import STORED_DECIMALS, Sizes
from ranktables.errors import ArgumentError, TooLargeError
from ranktables.export.figures import BOUNDARY, INK, KEPT, REJECTED, require_matplotlib
from ranktables.export.phrases import TAIL_WORDS, heading, region_words
from ranktables.export.sheets import with_symbols
from ranktables.lookup.approximations import FITTED_SIZES, suited_methods
from ranktables.lookup.arguments import Number, as_typed, checked_alpha, finite
from ranktables.lookup.distributions import Distribution
from ranktables.lookup.rows import as_list
from ranktables.lookup.tables import default_file, design_of
from ranktables.wording import probability_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ALPHA = "\N{GREEK SMALL LETTER ALPHA}"
MOST_BARS = 200
MOST_SIZES = 500
USUAL_SIZES = range(5, 31)
SIZES_ON_A_CURVE = 10
MOST_SIZES_ON_A_CURVE = 200
EFFECT_LABELS = {
    "delta": "delta (y has distribution F^delta)",
    "shift": "shift, in standard deviations",
    "superiority": "P(x > y)",
    "hazard_ratio": "hazard ratio, x over y",
    "correlation": "correlation",
}


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        require_matplotlib()
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(8, 4.5), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plot_distribution(
    test: str,
    *sizes: int | Iterable[int],
    alpha: Number = 0.05,
    tail: str | None = None,
    decimals: int | None = STORED_DECIMALS,
    ax: Axes | None = None,
) -> Axes:
    """The null distribution, its rejection region, the randomized boundary and its limit."""
    design = design_of(default_file(), test, sizes, decimals)
    null, tail, level = (
        Distribution(design),
        design.test.checked_tail(tail, "two-sided"),
        checked_alpha(alpha),
    )
    region, values = null.critical_values(alpha, tail), np.array(null.values, float)
    chances = null.pmf(values)
    rejected = (values <= (-math.inf if region.lower is None else region.lower)) | (
        values >= (math.inf if region.upper is None else region.upper)
    )
    sides = ("lower", "upper") if tail == "two-sided" else (tail,)
    tests = [null.randomized(level.exact / 2 if len(sides) == 2 else alpha, side) for side in sides]
    # Bars stand on a lattice: the values' own if it is coarse enough, else bins of several.
    listing = design.frequencies()
    step = (
        math.gcd(*(key - listing.low for key in listing.numerators)) or design.scale
    ) / design.scale
    pooled = math.ceil((values[-1] - values[0] + step) / step / MOST_BARS)
    pooled = 1 if pooled <= 2 else math.ceil(pooled * MOST_BARS / min(80, 10 + len(values) / 3))
    width = step * pooled
    places = ((values - values[0] + step / 2) / width).astype(int)
    inside, whole = (np.bincount(places, chances * part) for part in (rejected, 1))
    centres = values[0] + (width - step) / 2 + width * np.arange(len(whole))
    ax = _axes(ax)
    ax.bar(centres, whole, 0.85 * width, color=KEPT, label="exact distribution")
    if words := region_words(design, region.lower, region.upper):
        label = f"reject: {words}\n(true level {probability_text(region.level)})"
        ax.bar(centres, inside, 0.85 * width, color=REJECTED, label=label)
    edges = places[values.searchsorted([each.boundary for each in tests])]
    shares = " and ".join(dict.fromkeys(f"{each.probability:.3g}" for each in tests))
    if pooled == 1:
        ax.bar(centres[edges], whole[edges], 0.85 * width, color=BOUNDARY)
    ax.plot(
        [each.boundary for each in tests],
        whole[edges] + 0.04 * whole.max(),
        "v",
        color=BOUNDARY,
        label=f"boundary: reject with\nprobability {shares}",
    )
    grid = np.linspace(values[0] - width, values[-1] + width, 600)
    if design.statistic.has_limit_curve:
        grid, above = (
            grid[grid >= width / 2],
            design.statistic.limit_curve(design.sizes, True).level,
        )
        in_a_bar = above(grid - width / 2) - above(grid + width / 2)
        ax.plot(grid, in_a_bar, color=INK, linewidth=1, label="limiting curve")
    elif null.variance > 0:
        density = np.exp(-((grid - null.mean) ** 2) / (2 * null.variance))
        density *= width / math.sqrt(2 * math.pi * null.variance)
        ax.plot(grid, density, color=INK, linewidth=1, label="normal curve")
    seen = [*centres[whole > 1e-5 * whole.max()], *centres[edges]]
    ax.set_xlim(min(seen) - 2 * width, max(seen) + 2 * width)
    ax.set_ylim(0, ax.get_ylim()[1] * 1.22)
    ax.set_xlabel(with_symbols(design.test.symbol))
    ax.set_ylabel("probability" if pooled == 1 else f"probability in bins of {width:.3g}")
    ax.set_title(f"{heading(design)}: {ALPHA} = {float(alpha):g}, {TAIL_WORDS[tail]}")
    ax.legend(frameon=False, fontsize="small", loc="upper center", ncols=4)
    return ax


def _effect_axis(question: Question) -> tuple[str, Array]:
    kind, values = question.effect.kind, question.effect.value
    if not question.study_type.per_group:
        return EFFECT_LABELS[kind], values.ravel()
    if kind == "shift":
        return "largest less smallest shift, in standard deviations", np.ptp(values, -1).ravel()
    return "largest over smallest delta", (values.max(-1) / values.min(-1)).ravel()


def _growing_sizes(question: Question, sizes: Sequence[Any], m: Any, ratio: Any) -> list[Sizes]:
    """Those at the steps `m`, or else shares of the given sizes."""
    if m is None:
        study = question.checked_study(sizes)
        steps = range(1, SIZES_ON_A_CURVE + 1)
        return list(dict.fromkeys(study.scaled(Fraction(i, SIZES_ON_A_CURVE)) for i in steps))
    given = list(islice(m, MOST_SIZES_ON_A_CURVE + 1)) if isinstance(m, Iterable) else [m]
    if sizes or not 0 < len(given) <= MOST_SIZES_ON_A_CURVE:
        raise ArgumentError(f"m takes 1 to {MOST_SIZES_ON_A_CURVE} sizes, in place of the others.")
    if question.effect.curve_shape(question.study_type.per_group):
        raise ArgumentError("A curve over the sizes takes one effect, not an array.")
    return list(map(question.allocation(ratio), sorted(map(checked_size, given))))


def plot_power(
    tests: str | Iterable[str],
    *sizes: int | Iterable[int],
    alpha: Number = 0.05,
    alternative: str | None = None,
    delta: Any = None,
    shift: Any = None,
    superiority: Any = None,
    hazard_ratio: Any = None,
    correlation: Any = None,
    populations: Any = None,
    censored: Number | None = None,
    strata: int | None = None,
    m: Iterable[int] | None = None,
    ratio: Number | Iterable[Number] = 1,
    randomized: bool = False,
    method: str = "auto",
    resamples: int | None = None,
    seed: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A power curve for each of several tests, over an array of effects stated as for `power`.

    With `m` and `ratio` in place of the sizes, the curve is over the sample size. So it is for
    `populations`, or one shift for each group, up to the given sizes.
    """
    stated = {"shift": shift, "superiority": superiority, "hazard_ratio": hazard_ratio}
    stated |= {"correlation": correlation, "populations": populations, "delta": delta}
    questions = [
        checked_question(
            name,
            stated,
            alpha=alpha,
            alternative=alternative,
            randomized=randomized,
            method=method,
            censored=censored,
            strata=strata,
            resamples=resamples,
            seed=seed,
        )
        for name in as_list("tests", tests)
    ]
    if not questions:
        raise ArgumentError("Name at least one test.")
    curves = []
    for question in questions:
        per_group, effect = question.study_type.per_group, question.effect
        has_no_axis = effect.kind == "populations" or (per_group and effect.value.ndim < 2)
        if m is None and not has_no_axis:
            study = question.checked_study(sizes)
            found, (label, points) = powers(question, study.sizes), _effect_axis(question)
            subject = f"with {study.design_words()}"
        else:
            studies = list(map(question.study, _growing_sizes(question, sizes, m, ratio)))
            found, study = [powers(question, each.sizes)[0] for each in studies], studies[-1]
            label, points = study.size_label, np.array([each.total_size for each in studies])
            subject = f"up to {study.design_words()}"
        warn_unless_exact(question, study, found)
        curves.append((points, np.array([one.value for one in found])))
    ax = _axes(ax)
    for place, (question, (points, curve)) in enumerate(zip(questions, curves, strict=True)):
        order, style = points.argsort(), ("-", "--", "-.", ":")[place % 4]
        marker = "o" * (len(points) < 8)
        ax.plot(points[order], curve[order], style, marker=marker, label=question.test.id)
    ax.axhline(float(alpha), color="#999999", linewidth=0.7)
    ax.set(ylim=(0, 1.02), xlabel=label, ylabel="power")
    kind = "randomized" if randomized else "conservative"
    side = question.test.alternative_name(question.rule.alternative)
    ax.set_title(f"Power {subject}: {ALPHA} = {float(alpha):g}, {side}, {kind}")
    ax.legend(frameon=False)
    return ax


def _growth(test: RankTest, ratio: Number) -> tuple[str, Callable[[int], Sizes]]:
    """What the horizontal axis counts, and the design at each place on it."""
    if test.statistic.samples == 1:
        return "n", lambda n: (n,)
    if test.statistic.samples is None:
        return "size of each of 3 groups", lambda n: (n, n, n)
    if test.design_type.matched:
        return f"{test.design_type.unit}s of 3 {test.design_type.needs_two}", lambda n: (3, n)
    return (
        "m = n" if ratio == 1 else f"m, with n = {ratio} m",
        lambda m: (m, math.ceil(as_typed(ratio) * test.checked_sizes((m, m))[0])),
    )


def plot_size_error(
    test: str,
    sizes: Iterable[int] | None = None,
    *,
    alpha: Number = 0.05,
    tail: str | None = None,
    methods: str | Iterable[str] | None = None,
    ratio: Number = 1,
    ax: Axes | None = None,
) -> Axes:
    """The true size less alpha, for each approximate quantile, against m (n = ratio * m).

    Tests of many groups or treatments are drawn for three. The sizes default to 5 to 30, or to
    those of them that are stored if 30 is past the work limit.
    """
    found = find_test(test)
    steps = list(USUAL_SIZES) if sizes is None else as_list("sizes", sizes)
    if len(steps) > MOST_SIZES:
        raise TooLargeError(f"A plot may have at most {MOST_SIZES} sizes.")
    finite("ratio", ratio, positive=True)
    across, sizes_at = _growth(found, ratio)
    designs = [design_of(default_file(), test, sizes_at(size), STORED_DECIMALS) for size in steps]
    if sizes is None and not cheapest(found.statistic.algorithms(designs[-1].sizes)):
        designs = [design for design in designs if design.is_stored] or designs
    places = dict(zip(designs, steps, strict=False))
    max(designs, key=lambda design: design.sizes).null()
    tail, curves = found.checked_tail(tail, "lower"), {}
    for method in (
        (suited_methods(designs[0], True) or ["normal"])
        if methods is None
        else as_list("methods", methods)
    ):
        fitted = [d for d in designs if d.sizes[0] == d.sizes[-1] and d.sizes[0] in FITTED_SIZES]
        shown = fitted if method == "fit" and (fitted or methods is None) else designs
        errors = [
            Distribution(d).approximate_quantile(alpha, tail, method).size_error for d in shown
        ]
        if shown:
            curves[method] = [places[design] for design in shown], np.array(errors, float)
    ax = _axes(ax)
    ax.axhline(0, color="#999999", linewidth=0.7)
    for method, curve in curves.items():
        ax.plot(*curve, marker=".", linewidth=1, label=method)
    ax.set_xlabel(across)
    ax.set_ylabel(f"true size \N{MINUS SIGN} {ALPHA}")
    ax.set_title(f"{found.title}: size error at {ALPHA} = {float(alpha):g}, {TAIL_WORDS[tail]}")
    ax.legend(frameon=False)
    return ax
