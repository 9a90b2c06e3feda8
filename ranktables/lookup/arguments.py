"""Checks on the numbers that users pass."""

from __future__ import annotations

import math
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from typing import Any, NamedTuple

from ranktables.errors import ArgumentError, one_of

Number = int | float | Fraction | Decimal


class Alpha(NamedTuple):
    """`from_float` lets it mean an attainable level within a relative 1e-12."""

    exact: Fraction
    from_float: bool

    def halved(self) -> Alpha:
        return Alpha(self.exact / 2, self.from_float)


def is_number(value: object) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


def as_typed(value: Any) -> Fraction:
    """A finite number as a fraction. A float means its shortest decimal: 0.05 is 1/20."""
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    return Fraction(str(value))


def checked_alpha(alpha: Any, name: str = "alpha") -> Alpha:
    if not is_number(alpha):
        raise ArgumentError(f"{name} must be one number between 0 and 1; got {alpha!r}.")
    if alpha != alpha or not 0 < alpha < 1:
        hint = (
            f" For {alpha}%, use {float(alpha) / 100:g}."
            if alpha == alpha and 1 <= alpha < 100
            else ""
        )
        raise ArgumentError(f"{name} must lie strictly between 0 and 1; got {alpha}.{hint}")
    return Alpha(as_typed(alpha), not isinstance(alpha, Rational | Decimal))


def checked_value(value: Any) -> Fraction | float:
    """An exact fraction, or a float as it was given, infinities included."""
    if not is_number(value):
        raise ArgumentError(f"The statistic's value must be a number; got {value!r}.")
    if value != value:
        raise ArgumentError("The statistic's value is NaN.")
    if isinstance(value, Rational) or (isinstance(value, Decimal) and value.is_finite()):
        return as_typed(value)
    return float(value)


def finite(name: str, value: Any, positive: bool = False) -> float:
    try:
        if is_number(value) and math.isfinite(value) and (value > 0 or not positive):
            return float(value)
    except OverflowError:
        pass
    raise ArgumentError(f"{name} must be a finite number{' above 0' * positive}; got {value!r}.")


def checked_method(method: object) -> str:
    chosen = one_of("method", method, ("auto", "exact", "approximate", "asymptotic"))
    return "approximate" if chosen == "asymptotic" else chosen
