"""Numbers as people read them."""

import math
from dataclasses import fields
from decimal import ROUND_CEILING, ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from typing import Any

TINY = 1e-300


def probability_text(probability: float, digits: int = 4) -> str:
    return "< 1e-300" if 0 < probability < TINY else f"{probability:.{digits}g}"


def p_digits(pvalue: float, method: str, standard_error: float | None = None) -> int | None:
    """How many significant digits an inexact p-value has. None for an exact one."""
    if method in ("table", "exact") or not pvalue > 0:
        return None
    if standard_error is not None and standard_error > 0:
        places = math.floor(math.log10(pvalue)) - math.floor(math.log10(2 * standard_error))
        return min(max(places + 1, 1), 3)
    return 2 if pvalue >= 0.001 else 1


def p_clause(
    pvalue: float, method: str, standard_error: float | None = None, is_bound: bool = False
) -> str:
    """As in "p = 0.01732" or "p < 2e-15", with no digit that the p-value does not have."""
    if 0 < pvalue < TINY:
        return "p < 1e-300"
    if is_bound:
        above = Context(prec=1, rounding=ROUND_CEILING).create_decimal(f"{pvalue:.12g}")
        return f"p < {float(above):g}"
    digits = p_digits(pvalue, method, standard_error)
    if digits is None or pvalue == 1:
        return f"p = {probability_text(pvalue)}"
    return f"p = {pvalue:#.{digits}g}".replace(".e", "e").removesuffix(".")


def method_words(method: str, algorithm: str | None, standard_error: float | None = None) -> str:
    """How a p-value was found. An exact one needs no more than that word."""
    if method in ("table", "exact"):
        return "exact"
    words = method if algorithm is None or method == "simulated" else f"{method}, by {algorithm}"
    if standard_error is None or math.isnan(standard_error):
        return words
    return f"{words} with standard error {standard_error:.2g}"


def fixed(number: float, decimals: int) -> str:
    """Halves go away from zero, as on paper, and nothing is printed as -0."""
    rounded = Decimal(repr(float(number))).quantize(Decimal(10) ** -decimals, ROUND_HALF_UP)
    return f"{rounded if rounded else abs(rounded):f}"


def statistic_text(statistic: float) -> str:
    """Integers and halves in full; others to three decimals, or fewer if they are large."""
    if not abs(statistic) < 1e15:
        return f"{statistic:.4g}"
    if statistic % 0.5 == 0:
        return number_text(statistic)
    decimals = 3 if abs(statistic) < 10 else 2
    while abs(float(text := fixed(statistic, decimals))) == 1 and decimals < 10:
        decimals += 1  # a correlation that is not perfect must not seem so
    return text


def shift_text(shift: float, spread: float = math.inf) -> str:
    """Four digits, or more to tell apart the ends of an interval that are `spread` apart."""
    if shift == 0 or math.isinf(shift):
        return number_text(shift + 0.0)
    size = math.floor(math.log10(abs(shift)))
    decimals = 3 - size
    if 0 < spread < math.inf:
        decimals = min(max(decimals, 1 - math.floor(math.log10(spread))), 14 - size)
    if not -5 < size < 9:
        mantissa, exponent = f"{shift:.{decimals + size}e}".split("e")
        return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
    text = fixed(shift, max(decimals, 0))
    return text.rstrip("0").rstrip(".") if "." in text else text


def level_text(level: float, exact: Fraction | None) -> str:
    """With the exact fraction too, while that is short enough to read."""
    short = exact is not None and 1 < exact.denominator < 10**12
    return probability_text(level) + (f" ({exact})" if short else "")


def number_text(number: float) -> str:
    """Integers and halves in full; others to 10 digits."""
    if isinstance(number, int) or (
        math.isfinite(number) and abs(number) < 1e15 and number % 0.5 == 0
    ):
        return str(number).removesuffix(".0")
    return f"{number:.10g}"


def fields_text(answer: Any, **known: Any) -> str:
    """A dataclass's usual repr, which fails on a fraction of more than 4300 digits."""

    def shown(value: object) -> str:
        try:
            return repr(value)
        except ValueError:
            return "<too many digits to show>"

    names = [f.name for f in fields(answer) if f.repr]
    named = (f"{n}={shown(known[n] if n in known else getattr(answer, n))}" for n in names)
    return f"{type(answer).__name__}({', '.join(named)})"
