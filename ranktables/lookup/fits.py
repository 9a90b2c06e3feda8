"""Guraj-Kaczmarek and Tomaszewicz's formula for U's lower interpolated quantile at m = n."""

from fractions import Fraction

from ranktables.caching import ANSWERS
from ranktables.errors import ArgumentError
from ranktables.lookup.arguments import Alpha
from ranktables.lookup.designs import Design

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
