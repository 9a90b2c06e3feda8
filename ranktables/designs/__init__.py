"""A file for each kind of data: its input adapter, and its null distribution given the ties."""

from typing import TYPE_CHECKING

from ranktables.deferring import submodules_on_demand

if TYPE_CHECKING:
    from ranktables.designs import association as association
    from ranktables.designs import blocks as blocks
    from ranktables.designs import comparisons as comparisons
    from ranktables.designs import groups as groups
    from ranktables.designs import lifetimes as lifetimes
    from ranktables.designs import one_sample as one_sample
    from ranktables.designs import pairs as pairs
    from ranktables.designs import pooled as pooled
    from ranktables.designs import scores as scores
    from ranktables.designs import sequences as sequences
    from ranktables.designs import strata as strata
else:
    __getattr__ = submodules_on_demand(__name__)
