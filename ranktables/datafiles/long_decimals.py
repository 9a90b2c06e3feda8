"""Many long decimals of one outline as the nearest doubles, several times quicker than `float`.

The digits make an integer, which is divided by a power of ten. The remainder, exact by Dekker's
(1971) product, corrects the quotient. Whatever then lies too near a tie is left to `float`.
"""

from __future__ import annotations

import re

import numpy as np

from ranktables.core.arrays import Array

FEWEST_DIGITS, MOST_DIGITS = 16, 18  # `float` is quick on fewer, and more pass 63 bits
LOW_DIGITS = 9
PIECE = 1 << 13
_PLAIN = re.compile(r"[-+]?(0\.)?([09]*\.?[09]*)")


def suits(outline: str) -> bool:
    """An outline has 9 for every digit but a leading 0."""
    parts = _PLAIN.fullmatch(outline)
    return (
        parts is not None
        and outline.count(".") < 2
        and FEWEST_DIGITS <= len(parts[2].replace(".", "")) <= MOST_DIGITS
    )


def nearest_doubles(words: Array, outline: str) -> Array:
    places = [place for place, sign in enumerate(outline) if sign in "09"][::-1][:MOST_DIGITS]
    powers = np.zeros((len(outline), 2))
    for power, place in enumerate(places):
        powers[place, power // LOW_DIGITS] = 10 ** (power % LOW_DIGITS)
    scale, zeros = float(10 ** len(outline.partition(".")[2])), ord("0") * powers.sum(axis=0)
    found = np.empty(len(words))
    for start in range(0, len(words), PIECE):
        some = words[start : start + PIECE]
        signs = np.frombuffer("".join(some.tolist()).encode(), np.uint8).reshape(len(some), -1)
        low, high = (signs.astype(float) @ powers - zeros).T.astype(np.int64)
        integers = high * 10**LOW_DIGITS + low
        rounded = integers.astype(float)
        quotients = rounded / scale
        product, slip = _exact_product(quotients, scale)
        rests = ((rounded - product) - slip + (integers - rounded.astype(np.int64))) / scale
        values = quotients + rests * (1 + 2.0**-40)
        for place in np.flatnonzero(values != quotients + rests * (1 - 2.0**-40)).tolist():
            values[place] = abs(float(some[place]))
        found[start : start + PIECE] = values
    return -found if outline[0] == "-" else found


def _exact_product(a: Array, b: float) -> tuple[Array, Array]:
    """The rounded product, and what the rounding took off."""
    wide_a, wide_b = a * (2**27 + 1), b * (2**27 + 1)
    high_a, high_b = wide_a - (wide_a - a), wide_b - (wide_b - b)
    low_a, low_b, product = a - high_a, b - high_b, a * b
    return product, (high_a * high_b - product + high_a * low_b + low_a * high_b) + low_a * low_b
