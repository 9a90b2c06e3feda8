"""What the lookups return."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from ranktables.wording import fields_text


@dataclass(frozen=True, slots=True)
class CriticalValues:
    """Reject when the statistic is <= `lower` or >= `upper`; None where that side cannot reject.

    `level` is the region's true size. `exact_level` is None where no counts were used.
    """

    lower: float | None
    upper: float | None
    level: float
    exact_level: Fraction | None

    def __repr__(self) -> str:
        return fields_text(self)


@dataclass(frozen=True, slots=True)
class RandomizedTest:
    """Reject at `critical_value` and beyond, and with `probability` at `boundary`."""

    critical_value: float | None
    boundary: float
    probability: float
    interpolated_quantile: float | None


@dataclass(frozen=True, slots=True)
class ApproximateQuantile:
    """`size_error` is the true size of the test that `quantile` encodes, minus alpha.

    It is None where the exact distribution is out of reach.
    """

    quantile: float
    size_error: float | None
