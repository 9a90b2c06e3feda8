"""The runs test."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from ranktables.catalog.conditional import observed_in
from ranktables.catalog.entry import Range, RankTest, Reach
from ranktables.catalog.forms import Form
from ranktables.catalog.statistic import Observed, Sizes, Source, Statistic
from ranktables.counting import runs
from ranktables.counting.laws.routes import Route


class RunCount(Statistic):
    """The number of runs in a sequence of m of one kind and n of another."""

    name = "runs"

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction]:
        return runs.wald_wolfowitz.Runs(*sizes).cumulants()[:how_many]

    def source(self, sizes: Sizes) -> Source:
        return Source(self, tuple(sorted(sizes)))

    def routes(self, sizes: Sizes) -> list[Route]:
        return runs.wald_wolfowitz.Runs(*sizes).routes()

    def most_values(self, sizes: Sizes) -> float:
        return 2 * min(sizes)

    def observe(self, count: int, sizes: Sizes) -> Observed:
        return observed_in(runs.wald_wolfowitz.Runs(*sizes), count)


def _sequence(names: Sequence[str], sizes: Sizes) -> str:
    subject = names[0] if names and names[0] else "a sequence"
    return f"{subject} (m = {sizes[0]} of one kind and n = {sizes[1]} of the other)"


SEQUENCE = Form(
    fewest=1,
    most=1,
    subject=_sequence,
    direction="too {tendency} runs",
    meaning="the sequence has too {tendency} runs",
    assumption="Every order of the m values of one kind and the n of the other is equally likely.",
    sizes_note="There are m values of one kind and n of the other",
    picture="sequence",
    in_sequence=True,
    takes_tallies=False,
)

RUN_COUNT = RunCount()

RUNS = RankTest(
    id="runs",
    title="Wald-Wolfowitz runs test",
    symbol="R",
    purpose="clustering or alternation in a sequence of two kinds",
    definition="the number of runs of like values in a sequence of m of one kind and n of another",
    source="Wald and Wolfowitz (1940); tables by Swed and Eisenhart (1943)",
    statistic=RUN_COUNT,
    stored=Range(30),
    reach=Reach(None, None),
    tendency=("few", "many"),
    form=SEQUENCE,
)
