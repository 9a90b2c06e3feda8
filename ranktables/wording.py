"""Numbers as people read them."""

import math
from dataclasses import fields
from fractions import Fraction
from typing import Any

TINY = 1e-300


def probability_text(probability: float, digits: int = 4) -> str:
    return "< 1e-300" if 0 < probability < TINY else f"{probability:.{digits}g}"


def level_text(level: float, exact: Fraction | None) -> str:
    """With the exact fraction too, while that is short enough to read."""
    short = exact is not None and 1 < exact.denominator < 10**12
    return probability_text(level) + (f" ({exact})" if short else "")


def number_text(number: float) -> str:
    """Whole numbers and halves in full; others to 10 digits."""
    if isinstance(number, int) or (
        math.isfinite(number) and abs(number) < 1e15 and number % 0.5 == 0
    ):
        return str(number).removesuffix(".0")
    return f"{number:.10g}"


def fields_text(answer: Any) -> str:
    """A dataclass's usual repr, which fails on a fraction of more than 4300 digits."""

    def shown(value: object) -> str:
        try:
            return repr(value)
        except ValueError:
            return "<too many digits to show>"

    named = (f"{f.name}={shown(getattr(answer, f.name))}" for f in fields(answer) if f.repr)
    return f"{type(answer).__name__}({', '.join(named)})"
