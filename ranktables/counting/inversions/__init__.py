"""Pairs out of order: Mann and Whitney's U, and Jonckheere's J."""

from typing import TYPE_CHECKING

from ranktables.deferring import submodules_on_demand

if TYPE_CHECKING:
    from ranktables.counting.inversions import tied as tied
    from ranktables.counting.inversions import untied as untied
else:
    __getattr__ = submodules_on_demand(__name__)
