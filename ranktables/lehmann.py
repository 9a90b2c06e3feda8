"""Rank orders under Lehmann alternatives, where y has distribution F^delta, and optimal tests."""

from ranktables.alternatives.optimal import (
    MostPowerfulTest,
    MostStringentTest,
    dominates,
    has_uniformly_most_powerful,
    is_admissible,
    most_powerful,
    most_stringent,
    parametric_delta,
    parametric_shift,
    partial_order,
    polynomial,
    probability,
    rank_orders,
)

__all__ = [
    "MostPowerfulTest",
    "MostStringentTest",
    "dominates",
    "has_uniformly_most_powerful",
    "is_admissible",
    "most_powerful",
    "most_stringent",
    "parametric_delta",
    "parametric_shift",
    "partial_order",
    "polynomial",
    "probability",
    "rank_orders",
]
