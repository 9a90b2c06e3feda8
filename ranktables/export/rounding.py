"""Numbers rounded as a paper prints them."""

import math
from decimal import ROUND_HALF_UP, Decimal

from ranktables.wording import number_text

SMALLEST_P = 0.0001
USUAL_LEVELS = (0.001, 0.005, 0.01, 0.025, 0.05, 0.1)


def fixed(number: float, decimals: int) -> str:
    """Halves go away from zero, as on paper, and nothing is printed as -0."""
    rounded = Decimal(repr(float(number))).quantize(Decimal(10) ** -decimals, ROUND_HALF_UP)
    return f"{rounded if rounded else abs(rounded):f}"


def p_text(p: float) -> str:
    """Three decimals or two digits, and more where rounding would land on a usual level."""
    if p < SMALLEST_P:
        return f"<{SMALLEST_P}"
    if 0.999 < p < 1:
        return ">0.999"
    decimals = 3 if p >= 0.01 else 1 - math.floor(math.log10(p))
    while float(text := fixed(p, decimals)) in USUAL_LEVELS and not math.isclose(
        float(text), p, rel_tol=1e-9
    ):
        decimals += 1
    return text


def statistic_text(statistic: float) -> str:
    """Whole numbers and halves in full; others to three decimals, or fewer if they are large."""
    if not abs(statistic) < 1e15:
        return f"{statistic:.4g}"
    if statistic % 0.5 == 0:
        return number_text(statistic)
    return fixed(statistic, 3 if abs(statistic) < 10 else 2)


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
