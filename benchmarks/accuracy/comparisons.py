"""How close Dunn's and Nemenyi's p-values stay past the exact algorithms. Prints Markdown.

Each design is one that can be counted. It is answered again with no budget for counting, at
values all through the tail, and the worst ratio to the exact p-value is shown for each band.
A true upper bound passes below 1e-9. It fails if any ratio is outside what is promised.
"""

import argparse
import math
import re
import sys
from bisect import bisect_left
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ranktables.catalog.posthoc import DUNN
from ranktables.core.algorithms import cheapest
from ranktables.core.distributions import FrequencyTable
from ranktables.designs.comparisons import BlockFamily, Family, GroupFamily, Pair, PValues
from ranktables.exact.block_sums import Blocks
from ranktables.inference.options import checked_options

LEVELS = (0.9, 0.5, 0.2, 0.05, 0.02, 0.01, 3e-3, 1.2e-3, 1e-4, 1e-5, 1e-7, 2e-9, 1e-11, 1e-14, 0)
BANDS = {1e-3: (0.9, 1.1), 1e-9: (0.75, 1.25), 0: (0.5, 2)}  # the ratios promised down to each


def families() -> Iterator[tuple[str, Family]]:
    for sizes, ties, control in [
        ((18, 18, 18), [1] * 54, None),
        ((6, 6, 6, 6), [1] * 24, None),
        ((6, 6, 6, 6), [1] * 24, 0),
        ((4, 4, 4, 4, 4), [1] * 20, None),
        ((3,) * 6, [1] * 18, None),
        ((2, 12, 30), [1] * 44, None),
        ((5, 15, 25), [1] * 45, 0),
        ((15, 15, 15), [5, 10, 15, 10, 5], None),
        ((40, 40, 40), [40, 40, 40], None),
        ((20, 40, 60), [40, 40, 40], None),
        ((200, 200, 200), [300, 300], None),
        ((100, 100, 100), [240, 60], None),
        ((30, 30, 30), [70] + [1] * 20, None),
        ((5, 50, 100), [140] + [1] * 15, None),
        ((10, 10, 10, 10), [28] + [1] * 12, None),
    ]:
        name = f"Dunn, {' + '.join(map(str, sizes))}, {len(ties)} distinct values"
        yield (
            name + ", control" * (control is not None),
            GroupFamily(np.array(ties), sizes, control),
        )
    designs: list[tuple[str, Blocks, int | None]] = [
        ("untied", {(-2, 0, 2): 150}, None),
        ("untied", {(-3, -1, 1, 3): 30}, 0),
        ("untied", {(-4, -2, 0, 2, 4): 14}, None),
        ("untied", {(-5, -3, -1, 1, 3, 5): 7}, None),
        ("untied", {tuple(range(-6, 7, 2)): 3}, None),
        ("ratings", {(-3, -1, 1, 3): 5, (-3, 0, 0, 3): 8, (-2, -2, 2, 2): 5}, None),
        ("one success a block", {(-1, -1, -1, -1, 4): 25}, None),
        ("one success a block", {(-1, -1, -1, 3): 150}, None),
    ]
    for name, blocks, control in designs:
        treatments = len(next(iter(blocks)))
        name = f"Nemenyi, {treatments} in {sum(blocks.values())} blocks, {name}"
        yield name + ", control" * (control is not None), BlockFamily(blocks, treatments, control)


def worst_ratios(family: Family, pair: Pair | None, method: str) -> dict[float, float]:
    listed = family.pair_algorithms(*family.kind(pair)) if pair else family.largest_algorithms()
    algorithm = cheapest(each for each in listed if each.tabulates)
    assert algorithm is not None
    null = algorithm.run()
    assert isinstance(null, FrequencyTable)
    places = (
        bisect_left(null.below, null.total - int(Fraction(p) * null.total)) - 1 for p in LEVELS
    )
    questions = [(pair, null.numerators[place]) for place in sorted(set(places))]
    p_values = PValues(checked_options(DUNN, method=method), family)
    worst: dict[float, float] = {}
    for (_, numerator), answer in p_values.answers(questions).items():
        truth = null.tail(numerator, upper=True)
        miss = answer.level.log - truth.log
        band = next(band for band in BANDS if truth.value >= band)
        if (short := null.tail(null.high, upper=True).log - answer.level.log) > 1e-9:
            print(
                f"{-math.expm1(-short):.2%} below the least possible:",
                file=sys.stderr,
            )
        if band or not (answer.is_bound and miss >= 0):
            worst[band] = max(worst.get(band, 0), miss, key=abs)
    return {band: math.exp(miss) for band, miss in worst.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="auto", choices=["auto", "approximate"])
    parser.add_argument("-k", default="", help="only the designs that match this pattern")
    options = parser.parse_args()
    bands = ["to 0.001", "to 1e-9", "below"]
    header = ["design", *(f"{p}, {band}" for p in ("pair", "adjusted") for band in bands)]
    print(f"| {' | '.join(header)} |\n{'| --- ' * len(header)}|")
    misses = []
    for name, family in families():
        if re.search(options.k, name):
            cells = [name]
            for pair in (family.pairs[0], None):
                ratios = worst_ratios(family, pair, options.method)
                cells += [f"{ratios[band]:.2f}" if band in ratios else "" for band in BANDS]
                misses += [name for b, r in ratios.items() if not BANDS[b][0] <= r <= BANDS[b][1]]
            print(f"| {' | '.join(cells)} |", flush=True)
    if misses:
        sys.exit(f"Not as close as promised: {'; '.join(dict.fromkeys(misses))}")


if __name__ == "__main__":
    main()
