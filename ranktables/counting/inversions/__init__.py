"""Pairs out of order: Mann and Whitney's U, Jonckheere's J and Kendall's S."""

from typing import TYPE_CHECKING

from ranktables.deferring import submodules_on_demand

if TYPE_CHECKING:
    from ranktables.counting.inversions import concordance as concordance
    from ranktables.counting.inversions import untied as untied
else:
    __getattr__ = submodules_on_demand(__name__)
