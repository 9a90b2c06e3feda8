"""Sums of independent terms: Wilcoxon's signed rank and Riedwyl's V."""

from typing import TYPE_CHECKING

from ranktables.deferring import submodules_on_demand

if TYPE_CHECKING:
    from ranktables.counting.one_sample import signed_ranks as signed_ranks
    from ranktables.counting.one_sample import simulation as simulation
    from ranktables.counting.one_sample import uniform_sums as uniform_sums
else:
    __getattr__ = submodules_on_demand(__name__)
