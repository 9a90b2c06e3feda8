"""Two samples compared within strata."""

from __future__ import annotations

from collections.abc import Sequence

from ranktables.catalog.conditional import WithoutTable
from ranktables.catalog.entry import Range, RankTest, Reach
from ranktables.catalog.forms import TWO_SAMPLES
from ranktables.catalog.statistic import Sizes


class StratifiedRanks(WithoutTable):
    """The sum over the strata of x's rank sum within each, weighted."""

    name = "van_elteren"


def _within_strata(names: Sequence[str], sizes: Sizes) -> str:
    return f"{TWO_SAMPLES.subject(names, sizes)} within strata"


_REACH = "4 strata of 50 + 50, 20 of 5 + 5, or 5 unequal ones of about 10 + 10"

VAN_ELTEREN = RankTest(
    id="van_elteren",
    title="Van Elteren test",
    symbol="W",
    purpose="a shift between two samples within strata",
    definition="the sum over the strata of W/(N+1), where W is the sum of the ranks of x among "
    "the stratum's N values",
    source="van Elteren (1960)",
    statistic=StratifiedRanks(),
    stored=Range(0),
    reach=Reach(_REACH, _REACH),
    form=TWO_SAMPLES._replace(
        subject=_within_strata,
        assumption="Independent values; the strata may differ from each other in any way.",
        picture="strata",
        takes_strata=True,
        has_power=False,
    ),
    has_table=False,
)
