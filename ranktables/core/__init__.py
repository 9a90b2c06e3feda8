"""Probabilities, null distributions, the rules for alpha, algorithms, and what a test is."""

from typing import TYPE_CHECKING

from ranktables.deferring import submodules_on_demand

if TYPE_CHECKING:
    from ranktables.core import arrays as arrays
    from ranktables.core import margins as margins
    from ranktables.core import normal_scores as normal_scores
else:
    __getattr__ = submodules_on_demand(__name__)
