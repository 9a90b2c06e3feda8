"""Rank orders under Lehmann alternatives, where y has distribution F^delta, and optimal tests."""

from ranktables.alternatives.dominance import (
    dominates,
    has_uniformly_most_powerful,
    is_admissible,
    partial_order,
)
from ranktables.alternatives.optimal import (
    MostPowerfulTest,
    MostStringentTest,
    most_powerful,
    most_stringent,
)
from ranktables.alternatives.orders import polynomial, probability, rank_orders
from ranktables.alternatives.parametric import parametric_delta, parametric_shift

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
