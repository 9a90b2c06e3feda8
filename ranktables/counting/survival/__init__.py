"""Censored lifetimes: the log-rank test."""

from typing import TYPE_CHECKING

from ranktables.deferring import submodules_on_demand

if TYPE_CHECKING:
    from ranktables.counting.survival import logrank as logrank
else:
    __getattr__ = submodules_on_demand(__name__)
