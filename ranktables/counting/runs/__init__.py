"""Runs of like things in a sequence of two kinds."""

from typing import TYPE_CHECKING

from ranktables.deferring import submodules_on_demand

if TYPE_CHECKING:
    from ranktables.counting.runs import wald_wolfowitz as wald_wolfowitz
else:
    __getattr__ = submodules_on_demand(__name__)
